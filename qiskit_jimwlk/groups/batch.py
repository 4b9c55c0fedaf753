"""The Wilson lines of several samples, and every memory layout that they take."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

Innermost = Literal["sample", "site"]
"""The axis of a packed field that is contiguous, and that compiled code vectorises over."""


@dataclass(frozen=True, eq=False)
class LineBatch:
    """One matrix for each site of each sample. No other code reorders their axes.

    Attributes:
        matrices: Shape (colour, colour, site, sample). On a torus, the site N y + x is at (x, y).
    """

    matrices: np.ndarray

    @classmethod
    def unit(cls, colors: int, sites: int, samples: int) -> LineBatch:
        """V = 1 everywhere."""
        unit = np.eye(colors, dtype=complex)[:, :, None, None]
        return cls(np.broadcast_to(unit, (colors, colors, sites, samples)))

    @classmethod
    def of_configuration(cls, matrices: np.ndarray, samples: int = 1) -> LineBatch:
        """The same torus in every sample, from the shape (x, y, colour, colour) that users see."""
        lines = matrices.transpose(2, 3, 1, 0).reshape(*matrices.shape[2:], -1, 1)
        return cls(np.broadcast_to(lines, (*lines.shape[:3], samples)))

    @classmethod
    def joined(cls, batches: Sequence[LineBatch]) -> LineBatch:
        """The samples of several batches, in order."""
        if len(batches) == 1:
            return batches[0]
        return cls(np.concatenate([batch.matrices for batch in batches], axis=-1))

    @classmethod
    def of_packed(cls, field: np.ndarray, innermost: Innermost) -> LineBatch:
        """The inverse of `packed`, on the group to double precision."""
        from .compiled import fields

        matrices = fields.unpack(field)
        return cls(matrices if innermost == "sample" else matrices.swapaxes(2, 3))

    @property
    def num_colors(self) -> int:
        return len(self.matrices)

    @property
    def num_samples(self) -> int:
        return int(self.matrices.shape[3])

    def at(self, site: int) -> np.ndarray:
        """The lines of one site, shape (colour, colour, sample)."""
        return self.matrices[:, :, site]

    def by_sample(self) -> np.ndarray:
        """Shape (colour, colour, sample, site)."""
        return self.matrices.swapaxes(2, 3)

    def grids(self) -> np.ndarray:
        """The lines of a torus, shape (colour, colour, sample, y, x)."""
        size = math.isqrt(self.matrices.shape[2])
        return self.by_sample().reshape(self.num_colors, self.num_colors, -1, size, size)

    def vectors(self) -> np.ndarray:
        """Real vectors whose scalar product is Re tr(V^+ V'), shape (sample, site, entry)."""
        flat = self.matrices.reshape(-1, *self.matrices.shape[2:]).T
        return np.concatenate([flat.real, flat.imag], axis=-1)

    def window(self, half: int, *, periodic: bool) -> np.ndarray:
        """The `vectors` within ``half`` sites of a torus's centre, shape (sample, y, x, entry).

        Beyond the border they repeat if ``periodic``, and are those of V = 1 otherwise.
        """
        size = math.isqrt(self.matrices.shape[2])
        places = np.arange(-half, half + 1) + size // 2
        sites = size * (places[:, None] % size) + places % size
        window = self.vectors()[:, sites]
        if not periodic:
            inside = (places >= 0) & (places < size)
            window[:, ~np.outer(inside, inside)] = self.unit(self.num_colors, 1, 1).vectors()[0, 0]
        return window

    def configuration(self) -> np.ndarray:
        """A copy of a torus's first sample, shape (x, y, colour, colour)."""
        return self.grids()[:, :, 0].transpose(3, 2, 0, 1).copy()

    def packed(self, dtype: DTypeLike, innermost: Innermost) -> np.ndarray:
        """A field for compiled code, shape (row, site, sample) or (row, sample, site)."""
        from .compiled import fields

        return fields.pack(self.matrices if innermost == "sample" else self.by_sample(), dtype)
