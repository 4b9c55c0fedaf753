"""Choosing the step of a walk, and judging the bias that it leaves.

A step is measured by its coarseness: its length times `Emission.rate`.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...model.observables import Layout, Observable
from ...model.problem import JIMWLKLindbladProblem
from ...results.samples import Groups, replicas_of
from .emission import Emission

_COARSEST = 0.3
"""The coarseness for a few samples. The bias is then about a hundredth of one sample's spread."""
_COARSENESS_OF_ONE_SAMPLE = 3.0
"""Over samples^(1/4). The bias goes as the step squared, so it falls as the error does."""
_FINEST_ON_A_TORUS = 0.1
"""A torus averages over so many sites that the rule above would never end."""
_COARSEST_ON_A_TORUS = 0.2
"""Three levels then leave about 0.3% in 1 - S at short distances. See `num_levels`."""
_COARSEST_TRUSTED = 0.4
"""On a torus. Beyond it the coarsest of three levels is too far off to extrapolate from."""
_SITES_IN_A_PATCH = 4
"""About this many sites of a torus count as one independent sample."""
_TYPICAL_BIAS = 0.03
"""Bias over (spread of one sample) x coarseness^2. Measured on three sites: below 0.02."""
_REMAINDER = {2: 1.0, 3: 2.0}
"""Bias over (last correction) x coarseness, by the number of levels, as measured."""
_ALLOWED_BIAS = 0.5
"""In error bars."""
_FALSE_ALARMS = 0.05
"""The chance that noise alone passes for a bias, somewhere in one observable at one rapidity."""
_ROUND_OFF = 1e-12
REFINEMENTS = (1, 2, 4)
"""An automatic step is divided by each of these, until its bias is allowed."""
PLAIN_COARSENESS = 0.1
"""For a walk that is not extrapolated. That is about ds = 0.001, as the field's codes take it."""
PLAIN_LIMIT = 0.15
"""Beyond this, such a walk is off by more than about 2% in 1 - S at short distances."""


class Leg(NamedTuple):
    """The way from one stop to the next, as a number of the coarsest walk's steps."""

    length: float
    rounds: int


class Plan(NamedTuple):
    """The steps of one run. Each walk is made at ``levels`` steps, each twice the one before.

    For gluons, a second walk goes along the ``gap_legs`` from the end of each of the ``legs``.
    """

    levels: int
    legs: list[Leg]
    gap_legs: list[Leg]

    @classmethod
    def of(cls, stops: np.ndarray, step: float, levels: int, gaps: ArrayLike = ()) -> Plan:
        """Finest steps of at most ``step``, through increasing stops and gaps."""
        # Round-off must not add a round.
        longest = step * 2 ** (levels - 1) * (1 + _ROUND_OFF)
        legs, gap_legs = (
            [Leg(length, math.ceil(length / longest)) for length in np.diff(ends, prepend=0.0)]
            for ends in (stops, gaps)
        )
        return cls(levels, legs, gap_legs)

    @property
    def rounds(self) -> int:
        """Of the coarsest walk, in one sample."""
        across_the_gap = sum(leg.rounds for leg in self.gap_legs)
        return sum(leg.rounds + across_the_gap for leg in self.legs)

    def step_of(self, leg: Leg) -> float:
        """The finest walk's step."""
        return float(leg.length / max(leg.rounds * 2 ** (self.levels - 1), 1))

    @property
    def steps(self) -> int:
        """How many the finest walk takes."""
        return int(self.rounds * 2 ** (self.levels - 1))

    def largest_steps(self) -> np.ndarray:
        """The finest walk's largest step up to each stop."""
        in_the_gap = max(map(self.step_of, self.gap_legs), default=0.0)
        return np.maximum.accumulate([max(self.step_of(leg), in_the_gap) for leg in self.legs])


def extrapolated(by_level: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Richardson's value at zero step, and how far the last order of it is from the one before.

    ``by_level`` holds the same numbers from walks at the steps h, 2h and so on.
    """
    table = by_level
    for order in range(1, len(by_level)):
        previous = table[0]
        table = [
            fine + (fine - coarse) / (2**order - 1) for fine, coarse in itertools.pairwise(table)
        ]
    return table[0], table[0] - previous


def distinct_stops(rapidities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Increasing stops, and the one of each rapidity. Those equal up to round-off share one."""
    stops, order = np.unique(rapidities, return_inverse=True)
    is_new = np.diff(stops, prepend=-np.inf) > _ROUND_OFF * stops
    return stops[is_new], (np.cumsum(is_new) - 1)[order]


def num_levels(problem: JIMWLKLindbladProblem, step: float, *stops: np.ndarray) -> int:
    """Over how many steps to extrapolate, for a walk through each list of ``stops``.

    On a torus, an emitter's line is frozen for a step while distant emitters move its neighbours.
    That feeds large dipoles into small ones, and grows as ln^2 N. Two levels then leave a bias of
    second order that is too large, unless the stops are so close that they halve the step anyway.
    """
    longest = max(np.diff(own, prepend=0.0).max(initial=0.0) for own in stops)
    return 3 if problem.lattice.period and longest > step * (1 + _ROUND_OFF) else 2


def default_step(problem: JIMWLKLindbladProblem, emission: Emission, samples: int) -> float:
    """A step whose bias should stay within the error of that many samples."""
    nominal = nominal_step(problem, emission, samples)
    return min(nominal, _COARSEST_ON_A_TORUS / emission.rate) if problem.lattice.period else nominal


def nominal_step(problem: JIMWLKLindbladProblem, emission: Emission, samples: int) -> float:
    """The step that the samples alone ask for. It names a scan's files, so it never changes."""
    patches = max(problem.num_sites / _SITES_IN_A_PATCH, 1) if problem.lattice.period else 1
    coarseness = min(_COARSEST, _COARSENESS_OF_ONE_SAMPLE / (samples * patches) ** 0.25)
    if patches > 1:
        coarseness = max(coarseness, _FINEST_ON_A_TORUS)
    return coarseness / emission.rate


class Verdict(NamedTuple):
    """The bias that a step is estimated to leave.

    Attributes:
        bias: The largest among the dipoles, the purity and whatever else lies between -1 and 1.
        in_errors: The largest of any value, over its error bar.
        culprit: What it may bias and by how much, unless the bias is allowed.
    """

    bias: float
    in_errors: float
    culprit: str


def judge(
    problem: JIMWLKLindbladProblem,
    observables: Mapping[str, Observable],
    stops: np.ndarray,
    plan: Plan,
    rate: float,
    values: Groups,
    corrections: Groups,
) -> Verdict:
    """Every value must pass, and also those that are finished from others, such as Q_s.

    The ``corrections`` are from `extrapolated`. What the last one leaves is about its own size
    times the coarseness.
    """
    coarseness = plan.largest_steps() * rate
    moved = values._replace(means=values.means + corrections.means)
    largest, in_errors, culprit = 0.0, 0.0, ""
    for name, entries in Layout(problem, observables).places.items():
        observable, means = observables[name], values.of(entries, stops)
        replicas = replicas_of(problem, observable, means)
        change = replicas_of(problem, observable, moved.of(entries, stops)) - replicas
        errors, own = means.error(replicas), coarseness.reshape(-1, *[1] * (replicas.ndim - 2))
        # Among thousands of values, some are several error bars off by chance.
        sigmas = -special.stdtrit(len(means.sizes) - 1, _FALSE_ALARMS / 2 / errors[0].size)
        measured = (
            (np.abs(change[0]) - sigmas * means.error(change)) * _REMAINDER[plan.levels] * own
        )
        typical = _TYPICAL_BIAS * errors * math.sqrt(means.sizes.sum()) * own**2
        bias = np.nan_to_num(np.fmax(measured, typical))
        floor = _ROUND_OFF * np.abs(replicas[0]) + np.finfo(float).tiny
        ratios = np.nan_to_num(bias / (errors + floor))
        if max(map(abs, observable.bounds(problem.space))) <= 1:
            largest = max(largest, float(bias.max()))
        if ratios.max() > in_errors:
            in_errors, culprit = float(ratios.max()), f"{name} by {bias.flat[ratios.argmax()]:.1g}"
    # A few samples cannot show the bias of a step that is known to be too long.
    if in_errors <= _ALLOWED_BIAS:
        is_untrusted = problem.lattice.period and coarseness[-1] > _COARSEST_TRUSTED
        culprit = "1 - S and Q_s by a percent or more" if is_untrusted else ""
    return Verdict(largest, in_errors, culprit)
