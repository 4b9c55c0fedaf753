"""Resource estimates for every circuit method."""

from __future__ import annotations

from collections.abc import Sequence

from ..model.problem import JIMWLKLindbladProblem, check_problem
from ..model.states import GaussianState
from ..support import checks
from ..support.progress import working
from .experiment import CircuitMethod, Resources
from .formula_method import ProductFormula
from .lcu_method import LCU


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
        methods: By default every encoding of the LCU, and every form of the product formula.
        steps: For the default product formulas.
    """
    check_problem(problem)
    rapidity = checks.real("rapidity", rapidity, zero=True)
    if methods is None:
        encodings = ["full", "krylov"] + ["weight"] * isinstance(
            problem.initial_state, GaussianState
        )
        methods = [
            *(LCU(epsilon, encoding) for encoding in encodings for epsilon in (0.1, None)),
            *(
                ProductFormula(steps, order, randomized=form)
                for order in (1, 2)
                for form in (False, True)
            ),
        ]
    checks.instance("methods", methods, (list, tuple), "a list such as [LCU(), ProductFormula()]")
    for method in methods:
        checks.instance("method", method, CircuitMethod, "LCU(...) or ProductFormula(...)")
    return [method._resources(problem, rapidity) for method in methods]
