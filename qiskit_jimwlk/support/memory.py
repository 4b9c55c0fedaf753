"""Refusing work that would not fit, before anything is allocated."""

from __future__ import annotations

import contextlib
import contextvars
import math
from collections.abc import Iterator
from pathlib import Path

import psutil

_budget: contextvars.ContextVar[float] = contextvars.ContextVar("budget", default=math.inf)
MEMBERSHIPS = Path("/proc/self/cgroup")
CGROUPS = Path("/sys/fs/cgroup")
_FILES = {
    False: ("memory.max", "memory.current", ""),
    True: ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}
"""The limit, the usage and the prefix of the statistics, by whether the cgroup is of version 1."""


class TooLargeError(MemoryError, ValueError):
    """The work would not fit in memory. Raised before allocating, with what to try instead."""


def available() -> float:
    """Bytes that one calculation may take."""
    limits = [psutil.virtual_memory().available, *_cgroup_room(), *_process_room()]
    return min(0.8 * max(min(limits), 0), _budget.get())


def _process_room() -> Iterator[int]:
    """What ``ulimit -v`` and ``ulimit -d`` leave."""
    try:
        import resource
    except ImportError:
        return
    for kind, field in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield limit - getattr(psutil.Process().memory_info(), field, 0)


def _cgroup_room() -> Iterator[int]:
    """What this process's cgroup and each one above it leave. File cache counts as free."""
    try:
        memberships = [line.split(":", 2) for line in MEMBERSHIPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in memberships:
        if controllers and "memory" not in controllers.split(","):
            continue
        root, (limit_file, usage_file, prefix) = CGROUPS / controllers, _FILES[bool(controllers)]
        own = Path(path.lstrip("/"))
        for folder in (root / level for level in (own, *own.parents)):
            try:
                room = int((folder / limit_file).read_text())
            except (OSError, ValueError):
                continue
            with contextlib.suppress(OSError, ValueError):
                room -= int((folder / usage_file).read_text())
                stats = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                room += sum(int(stats.get(f"{prefix}{a}active_file", 0)) for a in ("", "in"))
            yield room


@contextlib.contextmanager
def budget(size: float) -> Iterator[None]:
    """Lower the limit for the enclosed work."""
    token = _budget.set(min(size, _budget.get()))
    try:
        yield
    finally:
        _budget.reset(token)


def format_bytes(size: float) -> str:
    """A size for people."""
    if size > 1e18:
        # Sizes can be integers beyond the range of a float.
        return f"about 1e{round(math.log10(size)) - 9} GB"
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.3g} MB"


def require(size: float, what: str, remedy: str) -> None:
    """Raise a `TooLargeError` unless ``size`` bytes are available."""
    # Asking the system takes a millisecond, which small requests in loops cannot afford.
    if size > min(1e6, _budget.get()) and size > (limit := available()):
        raise TooLargeError(
            f"{what} needs {format_bytes(size)} of memory, "
            f"but {format_bytes(limit)} is available. {remedy}."
        )
