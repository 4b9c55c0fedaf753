"""Printing and saving what a command found."""

from __future__ import annotations

import argparse
from pathlib import Path

from .. import plotting
from ..results import tables
from ..results.result import EvolutionResult, caveats
from ..support import files


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", metavar="FILE", help="save the result with all of its parameters")
    group.add_argument("--csv", metavar="FILE", help="save the table")
    group.add_argument("--plot", metavar="FILE", help="save a figure, as .png, .pdf or .svg")


def check_outputs(args: argparse.Namespace) -> None:
    """Before the work, so that a mistyped path costs nothing."""
    paths = [
        path for path in (args.json, args.csv, args.plot, getattr(args, "record", None)) if path
    ]
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise ValueError(f"The files {paths} would overwrite one another. Give each its own name.")
    for path in filter(None, (args.json, args.csv)):
        files.check_writable(path)
    if args.plot:
        plotting.check_image_path(args.plot)


def report(
    args: argparse.Namespace, result: EvolutionResult, reference: EvolutionResult | None = None
) -> None:
    columns, metadata = result._columns(always_errors=False), result.metadata
    if reference is not None:
        for name, values in reference.values.items():
            position = max(i for i, (label, _) in enumerate(columns) if label.split("_")[0] == name)
            columns.insert(position + 1, (f"{name}_exact", values))
    if "success_probability" in metadata:
        columns.append(("success", metadata["success_probability"]))
    details = [f"{metadata[key]} {unit}" for key, unit in _DETAILS.items() if metadata.get(key)]
    print(", ".join([result._title(), result._label(), *details]))
    print(tables.format_table(columns), *caveats(metadata), sep="\n")
    if args.json:
        result.save(args.json)
    if args.csv:
        result.to_csv(args.csv)
    if args.plot:
        result.plot(args.plot, reference=reference)


_DETAILS = {
    "num_qubits": "qubits",
    "two_qubit_gates": "two-qubit gates",
    "shots": "shots a circuit",
    "samples": "samples",
}
