"""Resource estimates for every circuit method."""

from __future__ import annotations

from collections.abc import Sequence

from ..catalogue import METHODS
from ..model.problem import JIMWLKLindbladProblem, check_problem
from ..support import checks
from ..support.progress import working
from .experiment import CircuitMethod, Resources


@working("resources")
def estimate_resources(
    problem: JIMWLKLindbladProblem,
    rapidity: float = 0.02,
    methods: Sequence[CircuitMethod] | None = None,
    *,
    steps: int = 1,
) -> list[Resources]:
    """Qubits, two-qubit gates, depth and success probability, without building any circuit.

    Args:
        problem: A problem of any size.
        rapidity: It sets the success probability and the size of a compressed encoding.
        methods: By default every form of every circuit method. Those that cannot take the
            problem's ``nlo`` then get a row with no figures.
        steps: For the default product formulas.
    """
    check_problem(problem)
    rapidity = checks.real("rapidity", rapidity, zero=True)
    methods = checks.listed(methods)
    if by_default := methods is None:
        kinds = [entry.load() for entry in METHODS.values() if entry.runs_circuits]
        methods = [variant for kind in kinds for variant in kind.variants(problem, steps)]
    checks.instance("methods", methods, (list, tuple), "a list such as [LCU(), ProductFormula()]")
    for method in methods:
        checks.instance("method", method, CircuitMethod, "LCU(), ProductFormula() or QSP()")
        if not (by_default or method.includes_nlo):
            problem.require_leading_order(method.title)
    return [
        method.resources(problem, rapidity)
        if problem.nlo is None or method.includes_nlo
        else Resources(method, None, None, None, None, "it cannot take nlo")
        for method in methods
    ]
