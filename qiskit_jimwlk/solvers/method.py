"""What every method of `solve` provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..model.observables import Dipole, Observable, Purity, WilsonObservable
from ..model.problem import JIMWLKLindbladProblem
from ..results.result import EvolutionResult
from ..support import checks


@dataclass
class Evolution:
    """A method's numbers. An observable missing from ``errors`` has no statistical error."""

    values: dict[str, np.ndarray]
    errors: dict[str, np.ndarray] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)
    states: np.ndarray | None = None


class Method(ABC):
    """A small frozen object that knows one way to evolve a problem."""

    @abstractmethod
    def _evolve(
        self,
        problem: JIMWLKLindbladProblem,
        rapidities: np.ndarray,
        observables: dict[str, Observable],
    ) -> Evolution: ...

    def _has_purity(self) -> bool:
        return True

    def _default_observables(self) -> dict[str, Observable]:
        return (
            {"dipole": Dipole(), "purity": Purity()} if self._has_purity() else {"dipole": Dipole()}
        )

    def _reseeded(self, seed: int) -> Method:
        """The same method with another seed, if it takes one."""
        return self

    def _distrust(self, result: EvolutionResult) -> str:
        """Why a saved result of this method must be computed again, or nothing."""
        return ""

    def _check_batches(self, count: int) -> None:
        raise checks.bad_value("batches", count, "only Langevin() can be split; pass 1")

    def _batches(self, problem: JIMWLKLindbladProblem, count: int) -> list[Method]:
        """Methods whose results merge into this one's."""
        raise NotImplementedError


def wilson_observables(
    observables: dict[str, Observable], user: str
) -> dict[str, WilsonObservable]:
    """The observables, if all are functions of the Wilson lines."""
    found = {}
    for name, observable in observables.items():
        if not isinstance(observable, WilsonObservable):
            raise ValueError(
                f"{user} cannot give {name}={observable!r}: it follows only the diagonal "
                "rho(V, V), "
                "and the purity, the entropy and general matrices need the off-diagonal elements. "
                "Use Exact(), or ask only for dipoles, quadrupoles and their products."
            )
        found[name] = observable
    return found
