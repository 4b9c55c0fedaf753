"""What can be asked of an evolution."""

from .base import Kind, Observable
from .density import Entropy, MatrixObservable, Purity
from .loops import Dipole, DipoleMean, DipoleProduct, Quadrupole, Shell, WilsonObservable
from .naming import (
    as_observable,
    is_observable_list,
    named_observables,
    names_of_kind,
    require_kinds,
    wilson_only,
)

__all__ = [
    "Dipole",
    "DipoleMean",
    "DipoleProduct",
    "Entropy",
    "Kind",
    "MatrixObservable",
    "Observable",
    "Purity",
    "Quadrupole",
    "Shell",
    "WilsonObservable",
    "as_observable",
    "is_observable_list",
    "named_observables",
    "names_of_kind",
    "require_kinds",
    "wilson_only",
]
