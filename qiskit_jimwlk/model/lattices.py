"""Transverse lattices: sites, kernel, rates and cell areas, in lattice units."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support import checks, memory


class Lattice(ABC):
    """The geometry that the jump operators are written against."""

    num_sites: int

    @abstractmethod
    def _positions(self) -> np.ndarray:
        """Shape (sites, components)."""

    @abstractmethod
    def _source_strengths(self) -> np.ndarray:
        """s(x) in K_i(x, z) = g s(x) (x - z)_i / (x - z)^2."""

    @abstractmethod
    def _rates(self) -> np.ndarray:
        """w(z)."""

    @abstractmethod
    def _areas(self) -> np.ndarray:
        """A(x)."""


@dataclass(frozen=True)
class RadialLattice(Lattice):
    """Rings of radius r = 1 ... ``num_sites``, with K = g r_x / (r_x - r_z) and w = 2 pi r_z."""

    num_sites: int = 2

    def __post_init__(self) -> None:
        count = checks.integer("num_sites", self.num_sites, 2)
        checks.normalize(self, num_sites=count)

    def _positions(self) -> np.ndarray:
        return self._source_strengths()[:, None]

    def _source_strengths(self) -> np.ndarray:
        return np.arange(1.0, self.num_sites + 1)

    def _rates(self) -> np.ndarray:
        return 2 * math.pi * self._source_strengths()

    def _areas(self) -> np.ndarray:
        return self._rates()


@dataclass(frozen=True)
class PlanarLattice(Lattice):
    """Points of the plane, with K_i = (g / 2 pi) (x - z)_i / (x - z)^2 and w = 1 / 2 pi.

    Each point stands for a cell of unit area, however far apart the points are.
    """

    points: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
        remedy = "pass at least two (x, y) pairs of real numbers"
        try:
            points = np.array(self.points)
        except ValueError:
            raise checks.bad_value("points", self.points, remedy) from None
        if points.dtype.kind not in "iuf" or points.shape[1:] != (2,) or len(points) < 2:
            raise checks.bad_value("points", self.points, remedy)
        seen: dict[tuple[float, ...], int] = {}
        for index, point in enumerate(map(tuple, points.astype(float).tolist())):
            if not all(map(math.isfinite, point)):
                raise checks.bad_value(f"points[{index}]", point, "pass finite coordinates")
            # Points that differ by round-off alone would give a kernel of order 1e16.
            if (twin := seen.setdefault(tuple(round(x, 9) for x in point), index)) != index:
                remedy = f"it coincides with points[{twin}], where the kernel diverges; remove one"
                raise checks.bad_value(f"points[{index}]", point, remedy)
        checks.normalize(self, points=tuple(map(tuple, points.astype(float).tolist())))
        checks.normalize(self, num_sites=len(points))

    @classmethod
    def grid(cls, columns: int, rows: int | None = None) -> PlanarLattice:
        """A grid of unit spacing with open ends. Site ``columns * y + x`` is at (x, y)."""
        columns = checks.integer("columns", columns, 1)
        rows = columns if rows is None else checks.integer("rows", rows, 1)
        memory.require(100 * (columns * rows) ** 2, "The kernel of this grid", "Use fewer points")
        return cls([(x, y) for y in range(rows) for x in range(columns)])

    def _positions(self) -> np.ndarray:
        return np.array(self.points)

    def _source_strengths(self) -> np.ndarray:
        return self._rates()

    def _rates(self) -> np.ndarray:
        return np.full(self.num_sites, 1 / (2 * math.pi))

    def _areas(self) -> np.ndarray:
        return np.ones(self.num_sites)


def separations(lattice: Lattice) -> np.ndarray:
    """x - z, shape (components, x, z)."""
    memory.require(100 * lattice.num_sites**2, "The kernel", "Use fewer sites")
    positions = lattice._positions().T
    return positions[:, :, None] - positions[:, None, :]


def distances(lattice: Lattice) -> np.ndarray:
    """``|x - z|``, shape (x, z)."""
    return np.sqrt((separations(lattice) ** 2).sum(axis=0))
