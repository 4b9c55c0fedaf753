"""The dipole against distance, and the saturation scale."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..model.observables import Dipole, DipoleMean
from ..model.problem import JIMWLKLindbladProblem, check_problem
from ..results.notes import caveats
from ..results.result import EvolutionResult
from ..solvers.method import Method
from ..solvers.solve import solve
from ..support import files, plotting
from ..support.progress import working

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_THRESHOLD = math.exp(-0.5)


@dataclass(frozen=True, eq=False)
class DipoleProfile:
    """S(r, Y), the mean fundamental dipole over all pairs of sites at each distance.

    Attributes:
        distances: Increasing, shape (m,).
        values: Shape (rapidities, m).
        errors: Their statistical errors.
        saturation_scale: Q_s = sqrt(2) / r_s, where S first falls through exp(-1/2), for each
            rapidity. It is NaN unless that clearly happens between two of the distances.
        saturation_scale_error: Its error, taking neighbouring distances as fully correlated.
        result: The same numbers with their metadata, to print or save.
    """

    distances: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    saturation_scale: np.ndarray
    saturation_scale_error: np.ndarray
    result: EvolutionResult

    def plot(self, path: files.PathLike | None = None) -> Figure:
        """Draw S against distance, and Q_s against rapidity where it is defined."""
        rapidities = self.result.rapidities
        rows = zip(rapidities, self.values, self.errors, strict=True)
        curves = [plotting.Curve(f"Y={y:g}", self.distances, s, e, "both") for y, s, e in rows]
        panels = [plotting.Panel("distance r", "dipole S(r)", curves)]
        if np.isfinite(self.saturation_scale).any():
            curve = plotting.Curve(
                "S = exp(-1/2)",
                rapidities,
                self.saturation_scale,
                self.saturation_scale_error,
                "both",
            )
            panels.append(plotting.Panel("rapidity Y", "saturation scale Q_s", [curve]))
        return plotting.draw(panels, path, self.result.title(), caveats(self.result.metadata))


@working("profile")
def dipole_profile(
    problem: JIMWLKLindbladProblem, rapidities: ArrayLike, method: Method | None = None
) -> DipoleProfile:
    """Evolve every dipole of the lattice and average over pairs at equal distance."""
    check_problem(problem)
    pairs = np.transpose(np.triu_indices(problem.num_sites, 1))
    radii, shell = np.unique(
        problem.lattice.distances()[tuple(pairs.T)].round(9), return_inverse=True
    )
    observables = {
        f"r={r:.10g}": DipoleMean([Dipole(x, z) for x, z in pairs[shell == index].tolist()])
        for index, r in enumerate(radii)
    }
    result = solve(problem, rapidities, method, observables)
    values, errors = (np.transpose(list(part.values())) for part in (result.values, result.errors))
    scales = np.transpose(
        [_saturation_scale(radii, s, e) for s, e in zip(values, errors, strict=True)]
    )
    return DipoleProfile(radii, values, errors, scales[0], scales[1], result)


def _saturation_scale(
    radii: np.ndarray, values: np.ndarray, errors: np.ndarray
) -> tuple[float, float]:
    below = int(np.argmax(values < _THRESHOLD))
    # A flat curve that crosses by noise alone defines no scale.
    if (
        below == 0
        or values[0] - 2 * errors[0] < _THRESHOLD
        or min(values + 3 * errors) > _THRESHOLD
    ):
        return math.nan, math.nan
    around = [below, below - 1]
    radius, error = (np.interp(_THRESHOLD, values[around], y[around]) for y in (radii, errors))
    slope = np.ptp(values[around]) / np.ptp(radii[around])
    return math.sqrt(2) / radius, math.sqrt(2) / radius**2 * error / slope
