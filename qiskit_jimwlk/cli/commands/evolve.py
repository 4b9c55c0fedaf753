"""The commands that evolve one problem."""

from __future__ import annotations

import argparse

from ...catalogue import METHODS
from ...results.views import tables
from ...solvers.density.exact import Exact
from ...solvers.solve import solve
from ...solvers.weight.functional import WeightFunctional
from ...studies.convergence import converge
from .. import building, output


def evolve_command(args: argparse.Namespace) -> int:
    output.check_outputs(args)
    if METHODS[args.method].runs_circuits:
        # Only now is Qiskit needed.
        from .jobs import evolve_by_circuits

        return evolve_by_circuits(args)
    problem = building.problem_from(args)
    method = building.method_from(args, problem)
    if args.backend or args.shots is not None or args.record:
        raise ValueError(
            f"--method {args.method} runs no circuit. Drop --backend, --shots and --record."
        )
    observables = building.observables_from(args, method.default_observables())
    output.report(args, solve(problem, args.rapidities, method, observables))
    return 0


def converge_command(args: argparse.Namespace) -> int:
    output.check_outputs(args)
    method = {None: None, "exact": Exact(), "weight": WeightFunctional()}[args.method]
    result = converge(
        building.problem_from(args),
        args.rapidities,
        method,
        building.observables_from(args, ["dipole"]),
        tolerance=args.tolerance,
        memory_gb=args.memory_gb,
        highest_cutoff=args.highest_cutoff,
    )
    study, last = result.metadata["convergence"], result.rapidities.argmax()
    history = [
        (
            f"{name}(Y={result.rapidities[last]:g})",
            [s["values"][name][last] for s in study["history"]],
        )
        for name in result.values
    ]
    cutoffs = [step["cutoff"] for step in study["history"]]
    output.report(args, result, before=[tables.format_table([("cutoff", cutoffs), *history]), ""])
    return 0 if study["converged"] else 1
