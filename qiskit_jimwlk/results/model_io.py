"""Problems and observables as JSON values."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ..model import lattices, links, observables, running, states
from ..model.observables import Observable
from ..model.problem import JIMWLKLindbladProblem, check_problem
from ..support.serialization import describe, rebuild

_KNOWN = (
    JIMWLKLindbladProblem,
    lattices.RadialLattice,
    lattices.PlanarLattice,
    links.SU2Link,
    links.SU3Link,
    running.RunningCoupling,
    running.TabulatedCoupling,
    states.GaussianState,
    states.UserState,
    observables.Dipole,
    observables.Quadrupole,
    observables.DipoleProduct,
    observables.DipoleMean,
    observables.Purity,
    observables.Entropy,
    observables.MatrixObservable,
)


def describe_model(problem: JIMWLKLindbladProblem, named: dict[str, Observable]) -> dict[str, Any]:
    """A user's coupling function is stored as its values at the lattice's distances."""
    coupling = problem.alpha_s
    if callable(coupling) and type(coupling) not in _KNOWN:
        radii = tuple(np.unique(lattices.distances(problem.lattice))[1:].tolist())
        table = running.TabulatedCoupling(radii, tuple(float(coupling(r)) for r in radii))
        problem = problem.replace(alpha_s=table)
    return {"problem": describe(problem), "observables": describe(list(named.items()))}


def rebuild_model(data: dict[str, Any]) -> tuple[JIMWLKLindbladProblem, dict[str, Observable]]:
    with warnings.catch_warnings():
        # Whoever made the problem was warned, and its result has the note.
        warnings.filterwarnings("ignore", "alpha_s runs with")
        problem = rebuild(data["problem"], _KNOWN)
    check_problem(problem)
    named = {name: rebuild(entry, _KNOWN) for name, entry in data["observables"]}
    return problem, problem._observables(named)
