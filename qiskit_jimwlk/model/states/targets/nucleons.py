"""Targets that are made of nucleons, each of which is made of hot spots."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ....support import checks, memory
from ...periodic import PER_GEV_IN_FM, PeriodicLattice
from .target import Target, coordinates_fm

_LOWEST_EXPONENT = -100.0
"""Keeps products of two Gaussians clear of subnormal numbers, which are slow."""


@dataclass(frozen=True, kw_only=True)
class Nucleons(Target):
    """T(b) is the sum over the nucleons of the thickness that `Proton` gives."""

    hot_spots: int = 3
    position_variance_per_gev2: float = 3.3
    hot_spot_variance_per_gev2: float = 0.3
    fluctuation: float = 0.7

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.normalize(
            self,
            hot_spots=checks.integer("hot_spots", self.hot_spots, 1),
            position_variance_per_gev2=checks.real(
                "position_variance_per_gev2", self.position_variance_per_gev2, zero=True
            ),
            hot_spot_variance_per_gev2=checks.real(
                "hot_spot_variance_per_gev2", self.hot_spot_variance_per_gev2
            ),
            fluctuation=checks.real("fluctuation", self.fluctuation, zero=True),
        )

    @abstractmethod
    def draw_nucleons(self, rng: np.random.Generator) -> np.ndarray:
        """Their centres in fm, shape (nucleon, 3), around the origin. The beam is along z."""

    def finest_width_fm(self) -> float:
        return math.sqrt(self.hot_spot_variance_per_gev2) / PER_GEV_IN_FM

    def nucleon_width_fm(self) -> float:
        """The standard deviation of a nucleon's mean thickness, which is a Gaussian."""
        recentred = self.position_variance_per_gev2 * (1 - 1 / self.hot_spots)
        return math.sqrt(recentred + self.hot_spot_variance_per_gev2) / PER_GEV_IN_FM

    def draw_thickness(self, lattice: PeriodicLattice, rng: np.random.Generator) -> np.ndarray:
        centres = self.draw_nucleons(rng)[:, None, :2]
        count = len(centres) * self.hot_spots
        memory.require(64 * count * lattice.size, f"A target of {count:,} hot spots", "Use fewer")
        spread = math.sqrt(self.position_variance_per_gev2) / PER_GEV_IN_FM
        offsets = rng.normal(0, spread, (len(centres), self.hot_spots, 2))
        spots = (centres + offsets - offsets.mean(axis=1, keepdims=True)).reshape(-1, 2)
        weights = rng.lognormal(-(self.fluctuation**2) / 2, self.fluctuation, len(spots))

        # A Gaussian is a product of one along x and one along y, so their sum is a matrix product.
        variance = self.finest_width_fm() ** 2
        exponents = -((coordinates_fm(lattice) - spots.T[..., None]) ** 2) / (2 * variance)
        along_x, along_y = np.exp(np.maximum(exponents, _LOWEST_EXPONENT))
        return np.asarray(along_y.T * weights @ along_x / (2 * np.pi * variance * self.hot_spots))
