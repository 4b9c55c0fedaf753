"""What is read from the walks: functions of the Wilson lines, or the purity."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, cast

import numpy as np

from ...groups.batch import LineBatch
from ...model.observables import Kind, Observable, Shell, WilsonObservable, names_of_kind
from ...model.problem import JIMWLKLindbladProblem


class Reading(ABC):
    """Some observables, and the walkers that give them. Walkers of one sample share their noise."""

    stretch: ClassVar[int] = 1
    """The walk goes to this times the rapidity."""

    def __init__(self, problem: JIMWLKLindbladProblem, observables: dict[str, Observable]) -> None:
        self.problem, self.observables = problem, observables

    @abstractmethod
    def start(self, count: int, rng: np.random.Generator) -> list[LineBatch]:
        """The lines of each walker."""

    @abstractmethod
    def reader(self, start: list[LineBatch]) -> Callable[[list[LineBatch]], np.ndarray]:
        """From the walkers later on to the values, with shape (observable, sample)."""


class LineReading(Reading):
    """One walker, drawn from rho(V, V)."""

    def __init__(self, problem: JIMWLKLindbladProblem, observables: dict[str, Observable]) -> None:
        super().__init__(problem, observables)
        listed = list(observables.values())
        self._shells = np.flatnonzero([o.kind is Kind.PROFILE for o in listed])
        self._rows = np.array([cast(Shell, listed[n]).row for n in self._shells], dtype=int)
        self._wilson = [
            (n, cast(WilsonObservable, o)) for n, o in enumerate(listed) if o.kind is Kind.DIAGONAL
        ]

    def start(self, count: int, rng: np.random.Generator) -> list[LineBatch]:
        problem = self.problem
        return [problem.initial_state.sample(problem.lattice, problem.space, count, rng)]

    def reader(self, start: list[LineBatch]) -> Callable[[list[LineBatch]], np.ndarray]:
        return self._read

    def _read(self, walkers: list[LineBatch]) -> np.ndarray:
        (lines,) = walkers
        values = np.empty((len(self.observables), lines.num_samples))
        if len(self._shells):
            values[self._shells] = self.problem.lattice.profile(lines)[self._rows]
        for index, observable in self._wilson:
            values[index] = observable.evaluate(lines)
        return values


class PurityReading(Reading):
    """Two walkers, from rho(V, V')^2, taken to 2Y: equation (27) of docs/mathematics.md."""

    stretch = 2

    def __init__(self, problem: JIMWLKLindbladProblem, observables: dict[str, Observable]) -> None:
        super().__init__(problem, observables)
        self._state = problem.require_gaussian(
            "The purity by Langevin()", "Ask only for functions of the Wilson lines"
        )
        self._state.check_pairs(problem.space)
        self.initial = self._state.purity(problem.lattice)

    def start(self, count: int, rng: np.random.Generator) -> list[LineBatch]:
        return self._state.sample_pairs(self.problem.lattice, self.problem.space, count, rng)

    def reader(self, start: list[LineBatch]) -> Callable[[list[LineBatch]], np.ndarray]:
        before = self._state.log_density(self.problem.lattice, *start)

        def read(walkers: list[LineBatch]) -> np.ndarray:
            ratio = np.exp(
                -np.abs(self._state.log_density(self.problem.lattice, *walkers) - before)
            )
            return np.tile(self.initial * 2 * ratio / (1 + ratio**2), (len(self.observables), 1))

        return read


def readings(problem: JIMWLKLindbladProblem, observables: dict[str, Observable]) -> list[Reading]:
    """The walks that some observables need."""
    purities = {name: observables[name] for name in names_of_kind(observables, Kind.QUADRATIC)}
    others = {name: o for name, o in observables.items() if name not in purities}
    return [
        kind(problem, own)
        for kind, own in ((LineReading, others), (PurityReading, purities))
        if own
    ]
