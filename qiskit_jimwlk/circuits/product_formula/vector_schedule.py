"""Vector kicks: exp(-i sqrt(2 w dY) xi^a Q^a), one for all colours of a channel.

With a rotation G of the left indices, xi^a Q^a = |xi| G Q^3 G^+. So a vector kick is the kick along
the third colour, between two turns. With d colours, xi is zero with probability 2 / (d + 2), and
otherwise has length sqrt(d + 2). Along the vertices of an icosahedron for SU(2), or a Haar-random
image of the third axis for SU(3), that gives it the moments of a Gaussian up to the fourth.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from .schedule import Kick, Schedule

AXIS = 2
_TURN_COLORS = {2: (2, 1), 3: (2, 1, 2, 4, 2, 1)}
"""G is a product of rotations about these colours: Euler angles, less those that fix the axis."""
_TILT = math.atan(2)
_ICOSAHEDRON = np.array(
    [(0, 0), (0, math.pi)]
    + [(2 * math.pi * k / 5, _TILT) for k in range(5)]
    + [(2 * math.pi * k / 5 + math.pi, math.pi - _TILT) for k in range(5)]
)
"""The azimuth and the polar angle of each vertex."""


class VectorSchedule(Schedule):
    """Each kick's settings are |xi| sqrt(Y), and then the angles of its turn."""

    @property
    def turn_colors(self) -> tuple[int, ...]:
        return _TURN_COLORS[self.problem.link.num_colors]

    @cached_property
    def step(self) -> list[Kick]:
        return [c._replace(color=AXIS, size=math.sqrt(2 / self.steps)) for c in self.channels]

    def draw(self, root: Any, rng: np.random.Generator) -> list[Any]:
        count = len(self.step) * self.steps
        drawn = (
            icosahedral_kicks(rng.random(count))
            if len(self.turn_colors) == 2
            else _su3_kicks(count, rng)
        )
        return [
            setting
            for length, *angles in drawn.tolist()
            for setting in (length * root if length else 0.0, *angles)
        ]


def icosahedral_kicks(uniform: np.ndarray) -> np.ndarray:
    """|xi|, azimuth and polar angle along a new last axis, for numbers uniform on [0, 1)."""
    cell = (20 * uniform).astype(int)
    kicks = np.column_stack([np.full(12, math.sqrt(5)), _ICOSAHEDRON])
    return np.vstack([kicks, np.zeros((8, 3))])[cell]


def _su3_kicks(count: int, rng: np.random.Generator) -> np.ndarray:
    """The Haar measure is sin(b) sin(b') sin(t) sin^2(t / 2) in the angles (a, b, c, t, a', b')."""
    uniform = rng.random((7, count))
    spins, tilts = 4 * math.pi * uniform[:3], np.arccos(1 - 2 * uniform[3:5])
    mixing = 2 * np.arcsin(uniform[5] ** 0.25)
    length = math.sqrt(10) * (uniform[6] < 0.8)
    return np.transpose([length, spins[0], tilts[0], spins[1], mixing, spins[2], tilts[1]])
