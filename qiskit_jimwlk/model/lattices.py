"""Transverse lattices: sites, kernel, rates and cell areas, in lattice units."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import sparse

from ..groups.batch import LineBatch
from ..support import checks, memory
from .kernel import DenseKernel, Interaction, Kernel


class Shells(NamedTuple):
    """Averages over equal lengths. ``matrix`` has shape (shell, entry), and rows of sum 1."""

    radii: np.ndarray
    matrix: sparse.csr_array

    @classmethod
    def of(cls, lengths: np.ndarray, bins: np.ndarray | None = None) -> Shells:
        """Entries of equal length, or in equal ``bins``. Those of length zero are left out."""
        kept = np.flatnonzero(lengths)
        labels = (lengths.round(9) if bins is None else bins).ravel()[kept]
        radii, shell, counts = np.unique(labels, return_inverse=True, return_counts=True)
        matrix = sparse.csr_array((1 / counts[shell], (shell, kept)), (len(radii), lengths.size))
        return cls(radii if bins is None else matrix @ lengths.ravel(), matrix)

    def means(self, entries: np.ndarray) -> np.ndarray:
        """From shape (sample, ...) to (shell, sample)."""
        return np.asarray(self.matrix @ entries.reshape(len(entries), -1).T)


class Lattice(ABC):
    """The geometry that the jump operators are written against."""

    num_sites: int
    num_components: ClassVar[int]
    """The range of the index i of the kernel."""

    @abstractmethod
    def kernel(self, interaction: Interaction) -> Kernel:
        """sqrt(w(z)) K_i(x, z)."""

    @abstractmethod
    def distances(self) -> np.ndarray:
        """``|x - z|``, shape (x, z)."""

    @abstractmethod
    def areas(self) -> np.ndarray:
        """A(x), shape (sites,)."""

    def radii(self) -> np.ndarray:
        """The distinct distances between different sites, increasing."""
        return np.unique(self.distances())[1:]

    @cached_property
    def shells(self) -> Shells:
        """The pairs of different sites, by their distance."""
        return Shells.of(self.distances())

    def profile(self, lines: LineBatch) -> np.ndarray:
        """The mean dipole in each of the `shells`, shape (shell, sample).

        All of tr(V_x^+ V_z) is one matrix product.
        """
        vectors = lines.vectors()
        return self.shells.means(vectors @ vectors.mT / lines.num_colors)

    def scale_caption(self, symbol: str, scale: float) -> str:
        """A mass or a scale for a figure's title, in GeV if the lattice has a spacing."""
        return f"${symbol} = {scale:.3g}/a$"

    @property
    def period(self) -> int | None:
        """The side of the torus, if the lattice is one."""
        return None


class OpenLattice(Lattice):
    """Sites at given positions, with K_i(x, z) = g s(x) (x - z)_i / (x - z)^2."""

    @abstractmethod
    def positions(self) -> np.ndarray:
        """Shape (sites, components)."""

    @abstractmethod
    def source_strengths(self) -> np.ndarray:
        """s(x), shape (sites,)."""

    @abstractmethod
    def rates(self) -> np.ndarray:
        """w(z), shape (sites,)."""

    def kernel(self, interaction: Interaction) -> Kernel:
        distance = self.distances()
        apart = distance > 0
        radii, positions = np.unique(distance[apart], return_inverse=True)
        profile = interaction.couplings(radii) / radii**2 * interaction.damping(radii)
        strength = np.zeros_like(distance)
        strength[apart] = profile[positions]
        strength *= np.outer(self.source_strengths(), np.sqrt(self.rates()))
        return DenseKernel((self._separations() * strength).transpose(2, 0, 1))

    def distances(self) -> np.ndarray:
        return np.sqrt((self._separations() ** 2).sum(axis=0))

    def _separations(self) -> np.ndarray:
        """x - z, shape (components, x, z)."""
        memory.require(100 * self.num_sites**2, "The kernel", "Use fewer sites")
        positions = self.positions().T
        return positions[:, :, None] - positions[:, None, :]


@dataclass(frozen=True)
class RadialLattice(OpenLattice):
    """Rings of radius r = 1 ... ``num_sites``, with K = g r_x / (r_x - r_z) and w = 2 pi r_z."""

    num_sites: int = 2
    num_components: ClassVar[int] = 1

    def __post_init__(self) -> None:
        count = checks.integer("num_sites", self.num_sites, 2)
        checks.normalize(self, num_sites=count)

    def positions(self) -> np.ndarray:
        return self.source_strengths()[:, None]

    def source_strengths(self) -> np.ndarray:
        return np.arange(1.0, self.num_sites + 1)

    def rates(self) -> np.ndarray:
        return 2 * math.pi * self.source_strengths()

    def areas(self) -> np.ndarray:
        return self.rates()


@dataclass(frozen=True)
class PlanarLattice(OpenLattice):
    """Points of the plane, with K_i = (g / 2 pi) (x - z)_i / (x - z)^2 and w = 1 / 2 pi.

    Each point stands for a cell of unit area, however far apart the points are.
    """

    points: Sequence[Sequence[float]]
    num_components: ClassVar[int] = 2

    def __post_init__(self) -> None:
        remedy = "pass at least two (x, y) pairs of real numbers"
        try:
            points = np.array(checks.listed(self.points))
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

    def positions(self) -> np.ndarray:
        return np.array(self.points)

    def source_strengths(self) -> np.ndarray:
        return self.rates()

    def rates(self) -> np.ndarray:
        return np.full(self.num_sites, 1 / (2 * math.pi))

    def areas(self) -> np.ndarray:
        return np.ones(self.num_sites)
