"""Raising the cutoff until the answer stops moving."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..model.observables import Dipole, Observable, WilsonObservable
from ..model.problem import JIMWLKLindbladProblem, check_problem
from ..results.result import EvolutionResult, assemble_result, json_columns
from ..support import checks, memory
from ..support.progress import progress, working
from ..support.serialization import describe
from .exact import Exact
from .method import Evolution, Method, wilson_observables
from .stiffness import StiffError
from .weight import WeightFunctional, weight_run, with_probes
from .weight_hamiltonian import WeightHamiltonian
from .weight_sectors import lowest_level

_ROUND_OFF = 1e-11
_SAFETY = 2.0
_HIGHEST_CUTOFF = {2: 8, 3: 6}
_LEAD = 3
_FEWEST_CUTOFFS = 4
_MOST_EDGE_WEIGHT = 0.1


def error_estimate(history: list[np.ndarray]) -> float:
    """A bound on the distance of the last curve from the limit, or infinity.

    Integer and half-integer cutoffs move the curve unevenly, so changes are taken over two steps
    and at the worst rapidity. If they shrink slowly, their geometric tail is added.
    """

    def change(last: int) -> float:
        return max(float(np.abs(history[last] - history[last - back]).max()) for back in (1, 2))

    if len(history) < _FEWEST_CUTOFFS:
        return math.inf
    latest, before = change(-1), change(-2)
    if latest < _ROUND_OFF:
        return _ROUND_OFF
    ratio = latest / before if latest < before else 1.0
    if len(history) > 4:
        ratio = math.sqrt(min(1.0, latest / max(change(-3), _ROUND_OFF)))
    return math.inf if ratio >= 1 else latest * max(1.0, _SAFETY * ratio**2 / (1 - ratio**2))


@working("converge")
def converge(
    problem: JIMWLKLindbladProblem,
    rapidities: ArrayLike,
    method: Method | None = None,
    observables: Any = None,
    *,
    tolerance: float = 1e-4,
    memory_gb: float = 2.0,
    highest_cutoff: float | None = None,
) -> EvolutionResult:
    """Raise the cutoff from its lowest value until the error estimate is within ``tolerance``.

    The result is the last one, with the estimated truncation error as its ``errors``. They are
    infinite if the values had not begun to settle. ``metadata["convergence"]`` holds
    ``"converged"`` and every cutoff's values, which ``plot`` draws.

    Args:
        problem: Its own cutoff is ignored. It needs a `GaussianState`.
        rapidities: As for `solve`.
        method: `WeightFunctional` or `Exact`. By default the first, if it has the observables.
        observables: As for `solve`, but the dipole alone by default.
        tolerance: The absolute error to reach, in every observable at every rapidity.
        memory_gb: Stop before a cutoff that would need more memory than this.
        highest_cutoff: Stop after this j_max, or this SU(3) cutoff. By default 8, or 6.
    """
    check_problem(problem)
    problem._gaussian("converge()")
    points, tolerance = checks.rapidities(rapidities), checks.real("tolerance", tolerance)
    if tolerance < 10 * _ROUND_OFF:
        raise checks.bad_value("tolerance", tolerance, "round-off hides it; pass 1e-10 or more")
    named = problem._observables(Dipole() if observables is None else observables)
    wilson = {name: o for name, o in named.items() if isinstance(o, WilsonObservable)}
    if method is None:
        method = WeightFunctional() if wilson == named else Exact()
    checks.instance("method", method, (WeightFunctional, Exact), "WeightFunctional() or Exact()")
    first, colors = lowest_level(problem, wilson), problem.link.num_colors
    highest = _HIGHEST_CUTOFF[colors] if highest_cutoff is None else highest_cutoff
    last = (
        checks.twice_spin("highest_cutoff", highest)
        if colors == 2
        else checks.integer("highest_cutoff", highest, 1)
    )
    problems = [
        problem.replace(link=problem.link._at_level(n)) for n in range(first, max(first, last) + 1)
    ]
    if isinstance(method, Exact):
        study = _density_study(problems, points, named, method)
    else:
        study = _weight_study(problems, points, wilson_observables(named, "WeightFunctional()"))

    steps: list[_Step] = []
    stop = "highest_cutoff is reached"
    with memory.budget(1e9 * checks.real("memory_gb", memory_gb)):
        try:
            for step in progress(study, "Cutoffs"):
                steps.append(step)
                if max(step.errors.values()) <= tolerance:
                    stop = ""
                    break
        except memory.TooLargeError:
            if not steps:
                raise
            stop = f"the next cutoff needs more than {memory.format_bytes(memory.available())}"
        except StiffError:
            if len(steps) < _FEWEST_CUTOFFS:
                raise
            stop = "the next cutoff is too stiff for double precision"
    final = steps[-1]
    bars = {name: np.full(len(points), error) for name, error in final.errors.items()}
    metadata = {
        "method": describe(method),
        **final.found.metadata,
        **_verdict(steps, tolerance, stop),
    }
    return assemble_result(
        final.problem, points, named, final.found.values, bars, metadata, final.found.states
    )


class _Step(NamedTuple):
    problem: JIMWLKLindbladProblem
    found: Evolution
    errors: dict[str, float]


def _weight_study(
    problems: list[JIMWLKLindbladProblem],
    rapidities: np.ndarray,
    observables: dict[str, WilsonObservable],
) -> Iterator[_Step]:
    history, hamiltonian = [], WeightHamiltonian(problems[0])
    for problem in problems:
        run = weight_run(problem, float(rapidities.max()), observables, hamiltonian)
        history.append(run.modes)
        points = with_probes(rapidities, run.modes)
        errors = {
            name: error_estimate([past.values(name, points) for past in history]) + run.round_off
            for name in observables
        }
        values = {name: run.modes.values(name, rapidities) for name in observables}
        yield _Step(problem, Evolution(values, metadata={"states": run.states}), errors)


def _density_study(
    problems: list[JIMWLKLindbladProblem],
    rapidities: np.ndarray,
    observables: dict[str, Observable],
    method: Exact,
) -> Iterator[_Step]:
    """The density matrix can rest on a false plateau, so its own changes are not enough.

    Functions of the Wilson lines are judged against the weight functional, three cutoffs further
    on. The others count as unsettled while much of the state is at the edge.
    """
    wilson = {name: o for name, o in observables.items() if isinstance(o, WilsonObservable)}
    link = problems[0].link
    ahead = [
        problems[0].replace(link=link._at_level(link._level + n))
        for n in range(len(problems) + _LEAD)
    ]
    referees = itertools.islice(_weight_study(ahead, rapidities, wilson), _LEAD, None)
    history = []
    for problem in problems:
        found = method._evolve(problem, rapidities, observables)
        history.append(found.values)
        settled = found.metadata["truncation"]["edge_weight"] <= _MOST_EDGE_WEIGHT
        errors = {
            name: error_estimate([past[name] for past in history]) + found.metadata["round_off"]
            if settled
            else math.inf
            for name in observables
        }
        if wilson:
            referee = next(referees)
            for name in wilson:
                distance = float(np.abs(found.values[name] - referee.found.values[name]).max())
                errors[name] = distance + referee.errors[name]
        yield _Step(problem, found, errors)


def _verdict(steps: list[_Step], tolerance: float, stop: str) -> dict[str, Any]:
    link, worst = steps[-1].problem.link, max(steps[-1].errors.values())
    estimate = (
        f"the error estimate is {worst:.1e}"
        if math.isfinite(worst)
        else "the values have not settled"
    )
    message = f"Converged at {link}: {estimate}."
    if stop:
        message = f"NOT converged to {tolerance:g}: at {link} {estimate}, and {stop}."
    history = [
        {
            "cutoff": step.problem.link._level / (2 if link.num_colors == 2 else 1),
            "values": json_columns(step.found.values),
            "errors": {name: e if math.isfinite(e) else None for name, e in step.errors.items()},
        }
        for step in steps
    ]
    report = steps[-1].found.metadata.get("truncation", {})
    return {
        "truncation": report | {"cutoff": str(link), "suspect": bool(stop), "message": message},
        "convergence": {"converged": not stop, "tolerance": tolerance, "history": history},
    }
