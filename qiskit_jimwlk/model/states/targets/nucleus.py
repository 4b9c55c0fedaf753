"""A nucleus, with its nucleons drawn from a Woods-Saxon density."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special

from ....support import checks
from ...lattices import Lattice
from ...periodic import PeriodicLattice
from ..base import State
from .nucleons import Nucleons
from .tabulated import TabulatedTarget, tabulate

_KNOWN = {"Pb": (208, 6.62, 0.546), "Au": (197, 6.37, 0.535)}
_SHAPE = ("mass_number", "radius_fm", "diffuseness_fm")
_TAIL = 20
"""The density is tabulated up to R plus this many d."""
_DIRECTIONS = 64
"""So many are tried for a nucleon, before it gets another radius."""
_MOST_PACKING = 0.25
"""The share of the centre's volume that the hard cores may fill. Random placing jams at 0.38."""


class _Density(NamedTuple):
    """Radii in fm, the nucleons in a fm^3 there, and the share of all nucleons within."""

    radii: np.ndarray
    values: np.ndarray
    within: np.ndarray


@dataclass(frozen=True)
class Nucleus(Nucleons):
    """A nucleus at x = 0.01, for `Langevin` on a `PeriodicLattice` that has a spacing.

    Each sample has its own nucleons, from the density 1 / (1 + exp((r - R) / d)), and is then
    recentred. It also takes every argument of `Proton`, for its nucleons and their charges.
    ``Nucleus.from_thickness`` makes a target of any other shape.

    Args:
        name: ``"Pb"`` or ``"Au"``, which sets whichever of the next three you leave out.
        mass_number: A.
        radius_fm: R.
        diffuseness_fm: d.
        min_distance_fm: A nucleon that falls closer to another gets a new direction. It keeps its
            radius, so that the nucleus does not swell.
    """

    name: str | None = None
    _: KW_ONLY
    mass_number: Any = None
    radius_fm: Any = None
    diffuseness_fm: Any = None
    min_distance_fm: float = 0.9

    def __post_init__(self) -> None:
        super().__post_init__()
        shape = [getattr(self, field) for field in _SHAPE]
        if self.name is not None or any(given is None for given in shape):
            if not isinstance(self.name, str) or self.name not in _KNOWN:
                remedy = (
                    f"pass {' or '.join(map(repr, _KNOWN))}, or else all of {', '.join(_SHAPE)}"
                )
                raise checks.bad_value("name", self.name, remedy)
            pairs = zip(shape, _KNOWN[self.name], strict=True)
            shape = [known if given is None else given for given, known in pairs]
        checks.normalize(
            self,
            mass_number=checks.integer("mass_number", shape[0], 2),
            radius_fm=checks.real("radius_fm", shape[1]),
            diffuseness_fm=checks.real("diffuseness_fm", shape[2]),
            min_distance_fm=checks.real("min_distance_fm", self.min_distance_fm, zero=True),
        )
        largest = (6 * _MOST_PACKING / (math.pi * self._density().values[0])) ** (1 / 3)
        if self.min_distance_fm > largest:
            remedy = (
                f"{self.mass_number} nucleons that far apart do not fit in radius_fm="
                f"{self.radius_fm:g}; pass less than {largest:.3g}"
            )
            raise checks.bad_value("min_distance_fm", self.min_distance_fm, remedy)

    @staticmethod
    def from_thickness(thickness_per_fm2: Any, lattice: PeriodicLattice, **charges: Any) -> State:
        """A target with a thickness of your own, which is the same in every sample.

        Args:
            thickness_per_fm2: Nucleons in a fm^2. Either a function of the arrays x and y in fm,
                or its values at the sites, indexed [x, y].
            lattice: The only one that the target will fit.
            charges: ``qs2_over_thickness``, ``qs_over_g2mu``, ``mass_gev`` and ``sheets``, as for
                `Proton`.
        """
        values = tabulate(thickness_per_fm2, lattice)
        return TabulatedTarget(values, lattice.to_fm(1.0), **charges)

    def draw_nucleons(self, rng: np.random.Generator) -> np.ndarray:
        density, placed = self._density(), np.empty((0, 3))
        while missing := self.mass_number - len(placed):
            # From the inside out, since the inner ones have the least room to turn in.
            for radius in np.interp(np.sort(rng.random(missing)), density.within, density.radii):
                tried = rng.normal(size=(_DIRECTIONS, 3))
                tried *= radius / np.linalg.norm(tried, axis=1, keepdims=True)
                squares = radius**2 + (placed**2).sum(axis=1) - 2 * tried @ placed.T
                is_free = (squares >= self.min_distance_fm**2).all(axis=1)
                placed = np.vstack([placed, tried[is_free][:1]])
        return np.asarray(placed - placed.mean(axis=0))

    def central_thickness(self) -> float:
        density = self._density()
        return float(2 * integrate.trapezoid(density.values, density.radii))

    def cut_by(self, side_fm: float) -> float:
        """What lies beyond each of the four sides, which counts the corners twice."""
        radii, _, within = self._density()
        # The nucleons at a radius r are spread evenly from x = -r to r.
        x = np.outer(radii[1:], np.linspace(-0.995, 0.995, 200))
        beyond = special.ndtr((x - side_fm / 2) / self.nucleon_width_fm()).mean(axis=1)
        return min(float(4 * beyond @ np.diff(within)), 1.0)

    def caption(self, lattice: Lattice) -> str:
        if _KNOWN.get(self.name or "") == tuple(getattr(self, field) for field in _SHAPE):
            return f"{self.name} nucleus"
        return (
            f"nucleus, $A = {self.mass_number}$, $R = {self.radius_fm:g}$ fm, "
            f"$d = {self.diffuseness_fm:g}$ fm"
        )

    def _density(self) -> _Density:
        radii = np.linspace(0, self.radius_fm + _TAIL * self.diffuseness_fm, 1000)
        values = special.expit((self.radius_fm - radii) / self.diffuseness_fm)
        within = integrate.cumulative_trapezoid(4 * np.pi * radii**2 * values, radii, initial=0)
        return _Density(radii, self.mass_number * values / within[-1], within / within[-1])
