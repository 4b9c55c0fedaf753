"""Algebra elements that are carried along with a walk. {X, Y} is -i [X, Y], or f^abc X^a Y^b."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .lanes import LANES, aligned_zeros, compiled, inlined, like, load, store, terms

_TURNER, _SUM, _ADDED, _SQUARE, _ROWS = 0, 8, 16, 24, 25
"""The scratch rows: three algebra elements, and the squared length of the first."""
_HALF_ROOT_3 = math.sqrt(3) / 2
_MOST_TERMS = 100


def brackets(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """{X, Y} for each element. ``second`` has one more axis in front, over several Y."""
    result = np.empty(second.shape, second.dtype)
    shape = (*second.shape[:2], -1)
    _brackets(
        np.ascontiguousarray(first).reshape(len(first), -1),
        second.reshape(shape),
        result.reshape(shape),
        aligned_zeros(_ROWS * LANES, first.dtype),
        _is_su3(first),
    )
    return result


def carry(tangent: np.ndarray, right: np.ndarray, change: np.ndarray) -> None:
    """Update B in dV = i V B, in place, as V -> V exp(iR) and R itself changes by ``change``.

    B -> B + (exp(ad) - 1) / ad (dR + ad B), with ad = {R, .}. All have shape (colour, ...).
    """
    flat = (field.reshape(len(field), -1) for field in (tangent, right, change))
    _carry(*flat, aligned_zeros(_ROWS * LANES, tangent.dtype), _is_su3(tangent))


def _is_su3(algebra: np.ndarray) -> bool | None:
    """``None`` is a type of its own, so numba compiles only the group that is used."""
    return True if len(algebra) == 8 else None


@inlined
def _wedge(x: Any, y: Any, a: int, b: int) -> Any:
    """x^a y^b - x^b y^a, with the generators numbered from 1."""
    return x[a - 1] * y[b - 1] - x[b - 1] * y[a - 1]


@inlined
def _three(work: np.ndarray, row: int, lane: int) -> Any:
    at = row * LANES + lane
    return work[at], work[at + LANES], work[at + 2 * LANES]


@inlined
def _eight(work: np.ndarray, row: int, lane: int) -> Any:
    last = work[(row + 6) * LANES + lane], work[(row + 7) * LANES + lane]
    return _three(work, row, lane) + _three(work, row + 3, lane) + last


@inlined
def _set(work: np.ndarray, lane: int, generator: int, value: Any) -> None:
    row = generator - 1
    work[(_SUM + row) * LANES + lane] = work[(_ADDED + row) * LANES + lane] + value


@compiled
def _horner_su2(work: np.ndarray, factor: float) -> None:
    """SUM -> ADDED + factor {TURNER, SUM}."""
    f = like(work[0], factor)
    for lane in range(LANES):
        x, y = _three(work, _TURNER, lane), _three(work, _SUM, lane)
        _set(work, lane, 1, f * _wedge(x, y, 2, 3))
        _set(work, lane, 2, f * _wedge(x, y, 3, 1))
        _set(work, lane, 3, f * _wedge(x, y, 1, 2))


@compiled
def _horner_su3(work: np.ndarray, factor: float) -> None:
    """The same. The structure constants are 1, a half and half the root of 3."""
    one, half = like(work[0], factor), like(work[0], factor / 2)
    root = like(work[0], factor * _HALF_ROOT_3)
    for lane in range(LANES):
        x, y = _eight(work, _TURNER, lane), _eight(work, _SUM, lane)
        w45, w67 = _wedge(x, y, 4, 5), _wedge(x, y, 6, 7)
        halves = _wedge(x, y, 4, 7) + _wedge(x, y, 6, 5)
        _set(work, lane, 1, one * _wedge(x, y, 2, 3) + half * halves)
        halves = _wedge(x, y, 4, 6) + _wedge(x, y, 5, 7)
        _set(work, lane, 2, one * _wedge(x, y, 3, 1) + half * halves)
        _set(work, lane, 3, one * _wedge(x, y, 1, 2) + half * (w45 - w67))
        halves = _wedge(x, y, 7, 1) + _wedge(x, y, 6, 2) + _wedge(x, y, 5, 3)
        _set(work, lane, 4, half * halves + root * _wedge(x, y, 5, 8))
        halves = _wedge(x, y, 1, 6) + _wedge(x, y, 7, 2) + _wedge(x, y, 3, 4)
        _set(work, lane, 5, half * halves + root * _wedge(x, y, 8, 4))
        halves = _wedge(x, y, 5, 1) + _wedge(x, y, 2, 4) + _wedge(x, y, 3, 7)
        _set(work, lane, 6, half * halves + root * _wedge(x, y, 7, 8))
        halves = _wedge(x, y, 1, 4) + _wedge(x, y, 2, 5) + _wedge(x, y, 6, 3)
        _set(work, lane, 7, half * halves + root * _wedge(x, y, 8, 6))
        _set(work, lane, 8, root * (w45 + w67))


@inlined
def _horner(work: np.ndarray, factor: float, is_su3: bool | None) -> None:
    if is_su3 is None:
        _horner_su2(work, factor)
    if is_su3 is not None:
        _horner_su3(work, factor)


@compiled
def _brackets(
    first: np.ndarray, second: np.ndarray, out: np.ndarray, work: np.ndarray, is_su3: bool | None
) -> None:
    for start in range(0, first.shape[1], LANES):
        for a in range(len(first)):
            load(work, _TURNER + a, first[a], start)
        for which in range(len(second)):
            for a in range(len(first)):
                load(work, _SUM + a, second[which, a], start)
            _horner(work, 1.0, is_su3)
            for a in range(len(first)):
                store(work, _SUM + a, out[which, a], start)


@inlined
def _terms_needed(work: np.ndarray, colors: int) -> int:
    """Of sum_n ad^n / (n + 1)!, where the norm of ad is at most the length of TURNER."""
    for lane in range(LANES):
        work[_SQUARE * LANES + lane] = 0.0
    for a in range(colors):
        for lane in range(LANES):
            work[_SQUARE * LANES + lane] += work[(_TURNER + a) * LANES + lane] ** 2
    square = work[_SQUARE * LANES]
    for lane in range(LANES):
        square = max(square, work[_SQUARE * LANES + lane])
    length, negligible = math.sqrt(square), 10.0 ** -terms(square, 6, 14)
    count, next_term = 0, length / 2
    while next_term > negligible and count < _MOST_TERMS:
        count += 1
        next_term *= length / (count + 2)
    return count


@compiled
def _carry(
    tangent: np.ndarray,
    right: np.ndarray,
    change: np.ndarray,
    work: np.ndarray,
    is_su3: bool | None,
) -> None:
    colors = len(tangent)
    entries = np.uint64(colors * LANES)
    total, added = np.uint64(_SUM * LANES), np.uint64(_ADDED * LANES)
    for start in range(0, tangent.shape[1], LANES):
        for a in range(colors):
            load(work, _TURNER + a, right[a], start)
            load(work, _SUM + a, tangent[a], start)
            load(work, _ADDED + a, change[a], start)
        _horner(work, 1.0, is_su3)
        for index in range(entries):
            work[added + index] = work[total + index]
        for n in range(_terms_needed(work, colors), 0, -1):
            _horner(work, 1 / (n + 1), is_su3)
        for a in range(colors):
            load(work, _ADDED + a, tangent[a], start)
        for index in range(entries):
            work[total + index] += work[added + index]
        for a in range(colors):
            store(work, _SUM + a, tangent[a], start)
