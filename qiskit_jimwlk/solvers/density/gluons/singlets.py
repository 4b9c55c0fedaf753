"""The projectile's density matrix, which is a singlet on its left indices and on its right ones.

A state of the links is a config, a copy of a total irrep L on its left indices, and a copy of R on
its right ones. Such a rho is a sum of X_LR (x) 1_L (x) 1_R / sqrt(d_L d_R), where the block X_LR
acts on the configs and the copies. The jumps keep R, and each site's centre charge.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .... import groups
from ....groups import Irrep
from ....groups.coupling import act_on_factor, coupled_basis, multiplicities
from ....model.links import Link
from ....support import memory
from ....support.progress import progress
from ... import frames
from ...frames import Config

Block = tuple[Irrep, Irrep]
"""L and R."""
Density = dict[Block, np.ndarray]


class Jump(NamedTuple):
    """The reduced matrix elements q of the jumps between two blocks.

    The sum of Q rho Q over the colours takes X to ``ratio`` q X q^T, with ratio^2 = d_L' / d_L.
    ``matrices`` has the shape (z, i, target state, source state).
    """

    source: Block
    target: Block
    ratio: float
    matrices: np.ndarray


class SingletSector:
    """The blocks that a quark at one site can reach.

    Attributes:
        bases: For each config and total irrep, its copies. Shape (copy, state, component).
        places: For each block and config, its states, ordered by left copy and then right copy.
        sizes: The number of states of each block.
    """

    def __init__(self, link: Link, kernels: np.ndarray, quark: int) -> None:
        """``kernels`` has the shape (z, i, x)."""
        self._kernels, self._adjoint = kernels, groups.adjoint(link.num_colors)
        self._quark = tuple(
            groups.fundamental(link.num_colors) if x == quark else groups.trivial(link.num_colors)
            for x in range(len(kernels))
        )
        choices = [
            [r for r in link.irreps if groups.centre_charge(r) == groups.centre_charge(own)]
            for own in self._quark
        ]
        self._require_room(
            link, math.prod(sum(groups.dimension(r) ** 2 for r in c) for c in choices)
        )
        self.places: dict[Block, dict[Config, slice]] = defaultdict(dict)
        self.sizes: dict[Block, int] = defaultdict(int)
        configs = list(itertools.product(*choices))
        for config in configs:
            for (left, m), (right, n) in itertools.product(
                multiplicities(config).items(), repeat=2
            ):
                start = self.sizes[left, right]
                self.places[left, right][config] = slice(start, start + m * n)
                self.sizes[left, right] += m * n
        self._require_room(link, sum(size**2 for size in self.sizes.values()))
        self.bases = {c: {r: coupled_basis(c, r) for r in multiplicities(c)} for c in configs}
        self._jumps = self._reduced_jumps()
        self._decay = self.zero()
        for source, _, ratio, q in self._jumps:
            stacked = q.reshape(-1, q.shape[-1])
            self._decay[source] += ratio**2 * stacked.T @ stacked

    def zero(self, dtype: type = float) -> Density:
        return {block: np.zeros((size, size), dtype) for block, size in self.sizes.items()}

    def quark(self) -> Density:
        """The quark's link is maximally mixed in the fundamental irrep. The others are empty."""
        rho, irrep = self.zero(), max(self._quark)
        place = self.places[irrep, irrep][self._quark]
        rho[irrep, irrep][place, place] = 1 / groups.dimension(irrep)
        return rho

    def liouvillian(self, rho: Density) -> Density:
        """L rho = 2 sum Q rho Q - Q Q rho - rho Q Q."""
        found = {block: -(d @ rho[block] + rho[block] @ d) for block, d in self._decay.items()}
        for source, target, ratio, q in self._jumps:
            for channel in q.reshape(-1, *q.shape[2:]):
                found[target] += 2 * ratio * channel @ rho[source] @ channel.T
        return found

    def emitted(self, rho: Density, amplitudes: np.ndarray) -> Density:
        """sum over i and a of E rho E^+, with E_i^a = sum_z amplitudes[z] sqrt(w) Q_i^a(z)."""
        found = self.zero(complex)
        for source, target, ratio, q in self._jumps:
            for component in np.tensordot(amplitudes, q, 1):
                found[target] += ratio * component @ rho[source] @ component.conj().T
        return found

    def _require_room(self, link: Link, entries: int) -> None:
        """Each block has a few jumps out of it, for every emitter and component."""
        kinds = groups.dimension(self._adjoint)
        memory.require(
            8 * entries * (40 + 2 * kinds * len(self._kernels)),
            f"The projectile's density matrix on {len(self._kernels)} sites at {link}",
            "Try fewer sites or a lower cutoff, or use Langevin()",
        )

    def _reduced_jumps(self) -> list[Jump]:
        """Each product of `frames` is a vector on the left times a scalar on the right."""
        found: dict[tuple[Block, Block, int], np.ndarray] = {}
        for config in progress(self.bases, "Jumps"):
            for other, z, lefts, rights in self._products(config):
                for (left, new, copy, a), (right, b) in itertools.product(lefts, rights):
                    source, target = (left, right), (new, right)
                    shape = *self._kernels.shape[:2], self.sizes[target], self.sizes[source]
                    if (key := (source, target, copy)) not in found:
                        found[key] = np.zeros(shape)
                    part = found[key][z, :, self.places[target][other], self.places[source][config]]
                    part += (a[..., :, None, :, None] * b[..., None, :, None, :]).reshape(
                        part.shape
                    )
        return [
            Jump(
                source,
                target,
                math.sqrt(groups.dimension(target[0]) / groups.dimension(source[0])),
                q,
            )
            for (source, target, _), q in found.items()
        ]

    def _products(self, config: Config) -> Iterator[tuple[Config, int, list, list]]:
        """The terms of Q(z) on a config: the new config, z, and the two sides' reduced factors.

        One of the two factors has an axis in front, over the component i.
        """
        bases = self.bases[config]
        flat = {total: _as_rows(basis) for total, basis in bases.items()}
        direct = {t: frames.charges(config, rows, adjoint=False) for t, rows in flat.items()}
        sources = {t: frames.charges(config, rows, adjoint=True) for t, rows in flat.items()}
        unit = [(total, np.eye(len(basis))) for total, basis in bases.items()]
        for z, kernel in enumerate(self._kernels):
            moved = {total: -np.tensordot(kernel, own, 1) for total, own in direct.items()}
            yield config, z, self._vector_elements(config, moved), unit
            for other, scale, coefficients in frames.transitions(config, z):
                if other not in self.bases:
                    continue
                sizes = frames.sizes(config)
                moved = {
                    total: scale
                    * np.array([act_on_factor(c, rows, sizes, z) for c in coefficients])
                    for total, rows in flat.items()
                }
                rights = []
                for total in bases.keys() & self.bases[other].keys():
                    weighted = np.tensordot(kernel, sources[total], 1)
                    turned = [frames.contract(coefficients, own, config, z) for own in weighted]
                    size = groups.dimension(total)
                    # A scalar is the same between any two equal components, so take the first.
                    first = _as_rows(self.bases[other][total])[::size]
                    rights.append((total, first @ np.array(turned)[:, ::size].mT))
                yield other, z, self._vector_elements(other, moved), rights

    def _vector_elements(
        self, config: Config, moved: dict[Irrep, np.ndarray]
    ) -> list[tuple[Irrep, Irrep, int, np.ndarray]]:
        """Wigner-Eckart: the elements of a vector A_m from the copies of L to those of L'.

        ``moved[L]`` is A_m on every component of every copy, shape (..., m, vector, state). Gives
        L, L', the copy of their coupling, and the elements with shape (..., copy of L', copy of L).
        """
        found = []
        for total, vectors in moved.items():
            split = vectors.reshape(
                *vectors.shape[:-2], -1, groups.dimension(total), vectors.shape[-1]
            )
            for new in groups.fuse(self._adjoint, total).keys() & self.bases[config].keys():
                for copy, coupling in enumerate(groups.clebsch_gordan(self._adjoint, total, new)):
                    coupled = np.einsum("mn,...mcns->...sc", coupling[..., 0], split)
                    found.append((total, new, copy, self.bases[config][new][..., 0] @ coupled))
        return found


def _as_rows(basis: np.ndarray) -> np.ndarray:
    """From shape (copy, state, component) to one row for each copy and component."""
    return basis.mT.reshape(-1, basis.shape[1])
