"""What is known exactly at Y = 0, with no truncation."""

from __future__ import annotations

from functools import partial

from ..support import checks
from . import groups, haar
from .fourier import fourier_modes, product_state_mean
from .gaussian import diagonal_sharpness
from .groups import Irrep
from .observables import Dipole, DipoleProduct, WilsonObservable
from .problem import JIMWLKLindbladProblem, check_problem


def link_sharpness(problem: JIMWLKLindbladProblem, site: int) -> float:
    """s in the distribution exp(-s alpha^2) of each link of a site."""
    area = float(problem.lattice._areas()[site]) * problem.num_links
    return diagonal_sharpness(problem._gaussian("The untruncated state"), area)


def line_mean(problem: JIMWLKLindbladProblem, site: int, irrep: Irrep) -> float:
    """<tr V> / dim for the Wilson line of a site."""
    one_link = haar.mean_character(irrep, link_sharpness(problem, site)) / groups.dimension(irrep)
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
    problem._check_observable(observable)
    modes = fourier_modes(observable, problem.link.num_colors)
    return product_state_mean(modes, partial(line_mean, problem))


def balitsky_slope(problem: JIMWLKLindbladProblem, x: int = 0, y: int = 1) -> float:
    """dS_xy / dY = N_c sum over z of w(z) (K(x, z) - K(y, z))^2 <S_xz S_zy - S_xy>, at Y = 0.

    This is the first Balitsky equation, for the fundamental dipole with no truncation.
    """
    start = untruncated_dipole(problem, Dipole(x, y))
    slope = 0.0
    for z, kernel in enumerate(problem._kernels()):
        if z not in (x, y):
            split = untruncated_dipole(problem, DipoleProduct([Dipole(x, z), Dipole(z, y)]))
            slope += float(((kernel[:, x] - kernel[:, y]) ** 2).sum()) * (split - start)
    return problem.link.num_colors * slope
