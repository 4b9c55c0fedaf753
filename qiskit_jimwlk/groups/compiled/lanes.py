"""What lets LLVM vectorise across elements.

Work is copied into one flat scratch array, in rows of `LANES` elements. All offsets are then
constants, so the compiler can prove that rows do not overlap. Loops over the lanes have no
branches, and make no views of arrays, whose reference counts would cost as much as the sums.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from .cache import keep_on_disk

LANES = 64
_jit: Any = numba.njit
_OPTIONS = {"fastmath": True, "error_model": "numpy", "nogil": True}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the result on disk where that is possible."""
    dispatcher = _jit(**_OPTIONS)(function)
    keep_on_disk(dispatcher)
    return dispatcher


def inlined(function: Callable[..., Any]) -> Any:
    """For the helpers inside a loop over lanes."""
    return _jit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(
        function
    )


def aligned_zeros(size: int, dtype: np.dtype) -> np.ndarray:
    """A scratch array that starts on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + 16, dtype)
    start = -spare.ctypes.data % 64 // spare.itemsize
    return spare[start : start + size]


def like(model: Any, value: Any) -> Any:
    """A constant in the precision of ``model``. A bare one would make the arithmetic double."""
    return type(model)(value)


@overload(like, strict=False, jit_options={"forceinline": True})
def _compile_like(model: Any, value: Any) -> Any:
    precision = np.float32 if model == numba.float32 else np.float64
    return lambda model, value: precision(value)


def terms(model: Any, single: int, double: int) -> int:
    """How many terms of a series the precision of ``model`` needs."""
    return single if isinstance(model, np.float32) else double


@overload(terms, strict=False, jit_options={"forceinline": True})
def _compile_terms(model: Any, single: Any, double: Any) -> Any:
    if model == numba.float32:
        return lambda model, single, double: single
    return lambda model, single, double: double


@inlined
def load(work: np.ndarray, row: int, source: np.ndarray, start: int) -> None:
    """Copy the elements from ``start`` on into a row. Lanes past the end keep what they held."""
    # Unsigned, so that no index is tested for being negative.
    base, first = np.uint64(row * LANES), np.uint64(start)
    for lane in range(np.uint64(min(LANES, len(source) - start))):
        work[base + lane] = source[first + lane]


@inlined
def store(work: np.ndarray, row: int, target: np.ndarray, start: int) -> None:
    """The inverse of `load`."""
    base, first = np.uint64(row * LANES), np.uint64(start)
    for lane in range(np.uint64(min(LANES, len(target) - start))):
        target[first + lane] = work[base + lane]


@inlined
def get(work: np.ndarray, row: int, lane: int) -> Any:
    """The complex number in two rows."""
    return complex(work[row * LANES + lane], work[(row + 1) * LANES + lane])


@inlined
def put(work: np.ndarray, row: int, lane: int, value: Any) -> None:
    """The inverse of `get`."""
    work[row * LANES + lane], work[(row + 1) * LANES + lane] = value.real, value.imag


@inlined
def times(number: Any, real: Any) -> Any:
    """A complex number times a real one, in two multiplications."""
    return complex(number.real * real, number.imag * real)


@inlined
def norm_squared(number: Any) -> Any:
    return number.real * number.real + number.imag * number.imag


@inlined
def halvings(work: np.ndarray, row: int, most: float) -> int:
    """How often the squares in a row must be quartered to be within ``most``."""
    limit, count = like(work[0], most), 0
    while count < 60:
        above = np.int32(0)
        for lane in range(LANES):
            above = np.int32(above | np.int32(work[row * LANES + lane] > limit))
        if not above:
            break
        limit, count = limit * like(limit, 4.0), count + 1
    return count
