"""Whole fields of group elements: packing, noise, and the operations of a random walk."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy import special

from . import su2, su3
from .lanes import LANES, aligned_zeros, compiled, inlined, load, norm_squared, store, times


def pack(matrices: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """From matrices of shape (colour, colour, ...) to a field of shape (row, ...)."""
    rows = matrices[:-1]
    field = np.empty((*rows.shape[:2], 2, *rows.shape[2:]), dtype)
    field[:, :, 0], field[:, :, 1] = rows.real, rows.imag
    return field.reshape(-1, *rows.shape[2:])


def unpack(field: np.ndarray) -> np.ndarray:
    """The inverse of `pack`, on the group to double precision."""
    colors = 2 if len(field) == su2.GROUP_ROWS else 3
    matrices = np.empty((colors, colors, field[0].size), dtype=complex)
    (_unpack_su2 if colors == 2 else _unpack_su3)(_flat(field), matrices)
    return matrices.reshape(colors, colors, *field.shape[1:])


def draw_quantiles(draws: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """Indices among 65,536 quantiles of the normal law, with shape (draw, at least ``size``).

    That takes a quarter of one draw of the generator for each number. The variance is exact, and
    the fourth moment is within 0.1% of a Gaussian's.
    """
    return rng.bit_generator.random_raw((draws, -(-size // 4))).view(np.uint16)


def normals(
    shape: tuple[int, ...], scale: float, dtype: DTypeLike, rng: np.random.Generator
) -> np.ndarray:
    """Noise of standard deviation ``scale``, from `draw_quantiles`."""
    noise = np.empty(shape, dtype)
    (bits,) = draw_quantiles(1, noise.size, rng)
    _look_up(_quantiles(), bits, np.float32(scale), noise.reshape(-1))
    return noise


def rotated(lines: np.ndarray, algebra: np.ndarray) -> np.ndarray:
    """V^+ X V for each element. ``algebra`` has one more axis in front, over several X."""
    result = np.empty(algebra.shape, algebra.dtype)
    shape = (*algebra.shape[:2], -1)
    _rotate(
        _flat(lines),
        algebra.reshape(shape),
        result.reshape(shape),
        _scratch(lines)[0],
        _is_su3(len(lines)),
    )
    return result


def multiply_exponentials(lines: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """V -> exp(-i left) V exp(i right), in place. ``lines`` must be contiguous."""
    _update(_flat(lines), _flat(left), _flat(right), _scratch(lines)[0], _is_su3(len(lines)))


def conjugate_in_turn(
    fine: np.ndarray, coarse: np.ndarray, drawn: np.ndarray, scale: float, weights: np.ndarray
) -> None:
    """For each z in turn, V_x -> exp(-i X) V_x exp(i V_z^+ X V_z) with X = sum_i weights noise.

    ``fine`` takes a step for each row of ``drawn``, and ``coarse`` one on the sum of each two rows.
    Both have the shape (row, x, element), and change in place. A row of ``drawn`` holds the
    quantiles of a noise of shape (z, i, a, element), and ``weights`` has the shape (z, i, x).
    """
    is_su3, (sites, components, _) = _is_su3(len(fine)), weights.shape
    colors = (su3 if is_su3 else su2).ALGEBRA_ROWS
    noises = np.empty((2, sites, components, colors, fine.shape[-1]), fine.dtype)
    # Each site has a scratch array. An emitter has one more for each component, to turn its noise.
    works, flat = _scratch(fine, sites + components), noises.reshape(2, -1)
    _double_steps(
        fine, coarse, _quantiles(), drawn, np.float32(scale), noises, flat, weights, works, is_su3
    )


def _flat(field: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(field).reshape(len(field), -1)


def _scratch(lines: np.ndarray, count: int = 1) -> np.ndarray:
    size = count * (su3 if _is_su3(len(lines)) else su2).ROWS * LANES
    return aligned_zeros(size, lines.dtype).reshape(count, -1)


def _is_su3(rows: int) -> bool | None:
    """``None`` is a type of its own, so numba compiles only the group that is used."""
    return True if rows == su3.GROUP_ROWS else None


@cache
def _quantiles() -> np.ndarray:
    table = special.ndtri((np.arange(2**16) + 0.5) / 2**16)
    return (table / table.std()).astype(np.float32)


@compiled
def _look_up(table: np.ndarray, bits: np.ndarray, scale: float, out: np.ndarray) -> None:
    for index in range(len(out)):
        out[index] = scale * table[bits[index]]


@inlined
def _rotate_lanes(work: np.ndarray, is_su3: bool | None) -> None:
    if is_su3 is None:
        su2.rotate(work)
    if is_su3 is not None:
        su3.rotate(work)


@inlined
def _update_lanes(work: np.ndarray, conjugate: bool, is_su3: bool | None) -> None:
    if is_su3 is None:
        su2.update(work, conjugate)
    if is_su3 is not None:
        su3.update(work)


@compiled
def _rotate(
    lines: np.ndarray, algebra: np.ndarray, out: np.ndarray, work: np.ndarray, is_su3: bool | None
) -> None:
    rows, colors = len(lines), algebra.shape[1]
    for start in range(0, lines.shape[1], LANES):
        for row in range(rows):
            load(work, row, lines[row], start)
        for which in range(len(algebra)):
            for a in range(colors):
                load(work, rows + a, algebra[which, a], start)
            _rotate_lanes(work, is_su3)
            for a in range(colors):
                store(work, rows + colors + a, out[which, a], start)


@compiled
def _update(
    lines: np.ndarray, left: np.ndarray, right: np.ndarray, work: np.ndarray, is_su3: bool | None
) -> None:
    rows, colors = len(lines), len(left)
    for start in range(0, lines.shape[1], LANES):
        for row in range(rows):
            load(work, row, lines[row], start)
        for a in range(colors):
            load(work, rows + a, left[a], start)
            load(work, rows + colors + a, right[a], start)
        _update_lanes(work, False, is_su3)
        for row in range(rows):
            store(work, row, lines[row], start)


@compiled
def _in_turn(
    lines: np.ndarray,
    noise: np.ndarray,
    weights: np.ndarray,
    works: np.ndarray,
    is_su3: bool | None,
) -> None:
    rows, (sites, components, colors, count) = len(lines), noise.shape
    first, last = np.uint64(rows * LANES), np.uint64((rows + 2 * colors) * LANES)
    for start in range(0, count, LANES):
        for x in range(sites):
            for row in range(rows):
                load(works[x], row, lines[row, x], start)
        for z in range(sites):
            for i in range(components):
                source, own = works[sites + i], works[z]
                for index in range(first):
                    source[index] = own[index]
                for a in range(colors):
                    load(source, rows + a, noise[z, i, a], start)
                _rotate_lanes(source, is_su3)
            for x in range(sites):
                if x == z:
                    continue
                work, source, weight = works[x], works[sites], weights[z, 0, x]
                for index in range(first, last):
                    work[index] = weight * source[index]
                for i in range(1, components):
                    source, weight = works[sites + i], weights[z, i, x]
                    for index in range(first, last):
                        work[index] += weight * source[index]
                _update_lanes(work, components == 1, is_su3)
        for x in range(sites):
            for row in range(rows):
                store(works[x], row, lines[row, x], start)


@compiled
def _double_steps(
    fine: np.ndarray,
    coarse: np.ndarray,
    table: np.ndarray,
    drawn: np.ndarray,
    scale: float,
    noises: np.ndarray,
    flat: np.ndarray,
    weights: np.ndarray,
    works: np.ndarray,
    is_su3: bool | None,
) -> None:
    """``flat`` is a view of ``noises``."""
    first, second = flat[0], flat[1]
    for row in range(0, len(drawn), 2):
        for half in range(2):
            _look_up(table, drawn[row + half], scale, flat[half])
            _in_turn(fine, noises[half], weights, works, is_su3)
        for index in range(len(first)):
            first[index] += second[index]
        _in_turn(coarse, noises[0], weights, works, is_su3)


@compiled
def _unpack_su2(field: np.ndarray, out: np.ndarray) -> None:
    for n in range(field.shape[1]):
        a, b = _entry(field, 0, n), _entry(field, 2, n)
        scale = 1 / math.sqrt(norm_squared(a) + norm_squared(b))
        a, b = times(a, scale), times(b, scale)
        out[0, 0, n], out[0, 1, n], out[1, 0, n], out[1, 1, n] = a, b, -b.conjugate(), a.conjugate()


@compiled
def _unpack_su3(field: np.ndarray, out: np.ndarray) -> None:
    """Gram-Schmidt on the stored rows. The last row follows from them, which makes det = 1."""
    for n in range(field.shape[1]):
        a, b, c = _normalized(_entry(field, 0, n), _entry(field, 2, n), _entry(field, 4, n))
        d, e, f = _entry(field, 6, n), _entry(field, 8, n), _entry(field, 10, n)
        along = a.conjugate() * d + b.conjugate() * e + c.conjugate() * f
        d, e, f = _normalized(d - along * a, e - along * b, f - along * c)
        out[0, 0, n], out[0, 1, n], out[0, 2, n] = a, b, c
        out[1, 0, n], out[1, 1, n], out[1, 2, n] = d, e, f
        out[2, 0, n], out[2, 1, n] = (b * f - c * e).conjugate(), (c * d - a * f).conjugate()
        out[2, 2, n] = (a * e - b * d).conjugate()


@inlined
def _entry(field: np.ndarray, row: int, n: int) -> Any:
    return complex(np.float64(field[row, n]), np.float64(field[row + 1, n]))


@inlined
def _normalized(a: Any, b: Any, c: Any) -> Any:
    scale = 1 / math.sqrt(norm_squared(a) + norm_squared(b) + norm_squared(c))
    return times(a, scale), times(b, scale), times(c, scale)
