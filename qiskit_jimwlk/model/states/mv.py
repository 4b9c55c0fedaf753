"""The McLerran-Venugopalan state."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...groups.batch import LineBatch
from ...support import checks
from ...support.progress import progress
from ..lattices import Lattice
from ..operators import Space
from .base import State, require_torus


@dataclass(frozen=True)
class MVState(State):
    """The McLerran-Venugopalan model on a `PeriodicLattice`, for `Langevin`.

    V is the product of exp(-i A^a t^a) over the sheets. Each sheet has independent charges of
    variance g2mu^2 / sheets, and A(k) = rho(k) / (4 sin^2(k_x / 2) + 4 sin^2(k_y / 2) + mass^2),
    without the zero mode.

    Args:
        g2mu: g^2 mu, in inverse lattice units.
        sheets: The many-sheet limit is reached as 1 / sheets. Ten are off by up to 0.02.
        mass: The infrared regulator, in inverse lattice units.
    """

    g2mu: float = 0.1
    sheets: int = 50
    mass: float = 0.0

    def __post_init__(self) -> None:
        checks.normalize(
            self,
            g2mu=checks.real("g2mu", self.g2mu),
            sheets=checks.integer("sheets", self.sheets, 1),
            mass=checks.real("mass", self.mass, zero=True),
        )

    def check_fits(self, lattice: Lattice, space: Space) -> None:
        require_torus(self, lattice, space)

    def caption(self, lattice: Lattice) -> str:
        parts = ["MV", lattice.scale_caption(r"g^2\mu", self.g2mu)]
        if self.mass:
            parts.append(lattice.scale_caption("m", self.mass))
        return ", ".join(parts)

    def roughness(self, lattice: Lattice) -> float:
        return self.g2mu / (4 + self.mass**2)

    def sample(
        self, lattice: Lattice, space: Space, count: int, rng: np.random.Generator
    ) -> LineBatch:
        from ...groups.compiled import fields

        size, colors = require_torus(self, lattice, space), space.link.num_colors
        momenta = 4 * np.sin(np.pi * np.arange(size) / size) ** 2
        denominator = momenta[:, None] + momenta[: size // 2 + 1] + self.mass**2
        denominator[0, 0] = np.inf
        # A is smooth and large, and its small differences make the dipole.
        dtype = np.float32 if self.g2mu * size < 1e3 else np.float64
        propagator = (1 / denominator).astype(dtype)
        lines = LineBatch.unit(colors, size**2, count).packed(dtype, "site")
        scale = self.g2mu / math.sqrt(self.sheets)
        field, nothing = np.zeros((2, colors**2 - 1, count, size, size), dtype)
        for _ in progress(range(self.sheets), "sheets"):
            for color in field:
                spectrum = fft.rfft2(fields.normals(color.shape, scale, dtype, rng))
                spectrum *= propagator
                color[:] = fft.irfft(
                    fft.ifft(spectrum, axis=1, overwrite_x=True), size, overwrite_x=True
                )
            fields.multiply_exponentials(lines, field, nothing)
        return LineBatch.of_packed(lines, "site")
