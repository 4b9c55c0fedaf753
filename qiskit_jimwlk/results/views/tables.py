"""Tables as CSV files and as text."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...support.files import PathLike, write_atomically


class Column(NamedTuple):
    """One column of a table."""

    name: str
    cells: np.ndarray


Columns = Sequence[tuple[str, Iterable[float] | Iterable[str] | np.ndarray]]


def _as_text(cell: object) -> object:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    if not isinstance(cell, str):
        return repr(float(cell))  # type: ignore[arg-type]
    return (
        "'" + cell if cell.lstrip().startswith(tuple("=+-@")) or cell[:1] in ("\t", "\r") else cell
    )


def write_csv(path: PathLike, columns: Columns) -> None:
    """Numbers keep every digit, and text stays text."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_as_text(name) for name, _ in columns)
    writer.writerows(
        map(_as_text, row) for row in zip(*(cells for _, cells in columns), strict=True)
    )
    write_atomically(path, text.getvalue())


def format_table(columns: Columns) -> str:
    """Aligned columns for a terminal."""
    texts = [
        [name, *(c if isinstance(c, str) else f"{c:.7g}" for c in cells)] for name, cells in columns
    ]
    widths = [max(map(len, column)) for column in texts]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in zip(*texts, strict=True))
