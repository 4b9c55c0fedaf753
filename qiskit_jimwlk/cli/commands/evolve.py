"""The commands that answer a question about one problem."""

from __future__ import annotations

import argparse
import math

from ...primitives.experiment import CircuitMethod
from ...primitives.resources import estimate_resources
from ...results import tables
from ...results.notes import caveats
from ...solvers.density.exact import Exact
from ...solvers.solve import solve
from ...solvers.stiffness import StiffError
from ...solvers.weight.functional import WeightFunctional
from ...studies.convergence import converge
from ...studies.profile import dipole_profile
from ...support import memory
from .. import arguments, methods, output
from . import jobs

_REFERENCE_BYTES = 5e8


def evolve_command(args: argparse.Namespace) -> int:
    output.check_outputs(args)
    problem, method = arguments.problem_from(args), methods.method_from(args)
    observables = jobs.observables_for(args, problem, method)
    if not isinstance(method, CircuitMethod):
        if args.backend or args.shots is not None or args.record:
            raise ValueError(
                f"--method {args.method} runs no circuit. Drop --backend, --shots and --record."
            )
        output.report(args, solve(problem, args.rapidities, method, observables))
        return 0
    result, reference = jobs.start(args).evolution_results()[0], None
    try:
        with memory.budget(_REFERENCE_BYTES):
            reference = solve(
                problem,
                args.rapidities,
                method.referee,
                observables,
            )
    except (memory.TooLargeError, StiffError):
        output.say(
            "The problem is too large or too stiff to show exact values beside the circuit's."
        )
    output.report(args, result, reference)
    return 0


def converge_command(args: argparse.Namespace) -> int:
    output.check_outputs(args)
    method = {None: None, "exact": Exact(), "weight": WeightFunctional()}[args.method]
    result = converge(
        arguments.problem_from(args),
        args.rapidities,
        method,
        arguments.observables_from(args, ["dipole"]),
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


def profile_command(args: argparse.Namespace) -> int:
    output.check_outputs(args)
    profile = dipole_profile(
        arguments.problem_from(args), args.rapidities, methods.method_from(args)
    )
    result = profile.result
    columns = [("distance", profile.distances)]
    for rapidity, values, errors in zip(
        result.rapidities, profile.values, profile.errors, strict=True
    ):
        columns += [(f"S(Y={rapidity:g})", values), (f"error(Y={rapidity:g})", errors)][
            : 1 + profile.errors.any()
        ]
    scales = [
        ("rapidity", result.rapidities),
        ("Q_s", profile.saturation_scale),
        ("error", profile.saturation_scale_error),
    ]
    lines = [
        tables.format_table(columns),
        "",
        tables.format_table(scales),
        "Q_s is nan where S does not fall through exp(-1/2) between two distances.",
        *caveats(result.metadata),
    ]
    output.deliver(
        args,
        lines,
        json=result.save,
        csv=lambda path: tables.write_csv(path, columns),
        plot=profile.plot,
    )
    return 0


def resources_command(args: argparse.Namespace) -> int:
    problem = arguments.problem_from(args)
    rows = estimate_resources(problem, args.rapidity, steps=args.steps)

    def cell(value: float | None) -> str:
        if value is None or isinstance(value, float):
            return "-" if value is None else f"{value:.3g}"
        return f"{value:,}" if value < 10**12 else f"1e{math.log10(value):.0f}"

    fields = {
        "qubits": "num_qubits",
        "CX gates": "two_qubit_gates",
        "CX depth": "depth",
        "success": "success_probability",
    }
    columns = [
        (title, [cell(getattr(row, name)) for row in rows]) for title, name in fields.items()
    ]
    marks = {
        note: f"[{n}]"
        for n, note in enumerate(dict.fromkeys(row.note for row in rows if row.note), 1)
    }
    output.say(
        f"{problem}, Y={args.rapidity:g}. With state preparation, before routing and read-out."
    )
    output.say(
        tables.format_table(
            [
                ("method", [str(row.method) for row in rows]),
                *columns,
                ("", [marks.get(row.note, "") for row in rows]),
            ]
        )
    )
    for note, mark in marks.items():
        output.say(f"{mark} {note}")
    return 0
