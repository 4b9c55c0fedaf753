"""The polynomial that stands for exp(-t x^2), and its phase factors."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

SCALE = 0.998
"""The circuit applies this times the polynomial. Phases exist only if that stays below one."""
MOST_DEGREE = 20_000
_PHASE_ERROR = 1e-11


class Polynomial(NamedTuple):
    """Equation (25), cut at an even ``degree``. It is within ``error`` for x from -1 to 1."""

    exponent: float
    degree: int
    error: float

    @classmethod
    def within(cls, exponent: float, error: float) -> Polynomial:
        """The lowest degree for exp(-exponent x^2) whose dropped terms add up to ``error``."""
        # Beyond this the polynomial could exceed 1 / SCALE.
        error = max(min(error, 0.9 * (1 / SCALE - 1)) - _PHASE_ERROR, _PHASE_ERROR / 10)
        if exponent > 1e8:
            # The terms are a normal distribution of variance exponent / 2.
            half = math.ceil(math.sqrt(exponent) * special.erfcinv(error))
            return cls(exponent, 2 * half, error + _PHASE_ERROR)
        terms = 2 * special.ive(np.arange(1, 40 + int(7 * math.sqrt(exponent))), exponent / 2)
        tails = np.cumsum(terms[::-1])[::-1]
        # Degree zero would need no gate, but the circuit should still use its block encoding.
        half = max(int(np.argmax(tails <= error)), 1)
        return cls(exponent, 2 * half, float(tails[half]) + _PHASE_ERROR)

    def phases(self) -> np.ndarray:
        """phi with Re <0|e^(i phi_0 Z) R ... R e^(i phi_d Z)|0> = SCALE p(x), for reflections R."""
        return _phases(self)


@lru_cache(maxsize=64)
def _phases(polynomial: Polynomial) -> np.ndarray:
    from nlft_qsp import ChebyshevTExpansion, QSVTPhaseFactors

    orders, series = np.arange(polynomial.degree // 2 + 1), np.zeros(polynomial.degree + 1)
    series[::2] = (
        (2 - (orders == 0)) * (-1.0) ** orders * special.ive(orders, polynomial.exponent / 2)
    )
    if abs(series[-1]) < _PHASE_ERROR / 10:
        # The solver would drop the degree.
        series[-1] = -_PHASE_ERROR / 10
    phases = np.real(QSVTPhaseFactors.solve(ChebyshevTExpansion((SCALE * series).tolist())).phi)

    x = np.cos(np.linspace(0, np.pi / 2, 2 * polynomial.degree + 1))
    upper, lower, root = np.exp(1j * phases[-1]) + 0 * x, 0 * x, np.sqrt(1 - x**2)
    for turn in np.exp(1j * phases[-2::-1]):
        upper, lower = (x * upper + root * lower) * turn, (root * upper - x * lower) / turn
    miss = np.abs(upper.real / SCALE - np.polynomial.chebyshev.chebval(x, series)).max()
    if len(phases) != polynomial.degree + 1 or not miss < _PHASE_ERROR * max(
        1, polynomial.degree / 1000
    ):
        raise RuntimeError(
            f"The phases of degree {polynomial.degree} miss their polynomial by {miss:.1g}. "
            "Lower the rapidity or raise the tolerance."
        )
    return phases
