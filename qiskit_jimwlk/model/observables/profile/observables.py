"""The four observables of a profile, which share one read-out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...operators import Space
from ..base import Observable
from ..means import Means
from ..shaped import LENGTH, MOMENTUM, Axis, Quantity, Setting, ShapedObservable
from . import saturation
from .notes import scale_notes
from .probe import WholeLattice


@dataclass(frozen=True)
class _OfAProfile(ShapedObservable):
    @property
    def probe(self) -> WholeLattice:
        return WholeLattice()

    @property
    def averages_over_sites(self) -> bool:
        return True

    def _curves(self, problem: Setting, means: Means) -> np.ndarray:
        """S(r), shape (replica, rapidity, distance)."""
        return means.values[..., : len(self.probe.distances(problem))]

    def _radii(self, problem: Setting, means: Means) -> np.ndarray:
        """r_s, shape (replica, rapidity)."""
        curves = self._curves(problem, means)
        return saturation.saturation_radii(
            self.probe.distances(problem), curves, means.error(curves)
        )


@dataclass(frozen=True)
class DipoleByDistance(_OfAProfile):
    """S(r), the mean fundamental dipole over the pairs of sites at each distance."""

    quantity = Quantity("S(r)")

    def axes(self, problem: Setting) -> tuple[Axis, ...]:
        distances = self.probe.distances(problem)
        return (Axis("r", distances, Quantity("r", LENGTH, logarithmic=len(distances) > 30)),)

    def finish(self, problem: Setting, means: Means) -> np.ndarray:
        return self._curves(problem, means)

    def bounds(self, space: Space) -> tuple[float, float]:
        return -1.0, 1.0


@dataclass(frozen=True)
class DipoleByMomentum(_OfAProfile):
    """S(k) = sum over r of exp(-ikr) S(r), in rings of width 2 pi / N."""

    quantity = Quantity("S(k)", "a^2")
    drawn_with_power = 2

    def axes(self, problem: Setting) -> tuple[Axis, ...]:
        return (Axis("k", self.probe.momenta(problem), Quantity("k", MOMENTUM, logarithmic=True)),)

    def finish(self, problem: Setting, means: Means) -> np.ndarray:
        return means.values[..., len(self.probe.distances(problem)) :]

    def bounds(self, space: Space) -> tuple[float, float]:
        return 0.0, space.num_sites


@dataclass(frozen=True)
class SaturationScale(_OfAProfile):
    """Q_s = sqrt(2) / r_s, where S(r_s) = exp(-1/2)."""

    quantity = Quantity("Q_s", MOMENTUM)
    may_be_missing = True

    def finish(self, problem: Setting, means: Means) -> np.ndarray:
        return math.sqrt(2) / self._radii(problem, means)

    def notes(self, problem: Setting, means: Means) -> list[str]:
        curves = self._curves(problem, means)
        return scale_notes(
            self.probe.distances(problem),
            problem.lattice.period,
            means.rapidities,
            curves[0],
            means.error(curves),
            self._radii(problem, means)[0],
        )


@dataclass(frozen=True)
class SaturationSpeed(SaturationScale):
    """d ln Q_s^2 / dY, by finite differences between the rapidities."""

    quantity = Quantity(r"d\,\ln\,Q_s^2\,/\,dY")

    def finish(self, problem: Setting, means: Means) -> np.ndarray:
        return saturation.speeds(means.rapidities, super().finish(problem, means))


def profile_observables(*, with_momenta: bool) -> dict[str, Observable]:
    """All of them, under the names that a profile's result has."""
    named: dict[str, Observable] = {"dipole": DipoleByDistance()}
    if with_momenta:
        named["spectrum"] = DipoleByMomentum()
    return named | {"saturation_scale": SaturationScale(), "speed": SaturationSpeed()}


def is_profile(observables: Mapping[str, Observable]) -> bool:
    """Whether these are the `profile_observables`."""
    expected = profile_observables(with_momenta="spectrum" in observables)
    return [(n, type(o)) for n, o in observables.items()] == [
        (n, type(o)) for n, o in expected.items()
    ]
