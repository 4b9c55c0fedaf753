"""The emission kernel: how strongly a gluon emitted at z kicks the Wilson line at x."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..support import checks


@dataclass(frozen=True)
class Interaction:
    """What a problem adds to a lattice's geometry: the coupling, and the infrared mass."""

    g: float | None
    alpha_s: float | Callable[[float], float] | None
    infrared_mass: float

    def couplings(self, radii: np.ndarray) -> np.ndarray:
        """g = sqrt(4 pi alpha_s(r)), at a flat array of distances."""
        if self.alpha_s is None:
            return np.full(len(radii), self.g)
        if not callable(self.alpha_s):
            return np.full(len(radii), math.sqrt(4 * math.pi * self.alpha_s))
        values = [
            checks.real(f"alpha_s({r:g})", self.alpha_s(r), zero=True) for r in radii.tolist()
        ]
        return np.sqrt(4 * math.pi * np.array(values))

    def damping(self, radii: np.ndarray) -> np.ndarray:
        """m r K_1(m r), which is one without a mass."""
        if not self.infrared_mass:
            return np.ones_like(radii)
        return self.infrared_mass * radii * special.k1(self.infrared_mass * radii)


class Kernel(ABC):
    """sqrt(w(z)) K_i(x, z), which is zero at x = z."""

    @property
    def stencil(self) -> np.ndarray | None:
        """The entries for one emitter, shape (i, x), if every other has the same ones shifted."""
        return None

    @abstractmethod
    def matrix(self) -> np.ndarray:
        """Every entry, with shape (z, i, x)."""

    @abstractmethod
    def apply(self, sources: np.ndarray) -> np.ndarray:
        """The sum over i and z against ``sources``: from shape (i, ..., z) to (..., x)."""


@dataclass(frozen=True, eq=False)
class DenseKernel(Kernel):
    """A kernel with no structure to exploit."""

    entries: np.ndarray

    def matrix(self) -> np.ndarray:
        return self.entries

    def apply(self, sources: np.ndarray) -> np.ndarray:
        return np.tensordot(sources, self.entries, axes=([-1, 0], [0, 1]))
