"""The processes or the Dask cluster that ``--workers`` and ``--scheduler`` stand for."""

from __future__ import annotations

import argparse
import logging
import multiprocessing
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack

from numpy.typing import ArrayLike

from ..model.observables import Observable
from ..model.problem import JIMWLKLindbladProblem
from ..results.result import EvolutionResult
from ..solvers.method import Method
from ..studies.in_parts import solve_in_parts
from ..support import checks
from . import interrupts


def executor_from(args: argparse.Namespace, stack: ExitStack) -> Executor | None:
    """The executor that the flags ask for, if any. It lives as long as ``stack``."""
    if args.scheduler:
        return _dask_executor(args.scheduler, stack)
    if checks.integer("workers", args.workers, 1) == 1:
        return None
    context = multiprocessing.get_context("spawn")
    pool = stack.enter_context(ProcessPoolExecutor(args.workers, context, interrupts.follow_parent))
    # Leaving the pool waits for running points, which an interrupted user does not want.
    stack.push(lambda kind, *_: interrupts.stop_workers() if kind else None)
    return pool


def solved(
    args: argparse.Namespace,
    problem: JIMWLKLindbladProblem,
    rapidities: ArrayLike,
    method: Method,
    observables: dict[str, Observable],
) -> EvolutionResult:
    """One run, in the batches and on the workers that the flags ask for."""
    with ExitStack() as stack:
        return solve_in_parts(
            problem,
            rapidities,
            method,
            observables,
            folder=args.folder,
            executor=executor_from(args, stack),
            batches=args.batches,
        )


def _dask_executor(address: str, stack: ExitStack) -> Executor:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            "--scheduler needs Dask. Install it with: pip install distributed"
        ) from None
    # Dask logs a lost scheduler as tracebacks. The scan says the same for each point that it cost.
    stack.callback(logging.disable, logging.root.manager.disable)
    logging.disable(logging.ERROR)
    try:
        client = stack.enter_context(Client(address, timeout=10))
    except OSError as error:
        raise OSError(
            f"No Dask scheduler answers at --scheduler {address}. Start it, or use --workers."
        ) from error
    return client.get_executor(pure=False)
