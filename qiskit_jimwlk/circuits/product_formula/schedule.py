"""The order and the strengths of the kicks exp(-i s theta Q) in a product formula.

Averaged over a random s of zero mean and unit variance, a kick with theta = sqrt(2 w dY) is one
jump's evolution to first order in dY. If s also has the Gaussian fourth moment, it is second order.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...model.problem import JIMWLKLindbladProblem
from ...support import checks

T = TypeVar("T")
SIGN_SIZE = {1: 1.0, 2: math.sqrt(3)}
SIGN_PROBABILITIES = {1: (1 / 2, 0, 1 / 2), 2: (1 / 6, 2 / 3, 1 / 6)}


def _merged(sequence: Iterable[tuple[T, float]]) -> list[tuple[T, float]]:
    groups = itertools.groupby(sequence, key=lambda entry: entry[0])
    return [(key, sum(share for _, share in group)) for key, group in groups]


def _there_and_back(count: int, share: float) -> list[tuple[int, float]]:
    return [(index, share / 2) for index in [*range(count), *reversed(range(count))]]


@cache
def split(num_terms: int, order: int) -> list[tuple[int, float]]:
    """The pair terms inside one kick, which do not commute, and each one's share of the angle.

    The angle goes as sqrt(dY), so a splitting must be of twice the order that it is to keep:
    symmetric for first order, and the fourth-order triple jump for second.
    """
    outer = 1 / (2 - 2 ** (1 / 3))
    shares = (1.0,) if order == 1 else (outer, 1 - 2 * outer, outer)
    return _merged(entry for share in shares for entry in _there_and_back(num_terms, share))


def checked_order(order: Any) -> int:
    """1 or 2."""
    return checks.choice("order", checks.integer("order", order, 1), (1, 2))


class Kick(NamedTuple):
    """exp(-i s size sqrt(Y) Q), with Q = sum_x strengths[x] [U^ab(site) J_R^b(x) - J_L^a(x)]."""

    site: int
    color: int
    strengths: np.ndarray
    size: float

    @property
    def partners(self) -> list[int]:
        """The sites that are kicked."""
        return [int(x) for x in np.flatnonzero(self.strengths)]


class Term(NamedTuple):
    """One term of a kick on the site ``partner``: exp(-i s sqrt(Y) angle times its operator)."""

    partner: int
    angle: float


@dataclass(frozen=True)
class Schedule:
    """Which kicks a formula makes, along one colour axis at a time.

    Both the gates and their count are read from it.
    """

    problem: JIMWLKLindbladProblem
    steps: int
    order: int
    randomized: bool

    @property
    def num_ancillas(self) -> int:
        """The qubits that hold the sign, unless it is drawn classically."""
        return 0 if self.randomized else self.order

    @property
    def turn_colors(self) -> tuple[int, ...]:
        """The rotations of the left indices around each kick. An axis needs none."""
        return ()

    @cached_property
    def channels(self) -> list[Kick]:
        """One kick for each site and component that emits, to be given a colour and a size."""
        kernels = enumerate(self.problem.kernels())
        return [Kick(z, 0, kernel, 0.0) for z, site in kernels for kernel in site if kernel.any()]

    @cached_property
    def step(self) -> list[Kick]:
        """The kicks of one step. Merging those where two steps meet would spoil 1 / steps^2."""
        colors = self.problem.link.num_colors**2 - 1
        count, share = colors * len(self.channels), 1 / self.steps
        shares = [(jump, share) for jump in range(count)]
        if self.order == 2:
            shares = _merged(_there_and_back(count, share))
        return [
            self.channels[jump // colors]._replace(
                color=jump % colors, size=SIGN_SIZE[self.order] * math.sqrt(2 * part)
            )
            for jump, part in shares
        ]

    @property
    def num_settings(self) -> int:
        """How many numbers `draw` gives."""
        return len(self.step) * self.steps * (1 + len(self.turn_colors))

    def draw(self, root: Any, rng: np.random.Generator) -> list[Any]:
        """For each kick, its sign times ``root``, which is sqrt(Y). Ancillas supply their own."""
        if not self.randomized:
            return [root] * self.num_settings
        signs = rng.choice([-1.0, 0.0, 1.0], self.num_settings, p=SIGN_PROBABILITIES[self.order])
        return [sign * root if sign else 0.0 for sign in signs.tolist()]

    def pair_terms(self, kick: Kick) -> list[Term]:
        """The terms U J_R, in the order of their splitting."""
        partners = kick.partners
        return [
            Term(partners[index], kick.size * part * float(kick.strengths[partners[index]]))
            for index, part in split(len(partners), self.order)
        ]

    def left_terms(self, kick: Kick) -> list[Term]:
        """The terms -J_L, which commute with everything else in the kick."""
        return [Term(x, -kick.size * float(kick.strengths[x])) for x in kick.partners]

    def num_pair_terms(self, kick: Kick) -> int:
        """The length of `pair_terms`, without making them."""
        return len(split(int(np.count_nonzero(kick.strengths)), self.order))

    def largest_angle(self, rapidity: float) -> float:
        """The strongest root-mean-square kick on one colour charge, in radians."""
        strength = max((float(np.linalg.norm(c.strengths)) for c in self.channels), default=0.0)
        return strength * math.sqrt(2 * rapidity / self.steps)
