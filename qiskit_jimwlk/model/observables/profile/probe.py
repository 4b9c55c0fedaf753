"""Reading the dipole at every distance from a sample."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....groups.batch import LineBatch
from ...periodic import PeriodicLattice
from ..base import Observable
from ..loops import Dipole, DipoleMean
from ..shaped import Probe, Setting


@dataclass(frozen=True)
class WholeLattice(Probe):
    """The mean over all pairs at each of the `distances`, and then S(k) at the `momenta`."""

    def distances(self, problem: Setting) -> np.ndarray:
        return problem.lattice.shells.radii

    def momenta(self, problem: Setting) -> np.ndarray:
        """Only a torus has any."""
        if isinstance(problem.lattice, PeriodicLattice):
            return problem.lattice.momentum_shells.radii
        return np.empty(0)

    def size(self, problem: Setting) -> int:
        return len(self.distances(problem)) + len(self.momenta(problem))

    def reader(self, problem: Setting) -> Callable[[LineBatch], np.ndarray]:
        return problem.lattice.profile

    def scalars(self, problem: Setting) -> dict[str, Observable]:
        lengths = problem.lattice.distances()
        pairs = np.transpose(np.triu_indices(len(lengths), 1))
        radii, shell = np.unique(lengths[tuple(pairs.T)].round(9), return_inverse=True)
        return {
            f"r={r:.10g}": DipoleMean([Dipole(x, z) for x, z in pairs[shell == index].tolist()])
            for index, r in enumerate(radii)
        }
