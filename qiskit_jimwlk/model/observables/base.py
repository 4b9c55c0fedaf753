"""What every observable provides."""

from __future__ import annotations

import enum
from typing import ClassVar

from scipy import sparse

from ...support import checks
from ..operators import Space


class Kind(enum.Enum):
    """How an observable depends on rho. A method lists the kinds that it can give."""

    DIAGONAL = "linear in rho, and a function of the Wilson lines, so it needs only rho(V, V)"
    FIELD = "read from whole configurations of Wilson lines, and finished from their means"
    GLUONS = "a yield of gluons, for which the projectile is evolved across a gap"
    LINEAR = "linear in rho"
    QUADRATIC = "tr rho^2"
    SPECTRAL = "the entropy, which needs the eigenvalues of rho"


class Observable:
    """Something that `solve` or an estimator can report."""

    requires: ClassVar[Kind | None] = None
    """What a method must be able to give for it."""
    averaged: bool = False
    """Whether it is a mean over the translations of a torus."""

    @property
    def averages_over_sites(self) -> bool:
        """Whether it takes the target to be the same everywhere."""
        return self.averaged

    @property
    def default_name(self) -> str:
        """Its name in a result, if the user gave none."""
        return type(self).__name__.lower()

    @property
    def is_linear(self) -> bool:
        """Whether it has a `matrix_on` a space."""
        return self.requires in (Kind.DIAGONAL, Kind.LINEAR)

    def bounds(self, space: Space) -> tuple[float, float]:
        """No state gives a value outside these."""
        return 0.0, 1.0

    def check_fits(self, space: Space) -> None:
        """Raise if it is not an observable of this space."""

    def matrix_on(self, space: Space) -> sparse.csr_array:
        """The Hermitian O whose value is tr(O rho)."""
        remedy = "it is not linear in rho, so it has no matrix; pass it to solve()"
        raise checks.bad_value("observable", self, remedy)
