"""One step of many random walks: V_x -> exp(-i sum_z K xi_z) V_x exp(i sum_z K V_z^+ xi_z V_z).

The noise xi has the variance 2 dY. Every step ends on the group, since round-off would feed on
itself.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from ...groups.compiled import fields
from ...model.problem import JIMWLKLindbladProblem
from .emission import Emission


class Walk(ABC):
    """Holds no state, so that threads can share it. ``batch`` samples should run together."""

    batch: int

    def __init__(
        self, problem: JIMWLKLindbladProblem, emission: Emission, dtype: DTypeLike
    ) -> None:
        self.problem, self.emission, self.dtype = problem, emission, np.dtype(dtype)
        self.colors = problem.link.num_colors**2 - 1

    @abstractmethod
    def field(self, matrices: np.ndarray) -> np.ndarray:
        """The walk's own layout, for lines of shape (colour, colour, site, sample)."""

    @abstractmethod
    def matrices(self, field: np.ndarray) -> np.ndarray:
        """The inverse of `field`."""

    @abstractmethod
    def noise_shape(self, count: int) -> tuple[int, ...]:
        """That of one step of ``count`` samples."""

    @abstractmethod
    def compile(self) -> None:
        """Call each compiled function once, so that no estimate of the time counts compiling."""

    @abstractmethod
    def step(self, field: np.ndarray, noise: np.ndarray) -> None:
        """In place."""

    def noise(self, count: int, step: float, rng: np.random.Generator) -> np.ndarray:
        """The noise of one step of this length."""
        return fields.normals(self.noise_shape(count), math.sqrt(2 * step), self.dtype, rng)

    def _unit_field(self, sites: int) -> np.ndarray:
        unit = np.eye(self.problem.link.num_colors, dtype=complex)
        return self.field(np.tile(unit[:, :, None, None], (sites, 1)))


class WalkInTurn(Walk):
    """A few sites. One compiled call makes the step, vectorised across the samples."""

    batch = 4096

    def field(self, matrices: np.ndarray) -> np.ndarray:
        return fields.pack(matrices, self.dtype)

    def matrices(self, field: np.ndarray) -> np.ndarray:
        return fields.unpack(field)

    def noise_shape(self, count: int) -> tuple[int, ...]:
        return self.problem.num_sites, self.problem.lattice.num_components, self.colors, count

    def compile(self) -> None:
        field = self._unit_field(self.problem.num_sites)
        self.step(field, self.noise(1, 0.0, np.random.default_rng(0)))
        self.matrices(field)

    def step(self, field: np.ndarray, noise: np.ndarray) -> None:
        fields.conjugate_in_turn(field, noise, self._weights)

    @cached_property
    def _weights(self) -> np.ndarray:
        return np.ascontiguousarray(self.emission.kernel.matrix(), self.dtype)


class WalkInGroups(Walk):
    """Many sites. The kernel spreads the noise, by a matrix product or by FFT."""

    def __init__(
        self, problem: JIMWLKLindbladProblem, emission: Emission, dtype: DTypeLike
    ) -> None:
        super().__init__(problem, emission, dtype)
        self.batch, self._turns = max(1, 8192 // problem.num_sites), emission.turns(dtype)

    def field(self, matrices: np.ndarray) -> np.ndarray:
        return fields.pack(matrices.swapaxes(2, 3), self.dtype)

    def matrices(self, field: np.ndarray) -> np.ndarray:
        return fields.unpack(field).swapaxes(2, 3)

    def noise_shape(self, count: int) -> tuple[int, ...]:
        return self.problem.lattice.num_components, self.colors, count, self.problem.num_sites

    def compile(self) -> None:
        field = self._unit_field(1)
        noise = fields.normals((1, self.colors, 1, 1), 0.0, self.dtype, np.random.default_rng(0))
        fields.multiply_exponentials(field, noise[0], fields.rotated(field, noise)[0])
        self.matrices(field)

    def step(self, field: np.ndarray, noise: np.ndarray) -> None:
        for sites, kernel in self._turns:
            own = np.ascontiguousarray(noise[..., sites])
            right = kernel.apply(fields.rotated(field[..., sites], own))
            fields.multiply_exponentials(field, kernel.apply(own), right)


def make_walk(problem: JIMWLKLindbladProblem, emission: Emission, dtype: DTypeLike) -> Walk:
    """The walk that suits a lattice, ready to run."""
    walk = (WalkInTurn if emission.one_at_a_time else WalkInGroups)(problem, emission, dtype)
    walk.compile()
    return walk
