"""exp(LY) on one vector, for a self-adjoint and non-positive L. One run serves every rapidity."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy import linalg

from ..support.progress import progress
from .stiffness import Stiffness

_MOST_STEPS = 20_000
_STEPS_BEFORE_SUSPICION = 100
"""A run this long checks that its system is self-adjoint, as it says. A shorter one may
have met nothing but round-off, which has no symmetry."""
_NOT_SELF_ADJOINT = (
    "Lanczos needs a self-adjoint generator, and this one is not. Give the LinearSystem its "
    "apply_transposed, and evolve it with Arnoldi."
)


@dataclass(frozen=True)
class LinearSystem:
    """dv/dY = L v in an orthonormal basis, where an observable is <readout|v>.

    Attributes:
        apply: L on a vector.
        to_matrix: Turns a vector into the density matrix, if it holds a whole one.
        apply_transposed: L^T on a vector, for a real L that is not self-adjoint. Without it, L is
            self-adjoint and non-positive.
    """

    apply: Callable[[np.ndarray], np.ndarray]
    start: np.ndarray
    readouts: dict[str, np.ndarray]
    stiffness: Stiffness
    to_matrix: Callable[[np.ndarray], np.ndarray] | None = None
    apply_transposed: Callable[[np.ndarray], np.ndarray] | None = None

    @property
    def is_self_adjoint(self) -> bool:
        """Whether `Lanczos` and an eigenbasis can evolve it. If not, `Arnoldi` can."""
        return self.apply_transposed is None


def dense_matrix(apply: Callable[[np.ndarray], np.ndarray], size: int) -> np.ndarray:
    """The matrix of a linear map on vectors of that size."""
    return np.transpose([apply(unit) for unit in np.eye(size)])


class Solution(Protocol):
    """A system made small enough to evolve exactly to any rapidity."""

    @property
    def rates(self) -> np.ndarray:
        """The eigenvalues of its generator."""

    def values(self, name: str, rapidities: np.ndarray) -> np.ndarray:
        """The observable of that name."""


@dataclass(frozen=True)
class Modes:
    """A system in its eigenbasis: v(Y) = exp(rates Y) start."""

    rates: np.ndarray
    start: np.ndarray
    readouts: dict[str, np.ndarray] = field(default_factory=dict)

    def amplitudes(self, rapidities: np.ndarray) -> np.ndarray:
        return np.exp(np.outer(rapidities, self.rates)) * self.start

    def values(self, name: str, rapidities: np.ndarray) -> np.ndarray:
        """The observable of that name. One that has no read-out vector is the squared norm."""
        amplitudes = self.amplitudes(rapidities)
        return (
            amplitudes @ self.readouts[name]
            if name in self.readouts
            else (amplitudes**2).sum(axis=1)
        )


def probes(rates: np.ndarray, rapidity: float, per_octave: int = 1) -> np.ndarray:
    """Rapidities from ``rapidity`` down to where even the fastest mode has barely moved.

    Errors peak at the time scale of some mode, which may lie far below any rapidity asked for.
    """
    octaves = max(np.log2(max(100 * np.abs(rates).max() * rapidity, 1.0)), 4.0)
    return rapidity * 0.5 ** np.arange(0, octaves, 1 / per_octave)


def expected_steps(exponent: float) -> int:
    """The degree of a polynomial that is exp(-x) to round-off, for x up to twice ``exponent``."""
    return int(min(10 + 8 * exponent**0.5, _MOST_STEPS))


class Lanczos:
    """A Krylov run, up to an error of ``tolerance`` at ``rapidity``, relative to the start.

    Only three vectors are held at a time. Losing orthogonality does no harm to a smooth
    function of L, and the states are rebuilt by a second pass when they are wanted.
    """

    def __init__(self, system: LinearSystem, rapidity: float, tolerance: float = 1e-13) -> None:
        if not system.is_self_adjoint:
            raise ValueError(_NOT_SELF_ADJOINT)
        self._system = system
        self._norm = float(np.linalg.norm(system.start))
        self._diagonal: list[float] = []
        self._couplings: list[float] = []
        self._overlaps: dict[str, list[float]] = {name: [] for name in system.readouts}
        next_check, self._fastest, self._asymmetry = 1, 0.0, 0.0
        for vector, diagonal, coupling in progress(
            self._iterate(), "Lanczos", lambda: expected_steps(self._fastest * rapidity)
        ):
            self._diagonal.append(diagonal)
            self._couplings.append(coupling)
            for name, readout in system.readouts.items():
                self._overlaps[name].append(np.vdot(readout, vector).real)
            self._fastest = max(self._fastest, abs(diagonal))
            self.round_off = system.stiffness.round_off(np.array(self._fastest), rapidity)
            if coupling <= (1e-13 if system.stiffness.is_mild else 1e-16) * self._fastest:
                return
            if self.steps == _STEPS_BEFORE_SUSPICION and self._asymmetry > 1e-8 * self._fastest**2:
                raise ValueError(_NOT_SELF_ADJOINT)
            if self.steps >= next_check:
                if self._converged(rapidity, tolerance):
                    return
                next_check = int(1.1 * self.steps) + 2
        raise RuntimeError(
            f"No convergence in {_MOST_STEPS} steps at rapidity={rapidity:g}. Lower it."
        )

    @property
    def steps(self) -> int:
        return len(self._diagonal)

    def modes(self, count: int | None = None) -> Modes:
        """The system on its first ``count`` Lanczos vectors."""
        rates, vectors = self._diagonalize(self.steps if count is None else min(count, self.steps))
        readouts = {
            name: np.array(found[: len(rates)]) @ vectors for name, found in self._overlaps.items()
        }
        return Modes(rates, self._norm * vectors[0], readouts)

    def states(self, rapidities: np.ndarray) -> np.ndarray:
        """v(Y), one row for each rapidity."""
        rates, vectors = self._diagonalize(self.steps)
        coefficients = vectors @ Modes(rates, self._norm * vectors[0]).amplitudes(rapidities).T
        states = np.zeros((len(rapidities), len(self._system.start)), self._system.start.dtype)
        for row, (vector, _, _) in zip(
            coefficients, progress(self._iterate(), "States", self.steps), strict=False
        ):
            for state, coefficient in zip(states, row, strict=True):
                state += coefficient * vector
        return states

    def _iterate(self) -> Iterator[tuple[np.ndarray, float, float]]:
        current = self._system.start / (self._norm or 1.0)
        previous, coupling = current, 0.0
        for step in range(_MOST_STEPS):
            following = self._system.apply(current) - coupling * previous
            diagonal = float(np.vdot(current, following).real)
            following -= diagonal * current
            if step == 1:
                # <1|L|0> (<0|L|1> - <1|L|0>), for the first two vectors.
                self._asymmetry = coupling * abs(np.vdot(previous, following))
            coupling = float(np.linalg.norm(following))
            yield current, diagonal, coupling
            previous, current = current, following / coupling

    def _diagonalize(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        rates, vectors = linalg.eigh_tridiagonal(
            self._diagonal[:count], self._couplings[: count - 1]
        )
        return self._system.stiffness.cleaned(rates), vectors * np.where(vectors[0] < 0, -1, 1)

    def _converged(self, rapidity: float, tolerance: float) -> bool:
        """The error is at most the residual integrated over Y, since exp(LY) never grows."""
        rates, vectors = self._diagonalize(self.steps)
        decaying = rates < 0
        if self._system.stiffness.is_mild and decaying.any() and not decaying.all():
            # Once every decaying mode is gone, nothing changes any more.
            rapidity = min(rapidity, -40 / rates[decaying].max())
        integrals = np.full(len(rates), rapidity)
        integrals[decaying] = np.expm1(rates[decaying] * rapidity) / rates[decaying]
        bound = self._couplings[-1] * abs((vectors[0] * vectors[-1]) @ integrals)
        round_off = 1e-16 * self._couplings[-1] * integrals.max()
        return bool(bound <= tolerance + round_off)
