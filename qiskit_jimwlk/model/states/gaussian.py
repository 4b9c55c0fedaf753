"""The Gaussian state, which is a product over links."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...groups import haar
from ...support import checks
from ..lattices import Lattice
from ..links import Link
from ..operators import Space
from . import projection
from .base import State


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

    def sample(
        self, lattice: Lattice, space: Space, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        colors, lines = space.link.num_colors, []
        for area in lattice.areas().tolist():
            sharpness = self.sharpness(area * space.num_links)
            links = (haar.sample(colors, sharpness, count, rng) for _ in range(space.num_links))
            lines.append(reduce(np.matmul, links))
        return np.ascontiguousarray(np.transpose(lines, (2, 3, 0, 1)))
