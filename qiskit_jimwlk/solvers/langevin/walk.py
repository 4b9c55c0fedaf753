"""Random walks of the Wilson lines, many samples at once."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ... import groups
from ...groups.matrices import dagger, exp_i, multiply, onto_group
from ...model.observables import WilsonObservable
from ...model.problem import JIMWLKLindbladProblem
from ...support.progress import progress

_LINES_PER_BATCH = 4096


def _turns(kernels: np.ndarray) -> list[np.ndarray]:
    """Groups of sites that emit at the same time, with strongly coupled sites kept apart.

    A lone emitter preserves the Haar measure and its own dipoles exactly. Two that kick each other
    at once do not, which gives a large bias that extrapolation removes only at tiny steps.
    """
    strength = (kernels**2).sum(axis=1)
    mutual = strength * strength.T
    members: list[list[int]] = [[] for _ in range(len(kernels) if len(kernels) <= 6 else 4)]
    for site in range(len(kernels)):
        min(members, key=lambda group: (mutual[site, group].sum(), len(group))).append(site)
    return [np.array(group) for group in members if group]


class Walk:
    def __init__(self, problem: JIMWLKLindbladProblem) -> None:
        if problem.user_state is not None:
            problem.require_gaussian("Langevin()")
        self.batch = max(1, _LINES_PER_BATCH // problem.num_sites)
        self._problem, self._colors = problem, problem.link.num_colors
        self._generators = groups.generators(groups.fundamental(self._colors))
        kernels = math.sqrt(2) * problem.kernels()
        self._components = kernels.shape[1]
        self._turns = [
            (sites, kernels[sites].transpose(2, 1, 0).reshape(problem.num_sites, -1))
            for sites in _turns(kernels)
        ]
        # How fast the adjoint line of the most strongly driven site forgets itself.
        strength = self._colors * (kernels**2).sum(axis=1)
        self.rate = max(float(strength.sum(axis=0).max()), 1e-300)
        # Sites that share a turn need steps ten times shorter than their mutual rate suggests.
        mutual = max(
            (strength * strength.T)[np.ix_(s, s)].sum(axis=0).max() for s, _ in self._turns
        )
        self.rate = max(self.rate, 10 * math.sqrt(mutual))

    def run(
        self,
        count: int,
        intervals: np.ndarray,
        double_steps: np.ndarray,
        observables: dict[str, WilsonObservable],
        rng: np.random.Generator,
    ) -> Iterator[np.ndarray]:
        """At each stop: the extrapolated values and fine minus coarse, by observable and sample."""
        problem = self._problem
        fine = coarse = problem.initial_state.sample(problem.lattice, problem.space, count, rng)
        shape = (2, len(self._generators), self._components, self._problem.num_sites, count)
        ticks = progress(range(int(double_steps.sum())), "steps")
        for interval, repeats in zip(intervals, double_steps, strict=True):
            for _ in itertools.islice(ticks, repeats):
                noise = math.sqrt(interval / (2 * repeats)) * rng.standard_normal(shape)
                first, second = (
                    np.tensordot(self._generators, half, axes=(0, 0)) for half in noise
                )
                # Round-off feeds on itself: off the group, V^+ xi V is no longer in the algebra.
                fine = onto_group(self._step(self._step(fine, first), second))
                coarse = onto_group(self._step(coarse, first + second))
            a, b = (
                np.array([o.evaluate(lines) for o in observables.values()])
                for lines in (fine, coarse)
            )
            yield np.array([2 * a - b, a - b])

    def _step(self, lines: np.ndarray, noise: np.ndarray) -> np.ndarray:
        for sites, kernel in self._turns:
            at_source, own = lines[:, :, None, sites], noise[:, :, :, sites]
            rotated = multiply(dagger(at_source), multiply(own, at_source))
            lines = multiply(exp_i(self._spread(-kernel, own)), lines)
            lines = multiply(lines, exp_i(self._spread(kernel, rotated)))
        return lines

    def _spread(self, kernel: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """sum over z and i of K_i(x, z) noise_i(z), as one real matrix product."""
        pairs = np.ascontiguousarray(noise).view(float)
        return (kernel @ pairs.reshape(self._colors, self._colors, kernel.shape[1], -1)).view(
            complex
        )
