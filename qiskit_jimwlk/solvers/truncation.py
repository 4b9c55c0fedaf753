"""Cheap diagnostics of how far a truncated density matrix is from the untruncated one."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..model import groups
from ..model.fourier import fourier_modes, product_state_mean
from ..model.groups import Irrep
from ..model.links import interior, wilson
from ..model.observables import Interior, Observable, WilsonObservable
from ..model.problem import JIMWLKLindbladProblem
from ..model.states import UserState
from ..model.untruncated import untruncated_dipole
from ..support import memory
from .charge_sectors import interior_diagonal
from .density import density_system
from .lanczos import Lanczos

_CHEAP_BYTES = 2e8
NOTICEABLE = 1e-3


def report(
    problem: JIMWLKLindbladProblem, findings: list[str], suspect: bool, **figures: Any
) -> dict[str, Any]:
    verdict = (
        "Not converged: raise the cutoff, or run converge()"
        if suspect
        else "Confirm with converge()"
    )
    message = f"Truncation at {problem.link}: {'; '.join(findings)}. {verdict}."
    return {"cutoff": str(problem.link), **figures, "suspect": suspect, "message": message}


def density_truncation(
    problem: JIMWLKLindbladProblem,
    observables: dict[str, Observable],
    rapidity: float,
    edge: float | None,
) -> dict[str, Any]:
    """``edge`` is the largest edge weight up to ``rapidity``. Without it, only Y = 0 is judged."""
    evolved = edge is not None
    edge = min(max(_initial_edge_weight(problem) if edge is None else edge, 0.0), 1.0)
    when = f"by Y={rapidity:g}" if evolved else "at Y=0, and more later"
    findings = [f"{100 * edge:.3g}% of the state is at the edge {when}"]
    errors = _start_errors(problem, observables)
    if errors:
        worst = max(errors, key=lambda name: abs(errors[name]))
        findings.append(f"{worst} starts {abs(errors[worst]):.2g} from its untruncated value")
    suspect = not evolved or max([edge, *map(abs, errors.values())]) > NOTICEABLE
    return report(
        problem,
        findings,
        suspect,
        edge_weight=edge,
        edge_rapidity=rapidity if evolved else 0.0,
        start_error=errors,
    )


def cheap_edge_weight(problem: JIMWLKLindbladProblem, rapidities: np.ndarray) -> float | None:
    """The edge weight from a small classical run of its own, or ``None`` if that is too large."""
    if not interior(problem.link).any():
        return 1.0
    try:
        with memory.budget(_CHEAP_BYTES):
            system, _ = density_system(problem, {"inside": Interior()})
    except memory.TooLargeError:
        return None
    modes = Lanczos(system, rapidities.max(), 1e-8).modes()
    return float(1 - modes.values("inside", np.append(rapidities, 0.0)).min())


def _initial_edge_weight(problem: JIMWLKLindbladProblem) -> float:
    if isinstance(problem.initial_state, UserState):
        data = problem.initial_state.data
        populations = np.abs(data) ** 2 if data.ndim == 1 else np.diag(data).real
        return float(1 - populations @ interior_diagonal(problem))
    inside = interior(problem.link)
    return 1 - math.prod(float(np.diag(density) @ inside) for density in problem._link_densities())


def truncated_start(problem: JIMWLKLindbladProblem, observable: WilsonObservable) -> float:
    """The value in the truncated Gaussian state, from one link at a time."""

    def line_mean(site: int, irrep: Irrep) -> float:
        line, density = wilson(problem.link, irrep), problem._link_density(site)
        trace = sum(line[a][a].multiply(density).sum() for a in range(len(line)))
        return float(trace / groups.dimension(irrep)) ** problem.num_links

    return product_state_mean(fourier_modes(observable, problem.link.num_colors), line_mean)


def _start_errors(
    problem: JIMWLKLindbladProblem, observables: dict[str, Observable]
) -> dict[str, float]:
    if isinstance(problem.initial_state, UserState):
        return {}
    return {
        name: truncated_start(problem, observable) - untruncated_dipole(problem, observable)
        for name, observable in observables.items()
        if isinstance(observable, WilsonObservable)
    }
