"""Truncated links: the Hilbert space of one Wilson link, and the operators on it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from .. import groups
from ..groups import Irrep
from ..support import checks

OperatorMatrix = list[list[sparse.csr_array]]


class Link(ABC):
    """States <V|R m n> = sqrt(d_R) D^R_mn(V), ordered by irrep R, then m, then n."""

    num_colors: ClassVar[int]

    @property
    @abstractmethod
    def level(self) -> int:
        """The largest sum of Dynkin labels that is kept."""

    @abstractmethod
    def at_level(self, level: int) -> Link:
        """The same group at another `level`."""

    @property
    @abstractmethod
    def irreps(self) -> tuple[Irrep, ...]:
        """The kept irreps, in the order of the basis."""

    @property
    def dimension(self) -> int:
        """The number of states of one link."""
        return sum(groups.dimension(irrep) ** 2 for irrep in self.irreps)

    def left_generators(self) -> list[sparse.csr_array]:
        """J_L^a, with [J_L^a, V] = t^a V."""
        return self._on_each_irrep(lambda t, identity: sparse.kron(t.T, identity))

    def right_generators(self) -> list[sparse.csr_array]:
        """J_R^a, with [J_R^a, V] = V t^a."""
        return self._on_each_irrep(lambda t, identity: sparse.kron(identity, t))

    def wilson_line(self) -> OperatorMatrix:
        """The operators V[i][j] in the fundamental representation, projected on the kept states."""
        return [
            [v.copy() for v in row] for row in wilson(self, groups.fundamental(self.num_colors))
        ]

    def adjoint_line(self) -> OperatorMatrix:
        """The operators U[a][b] = 2 tr(t^a V t^b V^+), projected on the kept states."""
        basis = groups.spherical_basis(self.num_colors)
        spherical = wilson(self, groups.adjoint(self.num_colors))
        flat = [entry for row in spherical for entry in row]
        return [[combine(np.outer(a, b.conj()).ravel(), flat) for b in basis] for a in basis]

    def _on_each_irrep(
        self, embed: Callable[[sparse.csr_array, sparse.csr_array], Any]
    ) -> list[sparse.csr_array]:
        per_irrep = [
            [
                embed(sparse.csr_array(t), sparse.eye_array(len(t), format="csr"))
                for t in groups.generators(irrep)
            ]
            for irrep in self.irreps
        ]
        return [pruned(sparse.block_diag(blocks)) for blocks in zip(*per_irrep, strict=True)]


@dataclass(frozen=True)
class SU2Link(Link):
    """An SU(2) link with spins j <= ``j_max``, and m and n running from j down to -j."""

    j_max: float = 0.5
    num_colors: ClassVar[int] = 2

    def __post_init__(self) -> None:
        checks.normalize(self, j_max=checks.twice_spin("j_max", self.j_max) / 2)

    def __str__(self) -> str:
        return f"j_max={Fraction(self.j_max)}"

    @property
    def level(self) -> int:
        return round(2 * self.j_max)

    def at_level(self, level: int) -> Link:
        return SU2Link(level / 2)

    @property
    def irreps(self) -> tuple[Irrep, ...]:
        return tuple((twice,) for twice in range(self.level + 1))


@dataclass(frozen=True)
class SU3Link(Link):
    """An SU(3) link with the irreps (p, q) that have p + q <= ``cutoff``."""

    cutoff: int = 1
    num_colors: ClassVar[int] = 3

    def __post_init__(self) -> None:
        checks.normalize(self, cutoff=checks.integer("cutoff", self.cutoff, 1))

    def __str__(self) -> str:
        return f"SU(3) cutoff={self.cutoff}"

    @property
    def level(self) -> int:
        return self.cutoff

    def at_level(self, level: int) -> Link:
        return SU3Link(level)

    @property
    def irreps(self) -> tuple[Irrep, ...]:
        return tuple((total - q, q) for total in range(self.cutoff + 1) for q in range(total + 1))


def pruned(matrix: Any) -> sparse.csr_array:
    """A sparse matrix without the round-off that cancellations leave behind."""
    result = sparse.csr_array(matrix)
    if result.nnz:
        result.data[np.abs(result.data) < 1e-14 * np.abs(result.data).max()] = 0
        result.eliminate_zeros()
    return result


def combine(coefficients: np.ndarray, operators: list[sparse.csr_array]) -> sparse.csr_array:
    """The sum of the operators times their coefficients."""
    terms = (c * op for c, op in zip(coefficients, operators, strict=True) if abs(c) > 1e-14)
    return pruned(sum(terms, start=0 * operators[0]))


def irrep_slices(link: Link) -> dict[Irrep, slice]:
    """Where each irrep's states lie."""
    slices, start = {}, 0
    for irrep in link.irreps:
        slices[irrep] = slice(start, start + groups.dimension(irrep) ** 2)
        start = slices[irrep].stop
    return slices


def interior(link: Link) -> np.ndarray:
    """One on the states that no jump takes beyond the cutoff, and zero on the edge."""
    adjoint = groups.adjoint(link.num_colors)
    inside = [max(map(sum, groups.fuse(irrep, adjoint))) <= link.level for irrep in link.irreps]
    return np.repeat(inside, [groups.dimension(r) ** 2 for r in link.irreps]).astype(float)


@lru_cache(maxsize=16)
def wilson(link: Link, representation: Irrep) -> OperatorMatrix:
    """Multiplication by D_ab(V): equation (2) of docs/mathematics.md.

    Entry [a][b] has shape (link.dimension, link.dimension).
    """
    size, slices = groups.dimension(representation), irrep_slices(link)
    empty = np.empty(0, dtype=int)
    pieces = [(empty, empty, np.empty(0))]
    for source in link.irreps:
        for target in groups.fuse(representation, source).keys() & slices.keys():
            d_in, d_out = groups.dimension(source), groups.dimension(target)
            for copy in groups.clebsch_gordan(representation, source, target):
                a, m, out = np.nonzero(copy)
                rows = (a * link.dimension + out * d_out)[:, None] + out + slices[target].start
                columns = (m * d_in)[:, None] + a * link.dimension + m + slices[source].start
                values = math.sqrt(d_in / d_out) * np.outer(copy[a, m, out], copy[a, m, out])
                pieces.append((rows.ravel(), columns.ravel(), values.ravel()))
    rows, columns, values = (np.concatenate(part) for part in zip(*pieces, strict=True))
    whole = pruned(sparse.csr_array((values, (rows, columns)), shape=(size * link.dimension,) * 2))
    spans = [slice(a * link.dimension, (a + 1) * link.dimension) for a in range(size)]
    return [[whole[row][:, column] for column in spans] for row in spans]
