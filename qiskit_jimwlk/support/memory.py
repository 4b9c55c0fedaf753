"""Refusing work that would not fit, before anything is allocated."""

from __future__ import annotations

import contextlib
import contextvars
import math
from collections.abc import Iterator
from pathlib import Path

import psutil

_budget: contextvars.ContextVar[float] = contextvars.ContextVar("budget", default=math.inf)
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooLargeError(MemoryError, ValueError):
    """The work would not fit in memory. Raised before allocating, with what to try instead."""


def available() -> float:
    """Bytes that one calculation may take."""
    limit = float(psutil.virtual_memory().available)
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limit = min(limit, int(Path(path).read_text()))
    return min(0.8 * limit, _budget.get())


@contextlib.contextmanager
def budget(size: float) -> Iterator[None]:
    """Lower the limit for the enclosed work."""
    token = _budget.set(min(size, _budget.get()))
    try:
        yield
    finally:
        _budget.reset(token)


def format_bytes(size: float) -> str:
    if size > 1e18:
        # Sizes can be integers beyond the range of a float.
        return f"about 1e{round(math.log10(size)) - 9} GB"
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.3g} MB"


def require(size: float, what: str, remedy: str) -> None:
    if size > (limit := available()):
        raise TooLargeError(
            f"{what} needs {format_bytes(size)} of memory, "
            f"but {format_bytes(limit)} is available. {remedy}."
        )
