"""The scan command."""

from __future__ import annotations

import argparse
import itertools
import multiprocessing
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..results import tables
from ..results.result import EvolutionResult, caveats
from ..scans import scan
from ..support import checks
from . import arguments, methods


def scan_command(args: argparse.Namespace) -> int:
    method = methods.method_from(args)
    axes = {name: getattr(args, name) for name in arguments.SWEEPABLE if getattr(args, name)}
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    problems = [
        arguments.problem_from(argparse.Namespace(**(vars(args) | point))) for point in points
    ]
    observables = arguments.observables_from(args, method._has_purity())
    with ExitStack() as stack:
        found = scan(
            problems,
            args.rapidities,
            method,
            observables,
            folder=args.folder,
            executor=_executor(args, stack),
            batches=args.batches,
            seed=args.seed,
        )
    finished = [
        (point, result) for point, result in zip(points, found.results, strict=True) if result
    ]
    if finished:
        _write_summary(Path(args.folder, "summary.csv"), finished)
    for index, error in found.failures.items():
        print(f"Failed at {points[index]}: {error}")
    print(
        f"{len(finished)} of {len(points)} problems are in {args.folder}, with summary.csv. "
        f"{found.reused} points were reused."
    )
    return 1 if found.failures else 0


def _executor(args: argparse.Namespace, stack: ExitStack) -> Executor | None:
    if args.scheduler:
        try:
            from distributed import Client
        except ImportError:
            raise ImportError(
                "--scheduler needs Dask. Install it with: pip install distributed"
            ) from None
        return stack.enter_context(Client(args.scheduler, timeout=10)).get_executor(pure=False)
    if checks.integer("workers", args.workers, 1) == 1:
        return None
    return stack.enter_context(
        ProcessPoolExecutor(args.workers, multiprocessing.get_context("spawn"))
    )


def _write_summary(path: Path, finished: list[tuple[dict[str, float], EvolutionResult]]) -> None:
    columns: dict[str, list[Any]] = {}
    for point, result in finished:
        count, notes = len(result.rapidities), " ".join(caveats(result.metadata))
        own: list[tuple[str, Any]] = [
            *((name, [value] * count) for name, value in point.items()),
            *result._columns(always_errors=True),
            ("caveats", [notes] * count),
        ]
        for name, cells in own:
            columns.setdefault(name, []).extend(cells)
    tables.write_csv(path, list(columns.items()))
