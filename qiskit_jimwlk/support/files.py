"""Atomic writes, and versioned JSON documents."""

from __future__ import annotations

import contextlib
import errno
import functools
import json
import os
import re
import sys
import uuid
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

Json = dict[str, Any]
"""An object as it stands in a file."""
PathLike = str | os.PathLike[str]
STANDARD_OUTPUT = "-"
_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")
_PACKAGES = (
    "qiskit-jimwlk",
    "qiskit",
    "qiskit-aer",
    "qiskit-ibm-runtime",
    "mthree",
    "numpy",
    "scipy",
)


def is_stream(path: PathLike) -> bool:
    """Whether a path is "-", a pipe or a device: something to write into, and never to replace."""
    if path == STANDARD_OUTPUT or os.fspath(path).startswith(_DESCRIPTORS):
        return True
    return Path(path).exists() and not (Path(path).is_file() or Path(path).is_dir())


def holds_job_record(path: Path) -> bool:
    """Whether a file starts like a job record, so that a damaged one is protected too."""
    try:
        with path.open("rb") as stream:
            head = stream.read(1 << 16)
    except OSError:
        return False
    return re.search(rb'"format"\s*:\s*"qiskit-jimwlk-job"', head.replace(b"\0", b"")) is not None


def check_writable(path: PathLike, *, record: bool = False) -> Path:
    """Fail before the work rather than after it. Only a ``record`` may replace a job record."""
    target = Path(path)
    if is_stream(path):
        if record:
            raise ValueError(f"record={str(path)!r} is not valid: pass the name of a regular file.")
        return target
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {target}: it is a folder. Pass a file name.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {target}: create the folder {target.parent} first.")
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(f"Cannot write {target}: choose a folder that you may write to.")
    if not record and holds_job_record(target):
        raise FileExistsError(
            f"Cannot write {target}: it is a job record, which may hold the only copy of paid "
            "jobs' ids. Choose another name."
        )
    return target


def write_atomically(path: PathLike, content: str | bytes, *, record: bool = False) -> None:
    """Leave either the old file or the whole new one, whatever happens. A stream is written to."""
    data = content.encode() if isinstance(content, str) else content
    check_writable(path, record=record)
    try:
        _write(path, data)
    except OSError as error:
        # The system names no file, or only the hidden one. The class and the number stay.
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        remedy = " Free some space, or choose another folder." if is_full else ""
        cause = error.strerror or error
        raise type(error)(error.errno, f"Cannot write {path}: {cause}.{remedy}") from None


def _write(path: PathLike, data: bytes) -> None:
    target = Path(path)
    if path == STANDARD_OUTPUT:
        sys.stdout.flush()
        if hasattr(sys.stdout, "buffer"):
            sys.stdout.buffer.write(data)
        else:
            sys.stdout.write(data.decode())
        sys.stdout.flush()
        return
    if is_stream(path):
        with target.open("ab") as stream:
            stream.write(data)
        return
    target = target.resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with scratch.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_document(path: PathLike, kind: str, version: int, body: Json) -> None:
    """Write a JSON object, with its format and version."""
    document = {"format": f"qiskit-jimwlk-{kind}", "version": version, **body}
    # One line per top-level key: readable, without a line for every number.
    lines = (
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in document.items()
    )
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n", record=kind == "job")


def _refuse_constant(name: str) -> float:
    raise ValueError(f"it holds {name} where a number belongs")


@contextlib.contextmanager
def read_document(path: PathLike, kind: str, version: int) -> Iterator[Json]:
    """Yield a document's content. Whatever goes wrong in reading it is reported as damage."""
    content = Path(path).read_bytes()
    damaged = f"{path} is damaged or is not a qiskit-jimwlk {kind} file"
    try:
        document = json.loads(content, parse_constant=_refuse_constant)
        if not isinstance(document, dict):
            raise ValueError("it holds no JSON object")
        if document["format"] != f"qiskit-jimwlk-{kind}":
            raise ValueError(f"its format is {document['format']!r}")
        if type(document["version"]) is not int or document["version"] < 1:
            raise ValueError(f"its version is {document['version']!r}")
        if document["version"] <= version:
            yield document
            return
    except (KeyError, ValueError, TypeError, AttributeError, IndexError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise ValueError(f"{damaged}: {cause}. Restore it from a copy or write it again.") from None
    raise ValueError(
        f"{path} has format version {document['version']}, and this release reads up to "
        f"{version}. Upgrade qiskit-jimwlk."
    )


@functools.cache
def _installed(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def package_versions() -> dict[str, str]:
    """The installed versions of the packages that results depend on."""
    return {name: version for name in _PACKAGES if (version := _installed(name))}


def own_version() -> str:
    """The version of this package."""
    return _installed("qiskit-jimwlk") or "unknown"
