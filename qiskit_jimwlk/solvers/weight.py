"""The weight functional: the diagonal of the density matrix, which evolves by itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.observables import Observable, WilsonObservable
from ..model.problem import JIMWLKLindbladProblem
from . import truncation
from .lanczos import Lanczos
from .method import Evolution, Method, wilson_observables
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
        values, size = _solve(problem, rapidities, wilson)
        return Evolution(
            values,
            metadata={
                "states": size,
                "truncation": weight_truncation(problem, rapidities, wilson, values),
            },
        )


def _solve(
    problem: JIMWLKLindbladProblem, rapidities: np.ndarray, observables: dict[str, WilsonObservable]
) -> tuple[dict[str, np.ndarray], int]:
    system = weight_system(problem, observables)
    modes = Lanczos(system, rapidities.max(), 1e-15).modes()
    return {name: modes.values(name, rapidities) for name in observables}, len(system.start)


def weight_truncation(
    problem: JIMWLKLindbladProblem,
    rapidities: np.ndarray,
    observables: dict[str, WilsonObservable],
    values: dict[str, np.ndarray],
) -> dict[str, Any]:
    """Compare with the next two cutoffs down: one step may leave some sites unchanged."""
    level = problem.link._level
    lower = range(max(level - 2, lowest_level(problem, observables)), level)
    if not lower:
        return truncation.report(
            problem, ["there is no lower cutoff to compare with"], True, change=None
        )
    others = [
        _solve(problem.replace(link=problem.link._at_level(n)), rapidities, observables)[0]
        for n in lower
    ]
    change = max(
        float(np.abs(values[name] - other[name]).max()) for other in others for name in values
    )
    finding = f"the values moved by up to {change:.2g} since {problem.link._at_level(lower[0])}"
    return truncation.report(problem, [finding], change > truncation.NOTICEABLE, change=change)
