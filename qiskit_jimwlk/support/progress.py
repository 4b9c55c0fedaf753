"""Progress bars that appear only on a terminal, and only once work turns out to be long."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterable[T]:
    bar: Iterable[T] = tqdm(items, desc=label, total=total, disable=None, delay=1.0, leave=False)
    return bar
