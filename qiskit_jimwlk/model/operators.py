"""Sparse operators on the whole truncated space. Site 0 is the leftmost Kronecker factor."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import groups
from .fourier import Mode
from .links import Link, OperatorMatrix, interior, pruned, wilson


class Space(NamedTuple):
    """The truncated Hilbert space: ``num_links`` links on each of ``num_sites`` sites."""

    link: Link
    num_links: int
    num_sites: int

    @property
    def total_links(self) -> int:
        """The number of Kronecker factors."""
        return self.num_sites * self.num_links

    @property
    def dimension(self) -> int:
        """The number of states."""
        return int(self.link.dimension**self.total_links)

    def check_size(self, name: str, size: int) -> None:
        """Raise unless a user's vector or matrix has this dimension."""
        if size != self.dimension:
            raise ValueError(
                f"{name} has dimension {size}, but the problem ({self}) has {self.dimension}. "
                "Pass one of size problem.dimension."
            )

    def interior(self) -> np.ndarray:
        """One on the states where no link is at the edge of the truncation, else zero."""
        return reduce(np.kron, [interior(self.link)] * self.total_links)

    def __str__(self) -> str:
        links = f" with {self.num_links} links each" if self.num_links > 1 else ""
        return f"{self.num_sites} sites{links} at {self.link}"


def _kron(first: sparse.csr_array, second: sparse.csr_array) -> sparse.csr_array:
    return sparse.kron(first, second, format="csr")


def embed(factors: Mapping[int, sparse.csr_array], count: int, size: int) -> sparse.csr_array:
    """The product of operators on some of ``count`` spaces of dimension ``size``."""
    identity = sparse.eye_array(size, format="csr")
    return reduce(_kron, [factors.get(index, identity) for index in range(count)])


def chain(line: OperatorMatrix, num_links: int) -> OperatorMatrix:
    """The matrix product U_1 ... U_n, acting on the n links of one site."""
    product, span = line, range(len(line))
    for _ in range(num_links - 1):
        product = [
            [pruned(sum(_kron(product[a][c], line[c][b]) for c in span)) for b in span]
            for a in span
        ]
    return product


def jump_operators(link: Link, num_links: int, kernels: np.ndarray) -> list[sparse.csr_array]:
    """Q = sum_x K(x) [U^ab(z) J_R^b(x) - J_L^a(x)] for ``kernels[z, i, x]``, ordered by z, i, a."""
    count, size = len(kernels), link.dimension**num_links

    def on_each_site(
        operators: list[sparse.csr_array], position: int
    ) -> list[list[sparse.csr_array]]:
        local = [embed({position: op}, num_links, link.dimension) for op in operators]
        return [[embed({x: op}, count, size) for x in range(count)] for op in local]

    def weighted(
        kernel: np.ndarray, charges: list[list[sparse.csr_array]]
    ) -> list[sparse.csr_array]:
        return [sum(k * op for k, op in zip(kernel, sites, strict=True)) for sites in charges]

    left = on_each_site(link.left_generators(), 0)
    right = on_each_site(link.right_generators(), num_links - 1)
    adjoint = chain(link.adjoint_line(), num_links)
    jumps = []
    for z, components in enumerate(kernels):
        for kernel in components:
            sources = weighted(kernel, right)
            for row, direct in zip(adjoint, weighted(kernel, left), strict=True):
                rotated = sum(
                    embed({z: u}, count, size) @ r for u, r in zip(row, sources, strict=True)
                )
                jumps.append(pruned(rotated - direct))
    return jumps


def wilson_matrix(space: Space, modes: dict[Mode, np.ndarray]) -> sparse.csr_array:
    """The Hermitian part of multiplication by a function of the Wilson lines."""
    link, num_links, count = space
    size = link.dimension**num_links
    total = sparse.csr_array((size**count,) * 2)
    for mode, coefficients in modes.items():
        lines = {site: chain(wilson(link, irrep), num_links) for site, irrep in mode}
        shape = [groups.dimension(irrep) for _, irrep in mode]
        for row, column in zip(*np.nonzero(np.abs(coefficients) > 1e-14), strict=True):
            indices = zip(
                lines, np.unravel_index(row, shape), np.unravel_index(column, shape), strict=True
            )
            factors = {site: lines[site][a][b] for site, a, b in indices}
            total = total + coefficients[row, column] * embed(factors, count, size)
    return pruned((total + total.T) / 2)


def liouvillian(collapse: list[sparse.csr_array]) -> sparse.csr_array:
    """L on column-stacked density matrices, for Hermitian collapse operators."""
    identity = sparse.eye_array(collapse[0].shape[0], format="csr")
    decay = pruned(sum(c @ c for c in collapse) / 2)
    jumps = sum(_kron(c.T, c) for c in collapse)
    # The colour sum cancels every imaginary part.
    return pruned((jumps - _kron(identity, decay) - _kron(decay.T, identity)).real)
