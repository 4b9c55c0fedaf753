"""One step of many random walks: V_x -> exp(-i sum_z K xi_z) V_x exp(i sum_z K V_z^+ xi_z V_z).

The noise xi has the variance 2 dY. Every step ends on the group, since round-off would feed on
itself.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ...groups.batch import Innermost, LineBatch
from ...groups.compiled import fields
from ...model.problem import JIMWLKLindbladProblem
from .emission import Emission

# Threads queue for the interpreter between compiled calls, so a call must last milliseconds.
_NORMALS_IN_A_CALL = 2**21


class Walk(ABC):
    """The steps that move a problem's Wilson lines. It holds no state, so threads can share it.

    ``batch`` samples should run together, for ``stride`` rounds at a time.
    """

    batch: int
    stride: int
    innermost: ClassVar[Innermost]

    def __init__(
        self, problem: JIMWLKLindbladProblem, emission: Emission, dtype: DTypeLike
    ) -> None:
        self.problem, self.emission, self.dtype = problem, emission, np.dtype(dtype)
        self.colors = problem.link.num_colors**2 - 1

    def field(self, lines: LineBatch) -> np.ndarray:
        """The lines as the walk moves them."""
        return lines.packed(self.dtype, self.innermost)

    def lines(self, field: np.ndarray) -> LineBatch:
        """The inverse of `field`."""
        return LineBatch.of_packed(field, self.innermost)

    @abstractmethod
    def compile(self) -> None:
        """Call each compiled function once, so that no estimate of the time counts compiling."""

    @abstractmethod
    def advance(
        self, levels: list[list[Any]], step: float, rounds: int, rng: np.random.Generator
    ) -> None:
        """Move the fields in place, by ``rounds`` steps of the last level.

        The fields of level n take steps of 2^n ``step``. All share one noise, so such a step takes
        the sum of the noise of the finer steps within it.
        """

    def _unit_field(self, sites: int) -> np.ndarray:
        return self.field(LineBatch.unit(self.problem.link.num_colors, sites, 1))


class WalkInTurn(Walk):
    """A few sites. One compiled call makes many steps, vectorised across the samples."""

    innermost = "sample"

    def __init__(
        self, problem: JIMWLKLindbladProblem, emission: Emission, dtype: DTypeLike
    ) -> None:
        super().__init__(problem, emission, dtype)
        self._weights = np.ascontiguousarray(emission.kernel.matrix(), self.dtype)
        self._normals = problem.num_sites * problem.lattice.num_components * self.colors
        self.batch = 4096
        self.stride = max(1, _NORMALS_IN_A_CALL // (2 * self._normals * self.batch))

    def compile(self) -> None:
        field = self._unit_field(self.problem.num_sites)
        self.advance([[field], [field.copy()]], 0.0, 1, np.random.default_rng(0))
        self.lines(field)

    def advance(
        self, levels: list[list[Any]], step: float, rounds: int, rng: np.random.Generator
    ) -> None:
        fine, coarse = levels
        drawn = fields.draw_quantiles(2 * rounds, self._normals * fine[0].shape[-1], rng)
        for pair in zip(fine, coarse, strict=True):
            fields.conjugate_in_turn(*pair, drawn, math.sqrt(2 * step), self._weights)


class Kick(NamedTuple):
    """The noise of one turn, and the left exponent sum_z K xi_z that it gives.

    ``noise`` has shape (component, colour, sample, emitter), and ``left`` (colour, sample, site).
    Both are linear in the noise, so the levels share their transforms.
    """

    noise: np.ndarray
    left: np.ndarray


class WalkInGroups(Walk):
    """Many sites. The kernel spreads the noise, by a matrix product or by FFT."""

    stride = 1
    innermost = "site"

    def __init__(
        self, problem: JIMWLKLindbladProblem, emission: Emission, dtype: DTypeLike
    ) -> None:
        super().__init__(problem, emission, dtype)
        self.batch, self.turns = max(1, 8192 // problem.num_sites), emission.turns(dtype)

    def compile(self) -> None:
        field = self._unit_field(1)
        noise = fields.normals((1, self.colors, 1, 1), 0.0, self.dtype, np.random.default_rng(0))
        fields.multiply_exponentials(field, noise[0], fields.rotated(field, noise)[0])
        self.lines(field)

    def advance(
        self, levels: list[list[Any]], step: float, rounds: int, rng: np.random.Generator
    ) -> None:
        for _ in range(rounds):
            self._step_of_level(levels, len(levels) - 1, step, rng)

    def noise(self, count: int, step: float, rng: np.random.Generator) -> np.ndarray:
        """The noise of one step of this length, with shape (component, colour, sample, site)."""
        shape = self.problem.lattice.num_components, self.colors, count, self.problem.num_sites
        return fields.normals(shape, math.sqrt(2 * step), self.dtype, rng)

    def kicks(self, noise: np.ndarray) -> list[Kick]:
        """One for each turn."""
        owns = [np.ascontiguousarray(noise[..., turn.sites]) for turn in self.turns]
        return [Kick(own, t.kernel.apply(own)) for own, t in zip(owns, self.turns, strict=True)]

    def step(self, field: Any, kicks: list[Kick]) -> None:
        """One plain step, in place."""
        for (sites, kernel), kick in zip(self.turns, kicks, strict=True):
            right = kernel.apply(fields.rotated(field[..., sites], kick.noise))
            fields.multiply_exponentials(field, kick.left, right)

    def _num_samples(self, field: Any) -> int:
        return int(field.shape[1])

    def _step_of_level(
        self, levels: list[list[Any]], level: int, step: float, rng: np.random.Generator
    ) -> list[Kick]:
        """One step of a level, after the two steps of the level below. Returns its kicks."""
        if level == 0:
            kicks = self.kicks(self.noise(self._num_samples(levels[0][0]), step, rng))
        else:
            kicks = self._step_of_level(levels, level - 1, step, rng)
            later = self._step_of_level(levels, level - 1, step, rng)
            for first, second in zip(kicks, later, strict=True):
                np.add(first.noise, second.noise, out=first.noise)
                np.add(first.left, second.left, out=first.left)
        for field in levels[level]:
            self.step(field, kicks)
        return kicks


def make_walk(problem: JIMWLKLindbladProblem, emission: Emission, dtype: DTypeLike) -> Walk:
    """The walk that suits a lattice, ready to run."""
    walk = (WalkInTurn if emission.one_at_a_time else WalkInGroups)(problem, emission, dtype)
    walk.compile()
    return walk
