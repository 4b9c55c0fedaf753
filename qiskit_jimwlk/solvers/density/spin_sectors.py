"""The SU(2) density matrix in just the symmetry sectors that the observables need.

Equation numbers are those of docs/mathematics.md.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from ...model.links import interior
from ...model.problem import JIMWLKLindbladProblem
from ..lanczos import LinearSystem
from ..stiffness import Stiffness
from . import blocks
from .blocks import BlockLayout, BlockLiouvillian
from .needs import INSIDE, Needs
from .spin_projection import DIAGONAL, Projector, Sector, invariant_parts
from .spin_space import SPIN_CHANGES, SpinSpace, recoupling, triangle


def needed_sectors(needs: Needs) -> set[Sector] | None:
    """``None`` stands for all that commute with joint conjugation, which the purity needs."""
    if needs.everything:
        return None
    parts = (part for o in needs.wilson.values() for part in invariant_parts(o.modes(2)))
    return {part.sector for part in parts} | ({DIAGONAL} if needs.edge else set())


def count_entries(level: int, num_sites: int, sectors: set[Sector] | None) -> int:
    """The size of the sectors, from integrals of characters. Exact if they could be stored.

    A link is the representation sum_j chi_j(g) chi_j(h) of the left and the right group. The
    operators on n links have its square to the n, and a Haar integral against chi_k counts rank k.
    For all sectors, g = h. A site whose centre charge differs pairs even with odd spins.
    """
    nodes = min(2 * level * num_sites + 8, 600)
    angles = math.pi * (np.arange(nodes) + 0.5) / nodes
    haar = 2 * np.sin(angles) ** 2 / nodes
    characters = np.sin(np.outer(np.arange(1, level + 2), angles)) / np.sin(angles)
    # Scaled to stay below one, since the count outgrows floats on a large lattice.
    scale = math.ceil((characters[:, 0] ** 2).sum())
    if sectors is None:
        fraction = haar @ ((characters**2).sum(axis=0) / scale) ** (2 * num_sites)
    else:
        even, odd = (characters[parity::2].T @ characters[parity::2] / scale for parity in (0, 1))
        fraction = 0.0
        for shift, rank in sectors:
            flips, weight = shift.bit_count(), haar * np.sin((rank + 1) * angles) / np.sin(angles)
            fraction += (
                weight
                @ ((2 * even * odd) ** flips * (even**2 + odd**2) ** (num_sites - flips))
                @ weight
            )
    numerator, denominator = max(float(fraction), 1e-300).as_integer_ratio()
    return int((2 * numerator * scale ** (2 * num_sites) + denominator) // (2 * denominator))


def memory_needed(problem: JIMWLKLindbladProblem, needs: Needs) -> float:
    """Peak bytes of `build` and of a Lanczos run, without building anything."""
    sectors = needed_sectors(needs)
    entries = count_entries(problem.link.level, problem.num_sites, sectors)
    scalar = sectors is not None and not any(rank for _, rank in sectors)
    channels = problem.num_channels
    # The jumps are as large as the scalar sector, and are built from sparse pieces.
    jumps = 100 * channels * count_entries(problem.link.level, problem.num_sites, {DIAGONAL})
    return blocks.memory_needed(entries, 3, 3 if scalar else 9, channels) + jumps


def build(problem: JIMWLKLindbladProblem, needs: Needs) -> LinearSystem:
    """Equation (6) on the vector X of equation (8), with the recoupling of equation (10)."""
    sectors = needed_sectors(needs)
    space = SpinSpace(problem.link, problem.num_sites)
    layout = BlockLayout(space.block_of, _pairs(space, sectors))
    rows, columns = space.left[layout.rows], space.left[layout.columns]

    def coefficients(pairs: np.ndarray, left: int, right: int) -> np.ndarray:
        shape = (int(space.left.max()) + 1,) * 2 + (int(layout.ranks.max()) + 1,)
        keys = np.ravel_multi_index((rows[pairs], columns[pairs], layout.ranks[pairs]), shape)
        distinct, inverse = np.unique(keys, return_inverse=True)
        labels = np.transpose(np.unravel_index(distinct, shape)).tolist()
        return np.array(
            [recoupling(*label, SPIN_CHANGES[left], SPIN_CHANGES[right]) for label in labels]
        )[inverse]

    # Equation (11). The spins are doubled.
    signs = (-1.0) ** (
        (rows - columns - space.right[layout.rows] + space.right[layout.columns]) // 2
    )
    kinds = itertools.product(range(3), range(3))
    liouvillian = BlockLiouvillian(
        layout, space.jumps(problem.kernels()), kinds, coefficients, signs
    )

    projector = Projector(problem.link, space, layout)
    readouts = {name: projector.wilson(o.modes(2)) for name, o in needs.wilson.items()}
    if needs.edge:
        inside = [np.diag(interior(problem.link))] * problem.num_sites
        readouts[INSIDE] = projector.product(inside, {DIAGONAL})
    start = projector.product(problem.link_densities(), sectors)
    for half in (start, *readouts.values()):
        half += liouvillian.transpose(half)
    return LinearSystem(liouvillian, start, readouts, Stiffness.of(problem))


def _pairs(space: SpinSpace, sectors: set[Sector] | None) -> np.ndarray:
    """The blocks that each sector joins, as rows (row block, column block, rank)."""
    members = {
        bits: np.flatnonzero(space.centre == bits) for bits in np.unique(space.centre).tolist()
    }
    if sectors is None:
        ranks = range(2 * int(space.left.max()) + 1)
        sectors = {
            Sector(s, rank) for s in members for rank in ranks if (s.bit_count() + rank) % 2 == 0
        }
    pairs = []
    for (shift, rank), (bits, rows) in itertools.product(sectors, members.items()):
        columns = members[bits ^ shift]
        left, right = (
            triangle(s[rows, None], s[columns], np.array(rank)) for s in (space.left, space.right)
        )
        a, b = np.nonzero(left & right)
        pairs.append(np.column_stack([rows[a], columns[b], np.full(len(a), rank)]))
    return np.concatenate(pairs)
