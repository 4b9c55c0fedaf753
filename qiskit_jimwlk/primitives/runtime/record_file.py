"""A record on disk, which several processes may be adding to."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from filelock import FileLock, Timeout

from ...support import files
from ..record import Record


class RecordFile:
    """Saving takes a lock, reads the file again and merges. It never replaces another record.

    Attributes:
        path: Absolute, so that a change of folder cannot redirect it. ``None`` keeps no file.
        is_behind: Whether the last attempt to save failed.
    """

    def __init__(self, record: Record, path: files.PathLike | None) -> None:
        self.record, self.is_behind = record, False
        self.path = None if path is None else Path(path).absolute()

    def __str__(self) -> str:
        if self.path is None:
            return "this job object"
        inside = self.path.is_relative_to(Path.cwd())
        return str(self.path.relative_to(Path.cwd()) if inside else self.path)

    def create(self) -> None:
        """Write a new file, which proves that ids can be written before anything is paid for."""
        if self.path is not None:
            with self._lock("lock"):
                require_new(self.path)
                self.record.save(self.path)

    def refresh(self) -> None:
        """Take up what other processes have written."""
        if self.path is not None and self.path.exists():
            with contextlib.suppress(OSError):
                self._merge(self.path)

    def save(self) -> None:
        """If its name now holds something else, go to a name beside it and warn."""
        if self.path is None:
            return
        self.is_behind = True
        with self._lock("lock"):
            if self.path.exists() and not self._merge(self.path):
                taken, self.path = (
                    self.path,
                    self.path.with_stem(f"{self.path.stem}-{self.record.identity[:8]}"),
                )
            else:
                taken = None
                self.record.save(self.path)
        if taken is not None:
            self.save()
            warnings.warn(
                f"{taken} now holds something else, so this job is saved as {self.path}.",
                stacklevel=2,
            )
        self.is_behind = False

    def save_or_warn(self) -> None:
        """What could not be saved stays in memory, and goes with the next attempt."""
        try:
            self.save()
        except OSError as error:
            warnings.warn(
                f"The record {self} could not be updated, and will be tried again: {error}",
                stacklevel=2,
            )

    @contextlib.contextmanager
    def sole_sender(self) -> Iterator[None]:
        """Held while jobs are sent, so that no two processes send the same one. A kill frees it."""
        with contextlib.ExitStack() as stack:
            try:
                if self.path is not None:
                    stack.enter_context(self._lock("sending", timeout=0))
            except Timeout:
                raise RuntimeError(
                    f"Another process is sending the jobs of {self}. Wait for it to end."
                ) from None
            yield

    def _lock(self, kind: str, timeout: float = -1) -> FileLock:
        target = cast(Path, self.path).resolve()
        return FileLock(target.with_name(f".{target.name}.{kind}"), timeout)

    def _merge(self, path: Path) -> bool:
        try:
            stored = Record.load(path)
        except ValueError:
            return False
        if stored.identity != self.record.identity:
            return False
        for own, other in zip(self.record.submissions, stored.submissions, strict=True):
            own.absorb(other)
        return True


def require_new(path: files.PathLike) -> None:
    """A record goes only to a name that is free."""
    if files.check_writable(path, record=True).exists():
        raise FileExistsError(f"record={str(path)!r} exists and may hold a job. Choose a new name.")
