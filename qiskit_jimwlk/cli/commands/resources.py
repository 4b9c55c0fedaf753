"""The resources command."""

from __future__ import annotations

import argparse
import math

from ...primitives.resources import estimate_resources
from ...results.views import tables
from .. import building, output


def resources_command(args: argparse.Namespace) -> int:
    problem = building.problem_from(args)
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
