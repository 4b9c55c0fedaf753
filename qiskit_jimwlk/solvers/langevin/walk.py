"""One step of many random walks: V_x -> exp(-i sum_z K xi_z) V_x exp(i sum_z K V_z^+ xi_z V_z).

The noise xi has the variance 2 dY. Every step ends on the group, since round-off would feed on
itself.
"""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from ...groups.batch import Innermost, LineBatch
from ...groups.compiled import fields
from ...model.problem import JIMWLKLindbladProblem
from .emission import Emission

# Threads queue for the interpreter between compiled calls, so a call must last milliseconds.
_NORMALS_IN_A_CALL = 2**21


class Walk(ABC):
    """Holds no state, so that threads can share it.

    ``batch`` samples should run together, for ``stride`` double steps at a time.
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
    def double_steps(
        self,
        fine: list[np.ndarray],
        coarse: list[np.ndarray],
        step: float,
        number: int,
        rng: np.random.Generator,
    ) -> None:
        """Move the fine fields by 2 ``number`` steps, and the coarse by half as many, in place.

        All share one noise, so a coarse step takes the sum of two fine steps' noise.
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
        self.double_steps([field], [field.copy()], 0.0, 1, np.random.default_rng(0))
        self.lines(field)

    def double_steps(
        self,
        fine: list[np.ndarray],
        coarse: list[np.ndarray],
        step: float,
        number: int,
        rng: np.random.Generator,
    ) -> None:
        drawn = fields.draw_quantiles(2 * number, self._normals * fine[0].shape[-1], rng)
        for pair in zip(fine, coarse, strict=True):
            fields.conjugate_in_turn(*pair, drawn, math.sqrt(2 * step), self._weights)


class WalkInGroups(Walk):
    """Many sites. The kernel spreads the noise, by a matrix product or by FFT."""

    stride = 1
    innermost = "site"

    def __init__(
        self, problem: JIMWLKLindbladProblem, emission: Emission, dtype: DTypeLike
    ) -> None:
        super().__init__(problem, emission, dtype)
        self.batch, self._turns = max(1, 8192 // problem.num_sites), emission.turns(dtype)

    def compile(self) -> None:
        field = self._unit_field(1)
        noise = fields.normals((1, self.colors, 1, 1), 0.0, self.dtype, np.random.default_rng(0))
        fields.multiply_exponentials(field, noise[0], fields.rotated(field, noise)[0])
        self.lines(field)

    def double_steps(
        self,
        fine: list[np.ndarray],
        coarse: list[np.ndarray],
        step: float,
        number: int,
        rng: np.random.Generator,
    ) -> None:
        for _ in range(number):
            noises = [self.noise(fine[0].shape[1], step, rng) for _ in range(2)]
            for field, noise in itertools.product(fine, noises):
                self.step(field, noise)
            noises[0] += noises.pop()
            for field in coarse:
                self.step(field, noises[0])

    def noise(self, count: int, step: float, rng: np.random.Generator) -> np.ndarray:
        """The noise of one step of this length, with shape (component, colour, sample, site)."""
        shape = self.problem.lattice.num_components, self.colors, count, self.problem.num_sites
        return fields.normals(shape, math.sqrt(2 * step), self.dtype, rng)

    def step(self, field: np.ndarray, noise: np.ndarray) -> None:
        """One plain step, in place."""
        for sites, kernel in self._turns:
            own = np.ascontiguousarray(noise[..., sites])
            right = kernel.apply(fields.rotated(field[..., sites], own))
            fields.multiply_exponentials(field, kernel.apply(own), right)


def make_walk(problem: JIMWLKLindbladProblem, emission: Emission, dtype: DTypeLike) -> Walk:
    """The walk that suits a lattice, ready to run."""
    walk = (WalkInTurn if emission.one_at_a_time else WalkInGroups)(problem, emission, dtype)
    walk.compile()
    return walk
