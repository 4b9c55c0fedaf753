"""The Langevin form of JIMWLK: random walks of the Wilson lines, with no truncation."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Iterator
from functools import reduce

import numpy as np

from ..model import groups, haar
from ..model.observables import Observable, WilsonObservable
from ..model.problem import JIMWLKLindbladProblem
from ..model.untruncated import link_sharpness
from ..support import checks
from ..support.progress import progress
from .matrix_fields import dagger, evaluate, exp_i, multiply
from .method import Evolution, Method, wilson_observables

_LINES_PER_BATCH = 8192
_MOST_STEPS = 10**7
# Bias over (spread of one sample) x (step x rate)^2. Against the weight functional it is near 0.06.
_TYPICAL_BIAS = 0.1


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

    def _has_purity(self) -> bool:
        return False

    def _reseeded(self, seed: int) -> Method:
        return dataclasses.replace(self, seed=seed)

    def _batches(self, problem: JIMWLKLindbladProblem, count: int) -> list[Method]:
        """Shares of the samples, all with the step that the whole needs."""
        if self.samples < 2 * count:
            raise checks.bad_value(
                "batches", count, f"pass at most samples / 2 = {self.samples // 2}"
            )
        step = self._step(_Walk(problem))
        shares = [(self.samples + index) // count for index in range(count)]
        return [dataclasses.replace(self, samples=share, step=step) for share in shares]

    def _step(self, walk: _Walk) -> float:
        # The bias left after extrapolation goes as step^2, and the error as samples^-1/2.
        return self.step or min(0.2, 1.5 / self.samples**0.25) / walk.rate

    def _evolve(
        self,
        problem: JIMWLKLindbladProblem,
        rapidities: np.ndarray,
        observables: dict[str, Observable],
    ) -> Evolution:
        wilson = wilson_observables(observables, "Langevin()")
        seed = checks.fresh_seed() if self.seed is None else self.seed
        walk = _Walk(problem)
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
                f"The Langevin step {steps_so_far[-1]:.2g} may bias the values by {bias.max():.1g}, "
                f"which the error bars leave out. Pass a smaller step, or step=None."
            )
            warnings.warn(notes[0], stacklevel=3)
        metadata = {
            "samples": self.samples,
            "seeds": [seed],
            "step": float(steps_so_far[-1]),
            "steps": int(2 * double_steps.sum()),
            "step_bias": float(bias.max()),
            "notes": notes,
        }
        values, errors = (dict(zip(wilson, part[:, order], strict=True)) for part in (mean, error))
        return Evolution(values, errors, metadata)

    def _average(
        self,
        walk: _Walk,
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


class _Walk:
    def __init__(self, problem: JIMWLKLindbladProblem) -> None:
        problem._gaussian("Langevin()")
        self.batch = max(1, _LINES_PER_BATCH // problem.num_sites)
        self._problem, self._colors = problem, problem.link.num_colors
        self._generators = groups.generators(groups.fundamental(self._colors))
        kernels = math.sqrt(2) * problem._kernels()
        self._components = kernels.shape[1]
        self._kernel = np.ascontiguousarray(
            kernels.transpose(2, 1, 0).reshape(problem.num_sites, -1)
        )
        # How fast the adjoint line of the most strongly driven site forgets itself.
        self.rate = max(self._colors * float((self._kernel**2).sum(axis=1).max()), 1e-300)

    def run(
        self,
        count: int,
        intervals: np.ndarray,
        double_steps: np.ndarray,
        observables: dict[str, WilsonObservable],
        rng: np.random.Generator,
    ) -> Iterator[np.ndarray]:
        """At each stop, an array of shape (2, observable, sample)."""
        fine = coarse = self._start(count, rng)
        shape = (2, len(self._generators), self._components, self._problem.num_sites, count)
        for interval, repeats in zip(intervals, double_steps, strict=True):
            for _ in range(repeats):
                noise = math.sqrt(interval / (2 * repeats)) * rng.standard_normal(shape)
                first, second = (
                    np.tensordot(self._generators, half, axes=(0, 0)) for half in noise
                )
                fine = self._step(self._step(fine, first), second)
                coarse = self._step(coarse, first + second)
            a, b = (
                np.array([evaluate(o, lines) for o in observables.values()])
                for lines in (fine, coarse)
            )
            yield np.array([2 * a - b, a - b])

    def _start(self, count: int, rng: np.random.Generator) -> np.ndarray:
        problem, lines = self._problem, []
        for site in range(problem.num_sites):
            sharpness = link_sharpness(problem, site)
            links = [
                haar.sample(self._colors, sharpness, count, rng) for _ in range(problem.num_links)
            ]
            lines.append(reduce(np.matmul, links))
        return np.ascontiguousarray(np.transpose(lines, (2, 3, 0, 1)))

    def _step(self, lines: np.ndarray, noise: np.ndarray) -> np.ndarray:
        at_source = lines[:, :, None]
        rotated = multiply(dagger(at_source), multiply(noise, at_source))
        return multiply(multiply(exp_i(-self._spread(noise)), lines), exp_i(self._spread(rotated)))

    def _spread(self, noise: np.ndarray) -> np.ndarray:
        """sum over z and i of K_i(x, z) noise_i(z), as one real matrix product."""
        pairs = (
            np.ascontiguousarray(noise)
            .view(float)
            .reshape(self._colors, self._colors, self._kernel.shape[1], -1)
        )
        return (self._kernel @ pairs).view(complex)
