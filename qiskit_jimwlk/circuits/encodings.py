"""Encodings: a problem as a start vector, a generator and a read-out vector for each observable."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.observables import Entropy, Observable, Purity
from ..model.problem import JIMWLKLindbladProblem
from ..solvers.density import check_representable, density_system
from ..solvers.lanczos import Lanczos, LinearSystem, Modes, probes
from ..solvers.method import Method, wilson_observables
from ..solvers.stiffness import Stiffness
from ..solvers.truncation import cheap_edge_weight, density_truncation
from ..solvers.weight import WeightFunctional
from ..solvers.weight_sectors import weight_system
from ..support import checks, memory

_KRYLOV_TOLERANCE = 1e-4
_WEIGHT_TOLERANCE = 1e-9
_LARGEST_WHOLE_SECTOR = 127


@dataclass(frozen=True)
class Encoded:
    """dv/dY = basis diag(rates) basis^T v, on the first states of a register.

    Without a ``basis`` the generator is diagonal. The register's last state is always spare and
    does not evolve: measurements use it as a phase reference. An observable is Re <readout|v>,
    and the purity, which has no read-out vector, is <v|v>.
    """

    rates: np.ndarray
    start: np.ndarray
    readouts: dict[str, np.ndarray]
    basis: np.ndarray | None = None
    trace: np.ndarray | None = None
    error: float = 0.0

    @property
    def num_qubits(self) -> int:
        return len(self.rates).bit_length()

    @property
    def norm(self) -> float:
        return float(np.linalg.norm(self.start))

    def padded(self, vector: np.ndarray) -> np.ndarray:
        return np.pad(vector, (0, 2**self.num_qubits - len(vector)))

    def eigenvalues(self, rapidity: float) -> np.ndarray:
        """Those of M = exp(LY), on the whole register."""
        return np.exp(rapidity * self.padded(self.rates))

    def transformed_start(self, factors: np.ndarray) -> np.ndarray:
        """The start with each eigenvector multiplied by its factor."""
        factors = factors[: len(self.rates)]
        if self.basis is None:
            return factors * self.start
        return self.basis @ (factors * (self.basis.T @ self.start))

    def balanced(self, name: str) -> Encoded:
        """The same dynamics for one observable, in the basis where it has the least shot noise.

        Rescaling the eigenvectors commutes with the generator. The noise goes as the product of
        the norms of start and read-out, which is least when their entries are of equal size.
        """
        if self.basis is not None or name not in self.readouts:
            return self
        products = self.start * self.readouts[name]
        start = np.sqrt(np.abs(products))
        return replace(self, start=start, readouts={name: np.sign(products) * start})

    def value(self, name: str, vector: np.ndarray) -> float:
        vector = vector[: len(self.rates)]
        return float(np.vdot(self.readouts.get(name, vector), vector).real)


@dataclass(frozen=True)
class Encoding:
    """The choice of an encoding, and of its size where it has one."""

    name: str
    tolerance: float | None = None
    num_qubits: int | None = None

    def __post_init__(self) -> None:
        checks.choice("encoding", self.name, _BUILDERS)
        if self.tolerance is not None:
            checks.normalize(self, tolerance=checks.real("tolerance", self.tolerance))
        if self.num_qubits is not None:
            checks.normalize(self, num_qubits=checks.integer("num_qubits", self.num_qubits, 1))
            if self.tolerance is not None:
                raise checks.bad_value(
                    "tolerance", self.tolerance, "num_qubits sets the size; pass only one"
                )
        if self.name == "full" and (self.tolerance or self.num_qubits):
            raise checks.bad_value(
                "encoding", self.name, "only 'krylov' and 'weight' take tolerance or num_qubits"
            )

    @property
    def has_purity(self) -> bool:
        return self.name != "weight"

    def encode(
        self,
        problem: JIMWLKLindbladProblem,
        rapidities: np.ndarray,
        observables: dict[str, Observable],
    ) -> Encoded:
        """An encoding that holds for every rapidity up to the largest given."""
        refuse_entropy(observables)
        encoded = _BUILDERS[self.name](self, problem, rapidities, observables)
        require_dense_gate(
            encoded.num_qubits,
            f"The {self.name} encoding of {problem}",
            "Raise the tolerance or lower num_qubits",
        )
        return encoded

    def truncation(
        self,
        problem: JIMWLKLindbladProblem,
        rapidities: np.ndarray,
        observables: dict[str, Observable],
    ) -> dict[str, Any]:
        if self.name == "weight":
            referee: Method = WeightFunctional()
            return dict(referee._evolve(problem, rapidities, observables).metadata["truncation"])
        return density_truncation(
            problem, observables, float(rapidities.max()), cheap_edge_weight(problem, rapidities)
        )


def refuse_entropy(observables: dict[str, Observable]) -> None:
    for name, observable in observables.items():
        if isinstance(observable, Entropy):
            raise checks.bad_value(
                name, observable, "no circuit measures the entropy; use solve() with Exact()"
            )


def require_dense_gate(num_qubits: int, what: str, remedy: str) -> None:
    """Four complex blocks, and the copies that Qiskit and Aer make of them."""
    memory.require(6 * 4 * 16 * 4**num_qubits, f"{what}, on {num_qubits} system qubits,", remedy)


def full_qubits(problem: JIMWLKLindbladProblem) -> int:
    return (problem.dimension**2).bit_length()


def _full(
    _: Encoding,
    problem: JIMWLKLindbladProblem,
    rapidities: np.ndarray,
    observables: dict[str, Observable],
) -> Encoded:
    """The paper's encoding: every entry of rho, with the columns stacked."""
    require_dense_gate(
        full_qubits(problem),
        f"The full encoding of {problem}",
        "Use encoding='krylov', or 'weight' for dipoles",
    )
    check_representable(problem, observables)
    rates, basis = np.linalg.eigh(problem.liouvillian().toarray())
    readouts = {
        name: problem.matrix(observable).toarray().ravel("F")
        for name, observable in observables.items()
        if not isinstance(observable, Purity)
    }
    start, trace = problem.initial_density_matrix().ravel("F"), np.eye(problem.dimension).ravel()
    return Encoded(
        Stiffness.of(problem).settled(rates, rapidities.max()), start, readouts, basis, trace
    )


def _krylov(
    encoding: Encoding,
    problem: JIMWLKLindbladProblem,
    rapidities: np.ndarray,
    observables: dict[str, Observable],
) -> Encoded:
    system, _ = density_system(problem, observables)
    return _compressed(
        system,
        rapidities,
        list(observables),
        encoding.tolerance or _KRYLOV_TOLERANCE,
        encoding.num_qubits,
    )


def _weight(
    encoding: Encoding,
    problem: JIMWLKLindbladProblem,
    rapidities: np.ndarray,
    observables: dict[str, Observable],
) -> Encoded:
    system = weight_system(problem, wilson_observables(observables, "encoding='weight'"))
    if encoding.tolerance or encoding.num_qubits or len(system.start) > _LARGEST_WHOLE_SECTOR:
        return _compressed(
            system,
            rapidities,
            list(observables),
            encoding.tolerance or _WEIGHT_TOLERANCE,
            encoding.num_qubits,
        )
    rates, basis = np.linalg.eigh([system.apply(unit) for unit in np.eye(len(system.start))])
    basis = basis * np.where(system.start @ basis < 0, -1, 1)
    return Encoded(
        system.stiffness.settled(rates, rapidities.max()),
        system.start @ basis,
        {name: r @ basis for name, r in system.readouts.items()},
    )


def _compressed(
    system: LinearSystem,
    rapidities: np.ndarray,
    names: list[str],
    tolerance: float,
    num_qubits: int | None,
) -> Encoded:
    """The first 2^n - 1 Lanczos vectors, rotated so that the generator is diagonal."""
    lanczos = Lanczos(system, rapidities.max())
    converged = lanczos.modes()
    grid = np.append(rapidities, probes(converged.rates, rapidities.max(), 16))

    def error(modes: Modes) -> float:
        return max(
            float(np.abs(modes.values(n, grid) - converged.values(n, grid)).max()) for n in names
        )

    count = num_qubits or 1
    while num_qubits is None and error(lanczos.modes(2**count - 1)) > tolerance:
        count += 1
    modes = lanczos.modes(2 ** min(count, 30) - 1)
    return Encoded(modes.rates, modes.start, modes.readouts, error=error(modes))


_BUILDERS: dict[
    str, Callable[[Encoding, JIMWLKLindbladProblem, np.ndarray, dict[str, Observable]], Encoded]
] = {
    "full": _full,
    "krylov": _krylov,
    "weight": _weight,
}
