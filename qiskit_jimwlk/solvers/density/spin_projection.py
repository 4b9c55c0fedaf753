"""States and observables as reduced matrix elements.

An operator that commutes with joint conjugation is a sum of sum_q T^k_q(L, L') (x) T^k_q(R, R'),
which is equation (8).
Between two configs, each operator here is a product over sites of maps from the left indices
(m, m') to the right indices (n, n'), so it is never formed on the whole space.

Equation numbers are those of docs/mathematics.md.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ... import groups
from ...groups import Irrep
from ...groups.coupling import act_on_factor, conjugation_average, coupled_basis
from ...model.fourier import Mode
from ...model.links import Link, irrep_slices
from ...support.progress import progress
from .. import frames
from ..frames import Config
from .blocks import BlockLayout
from .spin_space import SpinSpace, centre_bits, tensor_operator, triangle


class Sector(NamedTuple):
    """The sites whose centre charge differs between rows and columns, as bits, and 2k."""

    shift: int
    rank: int


DIAGONAL = Sector(0, 0)


class InvariantPart(NamedTuple):
    """Coefficients c[A, B] of one mode that lie in one sector."""

    mode: Mode
    sector: Sector
    core: np.ndarray


def invariant_parts(modes: dict[Mode, np.ndarray]) -> Iterator[InvariantPart]:
    """The part of an observable that a Gaussian state sees, split by sector."""
    for mode, coefficients in modes.items():
        if not mode:
            yield InvariantPart(mode, DIAGONAL, coefficients)
            continue
        irreps = tuple(irrep for _, irrep in mode)
        shift = sum(irrep[0] % 2 << site for site, irrep in mode)
        for total, reduced in conjugation_average(irreps, coefficients).items():
            basis = coupled_basis(irreps, total)
            yield InvariantPart(
                mode,
                Sector(shift, total[0]),
                np.einsum("aim,ab,bjm->ij", basis, reduced, basis, optimize=True),
            )


@cache
def _central_component(row: int, column: int, rank: int, top: int) -> np.ndarray:
    """The one entry in each row of T^k_q, with q = 0 or 1/2, for m from ``top`` down."""
    return np.pad(tensor_operator(row, column, rank)[rank // 2].sum(axis=1), (top - row) // 2)


class Projector:
    """Writes operators into the vector of a layout. It fills one triangle and half the diagonal."""

    def __init__(self, link: Link, space: SpinSpace, layout: BlockLayout) -> None:
        self._link, self._space, self._layout = link, space, layout

    def product(self, factors: Sequence[np.ndarray], sectors: set[Sector] | None) -> np.ndarray:
        """A product of one invariant operator for each site, in some sectors or in all."""
        slices = irrep_slices(self._link)

        @cache
        def site_map(site: int, row: Irrep, column: Irrep) -> np.ndarray:
            d, e = groups.dimension(row), groups.dimension(column)
            block = factors[site][slices[row], slices[column]].reshape(d, d, e, e)
            return block.transpose(0, 2, 1, 3).reshape(d * e, d * e)

        vector = np.zeros(self._layout.size)
        configs = list(self._space.frames)
        bits = np.array([centre_bits(config) for config in configs])
        for index, row in enumerate(progress(configs, "Initial state")):
            for column, shift in zip(
                configs[index:], (bits[index:] ^ bits[index]).tolist(), strict=True
            ):
                ranks = None if sectors is None else [rank for s, rank in sectors if s == shift]
                if ranks == []:
                    continue
                maps = [
                    site_map(site, *pair) for site, pair in enumerate(zip(row, column, strict=True))
                ]
                if all(matrix.any() for matrix in maps):
                    self._add(vector, row, column, ranks, maps, None)
        return vector

    def wilson(self, modes: dict[Mode, np.ndarray]) -> np.ndarray:
        """X of equation (8) for multiplication by a function of the Wilson lines.

        By equation (2) that is maps^T core maps, with one `_multiplication_map` for each site.
        """
        vector = np.zeros(self._layout.size)
        for mode, (_, rank), core in invariant_parts(modes):
            for row in self._space.frames:
                irreps = [dict(mode).get(site, (0,)) for site in range(len(row))]
                for column in itertools.product(*map(groups.fuse, irreps, row)):
                    if column >= row and column in self._space.frames:
                        maps = list(map(_multiplication_map, irreps, row, column))
                        self._add(vector, row, column, [rank], maps, core)
        return vector

    def _add(
        self,
        vector: np.ndarray,
        row: Config,
        column: Config,
        ranks: list[int] | None,
        maps: list[np.ndarray],
        core: np.ndarray | None,
    ) -> None:
        """Add X = sqrt(2k + 1) <T_q (x) T_q, operator> between two configs, at one central q.

        The operator is the product of ``maps``, or with a ``core``, maps^T core maps. A site's map
        acts on its pair of indices (m, m').
        """
        first, second = self._space.frames[row], self._space.frames[column]
        tops = int(first.spins.max()), int(second.spins.max())
        candidates = np.arange(sum(tops) + 1) if ranks is None else np.array(ranks)
        a, b, which = np.nonzero(
            triangle(first.spins[:, None, None], second.spins[:, None], candidates)
        )
        if not len(a):
            return
        rank = candidates[which]
        labels = zip(first.spins[a].tolist(), second.spins[b].tolist(), rank.tolist(), strict=True)
        diagonals = np.array([_central_component(*label, tops[0]) for label in labels])
        # T_q joins m with m - q, so it is one diagonal. Sum it over the members of each
        # pair of multiplets, which gives the shape (pair, row state, column state).
        offset = (tops[1] - tops[0] + 1) // 2
        low, high = max(0, -offset), min(tops[0], tops[1] - offset) + 1
        bras = diagonals[:, low:high, None] * first.members[a, low:high]
        basis = bras.transpose(0, 2, 1) @ second.members[b, low + offset : high + offset]

        # Put each site's two indices side by side, and apply its map.
        count = len(row)
        by_site = [axis for site in range(1, count + 1) for axis in (site, site + count)]
        basis = basis.reshape(-1, *frames.sizes(row), *frames.sizes(column)).transpose(0, *by_site)
        mapped = basis = basis.reshape(len(a), -1)
        shape = [matrix.shape[1] for matrix in maps]
        for site, matrix in enumerate(maps):
            mapped = act_on_factor(matrix, mapped, shape, site)
            shape[site] = len(matrix)

        # Any pair can stand on the left and any on the right, if their ranks agree.
        left, right = np.nonzero(rank[:, None] == rank)
        rows, columns = (
            self._space.states[row][a[left], a[right]],
            self._space.states[column][b[left], b[right]],
        )
        elements = (basis if core is None else mapped @ core) @ mapped.T
        values = elements[left, right] * np.sqrt(rank[left] + 1)
        # The caller adds the transpose, which would count a diagonal block twice.
        vector[self._layout.position(rows, columns, rank[left])] += (
            values / 2 if row == column else values
        )


@cache
def _multiplication_map(irrep: Irrep, row: Irrep, column: Irrep) -> np.ndarray:
    """One side of equation (2), shape (index of D, (m, m')).

    It takes the fourth root of d / d', so that the two sides together have the square root.
    """
    coefficients = groups.clebsch_gordan(irrep, column, row)[0].transpose(0, 2, 1)
    scale = math.pow(groups.dimension(column) / groups.dimension(row), 0.25)
    return scale * coefficients.reshape(len(coefficients), -1)
