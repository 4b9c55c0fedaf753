"""One run, spread over workers or kept in a folder."""

from __future__ import annotations

import warnings
from concurrent import futures

from numpy.typing import ArrayLike

from ..model.observables import Observable
from ..model.problem import JIMWLKLindbladProblem
from ..results.result import EvolutionResult
from ..solvers.method import Method
from ..solvers.solve import solve
from ..support import files
from .scans import scan


def solve_in_parts(
    problem: JIMWLKLindbladProblem,
    rapidities: ArrayLike,
    method: Method,
    observables: dict[str, Observable],
    *,
    folder: files.PathLike | None,
    executor: futures.Executor | None,
    batches: int,
) -> EvolutionResult:
    """`solve`, through `scan` if the last three arguments ask for that. A failure is raised."""
    if folder is None and executor is None and batches == 1:
        return solve(problem, rapidities, method, observables)
    problem.checked_observables(observables)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"1 of 1 problems")
        found = scan(
            problem,
            rapidities,
            method,
            observables,
            folder=folder,
            executor=executor,
            batches=batches,
        )
    if found.results[0] is None:
        message = f"The run failed: {found.failures[0].rstrip('.')}."
        if folder:
            message += f" The batches that ended are in {folder}: run it again to resume."
        raise RuntimeError(message)
    return found.results[0]
