"""What a file of Wilson lines holds, in any format."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....support import memory

_BYTES_PER_ENTRY = 5 * 16
"""A complex entry is held up to five times while it is read, reordered and projected."""


class Header(NamedTuple):
    """All that a file says but its matrices. The lattice has ``size`` sites on a side."""

    size: int
    num_colors: int
    spacing_fm: float | None = None
    rapidity: float = 0.0


class Contents(NamedTuple):
    """A whole file. ``matrices`` has the shape (x, y, N_c, N_c).

    ``place(x, y)`` tells where a site stands in the file, for an error message.
    """

    header: Header
    matrices: np.ndarray
    place: Callable[[int, int], str]


def require_room(path: Path, num_sites: int, num_colors: int) -> None:
    """Refuse to read more sites than fit in memory."""
    size = _BYTES_PER_ENTRY * num_colors**2 * num_sites
    memory.require(size, f"Reading {path}", "Use a machine with more memory")
