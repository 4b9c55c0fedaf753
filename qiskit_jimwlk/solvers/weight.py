"""The weight functional: the diagonal of the density matrix, which evolves by itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.observables import Observable, WilsonObservable
from ..model.problem import JIMWLKLindbladProblem
from . import truncation
from .lanczos import Lanczos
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
        level, count = problem.link._level, len(rapidities)
        points = with_probes(rapidities)
        hamiltonian = WeightHamiltonian(problem)
        values, size = weight_values(problem, points, wilson, hamiltonian)
        # Two cutoffs down, since one step may leave some sites' irreps unchanged.
        lower = [
            problem.link._at_level(n)
            for n in range(max(level - 2, lowest_level(problem, wilson)), level)
        ]
        report = truncation.report(
            problem, ["there is no lower cutoff to compare with"], True, change=None
        )
        if lower:
            others = [
                weight_values(problem.replace(link=link), points, wilson, hamiltonian)[0]
                for link in lower
            ]
            change = max(
                float(np.abs(values[n] - other[n]).max()) for other in others for n in values
            )
            finding = f"the values moved by up to {change:.2g} since {lower[0]}"
            report = truncation.report(
                problem, [finding], change > truncation.NOTICEABLE, change=change
            )
        return Evolution(
            {name: v[:count] for name, v in values.items()},
            metadata={"states": size, "truncation": report},
        )


def with_probes(rapidities: np.ndarray) -> np.ndarray:
    """Add smaller rapidities. At a large one, low cutoffs all give zero and so seem to agree."""
    return np.append(rapidities, rapidities.max() * 0.5 ** np.arange(1, 20))


def weight_values(
    problem: JIMWLKLindbladProblem,
    rapidities: np.ndarray,
    observables: dict[str, WilsonObservable],
    hamiltonian: WeightHamiltonian,
) -> tuple[dict[str, np.ndarray], int]:
    """The observables, and the number of states that they took."""
    system = weight_system(problem, observables, hamiltonian)
    modes = Lanczos(system, rapidities.max(), 1e-15).modes()
    return {name: modes.values(name, rapidities) for name in observables}, len(system.start)
