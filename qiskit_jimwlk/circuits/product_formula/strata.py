"""Random choices, made so that the rare ones are seen.

A random circuit makes independent choices: a flag, or an eigenvector, for each link. An outcome of
probability 1e-4 is never among a few hundred draws. Yet it may carry all of the evolution, which
would then be missing from the value and from its error bar alike. So a mean is split in two,

    E[v] = (1 - P) E[v | no choice is rare] + P E[v | some choice is rare],

with P known exactly, and each part has draws of its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_FEWEST_SIGHTINGS = 10
"""Outcomes are rare if, taken together, they would be drawn less often than this."""
_NEGLIGIBLE = 1e-13
"""A smaller probability is the round-off of an eigenvalue."""


@dataclass(frozen=True)
class Stratum:
    """One of the two parts, with its ``probability``.

    ``common[i]`` and ``rare[i]`` hold the probabilities of the outcomes of choice i. Each is zero
    for the outcomes that the other has.
    """

    probability: float
    is_rare: bool
    common: Sequence[np.ndarray]
    rare: Sequence[np.ndarray]

    def choose(self, uniform: np.ndarray) -> np.ndarray:
        """The outcomes for numbers uniform on [0, 1). Both have the shape (..., choice)."""
        outcomes = np.zeros(uniform.shape, dtype=int)
        needs_rare = np.full(uniform.shape[:-1], self.is_rare)
        for index, (common, rare) in enumerate(zip(self.common, self.rare, strict=True)):
            if self.is_rare:
                # Until a rare outcome has come, a common one counts only if a later one is rare.
                later = _chance_of_any(self.rare[index + 1 :])
                weights = np.where(needs_rare[..., None], later * common + rare, common + rare)
            else:
                weights = common
            edges = np.cumsum(weights, axis=-1)
            outcomes[..., index] = (uniform[..., index, None] * edges[..., -1:] >= edges).sum(-1)
            needs_rare = needs_rare & (rare[outcomes[..., index]] == 0)
        return outcomes


def whole(distributions: Sequence[np.ndarray]) -> Stratum:
    """Every outcome at its own probability, with nothing split off."""
    return Stratum(1.0, False, distributions, [np.zeros(len(p)) for p in distributions])


def strata(distributions: Sequence[np.ndarray], draws: int) -> list[Stratum]:
    """Both parts for so many ``draws``, or the `whole` if no outcome is rare."""
    rare = [_tail(p, _FEWEST_SIGHTINGS / draws) for p in distributions]
    if (chance := _chance_of_any(rare)) < _NEGLIGIBLE:
        return [whole(distributions)]
    common = [p - tail for p, tail in zip(distributions, rare, strict=True)]
    return [Stratum(1 - chance, False, common, rare), Stratum(chance, True, common, rare)]


def _tail(probabilities: np.ndarray, most: float) -> np.ndarray:
    """The least likely outcomes whose sum is below ``most``, and never the likeliest."""
    rising = np.argsort(probabilities, kind="stable")[:-1]
    kept = rising[np.cumsum(probabilities[rising]) < most]
    tail = np.zeros(len(probabilities))
    tail[kept] = probabilities[kept]
    return tail


def _chance_of_any(rare: Sequence[np.ndarray]) -> float:
    """1 - prod(1 - p), with no loss of digits at small p."""
    return float(-np.expm1(sum(np.log1p(-tail.sum()) for tail in rare)))
