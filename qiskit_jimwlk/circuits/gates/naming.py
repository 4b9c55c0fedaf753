"""Names for circuits."""

from __future__ import annotations

import uuid


def unique_name(kind: str) -> str:
    """Qiskit's results look a circuit up by its name, so no two may share one."""
    return f"{kind}_{uuid.uuid4().hex[:8]}"
