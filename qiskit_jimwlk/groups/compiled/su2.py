"""SU(2) on one scratch array. V = [[a, b], [-b^*, a^*]], and X = x.sigma / 2.

The rows are V, then the algebra elements P and Q, and then workspace.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .lanes import LANES, compiled, get, halvings, inlined, like, norm_squared, put, terms, times

GROUP_ROWS, ALGEBRA_ROWS = 4, 3
P, Q = GROUP_ROWS, GROUP_ROWS + ALGEBRA_ROWS
_SERIES = Q + ALGEBRA_ROWS
ROWS = _SERIES + 6


@inlined
def _product(a: Any, b: Any, c: Any, d: Any) -> Any:
    return a * c - b * d.conjugate(), a * d + b * c.conjugate()


@inlined
def _times_i(work: np.ndarray, row: int, lane: int, real: Any, scale: Any) -> Any:
    """real + i scale x.sigma."""
    x, y, z = (
        work[row * LANES + lane],
        work[(row + 1) * LANES + lane],
        work[(row + 2) * LANES + lane],
    )
    return complex(real, scale * z), complex(scale * y, scale * x)


@inlined
def _series(work: np.ndarray, row: int, out: int) -> None:
    """cos(t) and sin(t) / 2t for t = |x| / 2, into the rows after ``out``, which gets t^2."""
    for lane in range(LANES):
        a, b = _times_i(work, row, lane, like(work[0], 0.0), like(work[0], 0.5))
        work[out * LANES + lane] = norm_squared(a) + norm_squared(b)
    count = halvings(work, out, 0.25)
    shrink, one = like(work[0], 0.25**count), like(work[0], 1.0)
    for lane in range(LANES):
        square, cos, sinc = shrink * work[out * LANES + lane], one, one
        for n in range(terms(one, 3, 6), 0, -1):
            cos = one - square * like(one, 1 / (2 * n * (2 * n - 1))) * cos
            sinc = one - square * like(one, 1 / (2 * n * (2 * n + 1))) * sinc
        work[(out + 1) * LANES + lane], work[(out + 2) * LANES + lane] = cos, like(one, 0.5) * sinc
    for _ in range(count):
        for lane in range(LANES):
            cos = work[(out + 1) * LANES + lane]
            work[(out + 1) * LANES + lane] = (cos + cos) * cos - one
            work[(out + 2) * LANES + lane] *= cos


@compiled
def rotate(work: np.ndarray) -> None:
    """Q = V^+ P V."""
    for lane in range(LANES):
        a, b = get(work, 0, lane), get(work, 2, lane)
        c, d = _times_i(work, P, lane, like(a.real, 0.0), like(a.real, 1.0))
        c, d = _product(c, d, a, b)
        c, d = _product(a.conjugate(), -b, c, d)
        work[Q * LANES + lane], work[(Q + 1) * LANES + lane] = d.imag, d.real
        work[(Q + 2) * LANES + lane] = c.imag


@compiled
def update(work: np.ndarray, conjugate: bool) -> None:
    """V -> exp(-iP) V exp(iQ), projected on the group. ``conjugate`` says that |P| = |Q|."""
    _series(work, P, _SERIES)
    if conjugate:
        for lane in range(LANES):
            put(work, _SERIES + 4, lane, get(work, _SERIES + 1, lane))
    else:
        _series(work, Q, _SERIES + 3)
    for lane in range(LANES):
        left, right = get(work, _SERIES + 1, lane), get(work, _SERIES + 4, lane)
        a, b = _times_i(work, P, lane, left.real, -left.imag)
        a, b = _product(a, b, get(work, 0, lane), get(work, 2, lane))
        c, d = _times_i(work, Q, lane, right.real, right.imag)
        a, b = _product(a, b, c, d)
        # One Newton step for 1 / |V| suffices, since |V| is one up to round-off.
        scale = like(a.real, 1.5) - like(a.real, 0.5) * (norm_squared(a) + norm_squared(b))
        put(work, 0, lane, times(a, scale))
        put(work, 2, lane, times(b, scale))
