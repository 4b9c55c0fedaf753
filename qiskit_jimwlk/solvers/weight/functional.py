"""The weight functional: the diagonal of the density matrix, which evolves by itself."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...model.links import Link
from ...model.observables import Kind, Observable, WilsonObservable, wilson_only
from ...model.problem import JIMWLKLindbladProblem
from ...results.info import RunInfo
from ..lanczos import Lanczos, LinearSystem, Modes
from ..method import Evolution, Method
from ..truncation import WeightTruncation, judge_weight
from .hamiltonian import WeightHamiltonian
from .sectors import weight_system


@dataclass(frozen=True, kw_only=True)
class WeightInfo(RunInfo):
    """The number of states of the sectors that were evolved."""

    states: int


@dataclass(frozen=True)
class WeightFunctional(Method):
    """dW/dY = -H W for W(V) = rho(V, V), with H = sum of w Q Q projected as a whole.

    It gives every function of the Wilson lines, but not the purity. It is exact at Y = 0 and
    converges far faster in the cutoff than `Exact`. It needs a `GaussianState`.
    """

    @property
    def kinds(self) -> Collection[Kind]:
        return {Kind.DIAGONAL}

    def evolve(
        self,
        problem: JIMWLKLindbladProblem,
        rapidities: np.ndarray,
        observables: dict[str, Observable],
    ) -> Evolution:
        solver, wilson = WeightSolver(problem, rapidities), wilson_only(observables)
        system = solver.system(problem.link, wilson)
        modes = solver.lanczos(system).modes()
        info = WeightInfo(
            states=len(system.start), truncation=solver.judge(wilson, dict.fromkeys(wilson, modes))
        )
        return Evolution({name: modes.values(name, rapidities) for name in wilson}, {}, info)


class WeightSolver:
    """One problem at any cutoff. The Hamiltonian's terms are built once for all of them."""

    def __init__(self, problem: JIMWLKLindbladProblem, rapidities: np.ndarray) -> None:
        self._problem, self._rapidities = problem, rapidities
        self._hamiltonian = WeightHamiltonian(problem)

    def system(self, link: Link, observables: dict[str, WilsonObservable]) -> LinearSystem:
        """dW/dY = -H W in the sectors that the observables need."""
        return weight_system(self._problem.replace(link=link), observables, self._hamiltonian)

    def lanczos(self, system: LinearSystem) -> Lanczos:
        """A run that serves every rapidity. The norm of W can be large, so it is a tight one."""
        return Lanczos(system, self._rapidities.max(), 1e-15)

    def judge(
        self, observables: dict[str, WilsonObservable], solutions: dict[str, Modes]
    ) -> WeightTruncation:
        """The verdict on the solution of each observable at the problem's own cutoff."""
        return judge_weight(
            self._problem,
            observables,
            self._rapidities,
            solutions,
            lambda link, held: self.lanczos(self.system(link, held)).modes(),
        )
