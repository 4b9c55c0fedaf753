"""From the coordinates in a text file to the sites of a square lattice."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

_MOST_STRAYS = 0.1
"""A larger share of fractional coordinates means that they are lengths, and no slips."""
_MOST_ROUNDING = 0.1
"""How far a length may be from its site, in spacings."""


class Sites(NamedTuple):
    """``rows[size * x + y]`` is the row of the file that holds the site (x, y)."""

    size: int
    spacing_fm: float | None
    rows: np.ndarray


def locate(path: Path, coordinates: np.ndarray, line_numbers: np.ndarray) -> Sites:
    """Check that each site is there once. ``coordinates`` has the shape (rows, 2).

    Whole numbers count sites, from 0, from 1 or about the centre. Others are lengths in fm.
    """

    def require(valid: np.ndarray) -> None:
        if not valid.all():
            row = valid.all(axis=1).argmin()
            raise ValueError(
                f"{path}, line {line_numbers[row]}: {_named(coordinates[row])} is not a site. "
                "Count sites from 0 or 1, or give evenly spaced positions in fm."
            )

    require(np.abs(coordinates) < len(coordinates) + 2**15)
    is_whole = coordinates == np.rint(coordinates)
    origin, step, spacing_fm = float(coordinates.min()), 1.0, None
    if 1 - is_whole.mean() <= _MOST_STRAYS:
        require(is_whole)
        origin = origin if origin <= 1 else 0.0
    else:
        # A truncated file still has every value of its inner loop.
        count = max(len(np.unique(column)) for column in coordinates.T)
        require(is_whole | (count > 1))
        step = float(f"{np.ptp(coordinates) / (count - 1):.12g}")
        # The centres of the cells, in sites, tell nothing about the spacing.
        spacing_fm = None if step == 1 else step
    exact = (coordinates - origin) / step
    require(np.abs(exact - np.rint(exact)) < _MOST_ROUNDING)
    sites = np.rint(exact).astype(np.int64)

    size = max(int(sites.max()) + 1, 2)
    indices = sites @ [size, 1]
    rows = refuse_repeats(path, indices, coordinates, line_numbers)
    if len(rows) < size**2:
        first_gap = np.argmax(np.append(indices[rows], -1) != np.arange(len(rows) + 1))
        missing = origin + step * np.array(divmod(int(first_gap), size))
        raise ValueError(
            f"{path} lacks the site {_named(missing)}: it has {len(rows):,} sites, and line "
            f"{line_numbers[sites.max(axis=1).argmax()]} makes the lattice {size} x {size}. It may "
            "be truncated: copy it again."
        )
    return Sites(size, spacing_fm, rows)


def refuse_repeats(
    path: Path, keys: np.ndarray, coordinates: np.ndarray, line_numbers: np.ndarray
) -> np.ndarray:
    """The rows in the order of their ``keys``, which must all differ."""
    rows = np.argsort(keys, kind="stable")
    if (repeats := np.flatnonzero(keys[rows[1:]] == keys[rows[:-1]])).size:
        first, second = rows[repeats[0] : repeats[0] + 2]
        raise ValueError(
            f"{path}, line {line_numbers[second]}, repeats the site {_named(coordinates[first])} "
            f"of line {line_numbers[first]}. Keep one configuration to a file."
        )
    return rows


def _named(site: np.ndarray) -> str:
    return f"x={site[0]:g}, y={site[1]:g}"
