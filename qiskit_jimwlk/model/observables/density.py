"""Observables that need more of rho than its diagonal."""

from __future__ import annotations

import math
from dataclasses import dataclass

from scipy import sparse

from ...support import checks
from ...support.arrays import numeric_array, require_hermitian
from ..operators import Space
from .base import Kind, Observable


@dataclass(frozen=True)
class Purity(Observable):
    """tr rho^2."""

    requires = Kind.QUADRATIC


@dataclass(frozen=True)
class Entropy(Observable):
    """The von Neumann entropy -tr(rho ln rho), in nats. Only `Exact` computes it."""

    requires = Kind.SPECTRAL

    def bounds(self, space: Space) -> tuple[float, float]:
        return 0.0, space.total_links * math.log(space.link.dimension)


@dataclass(frozen=True, eq=False)
class MatrixObservable(Observable):
    """A user's Hermitian matrix on the whole truncated space."""

    matrix: sparse.csr_array
    requires = Kind.LINEAR
    default_name = "matrix"

    def __post_init__(self) -> None:
        matrix = numeric_array("observable", self.matrix)
        require_hermitian("observable", matrix)
        checks.normalize(self, matrix=sparse.csr_array(matrix))

    def check_fits(self, space: Space) -> None:
        space.check_size("observable", self.matrix.shape[0])

    def matrix_on(self, space: Space) -> sparse.csr_array:
        return self.matrix.copy()

    def bounds(self, space: Space) -> tuple[float, float]:
        """Gershgorin's discs."""
        centres = self.matrix.diagonal().real
        radii = abs(self.matrix).sum(axis=1) - abs(centres)
        return float((centres - radii).min()), float((centres + radii).max())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, MatrixObservable) or self.matrix.shape != other.matrix.shape:
            return False
        return not (self.matrix != other.matrix).nnz

    def __hash__(self) -> int:
        return hash(self.matrix.shape)

    def __repr__(self) -> str:
        return f"<matrix of shape {self.matrix.shape}>"
