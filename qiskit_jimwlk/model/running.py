"""The strong coupling as a function of distance."""

from __future__ import annotations

import bisect
import math
from dataclasses import dataclass

import numpy as np

from ..support import checks
from ..support.serialization import added


@dataclass(frozen=True)
class RunningCoupling:
    """alpha_s(r) = min(frozen, 4 pi / (beta_0 ln(4 / (r lambda_qcd)^2))), at one loop.

    ``lambda_qcd`` is in inverse lattice units, and beta_0 = (11 num_colors - 2 num_flavors) / 3.
    Beyond the Landau pole the value stays at ``frozen``.

    With ``mu0``, also in inverse lattice units, it freezes smoothly as in the field's JIMWLK codes:
    alpha_s = 4 pi / (beta_0 c ln[(mu0 / lambda_qcd)^(2/c) + (2 / (r lambda_qcd))^(2/c)]), where c
    is ``smoothness``.
    """

    lambda_qcd: float
    frozen: float = 0.7
    num_colors: int = 3
    num_flavors: int = 3
    mu0: float | None = added(None)
    smoothness: float = added(0.2)

    def __post_init__(self) -> None:
        checks.normalize(
            self,
            lambda_qcd=checks.real("lambda_qcd", self.lambda_qcd),
            frozen=checks.real("frozen", self.frozen),
            num_colors=checks.integer("num_colors", self.num_colors, 2),
            num_flavors=checks.integer("num_flavors", self.num_flavors, 0),
        )
        if 2 * self.num_flavors >= 11 * self.num_colors:
            raise checks.bad_value("num_flavors", self.num_flavors, "use fewer, so that beta_0 > 0")
        checks.normalize(self, smoothness=checks.real("smoothness", self.smoothness))
        if self.mu0 is None:
            if self.smoothness != RunningCoupling.smoothness:
                raise checks.bad_value("smoothness", self.smoothness, "it needs mu0; pass that too")
            return
        checks.normalize(self, mu0=checks.real("mu0", self.mu0))
        if self.mu0 <= self.lambda_qcd:
            raise checks.bad_value(
                "mu0", self.mu0, f"pass more than lambda_qcd={self.lambda_qcd:g}"
            )
        if self.frozen != RunningCoupling.frozen:
            raise checks.bad_value(
                "frozen", self.frozen, "mu0 sets the frozen value; pass only one"
            )

    def __call__(self, distance: float) -> float:
        beta = (11 * self.num_colors - 2 * self.num_flavors) / 3
        logarithm = 2 * math.log(2 / (checks.real("distance", distance) * self.lambda_qcd))
        if self.mu0 is not None:
            frozen, c = 2 * math.log(self.mu0 / self.lambda_qcd), self.smoothness
            return float(4 * math.pi / (beta * c * np.logaddexp(frozen / c, logarithm / c)))
        return 1 / max(beta * logarithm / (4 * math.pi), 1 / self.frozen)


@dataclass(frozen=True)
class TabulatedCoupling:
    """A user's own coupling at the distances of one lattice: what a file can hold of a function."""

    distances: tuple[float, ...]
    values: tuple[float, ...]

    def __call__(self, distance: float) -> float:
        nearest = min(bisect.bisect(self.distances, distance * (1 - 1e-9)), len(self.values) - 1)
        if not math.isclose(self.distances[nearest], distance, rel_tol=1e-9):
            remedy = "a saved alpha_s is known on its own lattice only; pass the function again"
            raise checks.bad_value("distance", distance, remedy)
        return self.values[nearest]
