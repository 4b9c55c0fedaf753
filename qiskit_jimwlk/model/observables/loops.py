"""Functions of the Wilson lines: dipoles, quadrupoles and their products."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from ... import groups
from ...groups import Irrep, haar
from ...groups.batch import LineBatch
from ...support import checks, memory
from ...support.serialization import added
from ..fourier import Line, Loop, Mode, fourier_modes, term_value
from ..operators import Space, wilson_matrix
from .base import Kind, Observable

Representation = str | float | tuple[int, int]


class WilsonObservable(Observable):
    """A function of the Wilson lines. Its real part is reported."""

    requires = Kind.DIAGONAL

    @abstractmethod
    def terms(self, colors: int) -> list[tuple[Loop, ...]]:
        """The observable is the mean of these terms, and each term is a product of loops."""

    def lines(self, colors: int) -> list[Line]:
        """Every line of every term."""
        return [line for loops in self.terms(colors) for loop in loops for line in loop.lines]

    def modes(self, colors: int) -> dict[Mode, np.ndarray]:
        """The observable as a sum of irreducible matrix elements."""
        return _modes(self, colors)

    def bounds(self, space: Space) -> tuple[float, float]:
        terms = self.terms(space.link.num_colors)
        if any(len(loops) > 1 for loops in terms):
            return -1.0, 1.0
        return min(haar.lowest_character(loops[0].irrep) for loops in terms), 1.0

    def check_fits(self, space: Space) -> None:
        if (
            last := max(line.site for line in self.lines(space.link.num_colors))
        ) >= space.num_sites:
            remedy = f"it is out of range; the sites are 0 to {space.num_sites - 1}"
            raise checks.bad_value("site", last, remedy)

    def matrix_on(self, space: Space) -> sparse.csr_array:
        remedy = "Try fewer sites or a lower cutoff"
        memory.require(2000 * space.dimension, f"An operator on {space}", remedy)
        return wilson_matrix(space, self.modes(space.link.num_colors))

    def evaluate(self, lines: LineBatch) -> np.ndarray:
        """The value in each sample."""
        terms = self.terms(lines.num_colors)
        if not self.averaged:
            return np.mean([term_value(loops, lines.at) for loops in terms], axis=0)
        grids = lines.grids()

        def shifted(site: int) -> np.ndarray:
            y, x = divmod(site, grids.shape[-1])
            return np.roll(grids, (-y, -x), (-2, -1)) if site else grids

        return np.mean([term_value(loops, shifted).mean(axis=(-2, -1)) for loops in terms], axis=0)


@lru_cache(maxsize=256)
def _modes(observable: WilsonObservable, colors: int) -> dict[Mode, np.ndarray]:
    return fourier_modes(observable.terms(colors))


def _checked_representation(value: Any) -> Representation:
    if isinstance(value, str):
        return checks.choice("representation", value, ("fundamental", "adjoint"))
    if isinstance(value, tuple | list):
        if len(value) != 2 or not any(value):
            raise checks.bad_value(
                "representation", value, "pass SU(3) labels (p, q) other than (0, 0)"
            )
        p, q = (checks.integer("representation", label, 0) for label in value)
        return p, q
    return checks.twice_spin("representation", value) / 2


def _irrep(representation: Representation, colors: int) -> Irrep:
    if isinstance(representation, str):
        return groups.adjoint(colors) if representation == "adjoint" else groups.fundamental(colors)
    irrep = representation if isinstance(representation, tuple) else (round(2 * representation),)
    if len(irrep) != colors - 1:
        labels = "a spin j" if colors == 2 else "labels (p, q)"
        remedy = f"for SU({colors}) pass 'fundamental', 'adjoint' or {labels}"
        raise checks.bad_value("representation", representation, remedy)
    return irrep


@dataclass(frozen=True)
class Dipole(WilsonObservable):
    """D(x, z) = Re tr(V_x^+ V_z) / dim.

    Args:
        x, z: Two different sites, counted from 0.
        representation: ``"fundamental"``, ``"adjoint"``, a spin j for SU(2), or (p, q) for SU(3).
        transposed: Use tr(V_x^* V_z), which is what the paper's expanded formula computes.
        averaged: Average over the translations of a `PeriodicLattice`, which cuts Langevin's error.
    """

    x: int = 0
    z: int = 1
    representation: Representation = "fundamental"
    transposed: bool = False
    averaged: bool = added(False)

    def __post_init__(self) -> None:
        checks.normalize(
            self,
            x=checks.integer("site x", self.x, 0),
            z=checks.integer("site z", self.z, 0),
            representation=_checked_representation(self.representation),
            transposed=checks.flag("transposed", self.transposed),
            averaged=checks.flag("averaged", self.averaged),
        )
        if self.x == self.z:
            raise checks.bad_value("site z", self.z, "a dipole needs two different sites")

    def terms(self, colors: int) -> list[tuple[Loop, ...]]:
        lines = Line(self.x, "conjugate" if self.transposed else "dagger"), Line(self.z, "plain")
        return [(Loop(_irrep(self.representation, colors), lines),)]


@dataclass(frozen=True)
class Quadrupole(WilsonObservable):
    """Re tr(V_x^+ V_y V_u^+ V_v) / dim. Sites may repeat. See `Dipole` for the rest."""

    x: int
    y: int
    u: int
    v: int
    representation: Representation = "fundamental"
    averaged: bool = added(False)

    def __post_init__(self) -> None:
        checks.normalize(self, averaged=checks.flag("averaged", self.averaged))
        sites = {name: checks.integer(f"site {name}", getattr(self, name), 0) for name in "xyuv"}
        checks.normalize(self, **sites, representation=_checked_representation(self.representation))

    def terms(self, colors: int) -> list[tuple[Loop, ...]]:
        lines = (
            Line(self.x, "dagger"),
            Line(self.y, "plain"),
            Line(self.u, "dagger"),
            Line(self.v, "plain"),
        )
        return [(Loop(_irrep(self.representation, colors), lines),)]


@dataclass(frozen=True)
class _DipoleCollection(WilsonObservable):
    dipoles: Sequence[Dipole]
    averaged: bool = added(False)

    def __post_init__(self) -> None:
        example = "a list of dipoles, such as [Dipole(0, 2), Dipole(2, 1)]"
        checks.normalize(self, dipoles=checks.listed(self.dipoles))
        checks.instance("dipoles", self.dipoles, (list, tuple), example)
        if not self.dipoles or not all(isinstance(entry, Dipole) for entry in self.dipoles):
            raise checks.bad_value("dipoles", self.dipoles, f"pass {example}")
        if any(dipole.averaged for dipole in self.dipoles):
            remedy = "pass averaged=True for the whole, and not for its dipoles"
            raise checks.bad_value("dipoles", self.dipoles, remedy)
        checks.normalize(
            self, dipoles=tuple(self.dipoles), averaged=checks.flag("averaged", self.averaged)
        )


@dataclass(frozen=True)
class DipoleProduct(_DipoleCollection):
    """The real part of a product of dipoles, such as S_xz S_zy. Sites may repeat.

    With ``averaged=True`` the whole product is averaged over the translations of a torus.
    """

    default_name = "product"

    def terms(self, colors: int) -> list[tuple[Loop, ...]]:
        return [tuple(dipole.terms(colors)[0][0] for dipole in self.dipoles)]


@dataclass(frozen=True)
class DipoleMean(_DipoleCollection):
    """A mean of dipoles as one observable, so that its error bar holds their correlation."""

    def terms(self, colors: int) -> list[tuple[Loop, ...]]:
        return [dipole.terms(colors)[0] for dipole in self.dipoles]
