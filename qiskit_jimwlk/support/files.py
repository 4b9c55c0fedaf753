"""Atomic writes, and versioned JSON documents."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import uuid
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]
_PACKAGES = (
    "qiskit-jimwlk",
    "qiskit",
    "qiskit-aer",
    "qiskit-ibm-runtime",
    "mthree",
    "numpy",
    "scipy",
)


def check_writable(path: PathLike) -> Path:
    """Fail before the work rather than after it."""
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {target}: it is a folder. Pass a file name.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {target}: create the folder {target.parent} first.")
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(f"Cannot write {target}: choose a folder that you may write to.")
    return target


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Leave either the old file or the whole new one, whatever happens."""
    target = check_writable(path).resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with scratch.open("xb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_document(path: PathLike, kind: str, version: int, body: dict[str, Any]) -> None:
    document = {"format": f"qiskit-jimwlk-{kind}", "version": version, **body}
    # One line per top-level key: readable, without a line for every number.
    lines = (
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in document.items()
    )
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def _refuse_constant(name: str) -> float:
    raise ValueError(f"it holds {name} where a number belongs")


@contextlib.contextmanager
def read_document(path: PathLike, kind: str, version: int) -> Iterator[dict[str, Any]]:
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
def _installed() -> tuple[tuple[str, str], ...]:
    found = []
    for name in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found.append((name, metadata.version(name)))
    return tuple(found)


def package_versions() -> dict[str, str]:
    return dict(_installed())
