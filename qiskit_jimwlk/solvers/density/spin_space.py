"""SU(2) with one link to a site, in the basis of total left spin L and total right spin R.

A reduced state is a config, one copy of L on its left indices and one copy of R on its right
indices. Magnetic numbers never appear. All spins here are doubled, so that they are integers.

Equation numbers are those of docs/mathematics.md.
"""

from __future__ import annotations

import itertools
import math
from functools import cache, cached_property

import numpy as np
from scipy import sparse

from ... import groups
from ...groups.coupling import act_on_factor, coupled_basis, multiplicities
from ...model.links import Link
from ...support.progress import progress
from .. import frames
from ..frames import Config

SPIN_CHANGES = (2, 0, -2)
"""The kinds of jump, in the order of the spherical components."""


@cache
def tensor_operator(row: int, column: int, rank: int) -> np.ndarray:
    """T^k_q of equation (7), from spin ``column`` to spin ``row``. Shape (q, m_row, m_column)."""
    coefficients = groups.clebsch_gordan((rank,), (column,), (row,))[0]
    return coefficients.transpose(0, 2, 1) / math.sqrt((row + 1) / (rank + 1))


def _jump_tensor(spin: int, change: int) -> np.ndarray:
    """tau of equation (9), normalised so that sum_m tau_m^T tau_m is the identity."""
    return tensor_operator(spin + change, spin, 2) * math.sqrt((spin + 1) / 3)


def triangle(first: np.ndarray, second: np.ndarray, third: np.ndarray) -> np.ndarray:
    """Where three doubled spins can couple to zero. The arrays broadcast."""
    return (
        (abs(first - second) <= third)
        & (third <= first + second)
        & ((first + second + third) % 2 == 0)
    )


@cache
def recoupling(row: int, column: int, rank: int, left: int, right: int) -> float:
    """r of equation (10), for a tensor whose two spins change by ``left`` and ``right``.

    It is tr[(tau T)^T (T' tau')] summed over m, at one q: both tensors have unit norm.
    """
    before = tensor_operator(row, column, rank)[rank // 2]
    after = tensor_operator(row + left, column + right, rank)[rank // 2]
    return float(np.vdot(_jump_tensor(row, left) @ before, after @ _jump_tensor(column, right)))


class Frame:
    """The multiplets on one side of a config.

    Attributes:
        spins: Twice the total spin of each, shape (multiplet,).
        highest: The state of each with the highest weight, shape (multiplet, state).
    """

    def __init__(self, config: Config) -> None:
        self._bases = [coupled_basis(config, total) for total in multiplicities(config)]
        self.spins = np.concatenate([[basis.shape[2] - 1] * len(basis) for basis in self._bases])
        self.highest = np.concatenate([basis[:, :, 0] for basis in self._bases])

    @cached_property
    def members(self) -> np.ndarray:
        """Every state, shape (multiplet, m, state), with m running over the largest spin."""
        top = self.spins.max()
        margins = [(top + 1 - basis.shape[2]) // 2 for basis in self._bases]
        padded = [
            np.pad(b, ((0, 0), (0, 0), (n, n))) for b, n in zip(self._bases, margins, strict=True)
        ]
        return np.concatenate(padded).transpose(0, 2, 1)


class SpinSpace:
    """The reduced states, in blocks of equal centre charges, R and L.

    Attributes:
        states: For each config, the number of each state, shape (left multiplet, right one).
        block_of: The block of each state.
        centre, right, left: The labels of each block: `centre_bits`, 2R and 2L.
    """

    def __init__(self, link: Link, num_sites: int) -> None:
        self.frames = {
            config: Frame(config) for config in itertools.product(link.irreps, repeat=num_sites)
        }
        self.states: dict[Config, np.ndarray] = {}
        labels, count = [], 0
        for config, frame in self.frames.items():
            size = len(frame.spins)
            self.states[config] = count + np.arange(size**2).reshape(size, size)
            count += size**2
            left, right = np.repeat(frame.spins, size), np.tile(frame.spins, size)
            labels.append(np.column_stack([np.full(size**2, centre_bits(config)), right, left]))
        blocks, block_of = np.unique(np.concatenate(labels), axis=0, return_inverse=True)
        self.block_of = block_of.ravel()
        self.centre, self.right, self.left = blocks.T

    def jumps(self, kernels: np.ndarray) -> list[list[sparse.csr_array]]:
        """q of equation (9), for kernels of shape (z, i, x).

        Entry [kind][channel] is a sparse matrix on the reduced states.
        """
        top = int(self.left.max())
        # Wigner-Eckart: divide the element between highest states by its geometric factor.
        geometry = np.full((3, top + 1), np.inf)
        for (kind, change), spin in itertools.product(enumerate(SPIN_CHANGES), range(top + 1)):
            if 2 * spin + change >= 2:
                geometry[kind, spin] = _jump_tensor(spin, change)[kind, 0, 0]

        components = kernels.shape[1]
        pieces: dict[tuple[int, int], list[tuple[np.ndarray, ...]]] = {}

        def add(
            channel: int, source: Config, target: Config, left: np.ndarray, right: np.ndarray
        ) -> None:
            """One product of equation (4), taken between the highest states of two frames.

            ``left`` has shape (m, target, source), and ``right`` (target, source).
            """
            c, d = np.nonzero(np.abs(right) > 1e-13 * np.abs(right).max())
            for kind, matrix in enumerate(left / geometry[:, None, self.frames[source].spins]):
                a, b = np.nonzero(np.abs(matrix) > 1e-13 * np.abs(left).max())
                spins = self.frames[target].spins[a] - self.frames[source].spins[b]
                # The component m reaches a highest state from the highest only if L changes by m.
                a, b = a[spins == SPIN_CHANGES[kind]], b[spins == SPIN_CHANGES[kind]]
                rows, columns = self.states[target][a][:, c], self.states[source][b][:, d]
                values = np.outer(matrix[a, b], right[c, d])
                pieces.setdefault((kind, channel), []).append(
                    (values.ravel(), rows.ravel(), columns.ravel())
                )

        for config, frame in progress(self.frames.items(), "Jumps"):
            # The term -t_m(x) (x) 1, with shape (site, m, multiplet, multiplet).
            direct = frame.highest @ frames.charges(config, frame.highest, adjoint=False).swapaxes(
                2, 3
            )
            sources = frames.charges(config, frame.highest, adjoint=True)
            for z, kernel in enumerate(kernels):
                for i, weights in enumerate(kernel):
                    add(
                        z * components + i,
                        config,
                        config,
                        -np.tensordot(weights, direct, 1),
                        np.eye(len(frame.spins)),
                    )
                # The term c C_m(z) (x) sum_n C_n(z) t_n^T(x), which is a scalar on the right.
                weighted = np.tensordot(kernel, sources, 1)
                for target, scale, coefficients in frames.transitions(config, z):
                    if (other := self.frames.get(target)) is None:
                        continue
                    moved = [
                        act_on_factor(c, frame.highest, frames.sizes(config), z)
                        for c in coefficients
                    ]
                    left = scale * other.highest @ np.swapaxes(moved, 1, 2)
                    for i, source in enumerate(weighted):
                        right = other.highest @ frames.contract(coefficients, source, config, z).T
                        add(
                            z * components + i,
                            config,
                            target,
                            left,
                            right * (other.spins[:, None] == frame.spins),
                        )

        def assemble(kind: int, channel: int) -> sparse.csr_array:
            values, rows, columns = map(
                np.concatenate, zip(*pieces.pop((kind, channel)), strict=True)
            )
            return sparse.csr_array((values, (rows, columns)), shape=(len(self.block_of),) * 2)

        return [
            [assemble(kind, channel) for channel in range(len(kernels) * components)]
            for kind in range(3)
        ]


def centre_bits(config: Config) -> int:
    """The centre charge of each site, as the bits of one integer."""
    return sum(irrep[0] % 2 << site for site, irrep in enumerate(config))
