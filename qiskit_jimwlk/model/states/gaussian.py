"""The Gaussian state, which is a product over links."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...groups import haar
from ...groups.batch import LineBatch
from ...groups.matrices import logarithm_squared, multiply, su2_logarithm
from ...support import checks
from ..lattices import Lattice
from ..links import Link
from ..operators import Space
from . import projection
from .base import State
from .partly_mixed import PartlyMixed


@dataclass(frozen=True)
class GaussianState(State):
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

    @property
    def is_mixed(self) -> bool:
        return self.lam not in (None, self.mu)

    def sharpness(self, area: float) -> float:
        """s in rho(alpha, alpha) ~ exp(-s alpha^2), whatever ``lam`` is.

        With n links to a line, ``area`` is n times the cell's, here and below.
        """
        return 4 * area / self.mu**2

    def check_projectable(self, link: Link) -> None:
        """Raise if `link_density` does not exist."""
        if link.num_colors != 2 and self.is_mixed and self.lam:
            raise checks.bad_value(
                "lam",
                self.lam,
                "a partly mixed SU(3) density matrix is not supported; pass lam=None or lam=0, "
                "or use WeightFunctional() or Langevin(), whose dipoles do not depend on lam",
            )

    def link_density(self, link: Link, area: float) -> np.ndarray:
        """The real density matrix of one link, shape (link.dimension, link.dimension)."""
        self.check_projectable(link)
        return projection.link_density(link, area, self.mu, self.lam if self.is_mixed else None)

    def caption(self, lattice: Lattice) -> str:
        coherence = rf", $\lambda = {self.lam:.4g}$" if self.is_mixed else ""
        return rf"Gaussian state, $\mu = {self.mu:.4g}${coherence}"

    def roughness(self, lattice: Lattice) -> float:
        return (self.lam or self.mu) / math.sqrt(8 * lattice.areas().max())

    def sample(
        self, lattice: Lattice, space: Space, count: int, rng: np.random.Generator
    ) -> LineBatch:
        colors = space.link.num_colors
        lines = np.empty((colors, colors, lattice.num_sites, count), dtype=complex)
        for area, sites in _by_area(lattice):
            sharpness, size = self.sharpness(area * space.num_links), len(sites) * count
            links = (haar.sample(colors, sharpness, size, rng) for _ in range(space.num_links))
            lines[:, :, sites] = reduce(multiply, links).reshape(colors, colors, -1, count)
        return LineBatch(lines)

    def check_pairs(self, space: Space) -> None:
        """Raise unless the three methods below exist. They give the untruncated purity."""
        if self.lam == 0:
            remedy = "without truncation this state's purity is zero; pass lam > 0, or use Exact()"
            raise checks.bad_value("lam", self.lam, remedy)
        if self.is_mixed and space.link.num_colors != 2:
            raise checks.bad_value(
                "lam", self.lam, "the purity of SU(3) needs a pure state; pass None"
            )
        if space.num_links > 1:
            remedy = "Langevin() has the purity for one link a site; pass 1, or use Exact()"
            raise checks.bad_value("num_links", space.num_links, remedy)

    def sample_pairs(
        self, lattice: Lattice, space: Space, count: int, rng: np.random.Generator
    ) -> list[LineBatch]:
        """V and V', drawn from rho(V, V')^2."""
        if not self.is_mixed:
            return [self.sample(lattice, space, count, rng) for _ in range(2)]
        lines = np.empty((2, 2, 2, lattice.num_sites, count), dtype=complex)
        for area, sites in _by_area(lattice):
            pairs = self._coherence(area).sample(len(sites) * count, rng)
            lines[:, :, :, sites] = pairs.reshape(2, 2, 2, -1, count)
        return [LineBatch(own) for own in lines]

    def log_density(self, lattice: Lattice, first: LineBatch, second: LineBatch) -> np.ndarray:
        """ln rho(V, V') up to a constant, for each sample."""
        both = first.matrices, second.matrices
        if not self.is_mixed:
            return -2 / self.mu**2 * lattice.areas() @ sum(map(logarithm_squared, both))
        return lattice.areas() @ self._coherence(1.0).exponent(*map(su2_logarithm, both))

    def purity(self, lattice: Lattice) -> float:
        """tr rho^2, with no truncation."""
        if not self.is_mixed:
            return 1.0
        return math.prod(
            self._coherence(a).purity() ** len(sites) for a, sites in _by_area(lattice)
        )

    def _coherence(self, area: float) -> PartlyMixed:
        return PartlyMixed(area / self.mu**2, area / (self.lam or self.mu) ** 2)


def _by_area(lattice: Lattice) -> list[tuple[float, np.ndarray]]:
    areas = lattice.areas()
    return [(area, np.flatnonzero(areas == area)) for area in np.unique(areas).tolist()]
