"""The one source of the random numbers that move Wilson lines."""

from __future__ import annotations

import enum
import hashlib
from collections.abc import Sequence

import numpy as np


class Purpose(enum.IntEnum):
    """What a stream is for. The numbers are part of every seeded result, so they never change."""

    LINES = 1
    PURITY = 2
    GAP = 3
    ONE_CONFIGURATION = 4


def fingerprint_of(content: bytes) -> tuple[int, ...]:
    """Four 32-bit words of its hash, for the ``start`` of a `stream`."""
    return tuple(np.frombuffer(hashlib.sha256(content).digest()[:16], "<u4").tolist())


def stream(
    seed: int, purpose: Purpose, first_sample: int, start: Sequence[int]
) -> np.random.Generator:
    """Random numbers that no other choice of these arguments gives.

    ``start`` is a fingerprint of the starting lines. A walk that goes on from saved lines with its
    old seed would otherwise repeat its noise, and repeated kicks add up coherently.
    """
    if purpose is Purpose.ONE_CONFIGURATION and not start:
        # The configuration that this seed has drawn since version 0.2.
        return np.random.default_rng(seed)
    key = (first_sample, int(purpose), *start)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
