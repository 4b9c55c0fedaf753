"""The yields of gluons at one cutoff after another, for `converge`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from ..model.observables import Kind, Observable, names_of_kind
from ..model.observables.gluons.probe import yields_only
from ..model.problem import JIMWLKLindbladProblem
from ..results.entries import groups_of_entries, plain_entries
from ..results.samples import Groups, finished
from ..solvers.density.exact import ProjectileInfo
from ..solvers.density.gluons.projectile import Projectile
from ..solvers.langevin.langevin import Langevin
from ..solvers.method import Evolution
from ..solvers.truncation import error_estimate
from ..support import checks


class GluonStep(NamedTuple):
    """One cutoff's values. An error is in its ``unit``, the observable's largest value."""

    found: Evolution
    errors: dict[str, float]
    units: dict[str, float]


def are_gluons(observables: dict[str, Observable]) -> bool:
    """Whether the projectile is to be studied. Its cutoff has nothing to do with the target's."""
    names = names_of_kind(observables, Kind.GLUONS)
    if names and len(names) < len(observables):
        remedy = "gluons converge at a cutoff of their own; call converge() for them by themselves"
        raise checks.bad_value("observables", list(observables), remedy)
    return bool(names)


def gluon_steps(
    problems: list[JIMWLKLindbladProblem],
    rapidities: np.ndarray,
    observables: dict[str, Observable],
) -> Iterator[GluonStep]:
    """One step for each problem, as it is asked for."""
    history = []
    for problem in problems:
        projectile = Projectile(problem, rapidities, "converge()")
        yields = projectile.values(yields_only(plain_entries(problem, observables)))
        entries = {name: np.full(len(rapidities), value) for name, value in yields.items()}
        groups = groups_of_entries(problem, observables, entries, {})
        values = _values(problem, rapidities, observables, groups).values
        history.append(values)
        units = {name: float(np.abs(own).max()) or 1.0 for name, own in values.items()}
        errors = {
            name: error_estimate([past[name] / unit for past in history])
            for name, unit in units.items()
        }
        info = ProjectileInfo(entries=projectile.entries)
        yield GluonStep(Evolution(values, {}, info, groups=groups), errors, units)


def untruncated_gluons(
    walkers: Langevin,
    problem: JIMWLKLindbladProblem,
    rapidities: np.ndarray,
    observables: dict[str, Observable],
) -> Evolution:
    """The walkers' values, as a referee."""
    groups = walkers.evolve(problem, rapidities, observables).groups
    return _values(problem, rapidities, observables, groups)


def _values(
    problem: JIMWLKLindbladProblem,
    rapidities: np.ndarray,
    observables: dict[str, Observable],
    groups: Groups | None,
) -> Evolution:
    found = finished(problem, rapidities, observables, cast(Groups, groups))
    return Evolution(found.values, found.errors)
