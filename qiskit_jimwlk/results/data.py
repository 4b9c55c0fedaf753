"""The numbers of a result, apart from what can be done with them."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from ..model.observables import Observable
from ..model.problem import JIMWLKLindbladProblem
from .info import Metadata


class Column(NamedTuple):
    """One column of a table."""

    name: str
    cells: np.ndarray


class Groups(NamedTuple):
    """Independent groups of samples, which carry the correlations between values.

    ``sizes`` has shape (group,), and ``means`` (group, observable, rapidity).
    """

    sizes: np.ndarray
    means: np.ndarray


class Raw(NamedTuple):
    """The unmitigated values of one observable."""

    values: np.ndarray
    errors: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ResultData:
    """The fields of `EvolutionResult`, which documents them."""

    problem: JIMWLKLindbladProblem
    observables: dict[str, Observable]
    rapidities: np.ndarray
    values: dict[str, np.ndarray]
    errors: dict[str, np.ndarray]
    metadata: Metadata
    states: np.ndarray | None = None
    groups: Groups | None = None

    def title(self) -> str:
        """What was evolved."""
        if "truncation" in self.metadata:
            return str(self.problem)
        side = self.problem.lattice.period
        sites = f"{side} x {side}" if side else self.problem.num_sites
        return f"{sites} sites, SU({self.problem.link.num_colors}), no truncation"

    def label(self) -> str:
        """How it was evolved."""
        place = f" on {self.metadata['backend']}" if "backend" in self.metadata else ""
        return f"{self.metadata['method']['type']}{place}"

    def raw(self, name: str) -> Raw | None:
        """The unmitigated values, after a run on a backend."""
        if "raw_values" not in self.metadata:
            return None
        return Raw(
            *(
                np.array(self.metadata[key][name], dtype=float)
                for key in ("raw_values", "raw_errors")
            )
        )

    def columns(self, always_errors: bool) -> list[Column]:
        """The table. For people, errors that are all zero and those of raw values are left out."""
        columns = [Column("rapidity", self.rapidities)]
        for name, values in self.values.items():
            columns.append(Column(name, values))
            if always_errors or self.errors[name].any():
                columns.append(Column(f"{name}_error", self.errors[name]))
            if (raw := self.raw(name)) is not None:
                columns.append(Column(f"{name}_raw", raw.values))
                columns += [Column(f"{name}_raw_error", raw.errors)] * always_errors
        return columns
