"""Averaging many walks, each run at several steps on the same noise."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from ...results.samples import MOST_GROUPS, Groups
from ...support.progress import counting
from ...support.streams import stream
from ...support.threads import in_order
from .readings import Reading
from .step_control import Plan, extrapolated

if TYPE_CHECKING:
    from .walk import Walk

_FEWEST_GROUPS = 32
_NUMBERS_IN_ALL_GROUPS = 2**18
"""A large read-out gets fewer groups, since they are saved with its result."""


class Averages(NamedTuple):
    """The entries at zero step, and the last correction of their extrapolation.

    ``mean`` and ``error`` have the shape (entry, stop), and take every sample as independent.
    """

    mean: np.ndarray
    error: np.ndarray
    groups: Groups
    corrections: Groups


def num_groups(samples: int, numbers: int) -> int:
    """How many groups to keep, of samples that each give so many ``numbers``."""
    return min(samples, MOST_GROUPS, max(_NUMBERS_IN_ALL_GROUPS // numbers, _FEWEST_GROUPS))


@dataclass(frozen=True)
class Ensemble:
    """Many samples of one reading. A batch's noise depends on its first sample, not its thread."""

    walk: Walk
    reading: Reading
    plan: Plan
    samples: int
    seed: int

    def average(self, threads: int, groups: int) -> Averages:
        """Means and errors, pooled batch by batch in a fixed order."""
        shape = self.reading.layout.size, len(self.plan.legs)
        mean, spread = np.zeros((2, *shape))
        sizes, sums = np.zeros(groups), np.zeros((groups, 2, *shape))
        firsts = range(0, self.samples, self.walk.batch)
        ticks = len(firsts) * sum(leg.rounds + 1 for leg in self.plan.legs)
        with (
            counting("Langevin steps", ticks) as tick,
            contextlib.closing(in_order(self._batch, firsts, threads, tick)) as batches,
        ):
            for done, found in zip(firsts, batches, strict=True):
                count, values = len(found), found[:, 0]
                shift = values.mean(axis=0) - mean
                mean += shift * count / (done + count)
                spread += count * values.var(axis=0) + shift**2 * done * count / (done + count)
                _add_to_groups(sizes, sums, (done + np.arange(count)) % groups, found)
        sums /= np.maximum(sizes, 1)[:, None, None, None]
        error = np.sqrt(spread / (self.samples * (self.samples - 1)))
        return Averages(mean, error, Groups(sizes, sums[:, 0]), Groups(sizes, sums[:, 1]))

    def _batch(self, first: int, tick: Callable[[], None]) -> np.ndarray:
        """The extrapolated entries and their corrections, shape (sample, 2, entry, stop)."""
        walk, plan, count = self.walk, self.plan, min(self.walk.batch, self.samples - first)
        rng = stream(self.seed, self.reading.purpose, first, walk.problem.initial_state.fingerprint)
        start = [walk.field(lines) for lines in self.reading.start(count, rng)]
        levels = [start, *([field.copy() for field in start] for _ in range(plan.levels - 1))]
        read = self.reading.reader([walk.lines(field) for field in start] if len(start) > 1 else [])
        found, moved = [], False
        for leg in plan.legs:
            for done in range(0, leg.rounds, walk.stride):
                rounds = min(walk.stride, leg.rounds - done)
                walk.advance(levels, plan.step_of(leg), rounds, rng)
                moved = True
                for _ in range(rounds):
                    tick()
            # Until they move, all levels are the same.
            different = levels if moved else levels[:1]
            entries = [read([walk.lines(field) for field in level]) for level in different]
            found.append(extrapolated(entries if moved else entries * plan.levels))
            tick()
        return np.einsum("pces->scep", np.array(found))


def _add_to_groups(
    sizes: np.ndarray, sums: np.ndarray, members: np.ndarray, found: np.ndarray
) -> None:
    """Add each sample of ``found`` to the group that ``members`` names."""
    present, rows, counts = np.unique(members, return_inverse=True, return_counts=True)
    belongs = sparse.csr_array((np.ones(len(members)), (rows, np.arange(len(members)))))
    sizes[present] += counts
    sums[present] += (belongs @ found.reshape(len(found), -1)).reshape(-1, *found.shape[1:])
