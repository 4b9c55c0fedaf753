"""Whether a field fills its torus evenly, or is a target that stands in vacuum."""

from __future__ import annotations

import itertools

import numpy as np

from ...groups.batch import LineBatch

_BLOCKS, _SMALLEST_BLOCK = 8, 4
"""A torus is cut into at most this many blocks a side, each at least this many sites wide."""
_MOST_CONTRAST = 60
"""Between the strongest block and the weakest. Long evolution takes a uniform field up to 35."""
_MOST_CENTRAL_EXCESS = 5
"""Of the central square of half the side over the rim. Such large regions fluctuate less."""
_MOST_AT_THE_BORDER = 0.25
"""Of the strongest block's amplitude. Beyond that, no vacuum surrounds the target."""


def is_uniform(lines: LineBatch) -> bool:
    """Whether the colour charges are about as strong in every part of the torus."""
    if lines.grids().shape[-1] < 2 * _SMALLEST_BLOCK:
        return True
    charges = _charge_squared(lines)
    blocks, offsets = _block_means(charges), np.abs(np.arange(len(charges)) / len(charges) - 0.5)
    from_centre = np.maximum(offsets, offsets[:, None])
    centre, rim = charges[from_centre <= 0.25].mean(), charges[from_centre >= 0.375].mean()
    is_even = blocks.max() <= _MOST_CONTRAST * blocks.min()
    return bool(is_even and centre <= _MOST_CENTRAL_EXCESS * rim)


def stands_in_vacuum(lines: LineBatch) -> bool:
    """Whether the field is a lump, with V much closer to 1 along the border than inside."""
    strongest = _block_means(amplitude(lines).mean(axis=0)).max()
    is_empty_outside = border_amplitude(lines).mean() <= _MOST_AT_THE_BORDER * strongest
    return bool(is_empty_outside) and not is_uniform(lines)


def amplitude(lines: LineBatch) -> np.ndarray:
    """1 - Re tr V / N_c, which is zero in vacuum. Shape (sample, y, x)."""
    return np.asarray(1 - np.trace(lines.grids()).real / lines.num_colors)


def border_amplitude(lines: LineBatch) -> np.ndarray:
    """The mean `amplitude` of the row and the column farthest from the centre, for each sample."""
    grids = lines.grids()
    border = np.concatenate([grids[..., 0, :], grids[..., :, 0]], axis=-1)
    return np.asarray(1 - np.trace(border).real.mean(axis=-1) / lines.num_colors)


def _charge_squared(lines: LineBatch) -> np.ndarray:
    """|laplacian V|^2, shape (y, x). Unlike V and its gradient, that has no long waves."""
    total = np.zeros(lines.grids().shape[-2:])
    for entry in itertools.chain(*lines.grids()):
        around = sum(np.roll(entry, step, axis) for step in (1, -1) for axis in (-2, -1))
        total += (np.abs(around - 4 * entry) ** 2).sum(axis=0)
    return total


def _block_means(field: np.ndarray) -> np.ndarray:
    count = max(min(_BLOCKS, len(field) // _SMALLEST_BLOCK), 1)
    rows = np.array_split(field, count)
    return np.array([[block.mean() for block in np.array_split(row, count, 1)] for row in rows])
