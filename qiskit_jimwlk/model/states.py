"""Initial states."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..support import checks

_TOLERANCE = 1e-8


@dataclass(frozen=True)
class GaussianState:
    """rho(alpha, alpha') ~ exp(-A [(alpha + alpha')^2 / mu^2 + (alpha - alpha')^2 / lam^2]).

    There is one factor for each site, projected on the kept states and normalised there.

    Args:
        mu: The width of the field distribution.
        lam: The coherence length. ``None`` is ``mu``, the pure state. ``0`` is the paper's mixed
            state, multiplication by exp(-4 A alpha^2 / mu^2). Values between are partly mixed.
    """

    mu: float = 4.0
    lam: float | None = None

    def __post_init__(self) -> None:
        checks.normalize(self, mu=checks.real("mu", self.mu))
        if not 1e-6 <= self.mu <= 1e12:
            raise checks.bad_value("mu", self.mu, "pass a width between 1e-6 and 1e12")
        if self.lam is None:
            return
        checks.normalize(self, lam=checks.real("lam", self.lam, zero=True))
        if self.lam > self.mu:
            remedy = f"the state is not positive for lam > mu; pass lam <= {self.mu:g}"
            raise checks.bad_value("lam", self.lam, remedy)
        if 0 < self.lam < 1e-6 * self.mu:
            raise checks.bad_value("lam", self.lam, "pass 0 for the mixed state, or lam >= 1e-6 mu")

    @classmethod
    def from_mu_bar(cls, mu_bar: float, lam_bar: float | None = None) -> GaussianState:
        """The state with mu = sqrt(2 pi) mu_bar, and lam = sqrt(2 pi) lam_bar."""
        scale = math.sqrt(2 * math.pi)
        lam = None if lam_bar is None else scale * checks.real("lam_bar", lam_bar, zero=True)
        return cls(scale * checks.real("mu_bar", mu_bar), lam)


@dataclass(frozen=True, eq=False)
class UserState:
    """A state vector or a density matrix on the whole truncated space."""

    data: np.ndarray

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
            if (lowest := np.linalg.eigvalsh(data)[0]) < -_TOLERANCE:
                raise ValueError(
                    f"initial_state is not positive: it has the eigenvalue {lowest:.3g}. "
                    "Pass a positive semidefinite density matrix."
                )
        if abs(trace - 1) > _TOLERANCE:
            measure = "squared norm" if data.ndim == 1 else "trace"
            raise ValueError(f"initial_state has {measure} {trace:.10g}. Normalise it to 1.")
        data.setflags(write=False)
        checks.normalize(self, data=data)

    def density_matrix(self) -> np.ndarray:
        return np.outer(self.data, self.data.conj()) if self.data.ndim == 1 else self.data.copy()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UserState) and np.array_equal(self.data, other.data)

    def __hash__(self) -> int:
        return hash(self.data.shape)

    def __repr__(self) -> str:
        return f"<state of shape {self.data.shape}>"


def numeric_array(name: str, value: Any) -> Any:
    """A dense or sparse complex array from an array, or from a Qiskit or QuTiP object."""
    source = value
    for converter in ("to_matrix", "full"):
        if hasattr(value, converter):
            source = getattr(value, converter)()
            break
    remedy = "pass a vector or a matrix of finite numbers, as an array or a Qiskit object"
    try:
        array = (
            source.tocsr().astype(complex)
            if sparse.issparse(source)
            else np.array(source, dtype=complex)
        )
    except (TypeError, ValueError):
        raise checks.bad_value(name, value, remedy) from None
    entries = array.data if sparse.issparse(array) else array
    if array.ndim not in (1, 2) or not np.isfinite(entries).all():
        raise checks.bad_value(name, value, remedy)
    return array


def require_hermitian(name: str, matrix: Any) -> None:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise ValueError(f"{name} has shape {matrix.shape}. Pass a square matrix.")
    if (gap := abs(matrix - matrix.conj().T).max()) > _TOLERANCE * abs(matrix).max():
        raise ValueError(
            f"{name} is not Hermitian: it differs from its adjoint by {gap:.3g}. "
            "Pass its Hermitian part, (M + M^+) / 2."
        )
