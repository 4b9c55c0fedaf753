"""The result of an evolution."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import plotting
from ..model.observables import Observable, WilsonObservable
from ..model.problem import JIMWLKLindbladProblem
from ..support import checks, files
from ..support.serialization import describe, rebuild
from . import ranges, tables
from .merging import merged_fields
from .model_io import describe_model, rebuild_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
TWO_SITE_NOTE = (
    "On two sites the true dipole does not evolve: any change with Y is truncation error."
)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class EvolutionResult:
    """Observables against rapidity. Printing it shows a table and every caveat.

    Attributes:
        problem: What was evolved.
        observables: What each name stands for.
        rapidities: As they were given, shape (n,).
        values: An array of shape (n,) for each name.
        errors: One-sigma statistical errors, zero for a deterministic method. They leave out the
            truncation error, except in the result of `converge`.
        metadata: The method, package versions, ``"notes"``, and ``"truncation"``.
        states: rho(Y) with shape (n, dimension, dimension), from ``Exact(store_states=True)``.
    """

    problem: JIMWLKLindbladProblem
    observables: dict[str, Observable]
    rapidities: np.ndarray
    values: dict[str, np.ndarray]
    errors: dict[str, np.ndarray]
    metadata: dict[str, Any]
    states: np.ndarray | None = None

    def save(self, path: files.PathLike) -> None:
        """Write versioned JSON with every parameter and the package versions."""
        body = {
            **describe_model(self.problem, self.observables),
            "rapidities": self.rapidities.tolist(),
            "values": json_columns(self.values),
            "errors": json_columns(self.errors),
            "metadata": self.metadata,
            "states": describe(self.states),
        }
        files.write_document(path, "result", FORMAT_VERSION, body)

    @classmethod
    def load(cls, path: files.PathLike) -> EvolutionResult:
        """Read a file that `save` wrote."""
        with files.read_document(path, "result", FORMAT_VERSION) as data:
            problem, observables = rebuild_model(data)
            rapidities = checks.rapidities(data["rapidities"])
            values, errors = (
                {name: _column(data, key, name) for name in observables}
                for key in ("values", "errors")
            )
            states, metadata = rebuild(data["states"], ()), data["metadata"]
            if states is not None and states.shape != (
                len(rapidities),
                problem.dimension,
                problem.dimension,
            ):
                raise ValueError(f"its states have the shape {states.shape}")
            check_metadata(metadata)
            # The file may be older than this check.
            found = ranges.breaches(
                problem, rapidities, observables, values, errors, gaps="backend" in metadata
            )
            metadata["notes"] += [
                b.note for b in found if b.gross and b.note not in metadata["notes"]
            ]
            return cls(problem, observables, rapidities, values, errors, metadata, states)

    def to_csv(self, path: files.PathLike) -> None:
        """Write one row for each rapidity, with a value and an error for each observable."""
        tables.write_csv(path, self._columns(always_errors=True))

    def plot(
        self, path: files.PathLike | None = None, *, reference: EvolutionResult | None = None
    ) -> Figure:
        """Draw one panel for each observable, and save the figure if ``path`` is given.

        Args:
            path: An image file, such as ``"run.png"`` or ``"run.pdf"``.
            reference: Another result to draw as a line behind this one.
        """
        panels = []
        for name in self.values:
            curves = [self._curve(name, self._label(), "points" if reference else "both")]
            if reference is not None and name in reference.values:
                curves.insert(0, reference._curve(name, reference._label(), "line"))
            if (raw := self._raw(name)) is not None:
                curves.append(raw)
            panels.append(plotting.Panel("rapidity Y", name, curves))
            if len(history := self.metadata.get("convergence", {}).get("history", [])) > 1:
                panels.append(self._convergence_panel(name, history))
        return plotting.draw(panels, path, self._title(), caveats(self.metadata))

    @classmethod
    def merge(cls, results: Iterable[EvolutionResult]) -> EvolutionResult:
        """Pool `Langevin` runs that differ only in their seeds and numbers of samples."""
        parts = list(results)
        values, errors, metadata = merged_fields(parts)
        return dataclasses.replace(parts[0], values=values, errors=errors, metadata=metadata)

    def __repr__(self) -> str:
        table = tables.format_table(self._columns(always_errors=False))
        return "\n".join([f"{self._title()}, {self._label()}", table, *caveats(self.metadata)])

    def _title(self) -> str:
        if "truncation" in self.metadata:
            return str(self.problem)
        return f"{self.problem.num_sites} sites, SU({self.problem.link.num_colors}), no truncation"

    def _label(self) -> str:
        place = f" on {self.metadata['backend']}" if "backend" in self.metadata else ""
        return f"{self.metadata['method']['type']}{place}"

    def _curve(self, name: str, label: str, style: plotting.Style) -> plotting.Curve:
        return plotting.Curve(label, self.rapidities, self.values[name], self.errors[name], style)

    def _convergence_panel(self, name: str, history: list[dict[str, Any]]) -> plotting.Panel:
        cutoffs = np.array([step["cutoff"] for step in history], dtype=float)
        distances = np.array(
            [np.abs(step["values"][name] - self.values[name]).max() for step in history]
        )
        estimates = np.array([step["errors"][name] for step in history], dtype=float)
        curves = [
            plotting.Curve(
                "distance from the last cutoff", cutoffs[:-1], distances[:-1], style="both"
            ),
            plotting.Curve("error estimate", cutoffs, estimates, style="both"),
        ]
        return plotting.Panel("cutoff", f"error of {name}, worst over Y", curves, log_y=True)

    def _raw(self, name: str) -> plotting.Curve | None:
        """The unmitigated values of a run on a backend."""
        if "raw_values" not in self.metadata:
            return None
        values, errors = (
            np.array(self.metadata[key][name], dtype=float) for key in ("raw_values", "raw_errors")
        )
        return plotting.Curve("raw", self.rapidities, values, errors, "points")

    def _columns(self, always_errors: bool) -> list[tuple[str, np.ndarray]]:
        columns = [("rapidity", self.rapidities)]
        for name, values in self.values.items():
            columns.append((name, values))
            if always_errors or self.errors[name].any():
                columns.append((f"{name}_error", self.errors[name]))
            if (raw := self._raw(name)) is not None:
                columns += [(f"{name}_raw", raw.y), (f"{name}_raw_error", np.asarray(raw.errors))][
                    : 1 + always_errors
                ]
        return columns


def json_columns(columns: dict[str, np.ndarray]) -> dict[str, list[float | str | None]]:
    """JSON has no NaN, which marks a point whose job did not finish, and no infinity."""
    return {
        name: [None if np.isnan(x) else "inf" if np.isinf(x) else x for x in array.tolist()]
        for name, array in columns.items()
    }


def _column(data: dict[str, Any], key: str, name: str) -> np.ndarray:
    cells = data[key][name]
    numeric = all(cell in (None, "inf") or type(cell) in (int, float) for cell in cells)
    if not numeric or len(cells) != np.size(data["rapidities"]):
        raise ValueError(f"{key}[{name!r}] is not one number for each rapidity")
    return np.array(cells, dtype=float)


def caveats(metadata: dict[str, Any]) -> list[str]:
    truncation = [metadata["truncation"]["message"]] if "truncation" in metadata else []
    return [*metadata["notes"], *truncation]


def check_metadata(metadata: dict[str, Any]) -> None:
    """Raise if metadata read from a file lacks what printing needs."""
    if not all(isinstance(line, str) for line in [metadata["method"]["type"], *caveats(metadata)]):
        raise ValueError("its metadata is not text where text belongs")


def standard_metadata(
    problem: JIMWLKLindbladProblem, observables: dict[str, Observable], metadata: dict[str, Any]
) -> dict[str, Any]:
    """A method's metadata with what every result carries."""
    notes = list(metadata.get("notes", []))
    frozen = [
        o
        for o in observables.values()
        if isinstance(o, WilsonObservable) and _only_plain_loops(o, problem)
    ]
    if problem.num_sites == 2 and frozen and TWO_SITE_NOTE not in notes:
        notes.insert(0, TWO_SITE_NOTE)
    if (mismatch := problem._color_mismatch()) and mismatch not in notes:
        notes.append(mismatch)
    return {"versions": files.package_versions(), **metadata, "notes": notes}


def _only_plain_loops(observable: WilsonObservable, problem: JIMWLKLindbladProblem) -> bool:
    """On two sites these are all functions of the class of V_0^+ V_1, which is conserved."""
    terms = observable._terms(problem.link.num_colors)
    return all(line.form != "conjugate" for loops in terms for loop in loops for line in loop.lines)


def assemble_result(
    problem: JIMWLKLindbladProblem,
    rapidities: np.ndarray,
    observables: dict[str, Observable],
    values: dict[str, np.ndarray],
    errors: dict[str, np.ndarray],
    metadata: dict[str, Any],
    states: np.ndarray | None = None,
) -> EvolutionResult:
    metadata = standard_metadata(problem, observables, metadata)
    if "backend" not in metadata:
        # An estimator's job has checked its values already.
        found = ranges.breaches(problem, rapidities, observables, values, errors)
        metadata["notes"] += ranges.announce(found)
    return EvolutionResult(
        problem,
        observables,
        rapidities,
        {name: values[name] for name in observables},
        {name: errors.get(name, np.zeros(len(rapidities))) for name in observables},
        metadata,
        states,
    )
