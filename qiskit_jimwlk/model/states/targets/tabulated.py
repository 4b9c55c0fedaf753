"""A target whose thickness the user gives."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ....support import checks
from ...lattices import Lattice
from ...operators import Space
from ...periodic import PeriodicLattice
from .target import Target, coordinates_fm


def tabulate(thickness: Any, lattice: PeriodicLattice) -> np.ndarray:
    """A function's values at the sites, or given ones if they fit. Shape (x, y)."""
    checks.instance("lattice", lattice, PeriodicLattice, "PeriodicLattice(size, spacing_fm=...)")
    along = coordinates_fm(lattice)
    if callable(thickness):
        thickness = thickness(*np.meshgrid(along, along, indexing="ij"))
    values = _checked(thickness)
    if len(values) != lattice.size:
        raise ValueError(
            f"thickness_per_fm2 has the shape {values.shape}: pass one value for each site of "
            f"{lattice!r}, or a function of x and y."
        )
    return values


@dataclass(frozen=True, eq=False, repr=False)
class TabulatedTarget(Target):
    """What `Nucleus.from_thickness` gives. ``thickness_per_fm2`` is indexed [x, y]."""

    thickness_per_fm2: np.ndarray
    spacing_fm: float

    cut_wording = "the thickness is still {} of its peak at the border of the box"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.normalize(
            self,
            thickness_per_fm2=_checked(self.thickness_per_fm2),
            spacing_fm=checks.real("spacing_fm", self.spacing_fm),
        )

    def check_fits(self, lattice: Lattice, space: Space) -> None:
        own = PeriodicLattice(len(self.thickness_per_fm2), self.spacing_fm)
        if lattice != own:
            remedy = f"the thickness is on {own!r}; pass that, or call from_thickness again"
            raise checks.bad_value("lattice", lattice, remedy)
        super().check_fits(lattice, space)

    def draw_thickness(self, lattice: PeriodicLattice, rng: np.random.Generator) -> np.ndarray:
        return self.thickness_per_fm2.T

    def central_thickness(self) -> float:
        return float(self.thickness_per_fm2.max())

    def finest_width_fm(self) -> float:
        """A Gaussian of width s has the integral of T^2 equal to s^2 times that of (grad T)^2."""
        values = np.pad(self.thickness_per_fm2 / self.central_thickness(), 1)
        gradient = sum((np.diff(values, axis=axis) ** 2).sum() for axis in (0, 1))
        return self.spacing_fm * math.sqrt((values**2).sum() / gradient)

    def cut_by(self, side_fm: float) -> float:
        """For a Gaussian, that is about twice the share that lies outside."""
        values = self.thickness_per_fm2
        return float(max(values[[0, -1]].max(), values[:, [0, -1]].max()) / values.max())

    def caption(self, lattice: Lattice) -> str:
        return f"given thickness, $A = {self._nucleons():.3g}$"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TabulatedTarget) and all(
            np.array_equal(getattr(self, field.name), getattr(other, field.name))
            for field in fields(self)
        )

    def __hash__(self) -> int:
        return hash((self.thickness_per_fm2.shape, self.spacing_fm))

    def __repr__(self) -> str:
        size = len(self.thickness_per_fm2)
        return f"<Nucleus.from_thickness: {size} x {size}, {self._nucleons():.3g} nucleons>"

    def _nucleons(self) -> float:
        return float(self.thickness_per_fm2.sum() * self.spacing_fm**2)


def _checked(given: Any) -> np.ndarray:
    """A read-only copy."""
    remedy = (
        "pass a square array of finite numbers >= 0, not all zero, or a function that gives one"
    )
    try:
        values = np.asarray(given).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise checks.bad_value("thickness_per_fm2", given, remedy) from None
    is_square = values.ndim == 2 and len(values) == values.shape[1]
    if not (is_square and np.isfinite(values).all() and (values >= 0).all() and values.any()):
        raise checks.bad_value("thickness_per_fm2", given, remedy)
    values.setflags(write=False)
    return values
