"""The weight functional: the diagonal of the density matrix, which evolves by itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..model.observables import Observable, WilsonObservable
from ..model.problem import JIMWLKLindbladProblem
from . import truncation
from .lanczos import Lanczos, Modes, probes
from .method import Evolution, Method, wilson_observables
from .weight_hamiltonian import WeightHamiltonian
from .weight_sectors import lowest_level, weight_system


@dataclass(frozen=True)
class WeightFunctional(Method):
    """dW/dY = -H W for W(V) = rho(V, V), with H = sum of w Q Q projected as a whole.

    It gives every function of the Wilson lines, but not the purity. It is exact at Y = 0 and
    converges far faster in the cutoff than `Exact`. It needs a `GaussianState`.
    """

    def _has_purity(self) -> bool:
        return False

    def _evolve(
        self,
        problem: JIMWLKLindbladProblem,
        rapidities: np.ndarray,
        observables: dict[str, Observable],
    ) -> Evolution:
        wilson = wilson_observables(observables, "WeightFunctional()")
        hamiltonian = WeightHamiltonian(problem)
        run = weight_run(problem, float(rapidities.max()), wilson, hamiltonian)
        report = weight_truncation(problem, rapidities, wilson, run, hamiltonian)
        return Evolution(
            {name: run.modes.values(name, rapidities) for name in wilson},
            metadata={"states": run.states, "truncation": report},
        )


class WeightRun(NamedTuple):
    """The evolved weight functional, the number of states that it took, and its round-off."""

    modes: Modes
    states: int
    round_off: float


def weight_run(
    problem: JIMWLKLindbladProblem,
    rapidity: float,
    observables: dict[str, WilsonObservable],
    hamiltonian: WeightHamiltonian,
) -> WeightRun:
    system = weight_system(problem, observables, hamiltonian)
    lanczos = Lanczos(system, rapidity, 1e-15)
    return WeightRun(lanczos.modes(), len(system.start), lanczos.round_off)


def with_probes(rapidities: np.ndarray, modes: Modes) -> np.ndarray:
    """Add smaller rapidities. At a large one, low cutoffs all give zero and so seem to agree."""
    return np.append(rapidities, probes(modes.rates, float(rapidities.max())))


def weight_truncation(
    problem: JIMWLKLindbladProblem,
    rapidities: np.ndarray,
    observables: dict[str, WilsonObservable],
    run: WeightRun,
    hamiltonian: WeightHamiltonian,
) -> dict[str, Any]:
    """Compare each observable with the two cutoffs below.

    A site holds only the irreps of its own centre charge, so one step down may remove no state at
    all. Two steps down, every site has lost some. Without that cutoff, nothing is established.
    """
    level, points = problem.link._level, with_probes(rapidities, run.modes)
    lowest = {name: lowest_level(problem, {name: o}) for name, o in observables.items()}
    changes = {}
    for lower in (level - 2, level - 1):
        if held := {name: o for name, o in observables.items() if lowest[name] <= lower}:
            smaller = problem.replace(link=problem.link._at_level(lower))
            other = weight_run(smaller, float(rapidities.max()), held, hamiltonian).modes
            changes[smaller.link] = max(
                float(np.abs(run.modes.values(name, points) - other.values(name, points)).max())
                for name in held
            )
    change = max(changes.values(), default=0.0)
    unjudged = [name for name in observables if lowest[name] > level - 2]
    known = not unjudged or change > truncation.NOTICEABLE
    findings = (
        [f"the values moved by up to {change:.2g} since {next(iter(changes))}"] if known else []
    )
    if unjudged:
        findings.append(f"no lower cutoff has fewer states on every site for {', '.join(unjudged)}")
    suspect = bool(unjudged) or change > truncation.NOTICEABLE
    return truncation.report(problem, findings, suspect, change=change if known else None)
