"""Telling conserved modes from slow ones, and refusing a problem where round-off cannot.

A computed rate is off by a few round-offs of the fastest, so exp(rate Y) is off by that times Y.
A conserved mode can be set right. But if the kernel's strengths span a factor R, true rates reach
down to about 1 / R^2 of the fastest, and at a large R they look conserved too.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.problem import JIMWLKLindbladProblem

_ROUND_OFF = 1e-15
_MOST_ERROR = 1e-6
_CASIMIR_RANGE = 1e3
"""What the irreps add to the span of the rates."""


class StiffError(ValueError):
    """Double precision cannot hold both the fastest and the slowest modes."""


@dataclass(frozen=True)
class Stiffness:
    """``span`` is a bound on the fastest rate over the slowest one that is not zero.

    ``unit`` is the size of the largest term in a rate, which sets the round-off if terms cancel.
    """

    span: float
    cause: str
    unit: float = 0.0

    @classmethod
    def of(cls, problem: JIMWLKLindbladProblem) -> Stiffness:
        strength = (problem.replace(nlo=None).kernels() ** 2).sum(axis=1)
        if not strength.any():
            return cls(1.0, "")
        ratio = min(float(strength.max()) / max(float(strength[strength > 0].min()), 1e-100), 1e100)
        first, second = sorted(np.unravel_index(strength.argmax(), strength.shape))
        cause = f"the sites {first} and {second} couple {ratio:.1g} times more strongly than others"
        return cls(_CASIMIR_RANGE * ratio**2, cause, float(strength.max()))

    @property
    def is_mild(self) -> bool:
        """Whether a rate at the level of round-off is surely zero."""
        return self.span < 1e11

    def cleaned(self, rates: np.ndarray) -> np.ndarray:
        """Conserved modes must not drift through round-off at large rapidity."""
        noise = 1e-13 * np.abs(rates).max() if self.is_mild else 0.0
        return np.where(rates > -noise, 0.0, rates)

    def round_off(self, rates: np.ndarray, rapidity: float) -> float:
        """The relative error of exp(rates Y). Raises if it is too large to ignore."""
        fastest = float(np.abs(rates).max())
        error = _ROUND_OFF * min(fastest * rapidity, self.span if self.is_mild else np.inf)
        if error > _MOST_ERROR:
            raise StiffError(
                f"The problem is too stiff for rapidity={rapidity:g}: {self.cause}, so round-off "
                f"would hide the slow evolution. Move those sites apart or remove one, or keep the "
                f"rapidity below {self.reach(rates):.1g}."
            )
        return error

    def drift(self, fastest: float, rapidity: float) -> float:
        """`round_off` where there is no eigenbasis in which to set the conserved modes right."""
        if not self.is_mild:
            return self.round_off(np.array(fastest), rapidity)
        error = _ROUND_OFF * fastest * rapidity
        if error > _MOST_ERROR:
            raise StiffError(
                f"Round-off would build up over rapidity={rapidity:g}. Keep it below "
                f"{_MOST_ERROR / _ROUND_OFF / fastest:.1g}."
            )
        return error

    def reach(self, rates: np.ndarray) -> float:
        """The largest rapidity that `round_off` allows."""
        if _ROUND_OFF * self.span <= _MOST_ERROR or not rates.any():
            return np.inf
        return _MOST_ERROR / _ROUND_OFF / float(np.abs(rates).max())

    def settled(self, rates: np.ndarray, rapidity: float) -> np.ndarray:
        """The eigenvalues of a generator, fit for use up to ``rapidity``."""
        self.round_off(rates, rapidity)
        return self.cleaned(rates)
