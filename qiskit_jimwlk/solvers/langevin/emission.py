"""Which sites emit together, and how short that makes the step."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ...model.kernel import DenseKernel, Kernel
from ...model.problem import JIMWLKLindbladProblem

MOST_IN_TURN = 6


def _turns(kernels: np.ndarray) -> list[np.ndarray]:
    """Groups of sites that emit at the same time, with strongly coupled sites kept apart.

    A lone emitter preserves the Haar measure and its own dipoles exactly. Two that kick each other
    at once do not, which gives a large bias that extrapolation removes only at tiny steps.
    """
    strength = (kernels**2).sum(axis=1)
    mutual = strength * strength.T
    members: list[list[int]] = [
        [] for _ in range(len(kernels) if len(kernels) <= MOST_IN_TURN else 4)
    ]
    for site in range(len(kernels)):
        min(members, key=lambda group: (mutual[site, group].sum(), len(group))).append(site)
    return [np.array(group) for group in members if group]


class Turn(NamedTuple):
    """Sites that emit at the same time, and the kernel from them to all sites."""

    sites: np.ndarray | slice
    kernel: Kernel


class Emission:
    """On a torus all sites emit at once, as in the field's codes. Elsewhere they take turns.

    Attributes:
        rate: How fast the adjoint line of the most strongly driven site forgets itself. Sites that
            share a turn need steps ten times shorter than their mutual rate suggests.
    """

    def __init__(self, problem: JIMWLKLindbladProblem) -> None:
        self.kernel, colors = problem.kernel(), problem.link.num_colors
        self.groups: list[np.ndarray] = []
        if self.kernel.stencil is not None:
            strength = 2 * colors * (self.kernel.stencil**2).sum(axis=0)
            own, mutual = strength.sum(), (strength**2).sum()
        else:
            kernels = math.sqrt(2) * self.kernel.matrix()
            self.groups, strength = _turns(kernels), colors * (kernels**2).sum(axis=1)
            own = strength.sum(axis=0).max()
            mutual = max(
                (strength * strength.T)[np.ix_(s, s)].sum(axis=0).max() for s in self.groups
            )
        self.rate = max(float(own), 10 * math.sqrt(mutual), 1e-300)

    @property
    def one_at_a_time(self) -> bool:
        """Whether each site has a turn of its own, in the order of the sites."""
        return bool(self.groups) and all(len(group) == 1 for group in self.groups)

    def turns(self, dtype: DTypeLike) -> list[Turn]:
        """The turns of one step, for noise in some precision."""
        if not self.groups:
            return [Turn(slice(None), self.kernel)]
        return [Turn(s, DenseKernel(self.kernel.matrix()[s].astype(dtype))) for s in self.groups]
