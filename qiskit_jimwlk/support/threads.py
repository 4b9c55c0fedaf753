"""Sharing independent tasks among threads."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def default_threads() -> int:
    """The cores that this process may use, or fewer if the usual variables say so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")]
    return max(min([cores or 1, *(int(limit) for limit in limits if limit.isdigit())]), 1)


def in_order(
    task: Callable[[T, Callable[[], None]], R],
    items: Sequence[T],
    threads: int,
    tick: Callable[[], None],
) -> Generator[R, None, None]:
    """``task(item, tick)`` for each item. After an error or Ctrl-C, the next tick ends a task."""
    if min(threads, len(items)) == 1:
        yield from (task(item, tick) for item in items)
        return
    stopped = threading.Event()

    def tick_or_stop() -> None:
        if stopped.is_set():
            raise InterruptedError
        tick()

    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(lambda item: task(item, tick_or_stop), items)
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)
