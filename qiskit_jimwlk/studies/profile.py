"""The dipole against distance and momentum, and the saturation scale."""

from __future__ import annotations

import warnings
from collections import defaultdict
from concurrent import futures
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from ..model.observables import Dipole, DipoleMean, Kind, Observable, Shell
from ..model.periodic import PeriodicLattice
from ..model.problem import JIMWLKLindbladProblem, check_problem
from ..results import tables
from ..results.data import Column
from ..results.notes import caveats
from ..results.result import EvolutionResult
from ..solvers.method import Method
from ..solvers.solve import checked_method, solve
from ..support import checks, files, plotting
from ..support.plotting import Curve, Panel, Style
from ..support.progress import working
from .saturation import saturation
from .scans import scan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_MARKERS = 30


@dataclass(frozen=True, eq=False, repr=False)
class DipoleProfile:
    """S(r, Y), the mean fundamental dipole over all pairs of sites at each distance.

    Errors are statistical. Those of Q_s and its speed respect the correlations of a Langevin run.

    Attributes:
        distances: Increasing, shape (m,). On a torus, to the nearest image.
        values: Shape (rapidities, m).
        errors: Their errors.
        saturation_scale: Q_s = sqrt(2) / r_s, where S first falls through exp(-1/2), for each
            rapidity. It is NaN unless that clearly happens between two of the distances.
        saturation_scale_error: Its error.
        result: The same numbers with their metadata, to print or save.
        speed: d ln Q_s^2 / dY at each rapidity, by finite differences between them.
        speed_error: Its error.
        momenta: From `Langevin` on a torus, rings of width 2 pi / N. Otherwise empty.
        momentum_values: S(k) = sum over r of exp(-ikr) S(r), shape (rapidities, momenta).
        momentum_errors: Their errors.
        notes: Why Q_s is missing, wherever it is.
    """

    distances: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    saturation_scale: np.ndarray
    saturation_scale_error: np.ndarray
    result: EvolutionResult
    speed: np.ndarray
    speed_error: np.ndarray
    momenta: np.ndarray
    momentum_values: np.ndarray
    momentum_errors: np.ndarray
    notes: list[str]

    @property
    def distances_fm(self) -> np.ndarray:
        """``distances``, on a torus that has a spacing."""
        return np.asarray(self._torus().to_fm(self.distances))

    @property
    def saturation_scale_gev(self) -> np.ndarray:
        """``saturation_scale``, on a torus that has a spacing."""
        return np.asarray(self._torus().to_gev(self.saturation_scale))

    @property
    def saturation_scale_error_gev(self) -> np.ndarray:
        """``saturation_scale_error``, on a torus that has a spacing."""
        return np.asarray(self._torus().to_gev(self.saturation_scale_error))

    def plot(self, path: files.PathLike | None = None, *, ax: Any = None) -> Figure:
        """Draw S against distance and momentum, and Q_s and its speed where they are defined.

        Args:
            path: An image file.
            ax: Your own Matplotlib axes: one, for S against distance, or one for each panel.
        """
        rapidities, units = self.result.rapidities, self._units()

        def curves(x: np.ndarray, values: np.ndarray, errors: np.ndarray) -> list[Curve]:
            style: Style = "both" if len(x) <= _MOST_MARKERS else "band"
            return [
                Curve(f"Y={y:g}", x, s, e, style)
                for y, s, e in zip(rapidities, values, errors, strict=True)
            ]

        many = len(self.distances) > _MOST_MARKERS
        radial = curves(units.length * self.distances, self.values, self.errors)
        panels = [Panel(f"distance r{units.of_length}", "dipole S(r)", radial, log_x=many)]
        if np.isfinite(self.saturation_scale).any():
            scale = (
                units.momentum * self.saturation_scale,
                units.momentum * self.saturation_scale_error,
            )
            curve = Curve("S = exp(-1/2)", rapidities, *scale, "both")
            panels.append(Panel("rapidity Y", f"saturation scale Q_s{units.of_momentum}", [curve]))
        if len(self.momenta):
            weighted = (
                self.momenta**2 * self.momentum_values,
                self.momenta**2 * self.momentum_errors,
            )
            spectra = curves(units.momentum * self.momenta, *weighted)
            panels.append(Panel(f"momentum k{units.of_momentum}", "k^2 S(k)", spectra, log_x=True))
        if np.isfinite(self.speed).any():
            curve = Curve("finite differences", rapidities, self.speed, self.speed_error, "both")
            panels.append(Panel("rapidity Y", "speed d ln Q_s^2 / dY", [curve]))
        if ax is not None:
            return plotting.draw_on(ax, panels, path)
        notes = [*self.notes, *caveats(self.result.metadata)]
        return plotting.draw(panels, path, self.result.title(), notes, 2)

    def to_csv(self, path: files.PathLike) -> None:
        """Write one row for each distance, with the dipole and its error at each rapidity."""
        tables.write_csv(path, self._columns(slice(None)))

    def __repr__(self) -> str:
        count, units = len(self.distances), self._units()
        shown = np.unique(np.geomspace(1, count, _MOST_MARKERS // 2).round().astype(int)) - 1
        scales = [
            ("rapidity", self.result.rapidities),
            ("Q_s", self.saturation_scale),
            ("error", self.saturation_scale_error),
            *[("Q_s in GeV", units.momentum * self.saturation_scale)] * bool(units.of_momentum),
            ("speed", self.speed),
            ("error", self.speed_error),
        ]
        lines = [
            f"{self.result.title()}, {self.result.label()}",
            tables.format_table(self._columns(shown if count > _MOST_MARKERS else slice(None))),
            f"These are {len(shown)} of {count:,} distances.\n" * (count > _MOST_MARKERS),
            tables.format_table(scales),
        ]
        return "\n".join([*lines, *self.notes, *caveats(self.result.metadata)])

    def _columns(self, rows: np.ndarray | slice) -> list[Column]:
        columns, units = [Column("distance", self.distances[rows])], self._units()
        columns += [Column("distance_fm", units.length * self.distances[rows])] * bool(
            units.of_length
        )
        for y, values, errors in zip(self.result.rapidities, self.values, self.errors, strict=True):
            columns.append(Column(f"S(Y={y:g})", values[rows]))
            columns += [Column(f"error(Y={y:g})", errors[rows])] * bool(self.errors.any())
        return columns

    def _torus(self) -> PeriodicLattice:
        lattice = self.result.problem.lattice
        checks.instance(
            "lattice", lattice, PeriodicLattice, "PeriodicLattice(size, spacing_fm=...) for units"
        )
        return cast(PeriodicLattice, lattice)

    def _units(self) -> _Units:
        if getattr(self.result.problem.lattice, "spacing_fm", None) is None:
            return _Units(1.0, 1.0, "", "")
        return _Units(self._torus().to_fm(1.0), self._torus().to_gev(1.0), " in fm", " in GeV")


class _Units(NamedTuple):
    length: float
    momentum: float
    of_length: str
    of_momentum: str


@working("profile")
def dipole_profile(
    problem: JIMWLKLindbladProblem,
    rapidities: ArrayLike,
    method: Method | None = None,
    *,
    folder: files.PathLike | None = None,
    executor: futures.Executor | None = None,
    batches: int = 1,
) -> DipoleProfile:
    """Evolve every dipole of the lattice and average over pairs at equal distance.

    `Langevin` reads the whole profile at once, by FFT on a torus and by a matrix product elsewhere.

    Args:
        problem, rapidities, method: As for `solve`.
        folder, executor, batches: Run through `scan`, to resume or to spread a large ensemble.
    """
    check_problem(problem)
    method = checked_method(method)
    method.check(problem, {"dipole": Dipole()})
    observables = profile_observables(problem, method)
    if folder is None and executor is None and batches == 1:
        return profile_of(solve(problem, rapidities, method, observables))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"1 of 1 problems")
        found = scan(
            problem,
            rapidities,
            method,
            observables,
            folder=folder,
            executor=executor,
            batches=batches,
        )
    if found.results[0] is None:
        kept = f" The batches that ended are in {folder}: call again to resume." * bool(folder)
        raise RuntimeError(f"The profile failed: {found.failures[0].rstrip('.')}.{kept}")
    return profile_of(found.results[0])


def profile_observables(problem: JIMWLKLindbladProblem, method: Method) -> dict[str, Observable]:
    """One for each distance, and where the method can, one for each momentum."""
    lattice = problem.lattice
    if Kind.PROFILE not in method.kinds:
        pairs = np.transpose(np.triu_indices(len(lengths := lattice.distances()), 1))
        radii, shell = np.unique(lengths[tuple(pairs.T)].round(9), return_inverse=True)
        return {
            f"r={r:.10g}": DipoleMean([Dipole(x, z) for x, z in pairs[shell == index].tolist()])
            for index, r in enumerate(radii)
        }
    names = [f"r={r:.13g}" for r in lattice.shells.radii.tolist()]
    names += [f"k={k:.10g}" for k in _momenta(problem).tolist()]
    return {name: Shell(row, name[0] == "k") for row, name in enumerate(names)}


def is_profile(result: EvolutionResult) -> bool:
    """Whether `dipole_profile` made a result."""
    return all(type(o) in (Shell, DipoleMean) for o in result.observables.values())


def profile_of(result: EvolutionResult) -> DipoleProfile:
    """The profile in a result of `profile_observables`."""
    radii = result.problem.lattice.shells.radii
    values, errors = (np.transpose(list(part.values())) for part in (result.values, result.errors))
    near, far = slice(len(radii)), slice(len(radii), None)
    groups = result.groups and result.groups._replace(means=result.groups.means[:, near])
    found = saturation(radii, result.rapidities, values[:, near], errors[:, near], groups)
    missing = defaultdict(list)
    for rapidity, reason in zip(result.rapidities, found.reasons, strict=True):
        missing[reason].append(f"{rapidity:g}")
    return DipoleProfile(
        radii,
        values[:, near],
        errors[:, near],
        found.scale,
        found.scale_error,
        result,
        found.speed,
        found.speed_error,
        _momenta(result.problem)[: values[:, far].shape[1]],
        values[:, far],
        errors[:, far],
        [f"No Q_s at Y={', '.join(at)}: {reason}." for reason, at in missing.items() if reason],
    )


def _momenta(problem: JIMWLKLindbladProblem) -> np.ndarray:
    lattice = problem.lattice
    return lattice.momentum_shells.radii if isinstance(lattice, PeriodicLattice) else np.empty(0)
