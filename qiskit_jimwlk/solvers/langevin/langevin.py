"""The Langevin form of JIMWLK: random walks of the Wilson lines, with no truncation."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.observables import Dipole, Kind, Observable
from ...model.problem import JIMWLKLindbladProblem
from ...results.data import ResultData
from ...results.info import RunInfo
from ...support import checks
from ...support.serialization import unsaved
from ...support.threads import default_threads
from ..method import Evolution, Method
from .emission import Emission
from .ensemble import Averages, Ensemble, plan_legs
from .limits import check_steps, precision, require_room, require_samples
from .readings import PurityReading, Reading, readings

if TYPE_CHECKING:
    from .walk import Walk

_FEWEST_SINGLE = 50_000
_FEWEST_HITS = 30
_SAFE_DRIFT = 150
# Bias over (spread of one sample) x (step x rate)^2. Measured on three sites: below 0.02.
_TYPICAL_BIAS = 0.03


@dataclasses.dataclass(frozen=True, kw_only=True)
class LangevinInfo(RunInfo):
    """The walks that were run. ``on_group`` tells them from those of version 0.1."""

    samples: int
    seeds: list[int]
    step: float
    steps: int
    step_bias: float
    on_group: bool = True


@dataclasses.dataclass(frozen=True)
class Langevin(Method):
    """V_x -> exp(-i sum_z K xi_z) V_x exp(i sum_z K V_z^+ xi_z V_z), with Gaussian noise xi.

    Each walk is run with one step size and with twice that, on the same noise. The result is
    their extrapolation to zero step, and their difference checks the step. Memory does not grow
    with ``samples``. It takes a `GaussianState`, an `MVState` or `WilsonLines`, and gives functions
    of the Wilson lines. Asked for `Purity`, it gives that of a pure Gaussian state, or of a partly
    mixed SU(2) one. Nothing is truncated.

    Args:
        samples: The number of walks. The error falls as its square root. On a large torus, a few
            are enough for whatever is averaged over the lattice.
        seed: ``None`` draws one, which the result records.
        step: The largest step in rapidity. ``None`` chooses it from the kernel and ``samples``.
        threads: They change no result. By default every core, or ``OMP_NUM_THREADS``.
    """

    samples: int = 10_000
    seed: int | None = None
    step: float | None = None
    threads: int | None = unsaved(None)

    def __post_init__(self) -> None:
        checks.normalize(
            self,
            samples=checks.integer("samples", self.samples, 2),
            seed=checks.seed(self.seed),
            step=None if self.step is None else checks.real("step", self.step),
            threads=None if self.threads is None else checks.integer("threads", self.threads, 1),
        )

    @property
    def kinds(self) -> Collection[Kind]:
        return {Kind.DIAGONAL, Kind.PROFILE, Kind.QUADRATIC}

    def check(self, problem: JIMWLKLindbladProblem, observables: dict[str, Observable]) -> None:
        super().check(problem, observables)
        require_samples(problem, self.title)

    def default_observables(self) -> dict[str, Observable]:
        return {"dipole": Dipole()}

    def own_seed(self) -> int | None:
        return self.seed

    def reseeded(self, seed: int) -> Method:
        return dataclasses.replace(self, seed=seed)

    def check_batches(self, count: int) -> None:
        if self.samples < 2 * count:
            raise checks.bad_value(
                "batches", count, f"pass at most samples / 2 = {self.samples // 2}"
            )

    def batches(self, problem: JIMWLKLindbladProblem, count: int) -> list[Method]:
        """Shares of the samples, all with the step that the whole needs."""
        step = self._step(problem, Emission(problem))
        shares = [(self.samples + index) // count for index in range(count)]
        return [dataclasses.replace(self, samples=share, step=step) for share in shares]

    def distrust(self, result: ResultData) -> str:
        """Version 0.1 let SU(2) lines drift off the group, by about exp(rate Y / 10) round-offs."""
        problem = result.problem
        if result.metadata.get("on_group") or problem.link.num_colors != 2:
            return ""
        drifted = Emission(problem).rate * result.rapidities.max() > _SAFE_DRIFT
        return "its Wilson lines may have left the group" if drifted else ""

    def evolve(
        self,
        problem: JIMWLKLindbladProblem,
        rapidities: np.ndarray,
        observables: dict[str, Observable],
    ) -> Evolution:
        wanted = readings(problem, observables)
        seed = checks.fresh_seed() if self.seed is None else self.seed
        stops, order = np.unique(rapidities, return_inverse=True)
        # Each thread holds a configuration of its own.
        fitting = require_room(
            problem, 2 * max(reading.stretch for reading in wanted), len(observables) * len(stops)
        )
        threads, emission = min(self.threads or default_threads(), fitting), Emission(problem)
        check_steps(stops[-1], self._step(problem, emission))
        from .walk import make_walk

        # Round-off of 1e-7 a step is far below the error of any run that is large enough to matter.
        large = problem.lattice.period or self.samples >= _FEWEST_SINGLE
        walk = make_walk(problem, emission, precision(problem) if large else np.float64)
        runs = [self._settled(walk, reading, stops, seed, threads) for reading in wanted]

        found = Evolution({})
        for reading, run in zip(wanted, runs, strict=True):
            found.values |= dict(
                zip(reading.observables, run.averages.value[:, order], strict=True)
            )
            found.errors |= dict(
                zip(reading.observables, run.averages.error[:, order], strict=True)
            )
        if len(runs) == 1 and (groups := runs[0].averages.groups) is not None:
            found.groups = groups._replace(means=groups.means[:, :, order])
        found.info = LangevinInfo(
            samples=self.samples,
            seeds=[seed],
            step=max(run.step for run in runs),
            steps=max(run.steps for run in runs),
            step_bias=max(run.bias for run in runs),
            notes=[note for run in runs for note in run.notes],
        )
        return found

    def _step(self, problem: JIMWLKLindbladProblem, emission: Emission) -> float:
        """The bias left after extrapolation goes as step^2, and the error as samples^-1/2."""
        # A torus averages over its own area too.
        patches = max(problem.num_sites / 4, 1) if problem.lattice.period else 1
        fraction = max(min(0.3, 3 / (self.samples * patches) ** 0.25), 0.1 * (patches > 1))
        return self.step or fraction / emission.rate

    def _settled(
        self, walk: Walk, reading: Reading, stops: np.ndarray, seed: int, threads: int
    ) -> _Run:
        """Halve an automatic step, up to twice, until its bias is within half an error bar."""
        for refinement in (1,) if self.step else (1, 2, 4):
            legs = plan_legs(
                reading.stretch * stops, self._step(walk.problem, walk.emission) / refinement
            )
            found = Ensemble(walk, reading, legs, self.samples, seed).average(threads)
            steps_so_far = np.maximum.accumulate(
                [length / max(2 * count, 1) for length, count in legs]
            )
            coarseness = steps_so_far * walk.emission.rate
            measured = (np.abs(found.gap) - 2 * found.gap_error).clip(0) * coarseness
            typical = _TYPICAL_BIAS * found.error * math.sqrt(self.samples) * coarseness**2
            bias = np.maximum(measured, typical)
            if passed := _is_within(bias, found.error, self.samples):
                break

        notes = []
        if not passed:
            notes.append(
                f"The Langevin step {steps_so_far[-1]:.2g} may bias the values by "
                f"{bias.max():.1g}, "
                "which the error bars leave out. Pass a smaller step, or step=None."
            )
            warnings.warn(notes[0], stacklevel=6)
        if (
            isinstance(reading, PurityReading)
            and self.samples * found.value.min() < _FEWEST_HITS * reading.initial
        ):
            # What few samples reach has no reliable spread, and may not have been seen at all.
            floor = (
                2
                * reading.initial
                / self.samples
                * (self.samples * found.value < _FEWEST_HITS * reading.initial)
            )
            found = found._replace(error=np.hypot(found.error, floor))
            notes.append(
                "The purity rests on few samples, so its error bar is rough. Raise samples."
            )
        steps = sum(2 * leg.double_steps for leg in legs)
        return _Run(found, float(steps_so_far[-1]), steps, float(bias.max()), notes)


class _Run(NamedTuple):
    averages: Averages
    step: float
    steps: int
    bias: float
    notes: list[str]


def _is_within(bias: np.ndarray, errors: np.ndarray, samples: int) -> bool:
    """Among a profile's thousands of values, some fail by chance where there are few samples."""
    allowed = 0.2 if len(bias) > _FEWEST_HITS > samples else 0.01 * (len(bias) > _FEWEST_HITS)
    return bool((bias > errors / 2 + 1e-12).mean() <= allowed)
