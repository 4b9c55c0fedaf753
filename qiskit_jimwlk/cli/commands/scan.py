"""The scan command."""

from __future__ import annotations

import argparse
import itertools
import multiprocessing
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from ...studies.scans import scan
from ...support import checks
from .. import arguments, interrupts, methods, output
from .summary import write_summary


def scan_command(args: argparse.Namespace) -> int:
    method = methods.method_from(args)
    axes = {name: getattr(args, name) for name in arguments.SWEEPABLE if getattr(args, name)}
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    problems = [
        arguments.problem_from(argparse.Namespace(**(vars(args) | point))) for point in points
    ]
    observables = arguments.observables_from(args, method.default_observables())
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
    total = write_summary(Path(args.folder), axes)
    for index, error in found.failures.items():
        output.say(f"Failed at {points[index]}: {error}")
    output.say(
        f"{len(points) - len(found.failures)} of {len(points)} problems are in {args.folder}. "
        f"{found.reused} points were reused, and summary.csv lists {total}."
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
    context = multiprocessing.get_context("spawn")
    pool = stack.enter_context(ProcessPoolExecutor(args.workers, context, interrupts.ignore))
    # Leaving the pool waits for running points, which an interrupted user does not want.
    stack.push(lambda kind, *_: interrupts.stop_workers() if kind else None)
    return pool
