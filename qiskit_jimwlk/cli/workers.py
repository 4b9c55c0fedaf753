"""The processes or the Dask cluster that ``--workers`` and ``--scheduler`` stand for."""

from __future__ import annotations

import argparse
import multiprocessing
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack

from ..support import checks
from . import interrupts


def executor_from(args: argparse.Namespace, stack: ExitStack) -> Executor | None:
    """It lives as long as ``stack``."""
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
