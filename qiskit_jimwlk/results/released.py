"""How versions 0.1 and 0.2 named a profile: one plain observable for each distance and momentum.

Their files, their scan folders and the programs written for them still use those names.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..model.observables import Observable, Setting, axes_of

Entries = dict[str, tuple[str, int]]
"""For a name such as "r=1", the observable that holds it and its index there."""


def profile_entry_names(problem: Setting, observables: Mapping[str, Observable]) -> Entries:
    """Every such name. `Langevin` wrote distances with 13 digits, and the other methods with 10."""
    entries: Entries = {}
    for name, observable in observables.items():
        for axis in axes_of(problem, observable):
            for index, coordinate in enumerate(axis.coordinates.tolist()):
                for digits in (10, 13):
                    entries[f"{axis.name}={coordinate:.{digits}g}"] = name, index
    return entries


def described_shells(problem: Setting, observables: Mapping[str, Observable]) -> list[Any]:
    """The observables of a `Langevin` profile, as a file of version 2 lists them."""
    listed: list[Any] = []
    for observable in observables.values():
        for axis in axes_of(problem, observable):
            is_momentum = axis.name == "k"
            for coordinate in axis.coordinates.tolist():
                name = f"k={coordinate:.10g}" if is_momentum else f"r={coordinate:.13g}"
                shell = {"type": "Shell", "row": len(listed), "momentum": is_momentum}
                listed.append([name, shell])
    return listed


class WithEntryNames(dict[str, np.ndarray]):
    """A profile's arrays by name. ``["r=1"]`` also gives the column of that distance."""

    def __init__(self, arrays: Mapping[str, np.ndarray], entries: Callable[[], Entries]) -> None:
        super().__init__(arrays)
        self._find_entries = entries

    @cached_property
    def _entries(self) -> Entries:
        return self._find_entries()

    def __missing__(self, key: str) -> np.ndarray:
        name, index = self._entries[key]
        return self[name][:, index]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or key in self._entries

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401
