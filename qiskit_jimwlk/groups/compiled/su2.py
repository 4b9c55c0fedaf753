"""SU(2) on one scratch array. V = [[a, b], [-b^*, a^*]], and X = x.sigma / 2.

The rows are V, then the algebra elements P and Q, and then the series of their exponentials.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .lanes import LANES, compiled, get, halvings, inlined, like, norm_squared, put, terms, times

GROUP_ROWS, ALGEBRA_ROWS = 4, 3
_A, _B = 0, 2
P, Q = GROUP_ROWS, GROUP_ROWS + ALGEBRA_ROWS
_X, _Y, _Z = 0, 1, 2
"""The rows of an algebra element, counted from its first."""
_SQUARE, _COSINE, _SINC, _SERIES_ROWS = 0, 1, 2, 3
"""The rows of a series: t^2, cos(t) and sin(t) / 2t, for t = |x| / 2."""
_P_SERIES = Q + ALGEBRA_ROWS
_Q_SERIES = _P_SERIES + _SERIES_ROWS
ROWS = _Q_SERIES + _SERIES_ROWS
_LARGEST_SQUARE = 0.25
"""Up to this t^2, the series below are exact to round-off. A larger t is halved first."""


@inlined
def _product(a: Any, b: Any, c: Any, d: Any) -> Any:
    return a * c - b * d.conjugate(), a * d + b * c.conjugate()


@inlined
def _times_i(work: np.ndarray, row: int, lane: int, real: Any, scale: Any) -> Any:
    """real + i scale x.sigma."""
    x, y, z = (
        work[(row + _X) * LANES + lane],
        work[(row + _Y) * LANES + lane],
        work[(row + _Z) * LANES + lane],
    )
    return complex(real, scale * z), complex(scale * y, scale * x)


@inlined
def _series(work: np.ndarray, row: int, out: int) -> None:
    """The series of the algebra element at ``row``, into the rows from ``out`` on."""
    for lane in range(LANES):
        a, b = _times_i(work, row, lane, like(work[0], 0.0), like(work[0], 0.5))
        work[(out + _SQUARE) * LANES + lane] = norm_squared(a) + norm_squared(b)
    count = halvings(work, out + _SQUARE, _LARGEST_SQUARE)
    shrink, one = like(work[0], 0.25**count), like(work[0], 1.0)
    for lane in range(LANES):
        square, cos, sinc = shrink * work[(out + _SQUARE) * LANES + lane], one, one
        for n in range(terms(one, 3, 6), 0, -1):
            cos = one - square * like(one, 1 / (2 * n * (2 * n - 1))) * cos
            sinc = one - square * like(one, 1 / (2 * n * (2 * n + 1))) * sinc
        work[(out + _COSINE) * LANES + lane] = cos
        work[(out + _SINC) * LANES + lane] = like(one, 0.5) * sinc
    for _ in range(count):
        for lane in range(LANES):
            cos = work[(out + _COSINE) * LANES + lane]
            work[(out + _COSINE) * LANES + lane] = (cos + cos) * cos - one
            work[(out + _SINC) * LANES + lane] *= cos


@compiled
def rotate(work: np.ndarray) -> None:
    """Q = V^+ P V."""
    for lane in range(LANES):
        a, b = get(work, _A, lane), get(work, _B, lane)
        c, d = _times_i(work, P, lane, like(a.real, 0.0), like(a.real, 1.0))
        c, d = _product(c, d, a, b)
        c, d = _product(a.conjugate(), -b, c, d)
        work[(Q + _X) * LANES + lane], work[(Q + _Y) * LANES + lane] = d.imag, d.real
        work[(Q + _Z) * LANES + lane] = c.imag


@compiled
def update(work: np.ndarray, conjugate: bool) -> None:
    """V -> exp(-iP) V exp(iQ), projected on the group. ``conjugate`` says that |P| = |Q|."""
    _series(work, P, _P_SERIES)
    if conjugate:
        for lane in range(LANES):
            put(work, _Q_SERIES + _COSINE, lane, get(work, _P_SERIES + _COSINE, lane))
    else:
        _series(work, Q, _Q_SERIES)
    for lane in range(LANES):
        # Each is the cosine and the sinc, as one complex number.
        left, right = get(work, _P_SERIES + _COSINE, lane), get(work, _Q_SERIES + _COSINE, lane)
        a, b = _times_i(work, P, lane, left.real, -left.imag)
        a, b = _product(a, b, get(work, _A, lane), get(work, _B, lane))
        c, d = _times_i(work, Q, lane, right.real, right.imag)
        a, b = _product(a, b, c, d)
        # One Newton step for 1 / |V| suffices, since |V| is one up to round-off.
        scale = like(a.real, 1.5) - like(a.real, 0.5) * (norm_squared(a) + norm_squared(b))
        put(work, _A, lane, times(a, scale))
        put(work, _B, lane, times(b, scale))
