"""The one entry point to every method."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model.observables import Kind, Layout, Observable, Probe
from ..model.problem import JIMWLKLindbladProblem, check_problem
from ..results.result import EvolutionResult, assemble_result
from ..results.samples import Groups
from ..support import checks
from ..support.progress import working
from ..support.serialization import describe
from .density.exact import Exact
from .method import Evolution, Method


def checked_method(method: Method | None) -> Method:
    """A user's method, or the default."""
    method = Exact() if method is None else method
    checks.instance("method", method, Method, "a method object, such as Exact() or Langevin()")
    return method


@working("solve")
def solve(
    problem: JIMWLKLindbladProblem,
    rapidities: ArrayLike,
    method: Method | None = None,
    observables: Any = None,
) -> EvolutionResult:
    """Evolve a problem and return its observables at each rapidity.

    Args:
        problem: What to evolve.
        rapidities: One rapidity or several, in any order. The result keeps that order.
        method: `Exact` by default, `WeightFunctional` or `Langevin`. `LCU`, `ProductFormula` and
            `QSP` run their circuits on Aer with no shot noise.
        observables: A dictionary from names to observables or Hermitian matrices, a list, or a
            single one. By default ``"dipole"`` for the sites (0, 1), and ``"purity"`` if the
            method has it. `Langevin` gives the purity only when it is asked for.
    """
    check_problem(problem)
    points, method = checks.rapidities(rapidities), checked_method(method)
    named = problem.checked_observables(
        method.default_observables() if observables is None else observables
    )
    if (scalars := _as_scalars(problem, method, named)) is None:
        method.check(problem, named)
        found = method.evolve(problem, points, named)
    else:
        found = _evolved_one_by_one(problem, points, method, named, scalars)
    metadata = {"method": describe(method), **found.info.metadata()}
    return assemble_result(
        problem,
        points,
        named,
        found.values,
        found.errors,
        metadata,
        found.states,
        groups=found.groups,
    )


def _as_scalars(
    problem: JIMWLKLindbladProblem, method: Method, observables: dict[str, Observable]
) -> dict[str, Observable] | None:
    """The entries of a profile as plain observables, for a method that has no Wilson lines."""
    source, *others = Layout(problem, observables).sources
    if Kind.FIELD in method.kinds or others or not isinstance(source, Probe):
        return None
    return source.scalars(problem)


def _evolved_one_by_one(
    problem: JIMWLKLindbladProblem,
    rapidities: np.ndarray,
    method: Method,
    observables: dict[str, Observable],
    scalars: dict[str, Observable],
) -> Evolution:
    """The entries' values as groups, to be finished like those of samples."""
    method.check(problem, scalars)
    found = method.evolve(problem, rapidities, scalars)
    values, errors = np.zeros((2, Layout(problem, observables).size, len(rapidities)))
    for entry, name in enumerate(scalars):
        values[entry], errors[entry] = found.values[name], found.errors.get(name, 0.0)
    return dataclasses.replace(found, values={}, errors={}, groups=Groups.around(values, errors))
