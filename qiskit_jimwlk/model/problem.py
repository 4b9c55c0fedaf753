"""The problem: a lattice, a truncated link, an initial state and a coupling."""

from __future__ import annotations

import dataclasses
import math
import re
import warnings
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse, special

from ..support import checks, memory
from . import gaussian, operators
from .fourier import fourier_modes
from .lattices import Lattice, RadialLattice, distances, separations
from .links import Link, SU2Link
from .observables import (
    MatrixObservable,
    Observable,
    WilsonObservable,
    as_observable,
    named_observables,
)
from .running import RunningCoupling
from .states import GaussianState, UserState

SMALLER = (
    "Try fewer sites or a lower cutoff. For Wilson-line observables, "
    "WeightFunctional() and Langevin() reach much further"
)


@dataclasses.dataclass(frozen=True, init=False)
class JIMWLKLindbladProblem:
    """d rho / dY = - sum over z, i, a of w(z) [Q, [Q, rho]].

    The jumps are Q_i^a(z) = sum over x != z of K_i(x, z) [U^ab(z) J_R^b(x) - J_L^a(x)].
    The defaults are the case of arXiv:2603.02516. Making a problem allocates nothing.

    Args:
        lattice: A `RadialLattice` or a `PlanarLattice`. Two radial sites by default.
        j_max: Short for ``link=SU2Link(j_max)``. One half by default.
        initial_state: A `GaussianState`, or a state vector or density matrix of size
            `dimension`, as an array or a Qiskit object. Site 0 is the leftmost Kronecker factor.
        g: The coupling. One by default.
        link: An `SU2Link` or an `SU3Link`.
        num_links: The number of links in each Wilson line.
        alpha_s: In place of ``g``: the number g^2 / 4 pi, or a function of distance that enters
            the kernel as sqrt(alpha_s(r)), such as `RunningCoupling`.
        infrared_mass: m in the factor m r K_1(m r) on the kernel.
    """

    lattice: Lattice
    link: Link
    initial_state: GaussianState | UserState
    g: float | None
    alpha_s: float | Callable[[float], float] | None
    num_links: int
    infrared_mass: float

    def __init__(
        self,
        lattice: Lattice | None = None,
        j_max: float | None = None,
        initial_state: Any = None,
        g: float | None = None,
        *,
        link: Link | None = None,
        num_links: int = 1,
        alpha_s: float | Callable[[float], float] | None = None,
        infrared_mass: float = 0.0,
    ) -> None:
        if j_max is not None and link is not None:
            raise checks.bad_value("j_max", j_max, f"link={link!r} sets the cutoff; pass only one")
        if g is not None and alpha_s is not None:
            raise checks.bad_value("g", g, "alpha_s sets the coupling; pass only one")
        if alpha_s is None:
            g = checks.real("g", 1.0 if g is None else g)
        elif not callable(alpha_s):
            alpha_s = checks.real("alpha_s", alpha_s)
        state = GaussianState() if initial_state is None else initial_state
        checks.normalize(
            self,
            lattice=RadialLattice() if lattice is None else lattice,
            link=SU2Link(0.5 if j_max is None else j_max) if link is None else link,
            initial_state=state
            if isinstance(state, GaussianState | UserState)
            else UserState(state),
            g=g,
            alpha_s=alpha_s,
            num_links=checks.integer("num_links", num_links, 1),
            infrared_mass=checks.real("infrared_mass", infrared_mass, zero=True),
        )
        checks.instance("lattice", self.lattice, Lattice, "a RadialLattice or a PlanarLattice")
        checks.instance("link", self.link, Link, "an SU2Link or an SU3Link")
        if isinstance(self.initial_state, UserState):
            self._check_size("initial_state", len(self.initial_state.data))
        if mismatch := self._color_mismatch():
            warnings.warn(mismatch, stacklevel=2)

    @property
    def num_sites(self) -> int:
        """The number of lattice sites."""
        return self.lattice.num_sites

    @property
    def dimension(self) -> int:
        """The dimension of the truncated Hilbert space."""
        return int(self.link.dimension ** (self.num_sites * self.num_links))

    def replace(self, **changes: Any) -> JIMWLKLindbladProblem:
        """A copy with some of the constructor's arguments changed."""
        arguments = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        for given, superseded in (("j_max", "link"), ("g", "alpha_s"), ("alpha_s", "g")):
            if given in changes:
                del arguments[superseded]
        with warnings.catch_warnings():
            # The user has been told once.
            if mismatch := self._color_mismatch():
                warnings.filterwarnings("ignore", re.escape(mismatch))
            return type(self)(**(arguments | changes))

    def jump_operators(self) -> list[sparse.csr_array]:
        """The sparse collapse operators sqrt(2 w) Q, ordered by site, component and colour."""
        memory.require(self._jump_memory(), f"Building the jump operators of {self}", SMALLER)
        return operators.jump_operators(self.link, self.num_links, math.sqrt(2) * self._kernels())

    def liouvillian(self) -> sparse.csr_array:
        """The sparse, real, symmetric L in d vec(rho) / dY = L vec(rho), with columns stacked."""
        what = f"The Liouvillian of {self}"
        remedy = "Use solve(), which never forms it"
        memory.require(200 * self.dimension**2, what, remedy)
        collapse = self.jump_operators()
        memory.require(40 * sum(c.nnz**2 for c in collapse), what, remedy)
        return operators.liouvillian(collapse)

    def initial_density_matrix(self) -> np.ndarray:
        """rho(0), as a dense array of shape (dimension, dimension)."""
        memory.require(24 * self.dimension**2, f"The density matrix of {self}", SMALLER)
        if isinstance(self.initial_state, UserState):
            return self.initial_state.density_matrix()
        return reduce(np.kron, self._link_densities()).astype(complex)

    def matrix(self, observable: Any) -> sparse.csr_array:
        """The sparse Hermitian matrix O of an observable, whose value is tr(O rho)."""
        observable = as_observable(observable)
        self._check_observable(observable)
        if isinstance(observable, MatrixObservable):
            return observable.matrix.copy()
        if not isinstance(observable, WilsonObservable):
            remedy = "it is not linear in rho, so it has no matrix; pass it to solve()"
            raise checks.bad_value("observable", observable, remedy)
        memory.require(2000 * self.dimension, f"An operator on {self}", SMALLER)
        modes = fourier_modes(observable, self.link.num_colors)
        return operators.wilson_matrix(self.link, self.num_links, self.num_sites, modes)

    def __str__(self) -> str:
        links = f" with {self.num_links} links each" if self.num_links > 1 else ""
        return f"{self.num_sites} sites{links} at {self.link}"

    def _color_mismatch(self) -> str:
        colors = self.link.num_colors
        if not isinstance(self.alpha_s, RunningCoupling) or self.alpha_s.num_colors == colors:
            return ""
        return (
            f"alpha_s runs with num_colors={self.alpha_s.num_colors}, but the link is "
            f"SU({colors}). Pass RunningCoupling(..., num_colors={colors}) unless you mean that."
        )

    def _log_dimension(self) -> float:
        return self.num_sites * self.num_links * math.log(self.link.dimension)

    def _jump_memory(self) -> int:
        """Bytes to build the sparse jumps, from a generous count of the entries in a row."""
        colors = self.link.num_colors**2 - 1
        per_row = self.num_sites * colors ** (self.num_links + 1)
        channels = self.num_sites * self.lattice._positions().shape[1]
        return int(20 * self.dimension * per_row * colors * channels)

    def _kernels(self) -> np.ndarray:
        """sqrt(w(z)) K_i(x, z), with shape (z, i, x), and zero at x = z."""
        distance = distances(self.lattice)
        apart = distance > 0
        radii, positions = np.unique(distance[apart], return_inverse=True)
        profile = self._couplings(radii) / radii**2
        if self.infrared_mass:
            profile *= self.infrared_mass * radii * special.k1(self.infrared_mass * radii)
        strength = np.zeros_like(distance)
        strength[apart] = profile[positions]
        strength *= np.outer(self.lattice._source_strengths(), np.sqrt(self.lattice._rates()))
        return (separations(self.lattice) * strength).transpose(2, 0, 1)

    def _couplings(self, radii: np.ndarray) -> np.ndarray:
        """g at each distance."""
        if self.alpha_s is None:
            return np.full(len(radii), self.g)
        if not callable(self.alpha_s):
            return np.full(len(radii), math.sqrt(4 * math.pi * self.alpha_s))
        values = [
            checks.real(f"alpha_s({r:g})", self.alpha_s(r), zero=True) for r in radii.tolist()
        ]
        return np.sqrt(4 * math.pi * np.array(values))

    def _gaussian(self, user: str) -> GaussianState:
        if not isinstance(self.initial_state, GaussianState):
            raise ValueError(
                f"{user} needs a GaussianState, but initial_state is {self.initial_state!r}. "
                "Use Exact(), or the 'full' or 'krylov' encoding."
            )
        return self.initial_state

    def _link_density(self, site: int) -> np.ndarray:
        area = float(self.lattice._areas()[site]) * self.num_links
        return gaussian.link_density(self.link, self._gaussian("A link's own state"), area)

    def _link_densities(self) -> list[np.ndarray]:
        return [self._link_density(x) for x in range(self.num_sites) for _ in range(self.num_links)]

    def _check_size(self, name: str, size: int) -> None:
        if size != self.dimension:
            raise ValueError(
                f"{name} has dimension {size}, but the problem ({self}) has {self.dimension}. "
                "Pass one of size problem.dimension."
            )

    def _check_observable(self, observable: Observable) -> None:
        if isinstance(observable, MatrixObservable):
            self._check_size("observable", observable.matrix.shape[0])
        if isinstance(observable, WilsonObservable):
            terms = observable._terms(self.link.num_colors)
            last = max(line.site for loops in terms for loop in loops for line in loop.lines)
            if last >= self.num_sites:
                remedy = f"it is out of range; the sites are 0 to {self.num_sites - 1}"
                raise checks.bad_value("site", last, remedy)

    def _observables(self, given: Any) -> dict[str, Observable]:
        named = named_observables(given)
        for observable in named.values():
            self._check_observable(observable)
        return named


def check_problem(problem: Any) -> None:
    checks.instance("problem", problem, JIMWLKLindbladProblem, "a JIMWLKLindbladProblem")
