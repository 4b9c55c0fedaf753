"""What a method says about its run. Users see it as the dictionary ``metadata``."""

from __future__ import annotations

import dataclasses
from typing import Any

Metadata = dict[str, Any]
"""Plain JSON values, as users and files see them."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class Truncation:
    """The verdict on a cutoff. Subclasses add the figures behind it."""

    cutoff: str
    suspect: bool
    message: str


@dataclasses.dataclass(frozen=True, kw_only=True)
class RunInfo:
    """Each method adds its own fields. One that is ``None`` stays out of the metadata.

    Attributes:
        notes: Caveats, each a sentence, that are printed with the result.
        truncation: For a method that has a cutoff.
        error_bound: What the method itself may be off by, besides statistics and truncation.
    """

    notes: list[str] = dataclasses.field(default_factory=list)
    truncation: Truncation | None = None
    error_bound: float | None = None

    def metadata(self) -> Metadata:
        """The fields as a dictionary."""
        return {key: entry for key, entry in dataclasses.asdict(self).items() if entry is not None}
