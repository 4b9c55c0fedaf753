"""What is read from the walks: functions of the Wilson lines, or the purity."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ...groups.batch import LineBatch
from ...model.observables import Kind, Layout, Observable, Probe, WilsonObservable, names_of_kind
from ...model.observables.border import Border
from ...model.observables.gluons.probe import Emissions
from ...model.problem import JIMWLKLindbladProblem
from ...support.streams import Purpose


class Reading(ABC):
    """Some observables, and the walkers that give them. Walkers of one sample share their noise."""

    purpose: ClassVar[Purpose] = Purpose.LINES
    stretch: ClassVar[int] = 1
    """The walk goes to this times the rapidity."""

    def __init__(self, problem: JIMWLKLindbladProblem, observables: dict[str, Observable]) -> None:
        self.problem, self.observables = problem, observables
        self.layout = Layout(problem, observables)

    @property
    def emissions(self) -> list[Emissions]:
        """The probes whose entries `reader` leaves to a walk across the gap."""
        return [source for source in self.layout.sources if isinstance(source, Emissions)]

    @abstractmethod
    def start(self, first: int, count: int, rng: np.random.Generator) -> list[LineBatch]:
        """The lines of each walker, for ``count`` samples from the number ``first`` on."""

    @abstractmethod
    def reader(self, start: list[LineBatch]) -> Callable[[list[LineBatch]], np.ndarray]:
        """From the walkers later on to the entries of `layout`, shape (entry, sample)."""


class LineReading(Reading):
    """One walker, drawn from rho(V, V)."""

    def __init__(self, problem: JIMWLKLindbladProblem, observables: dict[str, Observable]) -> None:
        super().__init__(problem, observables)
        if problem.initial_state.is_finite:
            self.layout.add(Border())
        self._readers: list[tuple[slice, Callable[[LineBatch], np.ndarray]]] = []
        for source, entries in self.layout.sources.items():
            if isinstance(source, WilsonObservable):
                self._readers.append((entries, source.evaluate))
            elif isinstance(source, Probe) and not isinstance(source, Emissions):
                self._readers.append((entries, source.reader(problem)))

    def start(self, first: int, count: int, rng: np.random.Generator) -> list[LineBatch]:
        problem = self.problem
        return [
            problem.initial_state.samples_from(first, problem.lattice, problem.space, count, rng)
        ]

    def reader(self, start: list[LineBatch]) -> Callable[[list[LineBatch]], np.ndarray]:
        return self._read

    def _read(self, walkers: list[LineBatch]) -> np.ndarray:
        (lines,) = walkers
        values = np.zeros((self.layout.size, lines.num_samples))
        for entries, read in self._readers:
            values[entries] = read(lines)
        return values


class PurityReading(Reading):
    """Two walkers, from rho(V, V')^2, taken to 2Y: equation (27) of docs/mathematics.md."""

    purpose = Purpose.PURITY
    stretch = 2

    def __init__(self, problem: JIMWLKLindbladProblem, observables: dict[str, Observable]) -> None:
        super().__init__(problem, observables)
        self._state = problem.require_gaussian(
            "The purity by Langevin()", "Ask only for functions of the Wilson lines"
        )
        self._state.check_pairs(problem.space)
        self.initial = self._state.purity(problem.lattice)

    def start(self, first: int, count: int, rng: np.random.Generator) -> list[LineBatch]:
        return self._state.sample_pairs(self.problem.lattice, self.problem.space, count, rng)

    def reader(self, start: list[LineBatch]) -> Callable[[list[LineBatch]], np.ndarray]:
        before = self._state.log_density(self.problem.lattice, *start)

        def read(walkers: list[LineBatch]) -> np.ndarray:
            ratio = np.exp(
                -np.abs(self._state.log_density(self.problem.lattice, *walkers) - before)
            )
            return np.tile(self.initial * 2 * ratio / (1 + ratio**2), (self.layout.size, 1))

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
