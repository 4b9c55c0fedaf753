"""The density matrix as a linear system: in symmetry blocks where possible, else whole."""

from __future__ import annotations

import numpy as np

from ..model import gaussian
from ..model.fourier import fourier_modes
from ..model.observables import Interior, MatrixObservable, Observable, Purity, WilsonObservable
from ..model.problem import SMALLER, JIMWLKLindbladProblem
from ..model.states import GaussianState
from ..support import checks, memory
from . import charge_sectors, spin_sectors
from .lanczos import LinearSystem
from .stiffness import Stiffness


def check_representable(problem: JIMWLKLindbladProblem, observables: dict[str, Observable]) -> None:
    """Refuse an observable that the truncation would set to zero."""
    level = problem.link._level
    for observable in observables.values():
        if isinstance(observable, WilsonObservable):
            modes = fourier_modes(observable, problem.link.num_colors)
            if all(any(sum(irrep) > 2 * level for _, irrep in mode) for mode in modes):
                remedy = f"it vanishes at {problem.link}; raise the cutoff or use Langevin()"
                raise checks.bad_value("observable", observable, remedy)


def density_system(
    problem: JIMWLKLindbladProblem,
    observables: dict[str, Observable],
    *,
    symmetry: bool = True,
    whole: bool = False,
) -> tuple[LinearSystem, str]:
    """The system and the name of its basis. With ``whole``, it can rebuild rho."""
    check_representable(problem, observables)
    what, remedy = f"Evolving the density matrix of {problem}", SMALLER
    if any(isinstance(observable, Purity) for observable in observables.values()):
        remedy = "The dipole without the purity needs far less. " + SMALLER
    state = problem.initial_state
    custom = any(isinstance(observable, MatrixObservable) for observable in observables.values())
    if not symmetry or custom or not isinstance(state, GaussianState):
        memory.require(16 * problem.dimension**2 * (10 + len(observables)), what, remedy)
        return _plain_system(problem, observables), "plain"
    gaussian.check_supported(problem.link, state)
    if problem.link.num_colors == 2 and problem.num_links == 1 and not whole:
        memory.require(spin_sectors.memory_needed(problem, observables), what, remedy)
        return spin_sectors.build(problem, observables), "spin blocks"
    return charge_sectors.build(problem, observables, whole, what, remedy), "charge blocks"


def _plain_system(
    problem: JIMWLKLindbladProblem, observables: dict[str, Observable]
) -> LinearSystem:
    collapse, shape = problem.jump_operators(), (problem.dimension,) * 2

    def apply(vector: np.ndarray) -> np.ndarray:
        rho, half = vector.reshape(shape), np.zeros(shape, dtype=complex)
        for c in collapse:
            # [c, rho] for a Hermitian rho, and then one half of the outer commutator.
            product = c @ rho
            half -= c @ (product - product.conj().T)
        return (half + half.conj().T).ravel() / 2

    readouts = {}
    for name, observable in observables.items():
        if isinstance(observable, Interior):
            readouts[name] = np.diag(charge_sectors.interior_diagonal(problem)).ravel()
        elif isinstance(observable, WilsonObservable | MatrixObservable):
            readouts[name] = problem.matrix(observable).toarray().ravel()
    start = problem.initial_density_matrix()
    return LinearSystem(
        apply,
        (start + start.conj().T).ravel() / 2,
        readouts,
        Stiffness.of(problem),
        lambda v: v.reshape(shape),
    )
