"""Functions of a `Parameter`, written with + - * / alone.

Qiskit's OpenQASM 3 importer knows no powers and no functions. So a lowered circuit holds
f(Y) = f(0) + Y sum_k c_k / d_k(Y), whose poles come from the AAA algorithm. A gate that is bound
before it is lowered never comes here.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ParameterExpression
from scipy import interpolate

TOLERANCE = 1e-8
LARGEST_KICK = 100.0
"""Both are in radians."""
_POINTS_PER_DECADE = 40


class Rational(NamedTuple):
    """``start`` + x sum_k ``weights[k]`` / d_k(x), with the d_k of `_denominators`."""

    start: float
    weights: list[float]
    poles: list[complex]

    def __call__(self, x: Any) -> Any:
        if not self.weights:
            return self.start
        terms = zip(self.weights, _denominators(self.poles, x), strict=True)
        return self.start + x * sum(weight / denominator for weight, denominator in terms)


def fitted(functions: Callable[[np.ndarray], np.ndarray], end: float) -> list[Rational]:
    """Within `TOLERANCE` of each function at zero, and from 1e-12 to ``end``.

    ``functions`` gives the shape (function, x). Well below 1, each goes as x or as sqrt(x).
    """
    x = np.geomspace(1e-12, end, int(2 * _POINTS_PER_DECADE * (12 + math.log10(end))))
    return [_fit(x, row[1:] - row[0], float(row[0])) for row in functions(np.append(0.0, x))]


def _fit(x: np.ndarray, rise: np.ndarray, start: float) -> Rational:
    if (size := np.abs(rise).max()) < TOLERANCE:
        return Rational(start, [], [])
    # AAA cannot place poles over so many decades, so a root gets a geometric row of them.
    has_root, upper = abs(rise[0]) > TOLERANCE / 1e3, np.flatnonzero(x > 1e-4)[::2]
    for tightness, spacing in ((0.3, 1.5), (0.03, 1.2), (0.003, 0.9), (0.001, 0.6)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            found = interpolate.AAA(
                x[upper], rise[upper], rtol=tightness * TOLERANCE / size, clean_up=False
            )
        row = -np.exp(-np.arange(6, 30, spacing)) if has_root else np.empty(0)
        poles = [*_poles(found, x[-1]), *(row + 0j).tolist()]
        basis = np.transpose([x / denominator for denominator in _denominators(poles, x)])
        norms = np.linalg.norm(basis, axis=0)
        weights = np.linalg.lstsq(basis / norms, rise, rcond=1e-14)[0] / norms
        if (error := np.abs(basis @ weights - rise).max()) < TOLERANCE:
            return Rational(start, weights.tolist(), poles)
    raise RuntimeError(
        f"An angle can be written in the parameter only to {error:.1e}. Bind it before transpiling."
    )


def without_root(angle: Any) -> Any:
    """An angle c sqrt(Y) as a `Rational` of Y. Any other stays as it is.

    It is right up to between one and two times `LARGEST_KICK`, so `root_guard` must go with it.
    """
    if (root := _as_root(angle)) is None:
        return angle
    return _scaled_root(root.rapidity, root.unit) * (root.factor / root.unit)


def root_guard(angle: Any) -> ParameterExpression | float:
    """The `range_guard` for where `without_root` is right, or zero if that is everywhere."""
    if (root := _as_root(angle)) is None:
        return 0.0
    return range_guard(root.rapidity, (LARGEST_KICK / root.unit) ** 2)


class _Root(NamedTuple):
    """The angle ``factor`` sqrt(``rapidity``)."""

    factor: float
    rapidity: ParameterExpression

    @property
    def unit(self) -> float:
        """The power of two below the factor. Many gates then share one slowly built expression."""
        return 2.0 ** math.floor(math.log2(abs(self.factor)))


def _as_root(angle: Any) -> _Root | None:
    if (
        not isinstance(angle, ParameterExpression)
        or len(angle.parameters) != 1
        or "**" not in str(angle)
    ):
        return None
    (rapidity,) = angle.parameters
    factor, *others = (complex(angle.assign(rapidity, root**2)) / root for root in (1, 2, 0.3))
    if not factor.real or not np.allclose(others, factor.real, rtol=1e-12, atol=0):
        return None
    return _Root(factor.real, rapidity)


@lru_cache(maxsize=64)
def _scaled_root(rapidity: ParameterExpression, unit: float) -> ParameterExpression:
    return _square_root()(unit**2 * rapidity)


def range_guard(rapidity: ParameterExpression, limit: float = math.inf) -> ParameterExpression:
    """A global phase that is too small to matter, and complex outside [0, ``limit``].

    A `Rational` would take any value in silence. With this, binding fails even after lowering.
    """
    if math.isfinite(limit):
        rapidity = rapidity / limit * (1 + 1e-9 - rapidity / limit)
    return 1e-10 * rapidity**0.5


def has_quotient(angle: Any) -> bool:
    """Whether an angle is an expression that divides, as every `Rational` of a parameter does."""
    return isinstance(angle, ParameterExpression) and "/" in str(angle)


@cache
def _square_root() -> Rational:
    return fitted(lambda x: np.sqrt(x)[None], LARGEST_KICK**2)[0]


def _poles(found: interpolate.AAA, end: float) -> list[complex]:
    """One of each conjugate pair, and none on the positive axis."""
    poles = found.poles().tolist()
    return [p for p in poles if p.imag > 0 or (not p.imag and p.real < 0)] + [complex(-10 * end)]


def _denominators(poles: list[complex], x: Any) -> list[Any]:
    """x - p for a real pole. For a complex pair, |x - p|^2 / (x + c) with two values of c."""
    found = []
    for pole in poles:
        if not pole.imag:
            found.append(x - pole.real)
            continue
        # Divided out, since Qiskit would write x * x as a power.
        for c in (abs(pole) / 2, 2 * abs(pole)):
            found.append(x - (2 * pole.real + c) + abs(pole + c) ** 2 / (x + c))
    return found
