"""A user's own state."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...support import checks
from ...support.arrays import TOLERANCE, numeric_array, require_hermitian
from ..lattices import Lattice
from ..operators import Space
from .base import State


@dataclass(frozen=True, eq=False)
class UserState(State):
    """A state vector or a density matrix on the whole truncated space."""

    data: np.ndarray
    served_by = "Exact(), or the 'full' or 'krylov' encoding"

    def __post_init__(self) -> None:
        data = numeric_array("initial_state", self.data)
        data = np.array(data.toarray() if sparse.issparse(data) else data)
        if data.ndim == 2 and data.shape[1] == 1:
            data = data[:, 0]
        if data.ndim == 1:
            trace = float(np.vdot(data, data).real)
        else:
            require_hermitian("initial_state", data)
            trace = float(np.trace(data).real)
            if (lowest := np.linalg.eigvalsh(data)[0]) < -TOLERANCE:
                raise ValueError(
                    f"initial_state is not positive: it has the eigenvalue {lowest:.3g}. "
                    "Pass a positive semidefinite density matrix."
                )
        if abs(trace - 1) > TOLERANCE:
            measure = "squared norm" if data.ndim == 1 else "trace"
            raise ValueError(f"initial_state has {measure} {trace:.10g}. Normalise it to 1.")
        data.setflags(write=False)
        checks.normalize(self, data=data)

    @property
    def is_mixed(self) -> bool:
        return self.data.ndim == 2

    def check_fits(self, lattice: Lattice, space: Space) -> None:
        space.check_size("initial_state", len(self.data))

    def density_matrix(self) -> np.ndarray:
        """rho, as an array of its own."""
        return np.outer(self.data, self.data.conj()) if self.data.ndim == 1 else self.data.copy()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UserState) and np.array_equal(self.data, other.data)

    def __hash__(self) -> int:
        return hash(self.data.shape)

    def __repr__(self) -> str:
        return f"<state of shape {self.data.shape}>"
