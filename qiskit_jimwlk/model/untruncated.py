"""What is known exactly at Y = 0, with no truncation."""

from __future__ import annotations

from functools import partial

from .. import groups
from ..groups import Irrep, haar
from ..support import checks
from .fourier import product_state_mean
from .observables import Dipole, DipoleProduct, WilsonObservable
from .problem import JIMWLKLindbladProblem, check_problem


def line_mean(problem: JIMWLKLindbladProblem, site: int, irrep: Irrep) -> float:
    """<tr V> / dim for the Wilson line of a site."""
    sharpness = problem.require_gaussian("The untruncated state").sharpness(problem.link_area(site))
    one_link = haar.mean_character(irrep, sharpness) / groups.dimension(irrep)
    return one_link**problem.num_links


def untruncated_dipole(
    problem: JIMWLKLindbladProblem, observable: WilsonObservable | None = None
) -> float:
    """The dipole at Y = 0 as the cutoff goes to infinity. It does not depend on ``lam``.

    Args:
        problem: A problem with a `GaussianState`. Its cutoff is ignored.
        observable: ``Dipole(0, 1)`` by default. Quadrupoles and products work too.
    """
    check_problem(problem)
    observable = Dipole() if observable is None else observable
    checks.instance(
        "observable", observable, WilsonObservable, "a Dipole, Quadrupole or DipoleProduct"
    )
    observable.check_fits(problem.space)
    modes = observable.modes(problem.link.num_colors)
    return product_state_mean(modes, partial(line_mean, problem))


def balitsky_slope(problem: JIMWLKLindbladProblem, x: int = 0, y: int = 1) -> float:
    """dS_xy / dY = N_c sum over z of w(z) (K(x, z) - K(y, z))^2 <S_xz S_zy - S_xy>, at Y = 0.

    This is the first Balitsky equation, for the fundamental dipole with no truncation.
    """
    start = untruncated_dipole(problem, Dipole(x, y))
    slope = 0.0
    for z, kernel in enumerate(problem.kernels()):
        if z not in (x, y):
            split = untruncated_dipole(problem, DipoleProduct([Dipole(x, z), Dipole(z, y)]))
            slope += float(((kernel[:, x] - kernel[:, y]) ** 2).sum()) * (split - start)
    return problem.link.num_colors * slope
