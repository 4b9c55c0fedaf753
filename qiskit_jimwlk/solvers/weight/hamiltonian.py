"""H = sum of w [l.l + r.r - 2 l^a U^ab(z) r^b], with l = sum_x K J_L(x) and r = sum_x K J_R(x).

W is one small matrix X for each config: left multiplets by right multiplets. On it, -H is a sum of
terms X -> A X B^T: equations (12) and (14). Most are so small that those of equal shape are
multiplied in one call.

Equation numbers are those of docs/mathematics.md.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...groups import Irrep
from ...groups.coupling import coupled_basis
from ...model.problem import JIMWLKLindbladProblem
from ...support.progress import progress
from .. import frames
from ..frames import Config


class Key(NamedTuple):
    """A config, and the total irrep on either side."""

    config: Config
    total: Irrep


class _Term(NamedTuple):
    """X[target] += left X[source] right^T."""

    target: Key
    source: Key
    left: np.ndarray
    right: np.ndarray


class WeightHamiltonian:
    """The leading-order H of a problem. Its terms are built once, and serve every cutoff."""

    def __init__(self, problem: JIMWLKLindbladProblem) -> None:
        self._problem = problem
        self._bases: dict[Key, np.ndarray] = {}
        self._terms: dict[Key, list[_Term]] = {}

    def generator(self, starts: dict[Key, int]) -> Callable[[np.ndarray], np.ndarray]:
        """-H on a vector that holds the matrix of each key from its start on."""
        for key in progress([key for key in starts if key not in self._bases], "Singlets"):
            self._bases[key] = np.ascontiguousarray(coupled_basis(*key)[:, :, 0])
        by_shape = defaultdict(list)
        for key in progress(starts, "Hamiltonian"):
            if key not in self._terms:
                self._terms[key] = self._terms_of(key)
            for target, source, left, right in self._terms[key]:
                by_shape[left.shape].append((starts[target], starts[source], left, right.T))
        stacks = []
        for (rows, columns), terms in by_shape.items():
            targets, sources, lefts, rights = map(np.array, zip(*terms, strict=True))
            gather = sources[:, None, None] + np.arange(columns**2).reshape(columns, columns)
            stacks.append(((targets[:, None] + np.arange(rows**2)).ravel(), gather, lefts, rights))

        def apply(vector: np.ndarray) -> np.ndarray:
            result = np.zeros_like(vector)
            for scatter, gather, lefts, rights in stacks:
                np.add.at(result, scatter, (lefts @ vector[gather] @ rights).ravel())
            return result

        return apply

    @cached_property
    def _kernels(self) -> np.ndarray:
        return self._problem.replace(nlo=None).kernels()

    def _terms_of(self, key: Key) -> list[_Term]:
        """Equation (14) within a config, and to and from the configs below it.

        ``basis`` has shape (multiplet, state), and ``source``, which is s_m on it, (m, multiplet,
        state). ``decay`` is Lambda, and ``hop`` is h, with shape (new multiplet, multiplet).
        """
        (config, total), basis, terms = key, self._bases[key], []
        charges = frames.charges(config, basis, adjoint=True)
        decay, identity = np.zeros((len(basis),) * 2), np.eye(len(basis))
        for z, kernel in enumerate(self._kernels):
            for source in np.tensordot(kernel, charges, 1):
                decay += (source @ source.swapaxes(1, 2)).sum(axis=0)
                for target, scale, coefficients in frames.transitions(config, z):
                    other = Key(target, total)
                    if (sum(target[z]), target[z]) <= (
                        sum(config[z]),
                        config[z],
                    ) and other in self._bases:
                        moved = frames.contract(coefficients, source, config, z)
                        hop = math.sqrt(2 * scale) * self._bases[other] @ moved.T
                        terms.append(_Term(other, key, hop, hop))
                        if other != key:
                            terms.append(_Term(key, other, hop.T, hop.T))
        return [*terms, _Term(key, key, -decay, identity), _Term(key, key, identity, -decay)]
