"""Telling the user about long work.

Loops register how far they are, and a watching thread reports on stderr, so that even one long
call into a library is not silent. On a terminal, each loop also gets a bar.
"""

from __future__ import annotations

import contextlib
import contextvars
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import dataclass, field
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")
FIRST_REPORT = 10.0
BETWEEN_REPORTS = 30.0
LONG = 60.0
"""All three are in seconds. Work that is expected to end within `LONG` is not reported."""


@dataclass(eq=False)
class _Loop:
    label: str
    total: Callable[[], float | None]
    started: float = field(default_factory=time.monotonic)
    done: int = 0


@dataclass
class _Work:
    """The loops that are running, outermost first."""

    label: str
    started: float = field(default_factory=time.monotonic)
    loops: list[_Loop] = field(default_factory=list)
    ended: threading.Event = field(default_factory=threading.Event)

    def status(self) -> tuple[str, float | None]:
        """Where the work is, and the seconds that are left if they can be told."""
        now, left, inner_left = time.monotonic(), None, 0.0
        places: list[str] = []
        for loop in reversed(list(self.loops)):
            total, spent = loop.total(), now - loop.started
            if total != 1:
                places.insert(
                    0, f"{loop.label} {loop.done:,}" + (f" of {total:,.0f}" if total else "")
                )
            if total and loop.done:
                left = inner_left = max(spent / loop.done * (total - loop.done), inner_left)
            elif total and left is not None:
                # The first round has not ended, so its own loops tell how long a round takes.
                left = inner_left = (spent + inner_left) * total - spent
        return ", ".join([self.label, *places]), left

    def watch(self) -> None:
        delay, reported = FIRST_REPORT, False
        while not self.ended.wait(delay):
            (place, left), spent = self.status(), time.monotonic() - self.started
            if reported or left is None or spent + left > LONG:
                rest = "no estimate yet" if left is None else f"about {duration(left)} left"
                line = f"qiskit-jimwlk: {place}: {duration(spent)} so far, {rest}"
                with contextlib.suppress(OSError, ValueError):
                    tqdm.write(line, sys.stderr)
                    sys.stderr.flush()
                reported = True
            delay = BETWEEN_REPORTS if reported else FIRST_REPORT / 4


_current: contextvars.ContextVar[_Work | None] = contextvars.ContextVar("work", default=None)


def duration(seconds: float) -> str:
    """A time in words, such as "12 min"."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s"


@contextlib.contextmanager
def working(label: str) -> Iterator[None]:
    """Watch the enclosed work, unless it is part of something larger. Also a decorator."""
    if _current.get() is not None:
        yield
        return
    work = _Work(label)
    token = _current.set(work)
    threading.Thread(target=work.watch, daemon=True).start()
    try:
        yield
    finally:
        work.ended.set()
        _current.reset(token)


@contextlib.contextmanager
def counting(label: str, total: int | Callable[[], float] | None) -> Iterator[Callable[[], None]]:
    """Gives a function to call after each round, from any thread.

    ``total`` may be a function, for an estimate that changes.
    """
    loop, work = _Loop(label, total if callable(total) else lambda: total), _current.get()
    loops, bar = work.loops if work else [], None
    if work and sys.stderr is not None and sys.stderr.isatty():
        bar = tqdm(desc=label, total=None if callable(total) else total, delay=1.0, leave=False)

    def tick() -> None:
        loop.done += 1
        if bar is not None:
            bar.update()

    loops.append(loop)
    try:
        yield tick
    finally:
        loops.remove(loop)
        if bar is not None:
            bar.close()


def progress(
    items: Iterable[T], label: str, total: int | Callable[[], float] | None = None
) -> Iterator[T]:
    """Count the rounds of a loop."""
    with counting(
        label, len(items) if total is None and isinstance(items, Sized) else total
    ) as tick:
        for item in items:
            yield item
            tick()
