"""SU(2) and SU(3): irreps, their coupling, Haar integrals. Knows nothing of JIMWLK."""

from .irreps import (
    Irrep,
    adjoint,
    centre_charge,
    character,
    clebsch_gordan,
    conjugate,
    conjugation,
    dimension,
    fundamental,
    fuse,
    generators,
    spherical_basis,
    spherical_generators,
    trivial,
    weights,
)

__all__ = [
    "Irrep",
    "adjoint",
    "centre_charge",
    "character",
    "clebsch_gordan",
    "conjugate",
    "conjugation",
    "dimension",
    "fundamental",
    "fuse",
    "generators",
    "spherical_basis",
    "spherical_generators",
    "trivial",
    "weights",
]
