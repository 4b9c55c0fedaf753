"""A result as tables, with one row for each rapidity and each point of an observable's axes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.observables import Axis, ShapedObservable, axes_of
from ..data import ResultData
from .tables import Column, format_table
from .units import physical_unit

_MOST_PRINTED = 15
"""Points of one axis. A longer one is thinned out for the terminal."""


def result_tables(result: ResultData, *, for_people: bool) -> list[list[Column]]:
    """One table for each set of axes.

    ``for_people`` thins out long axes, and drops errors that are all zero or belong to raw values.
    """
    sharing: dict[tuple[tuple[str, bytes], ...], list[str]] = {}
    for name, axes in result.axes.items():
        key = tuple((axis, coordinates.tobytes()) for axis, coordinates in axes.items())
        sharing.setdefault(key, []).append(name)
    return [_table(result, names, for_people) for names in sharing.values()]


def stacked(tables: Sequence[list[Column]]) -> list[Column]:
    """One table with the rows of several. A cell that its own table lacks is empty text."""
    if len(tables) == 1:
        return tables[0]
    names = dict.fromkeys(column.name for table in tables for column in table)
    cells: dict[str, list[float | str]] = {name: [] for name in names}
    for table in tables:
        own, rows = dict(table), len(table[0].cells)
        for name in names:
            cells[name] += list(own.get(name, [""] * rows))
    return [Column(name, np.array(own, dtype=object)) for name, own in cells.items()]


def printed(result: ResultData, tables: Sequence[list[Column]]) -> list[str]:
    """The lines of some tables for people, and a word on what was thinned out."""
    lines = ["\n\n".join(map(format_table, tables))]
    lengths = {axis: len(own) for axes in result.axes.values() for axis, own in axes.items()}
    for axis, count in lengths.items():
        if (shown := len(thinned(count))) < count:
            lines.append(f"These are {shown} of {count:,} values of {axis}. A CSV file has all.")
    return lines


def thinned(count: int) -> np.ndarray:
    """The points of an axis to print. They lie closest at its start, where curves change most."""
    if count <= 2 * _MOST_PRINTED:
        return np.arange(count)
    return np.unique(np.geomspace(1, count, _MOST_PRINTED).round().astype(int)) - 1


def _table(result: ResultData, names: list[str], for_people: bool) -> list[Column]:
    axes = axes_of(result.problem, result.observables[names[0]])
    kept = [np.arange(len(result.rapidities))]
    for axis in axes:
        count = len(axis.coordinates)
        kept.append(thinned(count) if for_people else np.arange(count))
    rows = tuple(index.ravel() for index in np.meshgrid(*kept, indexing="ij"))

    columns = [Column("rapidity", result.rapidities[rows[0]])]
    for axis, index in zip(axes, rows[1:], strict=True):
        columns += _coordinate_columns(result, axis, index)
    for name in names:
        observable, versions = result.observables[name], [(name, 1.0)]
        if isinstance(observable, ShapedObservable) and (
            unit := physical_unit(observable.quantity, result.problem.lattice)
        ):
            versions.append((f"{name}_{unit.name.lower()}", unit.factor))
        for title, factor in versions:
            columns.append(Column(title, factor * result.values[name][rows]))
            if not for_people or result.errors[name].any():
                columns.append(Column(f"{title}_error", factor * result.errors[name][rows]))
        if (raw := result.raw(name)) is not None:
            columns.append(Column(f"{name}_raw", raw.values[rows]))
            if not for_people:
                columns.append(Column(f"{name}_raw_error", raw.errors[rows]))
    return columns


def _coordinate_columns(result: ResultData, axis: Axis, index: np.ndarray) -> list[Column]:
    coordinates = axis.coordinates[index]
    columns = [Column(axis.name, coordinates)]
    if coordinates.ndim == 2:
        columns = [
            Column(f"{axis.name}_{c}", own) for c, own in zip("xy", coordinates.T, strict=True)
        ]
    if (unit := physical_unit(axis.quantity, result.problem.lattice)) is None:
        return columns
    suffix = unit.name.lower()
    return columns + [Column(f"{name}_{suffix}", unit.factor * cells) for name, cells in columns]
