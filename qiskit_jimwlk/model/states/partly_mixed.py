"""The partly mixed Gaussian of one SU(2) link, with no truncation."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ...groups import haar
from ...groups.matrices import su2_exponential, su2_logarithm


def scaled_bessel(order: int, x: np.ndarray) -> np.ndarray:
    """exp(-x) i_l(x). SciPy gives up at large x, where the asymptotic series is exact."""
    x = np.maximum(x, 1e-300)
    exact = np.sqrt(math.pi / (2 * x)) * special.ive(order + 0.5, np.minimum(x, 1e8))
    large = np.maximum(x, 1e8)
    return np.where(x < 1e8, exact, (1 - order * (order + 1) / (2 * large)) / (2 * large))


class PartlyMixed(NamedTuple):
    """rho(alpha, alpha') = exp(-of_sum (alpha + alpha')^2 - of_difference (alpha - alpha')^2)."""

    of_sum: float
    of_difference: float

    def exponent(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """ln rho, for vectors of shape (3, ...)."""
        squares = self.of_sum * (first + second) ** 2 + self.of_difference * (first - second) ** 2
        return -squares.sum(axis=0)

    def radial_rule(self, order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Nodes in |alpha| and |alpha'|, and their Haar weights times rho at parallel vectors."""
        nodes, weights = haar.unit_quadrature(order)
        limit, window = haar.reach(2 * self.of_sum), haar.reach(self.of_difference)
        outer = limit * nodes[:, None]
        # The inner nodes follow the ridge alpha' = alpha, however narrow it is.
        low, high = np.maximum(outer - window, 0), np.minimum(outer + window, limit)
        inner = low + (high - low) * nodes
        measure = limit * weights[:, None] * weights * (high - low)
        measure *= (np.sin(outer / 2) * np.sin(inner / 2)) ** 2
        return outer, inner, measure * np.exp(self.exponent(outer[None], inner[None]))

    def angular_mean(self, order: int, product: np.ndarray) -> np.ndarray:
        """The mean of P_order(cos) rho over the angle between the two, over rho at zero angle."""
        return scaled_bessel(order, 2 * (self.of_difference - self.of_sum) * product)

    def purity(self) -> float:
        """The integral of rho^2, over the square of the trace."""
        squared = PartlyMixed(2 * self.of_sum, 2 * self.of_difference)
        outer, inner, measure = squared.radial_rule(200)
        (nodes, weights), limit = haar.unit_quadrature(200), haar.reach(4 * self.of_sum)
        trace = (
            limit
            * weights
            @ (np.sin(limit * nodes / 2) ** 2 * np.exp(-4 * self.of_sum * (limit * nodes) ** 2))
        )
        return float((measure * squared.angular_mean(0, outer * inner)).sum() / trace**2)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Pairs from rho^2 = exp(-b alpha^2 - a (alpha' - c alpha)^2), shape (2, 2, 2, count)."""
        total = self.of_sum + self.of_difference
        a, b, c = (
            2 * total,
            8 * self.of_sum * self.of_difference / total,
            1 - 2 * self.of_sum / total,
        )
        pairs = np.empty((2, 3, 0))
        while pairs.shape[2] < count:
            first = su2_logarithm(haar.sample(2, b, 2 * count + 64, rng))
            # Propose from the narrower of the Gaussian and the Haar measure, and accept by the
            # other.
            if a > 0.1:
                second = c * first + rng.standard_normal(first.shape) / math.sqrt(2 * a)
                turns = np.linalg.norm(second, axis=0) / (2 * np.pi)
                chance = np.sinc(turns) ** 2 * (turns < 1)
            else:
                second = su2_logarithm(haar.sample(2, 0.0, first.shape[1], rng))
                chance = np.exp(-a * ((second - c * first) ** 2).sum(axis=0))
            pairs = np.dstack(
                [pairs, np.array([first, second])[..., rng.random(len(chance)) < chance]]
            )
        return np.array([su2_exponential(alpha[:, :count]) for alpha in pairs])
