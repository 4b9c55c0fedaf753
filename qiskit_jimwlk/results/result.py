"""The result of an evolution."""

from __future__ import annotations

import dataclasses
import reprlib
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.observables import Observable
from ..model.problem import JIMWLKLindbladProblem
from ..support import files, plotting
from . import ranges, tables
from .data import Groups, ResultData
from .info import Metadata
from .merging import merged
from .notes import caveats, standard_metadata
from .plots import result_panels
from .storage import read_result, write_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class EvolutionResult(ResultData):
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

    def __getitem__(self, name: str) -> np.ndarray:
        """``result["dipole"]`` is ``result.values["dipole"]``."""
        if name not in self.values:
            raise KeyError(
                f"{name!r} is not in this result, which has {reprlib.repr(list(self.values))}"
            )
        return self.values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.values)

    def to_dataframe(self) -> Any:
        """The columns of `to_csv` as a pandas table, with the caveats in ``attrs["notes"]``."""
        try:
            import pandas
        except ImportError:
            raise ImportError(
                "to_dataframe() needs pandas. Install it with: pip install pandas"
            ) from None
        names, columns = zip(*self.columns(always_errors=True), strict=True)
        frame = pandas.DataFrame(np.transpose(columns), columns=names)
        frame.attrs["notes"] = caveats(self.metadata)
        return frame

    def save(self, path: files.PathLike) -> None:
        """Write versioned JSON with every parameter and the package versions."""
        write_result(self, path)

    @classmethod
    def load(cls, path: files.PathLike) -> EvolutionResult:
        """Read a file that `save` wrote."""
        return cls(**vars(read_result(path)))

    def to_csv(self, path: files.PathLike) -> None:
        """Write one row for each rapidity, with a value and an error for each observable."""
        tables.write_csv(path, self.columns(always_errors=True))

    def plot(
        self,
        path: files.PathLike | None = None,
        *,
        reference: EvolutionResult | None = None,
        ax: Any = None,
    ) -> Figure:
        """Draw one panel for each observable, and save the figure if ``path`` is given.

        Args:
            path: An image file, such as ``"run.png"`` or ``"run.pdf"``.
            reference: Another result to draw as a line behind this one.
            ax: Your own Matplotlib axes: one for all observables, or one for each panel. The
                caveats are then not drawn.
        """
        panels = result_panels(self, reference)
        if ax is not None:
            return plotting.draw_on(ax, panels, path)
        return plotting.draw(panels, path, self.title(), caveats(self.metadata))

    @classmethod
    def merge(cls, results: Iterable[EvolutionResult]) -> EvolutionResult:
        """Pool `Langevin` runs that differ only in their seeds and numbers of samples."""
        return cls(**vars(merged(list(results))))

    def __repr__(self) -> str:
        table = tables.format_table(self.columns(always_errors=False))
        return "\n".join([f"{self.title()}, {self.label()}", table, *caveats(self.metadata)])


def assemble_result(
    problem: JIMWLKLindbladProblem,
    rapidities: np.ndarray,
    observables: dict[str, Observable],
    values: dict[str, np.ndarray],
    errors: dict[str, np.ndarray],
    metadata: Metadata,
    states: np.ndarray | None = None,
    *,
    gaps: bool = False,
    groups: Groups | None = None,
) -> EvolutionResult:
    """Every method's numbers pass through here, to be checked and to get their notes.

    With ``gaps``, NaN marks a point whose counts are missing.
    """
    result = EvolutionResult(
        problem,
        observables,
        rapidities,
        {name: values[name] for name in observables},
        {
            name: errors[name] if name in errors else np.zeros(len(rapidities))
            for name in observables
        },
        standard_metadata(problem, observables, metadata),
        states,
        groups,
    )
    result.metadata["notes"] += ranges.announce(ranges.breaches(result, gaps=gaps))
    return result
