"""The Langevin form of JIMWLK: random walks of the Wilson lines, with no truncation."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Collection

import numpy as np

from ...model.observables import Kind, Observable, WilsonObservable, wilson_only
from ...model.problem import JIMWLKLindbladProblem
from ...results.data import ResultData
from ...results.info import RunInfo
from ...support import checks
from ...support.progress import progress
from ..method import Evolution, Method
from .walk import Walk

_MOST_STEPS = 10**7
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
    with ``samples``. It needs a `GaussianState` and gives functions of the Wilson lines.

    Args:
        samples: The number of walks. The error falls as its square root.
        seed: ``None`` draws one, which the result records.
        step: The largest step in rapidity. ``None`` chooses it from the kernel and ``samples``.
    """

    samples: int = 10_000
    seed: int | None = None
    step: float | None = None

    def __post_init__(self) -> None:
        checks.normalize(
            self,
            samples=checks.integer("samples", self.samples, 2),
            seed=checks.seed(self.seed),
            step=None if self.step is None else checks.real("step", self.step),
        )

    @property
    def kinds(self) -> Collection[Kind]:
        return {Kind.DIAGONAL}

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
        step = self._step(Walk(problem))
        shares = [(self.samples + index) // count for index in range(count)]
        return [dataclasses.replace(self, samples=share, step=step) for share in shares]

    def distrust(self, result: ResultData) -> str:
        """Version 0.1 let SU(2) lines drift off the group, by about exp(rate Y / 10) round-offs."""
        problem = result.problem
        if result.metadata.get("on_group") or problem.link.num_colors != 2:
            return ""
        drifted = Walk(problem).rate * result.rapidities.max() > _SAFE_DRIFT
        return "its Wilson lines may have left the group" if drifted else ""

    def _step(self, walk: Walk) -> float:
        # The bias left after extrapolation goes as step^2, and the error as samples^-1/2.
        return self.step or min(0.3, 3 / self.samples**0.25) / walk.rate

    def evolve(
        self,
        problem: JIMWLKLindbladProblem,
        rapidities: np.ndarray,
        observables: dict[str, Observable],
    ) -> Evolution:
        wilson = wilson_only(observables)
        seed = checks.fresh_seed() if self.seed is None else self.seed
        walk = Walk(problem)
        stops, order = np.unique(rapidities, return_inverse=True)
        for refinement in (1,) if self.step else (1, 2, 4):
            step = self._step(walk) / refinement
            if stops[-1] / step > _MOST_STEPS:
                remedy = f"it takes {stops[-1] / step:.2g} steps of {step:.2g}; pass a smaller one"
                raise checks.bad_value("rapidity", stops[-1], remedy)
            intervals = np.diff(stops, prepend=0.0)
            double_steps = np.ceil(intervals / (2 * step) * (1 - 1e-12)).astype(int)
            (mean, gap), (error, gap_error) = self._average(
                walk, intervals, double_steps, wilson, seed
            )
            steps_so_far = np.maximum.accumulate(intervals / np.maximum(2 * double_steps, 1))
            coarseness = steps_so_far * walk.rate
            measured = (np.abs(gap) - 2 * gap_error).clip(0) * coarseness
            bias = np.maximum(
                measured, _TYPICAL_BIAS * error * math.sqrt(self.samples) * coarseness**2
            )
            if passed := (bias <= error / 2 + 1e-12).all():
                break

        notes = []
        if not passed:
            notes.append(
                f"The Langevin step {steps_so_far[-1]:.2g} may bias the values by "
                f"{bias.max():.1g}, "
                f"which the error bars leave out. Pass a smaller step, or step=None."
            )
            warnings.warn(notes[0], stacklevel=3)
        info = LangevinInfo(
            samples=self.samples,
            seeds=[seed],
            step=float(steps_so_far[-1]),
            steps=int(2 * double_steps.sum()),
            step_bias=float(bias.max()),
            notes=notes,
        )
        values, errors = (dict(zip(wilson, part[:, order], strict=True)) for part in (mean, error))
        return Evolution(values, errors, info)

    def _average(
        self,
        walk: Walk,
        intervals: np.ndarray,
        double_steps: np.ndarray,
        observables: dict[str, WilsonObservable],
        seed: int,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Means and errors, batch by batch. Each holds the value, then fine minus coarse."""
        mean, spread = np.zeros((2, 2, len(observables), len(intervals)))
        for done in progress(range(0, self.samples, walk.batch), "Langevin"):
            count = min(walk.batch, self.samples - done)
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(done,)))
            values = np.stack(
                list(walk.run(count, intervals, double_steps, observables, rng)), axis=2
            )
            shift = values.mean(axis=-1) - mean
            mean += shift * count / (done + count)
            spread += count * values.var(axis=-1) + shift**2 * done * count / (done + count)
        return mean, np.sqrt(spread / (self.samples * (self.samples - 1)))
