"""IP-Glasma's two file formats for Wilson lines. docs/formats.md gives their layout."""

from __future__ import annotations

import codecs
import io
import math
import struct
from array import array
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ...support import checks, memory
from ...support.progress import progress

_HEADER = struct.Struct("<iiddd")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COLORS = {10: 2, 20: 3}
"""By the count of numbers on a line of text."""


class Contents(NamedTuple):
    """What a file holds. ``place`` tells where the site (x, y) stands in it."""

    matrices: np.ndarray
    spacing_fm: float | None
    rapidity: float
    place: Callable[[int, int], str]


def read_lines(path: Path, by_rows: bool) -> Contents:
    """Either format, told apart by content. ``by_rows`` applies to text."""
    with path.open("rb") as stream:
        head = stream.peek(_HEADER.size)[: _HEADER.size]
        if (encoding := _text_encoding(head)) is None:
            if by_rows:
                raise checks.bad_value(
                    "order", "rows", f"{path} is binary, which has one order; leave it out"
                )
            return _read_binary(path, stream)
        # Only comments can hold anything but ASCII, so their code page does not matter.
        with io.TextIOWrapper(stream, encoding, errors="replace") as text:
            return _read_text(path, text, by_rows)


def binary_bytes(matrices: np.ndarray, spacing_fm: float | None, rapidity: float) -> bytes:
    """The header, then the matrices row by row, in the site order N y + x."""
    size, spacing = len(matrices), spacing_fm or 0.0
    header = _HEADER.pack(size, matrices.shape[2], size * spacing, spacing, rapidity)
    return header + matrices.swapaxes(0, 1).astype("<c16", copy=False).tobytes()


def text_bytes(matrices: np.ndarray, by_rows: bool) -> bytes:
    """A line for each site with x the outer loop, and a blank line after each x."""
    size, out = len(matrices), io.BytesIO()
    for x, column in enumerate(
        progress(matrices if by_rows else matrices.swapaxes(2, 3), "Writing")
    ):
        numbers = np.ascontiguousarray(column).reshape(size, -1).view(float)
        np.savetxt(out, np.column_stack([np.full(size, x), np.arange(size), numbers]), "%.17g")
        out.write(b"\n")
    return out.getvalue()


def _text_encoding(head: bytes) -> str | None:
    """``None`` for a binary header, whose two small integers end in zero bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" not in head:
        return "utf-8-sig"
    for start, encoding in enumerate(("utf-16-le", "utf-16-be")):
        if len(head) > 8 and all(head[start::2]) and not any(head[1 - start :: 2]):
            return encoding
    return None


def _read_binary(path: Path, stream: BinaryIO) -> Contents:
    if len(head := stream.read(_HEADER.size)) < _HEADER.size:
        raise ValueError(
            f"{path} is truncated: it ends at byte {len(head)}, inside the header. Copy it again."
        )
    size, colors, length, spacing, rapidity = _HEADER.unpack(head)
    if size < 2 or colors not in (2, 3):
        raise ValueError(
            f"{path} is not a Wilson-line file: its header, bytes 0 to 7, says N={size} and "
            f"N_c={colors}. Pass IP-Glasma's text or its little-endian binary, uncompressed."
        )
    if not (
        spacing >= 0
        and math.isfinite(spacing + rapidity)
        and math.isclose(length, size * spacing, rel_tol=1e-4)
    ):
        raise ValueError(
            f"The header of {path}, bytes 8 to 31, does not fit its size: L={length:g} fm, "
            f"a={spacing:g} fm and Y={rapidity:g} for N={size}. Write the file again."
        )
    each = 16 * colors**2

    def check_length(found: int) -> None:
        if found != (expected := _HEADER.size + each * size**2):
            y, x = divmod((found - _HEADER.size) // each, size)
            fault = f"is truncated in the site x={x}, y={y}" if found < expected else "is too long"
            raise ValueError(
                f"{path} {fault}: it has {found:,} bytes, and its header, with N={size} and "
                f"N_c={colors}, needs {expected:,}. Copy it again."
            )

    if path.is_file():
        check_length(path.stat().st_size)
    memory.require(5 * each * size**2, f"Reading {path}", "Use a machine with more memory")
    check_length(_HEADER.size + len(data := stream.read()))
    matrices = np.frombuffer(data, "<c16").reshape(size, size, colors, colors).swapaxes(0, 1)
    return Contents(
        matrices,
        spacing or None,
        rapidity,
        lambda x, y: f"byte {_HEADER.size + each * (size * y + x):,}",
    )


def _read_text(path: Path, text: Iterable[str], by_rows: bool) -> Contents:
    if path.is_file():
        memory.require(4 * path.stat().st_size, f"Reading {path}", "Use the binary format")
    numbers, line_numbers, width = array("d"), array("q"), 0
    for number, line in enumerate(text, start=1):
        # Files that were joined end to end have marks inside. DOS ends a file with Ctrl-Z.
        if not (cells := line.partition("#")[0].replace("\ufeff", "").replace("\x1a", "").split()):
            continue
        if len(cells) != (width := width or len(cells)) or width not in _COLORS:
            expected = width if width in _COLORS else "20 (or 10 for SU(2))"
            raise ValueError(
                f"{path}, line {number}, has {len(cells)} entries and not {expected}: x, y and the "
                "matrix, with spaces between. The file may be truncated. Start a comment with #."
            )
        try:
            numbers.extend(map(float, cells))
        except ValueError as error:
            raise ValueError(
                f"{path}, line {number}: {error}. Write numbers as 0.5 or 5e-1, and start a "
                "comment with #."
            ) from None
        line_numbers.append(number)
    if not width:
        raise ValueError(f"{path} holds no Wilson lines. Copy it again.")
    table, lines = np.frombuffer(numbers).reshape(-1, width), np.frombuffer(line_numbers, np.int64)
    size, order = _site_order(path, table[:, :2], lines)
    matrices = table[order, 2:].copy().view(complex).reshape(size, size, *[_COLORS[width]] * 2)
    return Contents(
        matrices if by_rows else matrices.swapaxes(2, 3),
        None,
        0.0,
        lambda x, y: f"line {lines[order[size * x + y]]}",
    )


def _site_order(path: Path, sites: np.ndarray, lines: np.ndarray) -> tuple[int, np.ndarray]:
    """The side of the lattice, and the row that holds each site, with x the outer loop."""
    valid = ((sites >= 0) & (sites < len(sites) + 2**15) & (sites == np.floor(sites))).all(axis=1)
    if not valid.all():
        (x, y), line = sites[valid.argmin()], lines[valid.argmin()]
        raise ValueError(
            f"{path}, line {line}: x={x:g}, y={y:g} is not a site. Count sites from 0."
        )
    size = int(sites.max()) + 1
    indices = (sites @ [size, 1]).astype(np.int64)
    order = np.argsort(indices, kind="stable")
    if (repeats := np.flatnonzero(np.diff(indices[order]) == 0)).size:
        first, second = order[repeats[0] : repeats[0] + 2]
        raise ValueError(
            f"{path}, line {lines[second]}, repeats the site x={sites[first, 0]:g}, "
            f"y={sites[first, 1]:g} of line {lines[first]}. Keep one configuration to a file."
        )
    if len(order) < max(size, 2) ** 2:
        x, y = divmod(
            int(np.argmax(np.append(indices[order], -1) != np.arange(len(order) + 1))), max(size, 2)
        )
        raise ValueError(
            f"{path} lacks the site x={x}, y={y}: it has {len(order):,} sites, and line "
            f"{lines[sites.max(axis=1).argmax()]} makes the lattice {size} x {size}. It may be "
            "truncated: copy it again."
        )
    return size, order
