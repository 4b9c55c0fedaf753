"""SU(3) on one scratch array. A matrix is three rows, each a tuple of three complex numbers.

The scratch rows are V, then the algebra elements P and Q, and then the series of their
exponentials. By Cayley-Hamilton, X^3 = p X + q with p = tr X^2 / 2 and q = det X, so
exp(iX) = a + b X + c X^2.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .lanes import LANES, compiled, get, halvings, inlined, like, norm_squared, put, terms, times

GROUP_ROWS, ALGEBRA_ROWS = 12, 8
_FIRST_ROW, _SECOND_ROW = 0, 6
"""Where the two stored rows of V start."""
_COLUMN_0, _COLUMN_1, _COLUMN_2 = 0, 2, 4
P, Q = GROUP_ROWS, GROUP_ROWS + ALGEBRA_ROWS
_LAMBDA_1_2, _LAMBDA_3, _LAMBDA_4_5, _LAMBDA_6_7, _LAMBDA_8 = 0, 2, 3, 5, 7
"""The rows of an algebra element. Each pair is one complex entry below the diagonal."""
_HALF_TRACE, _DETERMINANT, _A, _B, _C, _SERIES_ROWS = 0, 1, 2, 4, 6, 8
"""The rows of a series: the real p and q, and the complex a, b and c."""
_P_SERIES = Q + ALGEBRA_ROWS
_Q_SERIES = _P_SERIES + _SERIES_ROWS
ROWS = _Q_SERIES + _SERIES_ROWS
_LARGEST_HALF_TRACE = 0.1
"""Up to this p, the series below is exact to round-off. A larger X is halved first."""
_ROOT_3 = math.sqrt(3)


@inlined
def _row_times(row: Any, m: Any) -> Any:
    return (
        row[0] * m[0][0] + row[1] * m[1][0] + row[2] * m[2][0],
        row[0] * m[0][1] + row[1] * m[1][1] + row[2] * m[2][1],
        row[0] * m[0][2] + row[1] * m[1][2] + row[2] * m[2][2],
    )


@inlined
def _matrix_row(work: np.ndarray, row: int, lane: int) -> Any:
    return (
        get(work, row + _COLUMN_0, lane),
        get(work, row + _COLUMN_1, lane),
        get(work, row + _COLUMN_2, lane),
    )


@inlined
def _line(work: np.ndarray, lane: int) -> Any:
    """V, whose third row is the conjugate cross product of the first two."""
    u, v = _matrix_row(work, _FIRST_ROW, lane), _matrix_row(work, _SECOND_ROW, lane)
    w = u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]
    return u, v, (w[0].conjugate(), w[1].conjugate(), w[2].conjugate())


@inlined
def _hermitian(work: np.ndarray, row: int, lane: int, scale: Any) -> Any:
    """scale x^a lambda^a."""
    third, zero = scale * work[(row + _LAMBDA_3) * LANES + lane], like(scale, 0.0)
    eighth = scale * like(scale, 1 / _ROOT_3) * work[(row + _LAMBDA_8) * LANES + lane]
    a = times(get(work, row + _LAMBDA_1_2, lane), scale)
    b = times(get(work, row + _LAMBDA_4_5, lane), scale)
    c = times(get(work, row + _LAMBDA_6_7, lane), scale)
    return (
        (complex(eighth + third, zero), a.conjugate(), b.conjugate()),
        (a, complex(eighth - third, zero), c.conjugate()),
        (b, c, complex(-eighth - eighth, zero)),
    )


@inlined
def _times_i(number: Any, real: Any) -> Any:
    return complex(-number.imag * real, number.real * real)


@inlined
def _series(work: np.ndarray, row: int, out: int, sign: float) -> Any:
    """The series of exp(sign i X) = a + b Y + c Y^2, where Y = scale x^a lambda^a.

    X is at ``row``, and the series goes to the rows from ``out`` on. Returns the scale.
    """
    one = like(work[0], 1.0)
    for lane in range(LANES):
        x = _hermitian(work, row, lane, like(one, 0.5))
        d0, d1, d2 = x[0][0].real, x[1][1].real, x[2][2].real
        n2, n1, n0 = norm_squared(x[0][1]), norm_squared(x[0][2]), norm_squared(x[1][2])
        cycle = (x[0][1] * x[1][2] * x[2][0]).real
        q = d0 * d1 * d2 + cycle + cycle - d0 * n0 - d1 * n1 - d2 * n2
        put(work, out + _HALF_TRACE, lane, complex(n0 + n1 + n2 - d0 * d1 + d2 * d2, q))
    count = halvings(work, out + _HALF_TRACE, _LARGEST_HALF_TRACE)
    scale = like(one, sign * 0.5**count)
    for lane in range(LANES):
        p = scale * scale * work[(out + _HALF_TRACE) * LANES + lane]
        q = scale * scale * scale * work[(out + _DETERMINANT) * LANES + lane]
        a, b = complex(one, one - one), complex(one - one, one - one)
        c = b
        for n in range(terms(one, 7, 12), 0, -1):
            r = like(one, 1 / n)
            a, b, c = _times_i(c, q * r), _times_i(a + times(c, p), r), _times_i(b, r)
            a = complex(a.real + one, a.imag)
        put(work, out + _HALF_TRACE, lane, complex(p, q))
        put(work, out + _A, lane, a)
        put(work, out + _B, lane, b)
        put(work, out + _C, lane, c)
    for _ in range(count):
        for lane in range(LANES):
            p = work[(out + _HALF_TRACE) * LANES + lane]
            q = work[(out + _DETERMINANT) * LANES + lane]
            a, b, c = _coefficients(work, out, lane)
            mixed, square = (b + b) * c, c * c
            put(work, out + _A, lane, a * a + times(mixed, q))
            put(work, out + _B, lane, (a + a) * b + times(mixed, p) + times(square, q))
            put(work, out + _C, lane, b * b + (a + a) * c + times(square, p))
    return like(one, 0.5) * scale


@compiled
def _series_of_left(work: np.ndarray) -> Any:
    return _series(work, P, _P_SERIES, -1.0)


@compiled
def _series_of_right(work: np.ndarray) -> Any:
    return _series(work, Q, _Q_SERIES, 1.0)


@inlined
def _coefficients(work: np.ndarray, series: int, lane: int) -> Any:
    return get(work, series + _A, lane), get(work, series + _B, lane), get(work, series + _C, lane)


@inlined
def _times_exponential(row: Any, y: Any, a: Any, b: Any, c: Any) -> Any:
    """row (a + b Y + c Y^2), by Horner's rule."""
    inner = _row_times((c * row[0], c * row[1], c * row[2]), y)
    inner = _row_times((inner[0] + b * row[0], inner[1] + b * row[1], inner[2] + b * row[2]), y)
    return inner[0] + a * row[0], inner[1] + a * row[1], inner[2] + a * row[2]


@inlined
def _overlap(u: Any, v: Any) -> Any:
    return u[0].conjugate() * v[0] + u[1].conjugate() * v[1] + u[2].conjugate() * v[2]


@inlined
def _put_normalized(work: np.ndarray, row: int, lane: int, u: Any) -> Any:
    scale = like(u[0].real, 1.5) - like(u[0].real, 0.5) * _overlap(u, u).real
    u = times(u[0], scale), times(u[1], scale), times(u[2], scale)
    put(work, row + _COLUMN_0, lane, u[0])
    put(work, row + _COLUMN_1, lane, u[1])
    put(work, row + _COLUMN_2, lane, u[2])
    return u


@compiled
def rotate(work: np.ndarray) -> None:
    """Q = V^+ P V."""
    one = like(work[0], 1.0)
    for lane in range(LANES):
        v, x = _line(work, lane), _hermitian(work, P, lane, one)
        first = v[0][0].conjugate(), v[1][0].conjugate(), v[2][0].conjugate()
        second = v[0][1].conjugate(), v[1][1].conjugate(), v[2][1].conjugate()
        first, second = _row_times(_row_times(first, x), v), _row_times(_row_times(second, x), v)
        put(work, Q + _LAMBDA_1_2, lane, first[1].conjugate())
        put(work, Q + _LAMBDA_4_5, lane, first[2].conjugate())
        put(work, Q + _LAMBDA_6_7, lane, second[2].conjugate())
        top, middle = first[0].real, second[1].real
        work[(Q + _LAMBDA_3) * LANES + lane] = like(one, 0.5) * (top - middle)
        work[(Q + _LAMBDA_8) * LANES + lane] = like(one, _ROOT_3 / 2) * (top + middle)


@compiled
def update(work: np.ndarray) -> None:
    """V -> exp(-iP) V exp(iQ), projected on the group."""
    left, right = _series_of_left(work), _series_of_right(work)
    for lane in range(LANES):
        y, v = _hermitian(work, P, lane, left), _line(work, lane)
        a, b, c = _coefficients(work, _P_SERIES, lane)
        s, t = _row_times(y[0], y), _row_times(y[1], y)
        u = a + b * y[0][0] + c * s[0], b * y[0][1] + c * s[1], b * y[0][2] + c * s[2]
        w = b * y[1][0] + c * t[0], a + b * y[1][1] + c * t[1], b * y[1][2] + c * t[2]
        u, w = _row_times(u, v), _row_times(w, v)

        y = _hermitian(work, Q, lane, right)
        a, b, c = _coefficients(work, _Q_SERIES, lane)
        u, w = _times_exponential(u, y, a, b, c), _times_exponential(w, y, a, b, c)
        # Gram-Schmidt. One Newton step for each norm suffices, since they are one up to round-off.
        u = _put_normalized(work, _FIRST_ROW, lane, u)
        along = _overlap(u, w)
        _put_normalized(
            work, _SECOND_ROW, lane, (w[0] - along * u[0], w[1] - along * u[1], w[2] - along * u[2])
        )
