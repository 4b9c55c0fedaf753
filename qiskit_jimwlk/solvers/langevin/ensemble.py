"""Averaging many walks, each run at one step and at twice that on the same noise."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.observables import Kind, names_of_kind
from ...results.data import Groups
from ...support.progress import counting
from ...support.threads import in_order
from .readings import Reading

if TYPE_CHECKING:
    from .walk import Walk

_MOST_GROUPS = 32


class Leg(NamedTuple):
    """The way from one stop to the next, as a number of double steps."""

    length: float
    double_steps: int


class Averages(NamedTuple):
    """Each array has shape (observable, stop). ``gap`` is the fine walk less the coarse one."""

    value: np.ndarray
    error: np.ndarray
    gap: np.ndarray
    gap_error: np.ndarray
    groups: Groups | None


def plan_legs(stops: np.ndarray, step: float) -> list[Leg]:
    """Steps of at most ``step`` through increasing stops."""
    lengths = np.diff(stops, prepend=0.0).tolist()
    return [Leg(length, math.ceil(length / (2 * step) * (1 - 1e-12))) for length in lengths]


@dataclass(frozen=True)
class Ensemble:
    """A batch's random numbers depend only on the seed and on its first sample."""

    walk: Walk
    reading: Reading
    legs: list[Leg]
    samples: int
    seed: int

    def average(self, threads: int) -> Averages:
        """Means and errors, pooled batch by batch in a fixed order."""
        shape = len(self.reading.observables), len(self.legs)
        mean, spread = np.zeros((2, 2, *shape))
        # Only a profile has derived quantities, whose errors need the correlations.
        grouped = bool(names_of_kind(self.reading.observables, Kind.PROFILE))
        num_groups = min(self.samples, _MOST_GROUPS)
        sizes, sums = np.zeros(num_groups), np.zeros((num_groups * grouped, *shape))
        firsts = range(0, self.samples, self.walk.batch)
        ticks = len(firsts) * sum(leg.double_steps + 1 for leg in self.legs)
        with (
            counting("Langevin steps", ticks) as tick,
            contextlib.closing(in_order(self._batch, firsts, threads, tick)) as batches,
        ):
            for done, values in zip(firsts, batches, strict=True):
                count = values.shape[-1]
                shift = values.mean(axis=-1) - mean
                mean += shift * count / (done + count)
                spread += count * values.var(axis=-1) + shift**2 * done * count / (done + count)
                if grouped:
                    members = (done + np.arange(count)) % num_groups
                    np.add.at(sizes, members, 1)
                    np.add.at(sums, members, np.moveaxis(values[0], -1, 0))
        errors = np.sqrt(spread / (self.samples * (self.samples - 1)))
        groups = Groups(sizes, sums / sizes[:, None, None]) if grouped else None
        return Averages(mean[0], errors[0], mean[1], errors[1], groups)

    def _batch(self, first: int, tick: Callable[[], None]) -> np.ndarray:
        """The extrapolated values and the gaps, with shape (2, observable, stop, sample)."""
        walk, count = self.walk, min(self.walk.batch, self.samples - first)
        key = (first, self.reading.stretch)
        rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key)))
        fine = [walk.field(lines) for lines in self.reading.start(count, rng)]
        coarse, found, moved = [field.copy() for field in fine], [], False
        read = self.reading.reader([walk.lines(field) for field in fine] if len(fine) > 1 else [])
        for length, double_steps in self.legs:
            for done in range(0, double_steps, walk.stride):
                number = min(walk.stride, double_steps - done)
                walk.double_steps(fine, coarse, length / (2 * double_steps), number, rng)
                moved = True
                for _ in range(number):
                    tick()
            a = read([walk.lines(field) for field in fine])
            b = read([walk.lines(field) for field in coarse]) if moved else a
            found.append([2 * a - b, a - b])
            tick()
        return np.moveaxis(np.array(found), 0, 2)
