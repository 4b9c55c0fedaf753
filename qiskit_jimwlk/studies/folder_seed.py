"""The seed of a scan that was given none, kept in its folder so that it can resume."""

from __future__ import annotations

import os
import uuid
from pathlib import Path

from ..support import checks, files

FORMAT_VERSION = 1
FILE_NAME = "scan.seed"


def kept_seed(folder: Path) -> int | None:
    """The folder's seed, if it has one."""
    if not (folder / FILE_NAME).exists():
        return None
    with files.read_document(folder / FILE_NAME, "seed", FORMAT_VERSION) as data:
        return checks.integer("seed", data["seed"], 0)


def keep_seed(folder: Path, seed: int) -> int:
    """Give the folder this seed, unless another process was first. Returns the one that it has."""
    folder.mkdir(parents=True, exist_ok=True)
    scratch, path = folder / f".{uuid.uuid4().hex}.tmp", files.check_writable(folder / FILE_NAME)
    try:
        files.write_document(scratch, "seed", FORMAT_VERSION, {"seed": seed})
        # Unlike a rename, a link never replaces a file. Some file systems have none.
        os.link(scratch, path)
    except OSError:
        if not path.exists():
            files.write_document(path, "seed", FORMAT_VERSION, {"seed": seed})
    finally:
        scratch.unlink(missing_ok=True)
    kept = kept_seed(folder)
    return seed if kept is None else kept
