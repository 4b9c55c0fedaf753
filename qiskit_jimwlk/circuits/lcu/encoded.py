"""A problem as a start vector, a generator and a read-out vector for each observable."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Encoded:
    """dv/dY = basis diag(rates) basis^T v, on the first states of a register.

    Without a ``basis`` the generator is diagonal. The register's last state is always spare and
    does not evolve: measurements use it as a phase reference. An observable is Re <readout|v>,
    and the purity, which has no read-out vector, is <v|v>.
    """

    names: tuple[str, ...]
    rates: np.ndarray
    start: np.ndarray
    readouts: dict[str, np.ndarray]
    basis: np.ndarray | None = None
    trace: np.ndarray | None = None
    error: float = 0.0

    @property
    def num_qubits(self) -> int:
        """Enough for the states and the spare one."""
        return len(self.rates).bit_length()

    @property
    def norm(self) -> float:
        """That of the start, which preparation divides out."""
        return float(np.linalg.norm(self.start))

    def padded(self, vector: np.ndarray) -> np.ndarray:
        """A vector, or a matrix, on the whole register."""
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
        return replace(self, names=(name,), start=start, readouts={name: np.sign(products) * start})

    def values(self, vector: np.ndarray) -> dict[str, float]:
        """Each observable in an evolved vector, which may be padded."""
        vector = vector[: len(self.rates)]
        return {n: float(np.vdot(self.readouts.get(n, vector), vector).real) for n in self.names}
