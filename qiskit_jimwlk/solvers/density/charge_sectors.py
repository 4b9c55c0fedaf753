"""The density matrix in blocks of centre charges and Cartan weights, for any group and any links.

The jumps conserve each link's centre charge, the total right weight, and the weight across each
joint between two links. A Gaussian state joins only states of equal right minus left weight.

Equation numbers are those of docs/mathematics.md.
"""

from __future__ import annotations

import numpy as np

from ... import groups
from ...model.links import combine
from ...model.problem import JIMWLKLindbladProblem
from ...support import memory
from ..lanczos import LinearSystem
from ..stiffness import Stiffness
from . import blocks
from .blocks import BlockLayout, BlockLiouvillian
from .needs import INSIDE, Needs

_BYTES_PER_PAIR = 200


def _ranked(*labels: np.ndarray) -> np.ndarray:
    """Number the distinct combinations of labels from zero."""
    key = np.zeros(len(labels[0]), dtype=np.int64)
    for label in labels:
        key = key * (np.ptp(label) + 1) + label - label.min()
        if key.max() > 2**40:
            key = np.unique(key, return_inverse=True)[1]
    return np.unique(key, return_inverse=True)[1]


def _link_states(problem: JIMWLKLindbladProblem) -> tuple[np.ndarray, ...]:
    """The state of each link in each state of the whole space."""
    shape = (problem.link.dimension,) * (problem.space.total_links)
    return np.unravel_index(np.arange(problem.dimension), shape)


def state_labels(problem: JIMWLKLindbladProblem) -> tuple[np.ndarray, np.ndarray]:
    """For each state: what the jumps conserve, and its weight under joint conjugation."""
    irreps = problem.link.irreps
    left = np.concatenate(
        [np.repeat(groups.weights(r), groups.dimension(r), axis=0) for r in irreps]
    )
    right = np.concatenate([np.tile(groups.weights(r), (groups.dimension(r), 1)) for r in irreps])
    centre = np.concatenate([[groups.centre_charge(r)] * groups.dimension(r) ** 2 for r in irreps])
    states, length = _link_states(problem), problem.num_links
    conserved = [centre[state] for state in states]
    conserved += list(np.transpose(sum(right[state] for state in states[length - 1 :: length])))
    for index in range(len(states) - 1):
        if (index + 1) % length:
            conserved += list((right[states[index]] - left[states[index + 1]]).T)
    return _ranked(*conserved), _ranked(
        *np.transpose(sum((right - left)[state] for state in states))
    )


def build(problem: JIMWLKLindbladProblem, needs: Needs, what: str, remedy: str) -> LinearSystem:
    """Equation (6) on the entries of rho that join equal weights. The last two word a refusal."""
    colors = problem.link.num_colors**2 - 1
    channels = problem.num_channels

    def require(entries: int, pairs: int) -> None:
        size = blocks.memory_needed(entries, colors, colors, channels) + _BYTES_PER_PAIR * pairs
        memory.require(size + 2 * problem.jump_memory(), what, remedy)

    require(0, 0)
    conserved, weight = state_labels(problem)
    block_of = _ranked(conserved, weight)
    table = np.full((conserved.max() + 1, weight.max() + 1), -1)
    table[conserved, weight] = block_of
    sizes = np.append(np.bincount(block_of), 0)[table]
    if needs.everything:
        require(int((sizes.sum(axis=0) ** 2).sum()), int(((sizes > 0).sum(axis=0) ** 2).sum()))
        columns = [column[column >= 0] for column in table.T]
        pairs = np.concatenate([np.array(np.meshgrid(c, c)).reshape(2, -1).T for c in columns])
    else:
        require(int((sizes**2).sum()), 0)
        joined = _support(problem, needs, conserved)
        overlap = sizes[joined[0]] * sizes[joined[1]]
        require(int(overlap.sum()), int(np.count_nonzero(overlap)))
        pairs = np.column_stack([table[side][overlap > 0] for side in joined])
    layout = BlockLayout(block_of, np.column_stack([pairs, np.zeros(len(pairs), dtype=int)]))

    collapse = problem.jump_operators()
    per_channel = [collapse[start : start + colors] for start in range(0, len(collapse), colors)]
    # Q_m = (S^+ Q)_m of equation (4). A collapse operator is sqrt(2) Q.
    spherical = groups.spherical_basis(problem.link.num_colors).conj().T / np.sqrt(2)
    jumps = [[combine(row, channel).real for channel in per_channel] for row in spherical]
    liouvillian = BlockLiouvillian(layout, jumps, [(kind, kind) for kind in range(colors)])

    _, rows, columns_of = layout.entries()
    start = np.ones(layout.size)
    for density, state in zip(problem.link_densities(), _link_states(problem), strict=True):
        start *= density[state[rows], state[columns_of]]
    readouts = {name: problem.matrix(o)[rows, columns_of] for name, o in needs.wilson.items()}
    if needs.edge:
        readouts[INSIDE] = problem.space.interior()[rows] * (rows == columns_of)

    def to_matrix(vector: np.ndarray) -> np.ndarray:
        matrix = np.zeros((problem.dimension,) * 2)
        matrix[rows, columns_of] = vector
        return matrix

    return LinearSystem(liouvillian, start, readouts, Stiffness.of(problem), to_matrix)


def _support(problem: JIMWLKLindbladProblem, needs: Needs, conserved: np.ndarray) -> np.ndarray:
    """The conserved labels that the read-outs join, shape (2, count)."""
    found = [conserved[np.array(problem.matrix(o).nonzero())] for o in needs.wilson.values()]
    if needs.edge:
        found.append(np.array([np.unique(conserved)] * 2))
    return np.unique(np.hstack(found), axis=1)
