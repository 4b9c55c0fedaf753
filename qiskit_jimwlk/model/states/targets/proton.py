"""A proton of hot spots."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...lattices import Lattice
from .nucleons import Nucleons


@dataclass(frozen=True, kw_only=True)
class Proton(Nucleons):
    """A proton at x = 0.01, for `Langevin` on a `PeriodicLattice` that has a spacing.

    Each sample has a thickness of its own, T(b) = sum_i w_i exp(-(b - b_i)^2 / 2B) / (2 pi B n),
    from n hot spots. Its charges are those of `MVState` with a g2mu that follows T, and with the
    zero mode. b = 0 is the site (N // 2, N // 2). The defaults are IP-Glasma's.

    Args:
        hot_spots: n. One, with B = 4 and no fluctuation, makes a round proton.
        position_variance_per_gev2: That of each coordinate of each b_i, in 1/GeV^2. The mean of
            the b_i is then subtracted.
        hot_spot_variance_per_gev2: B, in 1/GeV^2.
        fluctuation: The standard deviation of ln w_i. The mean of w_i is 1.
        qs2_over_thickness: Q_s^2(b) / T(b), a pure number.
        qs_over_g2mu: Q_s(b) / g2mu(b).
        mass_gev: The infrared regulator of the charges' field. The evolution has its own.
        sheets: As for `MVState`.
    """

    def draw_nucleons(self, rng: np.random.Generator) -> np.ndarray:
        return np.zeros((1, 3))

    def central_thickness(self) -> float:
        return 1 / (2 * math.pi * self.nucleon_width_fm() ** 2)

    def cut_by(self, side_fm: float) -> float:
        return 1 - math.erf(side_fm / (math.sqrt(8) * self.nucleon_width_fm())) ** 2

    def caption(self, lattice: Lattice) -> str:
        return "round proton" if self.hot_spots == 1 else f"proton of {self.hot_spots} hot spots"
