"""The order and the strengths of the kicks exp(-i s theta Q) in a product formula.

Averaged over a random s of zero mean and unit variance, a kick with theta = sqrt(2 w dY) is one
jump's evolution to first order in dY. If s also has the Gaussian fourth moment, it is second order.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from functools import cache
from typing import TypeVar

import numpy as np

T = TypeVar("T")
SIGN_SIZE = {1: 1.0, 2: math.sqrt(3)}
SIGN_PROBABILITIES = {1: (1 / 2, 0, 1 / 2), 2: (1 / 6, 2 / 3, 1 / 6)}


def _merged(sequence: Iterable[tuple[T, float]]) -> list[tuple[T, float]]:
    groups = itertools.groupby(sequence, key=lambda entry: entry[0])
    return [(key, sum(share for _, share in group)) for key, group in groups]


def _there_and_back(count: int, share: float) -> list[tuple[int, float]]:
    return [(index, share / 2) for index in [*range(count), *reversed(range(count))]]


def sweep(num_jumps: int, steps: int, order: int) -> list[tuple[int, float]]:
    """Each kick's jump, and its share of the whole rapidity."""
    if order == 1:
        return [(jump, 1 / steps) for jump in range(num_jumps)] * steps
    # Merging the kicks where two steps meet would spoil the clean 1 / steps^2 at few steps.
    return _merged(_there_and_back(num_jumps, 1 / steps)) * steps


@cache
def split(num_terms: int, order: int) -> list[tuple[int, float]]:
    """The pair terms inside one kick, which do not commute, and each one's share of the angle.

    The angle goes as sqrt(dY), so a splitting must be of twice the order that it is to keep:
    symmetric for first order, and the fourth-order triple jump for second.
    """
    outer = 1 / (2 - 2 ** (1 / 3))
    shares = (1.0,) if order == 1 else (outer, 1 - 2 * outer, outer)
    return _merged(entry for share in shares for entry in _there_and_back(num_terms, share))


def random_signs(count: int, order: int, rng: np.random.Generator) -> np.ndarray:
    return rng.choice([-1.0, 0.0, 1.0], count, p=SIGN_PROBABILITIES[order])
