"""Telling the user of a wait before it starts."""

from __future__ import annotations

import contextlib
import sys

from tqdm import tqdm


def announce(text: str) -> None:
    """Print a line beside the reports of progress. A closed stream must not stop the work."""
    with contextlib.suppress(OSError, ValueError):
        tqdm.write(f"qiskit-jimwlk: {text}", sys.stderr)
