"""gzip, bzip2 and xz around any format.

A file is unpacked only as it is read. Each reader stops at the length that its lattice can
account for, so a small file cannot unpack to more than that.
"""

from __future__ import annotations

import bz2
import contextlib
import functools
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple


class Compression(NamedTuple):
    """One way to compress. Its files start with ``magic``."""

    name: str
    magic: bytes
    open: Callable[..., Any]
    compress: Callable[[bytes], bytes]


# Higher levels take several times as long, and gain little on random digits.
BY_SUFFIX = {
    ".gz": Compression(
        "gzip",
        b"\x1f\x8b\x08",
        gzip.open,
        functools.partial(gzip.compress, compresslevel=4, mtime=0),
    ),
    ".bz2": Compression("bzip2", b"BZh", bz2.open, bz2.compress),
    ".xz": Compression("xz", b"\xfd7zXZ\0", lzma.open, functools.partial(lzma.compress, preset=1)),
}


class Source(NamedTuple):
    """An open file. ``length`` is ``None`` for a pipe, and for what is still to be unpacked."""

    path: Path
    stream: io.BufferedReader
    length: int | None


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[Source]:
    """Open a file, through the compression that its first bytes show."""
    with path.open("rb") as stream:
        head = stream.peek()
        used = next((kind for kind in BY_SUFFIX.values() if head.startswith(kind.magic)), None)
        if used is None:
            yield Source(path, stream, path.stat().st_size if path.is_file() else None)
            return
        try:
            with io.BufferedReader(used.open(stream)) as inner:
                yield Source(path, inner, None)
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise ValueError(
                f"{path} is a truncated or damaged {used.name} file: {error}. Copy it again."
            ) from None
