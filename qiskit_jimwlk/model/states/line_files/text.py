"""IP-Glasma's text format: on each line x, y, and the real and imaginary part of each entry."""

from __future__ import annotations

import io
import itertools
import re
import warnings
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....support.progress import progress
from . import cells
from .compression import Source
from .contents import Contents, Header, require_room
from .sites import Sites, locate, refuse_repeats

_COLORS = {10: 2, 20: 3}
"""By the count of numbers on a line."""
_LONGEST_LINE = 100_000
_MOST_PREAMBLE, _MOST_PER_SITE = 1_000_000, 2_000
"""A file may have this many characters, and so many more for each site, which needs about 450."""
_FIRST_CHECK = 2**14
"""The rows are checked when there are this many, and each time that they double."""


class _Table(NamedTuple):
    """``numbers`` has the shape (rows, columns). ``names`` are the columns', or empty."""

    header: Header
    numbers: np.ndarray
    line_numbers: np.ndarray
    names: list[str]
    sites: Sites


def to_bytes(matrices: np.ndarray, by_rows: bool, delimiter: str) -> bytes:
    """A line for each site, with x the outer loop.

    With spaces, a blank line follows each x, as IP-Glasma has it. Any other ``delimiter`` makes a
    table, with a row of column names.
    """
    size, out = len(matrices), io.BytesIO()
    if delimiter != " ":
        entries = _entry_labels(matrices.shape[2], by_rows)
        names = ["x", "y", *(f"{part}_{entry}" for entry in entries for part in ("re", "im"))]
        out.write(f"{delimiter.join(names)}\n".encode())
    for x, at_x in enumerate(progress(matrices if by_rows else matrices.swapaxes(2, 3), "Writing")):
        numbers = np.ascontiguousarray(at_x).reshape(size, -1).view(float)
        rows = np.column_stack([np.full(size, x), np.arange(size), numbers])
        np.savetxt(out, rows, "%.17g", delimiter)
        if delimiter == " ":
            out.write(b"\n")
    return out.getvalue()


def describe(source: Source, encoding: str) -> Header:
    """Text has no header, so this goes through the file. It keeps only the coordinates."""
    return _read_table(source, encoding, with_entries=False).header


def read(source: Source, encoding: str, by_rows: bool) -> Contents:
    """The whole file. ``by_rows`` says how a line lists its matrix."""
    table = _read_table(source, encoding, with_entries=True)
    size, colors, rows = table.header.size, table.header.num_colors, table.sites.rows
    labelled = ["".join(re.findall(r"\d", name)) for name in table.names[2::2]]
    if any(labelled == _entry_labels(colors, not by_rows, first) for first in (0, 1)):
        named, taken = ("columns", "rows") if by_rows else ("rows", "columns")
        warnings.warn(
            f"The column names of {source.path} list each matrix by {named}, and it is read by "
            f"{taken}, which transposes it. If the names are right, pass order={named!r}.",
            stacklevel=5,
        )
    matrices = table.numbers[rows, 2:].copy().view(complex).reshape(size, size, colors, colors)
    return Contents(
        table.header,
        matrices if by_rows else matrices.swapaxes(2, 3),
        lambda x, y: f"line {table.line_numbers[rows[size * x + y]]}",
    )


def _entry_labels(colors: int, by_rows: bool, first: int = 1) -> list[str]:
    """The row and the column of each entry of a line, as in "21"."""
    pairs = itertools.product(range(first, first + colors), repeat=2)
    return [f"{outer}{inner}" if by_rows else f"{inner}{outer}" for outer, inner in pairs]


def _read_table(source: Source, encoding: str, with_entries: bool) -> _Table:
    path, numbers, line_numbers = source.path, array("d"), array("q")
    # Only titles and comments can hold anything but ASCII, so their code page does not matter.
    with io.TextIOWrapper(source.stream, encoding, errors="replace") as text:
        rows = _rows(path, text)
        names, first = _skip_headings(path, rows)
        width, next_check = len(first[1]), _FIRST_CHECK
        kept = width if with_entries else 2
        for number, row in progress(itertools.chain([first], rows), "Sites"):
            if len(row) != width:
                raise _wrong_width(path, number, row, str(width))
            try:
                numbers.extend(cells.numbers(row[:kept]))
            except ValueError as error:
                raise ValueError(
                    f"{path}, line {number}: {error}. Write numbers as 0.5 or 5e-1, and start a "
                    "comment with #."
                ) from None
            line_numbers.append(number)
            if len(line_numbers) == next_check:
                # A compressed file does not say how long it is, so stop a hopeless one early.
                require_room(path, next_check, _COLORS[width])
                so_far = np.column_stack([numbers[0::kept], numbers[1::kept]])
                refuse_repeats(path, so_far.view(complex)[:, 0], so_far, np.array(line_numbers))
                next_check *= 2
    table, lines = np.frombuffer(numbers).reshape(-1, kept), np.frombuffer(line_numbers, np.int64)
    sites = locate(path, _x_and_y(path, table, names), lines)
    return _Table(Header(sites.size, _COLORS[width], sites.spacing_fm), table, lines, names, sites)


def _rows(path: Path, text: io.TextIOBase) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line that has any."""
    allowance = _MOST_PREAMBLE
    for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), start=1):
        allowance -= len(line)
        if allowance < 0 or len(line) == _LONGEST_LINE:
            raise ValueError(
                f"{path} has far more text by line {number:,} than its sites account for, so the "
                "rest is not read. Pass a file of Wilson lines, with one site to a line."
            )
        if row := cells.split(line):
            yield number, row
            if len(row) in _COLORS and row[0][-1].isdigit():
                allowance += _MOST_PER_SITE


def _skip_headings(
    path: Path, rows: Iterator[tuple[int, list[str]]]
) -> tuple[list[str], tuple[int, list[str]]]:
    """The column names if there are any, and the first row that is a site."""
    names: list[str] = []
    for number, row in itertools.islice(rows, 1000):
        # pandas numbers the columns that have no names.
        is_numbering = row == [str(column) for column in range(len(row))]
        is_words = sum(map(cells.is_number, row)) <= len(row) / 2
        if is_numbering or is_words or len(row) < min(_COLORS):
            names = row
        elif len(row) in _COLORS:
            return names if len(names) >= len(row) else [], (number, row)
        else:
            raise _wrong_width(path, number, row, "20 (or 10 for SU(2))")
    raise ValueError(
        f"{path} holds no Wilson lines: no line at its start has 20 numbers (or 10 for SU(2)), "
        "which are x, y and the matrix. Check the name, or copy it again."
    )


def _x_and_y(path: Path, table: np.ndarray, names: list[str]) -> np.ndarray:
    """The first two columns, as far as their names allow."""
    if "gev" in "".join(names[:4]).lower():
        raise ValueError(f"{path} has its coordinates in 1/GeV. Give them in sites or in fm.")
    axes = [axis for name in names[:4] for axis in re.findall(r"^[ijn]?_?([xy])", name.lower())]
    return table[:, 1::-1] if axes == ["y", "x"] else table[:, :2]


def _wrong_width(path: Path, number: int, row: list[str], expected: str) -> ValueError:
    return ValueError(
        f"{path}, line {number}, has {len(row)} entries and not {expected}: x, y and the matrix. "
        "The file may be truncated. Start a comment with #."
    )
