"""Squares of matrices that are made of complex algebra elements."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .lanes import compiled, inlined, like, norm_squared, times


def product_squares(first: np.ndarray, second: np.ndarray, added: np.ndarray) -> np.ndarray:
    """tr(M^+ M) of M = X Y + Z, for complex elements X = x^a t^a of shape (colour, ...)."""
    squares = np.empty(first.shape[1:], first.real.dtype)
    flat = (np.ascontiguousarray(own).reshape(len(own), -1) for own in (first, second, added))
    (_squares_su2 if len(first) == 3 else _squares_su3)(*flat, squares.reshape(-1))
    return squares


@inlined
def _off_diagonal(x: np.ndarray, a: int, n: int, half: Any) -> Any:
    """The entries above and below the diagonal that the generators a and a + 1 make."""
    real, turned = x[a, n], complex(-x[a + 1, n].imag, x[a + 1, n].real)
    return times(real - turned, half), times(real + turned, half)


@inlined
def _su2_matrix(x: np.ndarray, n: int, half: Any) -> Any:
    above, below = _off_diagonal(x, 0, n, half)
    third = times(x[2, n], half)
    return (third, above), (below, -third)


@inlined
def _su3_matrix(x: np.ndarray, n: int, half: Any) -> Any:
    m01, m10 = _off_diagonal(x, 0, n, half)
    m02, m20 = _off_diagonal(x, 3, n, half)
    m12, m21 = _off_diagonal(x, 5, n, half)
    third, eighth = times(x[2, n], half), times(x[7, n], half * like(half, 1 / math.sqrt(3)))
    return (eighth + third, m01, m02), (m10, eighth - third, m12), (m20, m21, -eighth - eighth)


@inlined
def _su2_row(x: Any, y: Any, z: Any) -> Any:
    """The squared length of the row x Y + z."""
    first = x[0] * y[0][0] + x[1] * y[1][0] + z[0]
    second = x[0] * y[0][1] + x[1] * y[1][1] + z[1]
    return norm_squared(first) + norm_squared(second)


@inlined
def _su3_row(x: Any, y: Any, z: Any) -> Any:
    first = x[0] * y[0][0] + x[1] * y[1][0] + x[2] * y[2][0] + z[0]
    second = x[0] * y[0][1] + x[1] * y[1][1] + x[2] * y[2][1] + z[1]
    third = x[0] * y[0][2] + x[1] * y[1][2] + x[2] * y[2][2] + z[2]
    return norm_squared(first) + norm_squared(second) + norm_squared(third)


@compiled
def _squares_su2(first: np.ndarray, second: np.ndarray, added: np.ndarray, out: np.ndarray) -> None:
    half = like(out[0], 0.5)
    for n in range(len(out)):
        x, y = _su2_matrix(first, n, half), _su2_matrix(second, n, half)
        z = _su2_matrix(added, n, half)
        out[n] = _su2_row(x[0], y, z[0]) + _su2_row(x[1], y, z[1])


@compiled
def _squares_su3(first: np.ndarray, second: np.ndarray, added: np.ndarray, out: np.ndarray) -> None:
    half = like(out[0], 0.5)
    for n in range(len(out)):
        x, y = _su3_matrix(first, n, half), _su3_matrix(second, n, half)
        z = _su3_matrix(added, n, half)
        out[n] = _su3_row(x[0], y, z[0]) + _su3_row(x[1], y, z[1]) + _su3_row(x[2], y, z[2])
