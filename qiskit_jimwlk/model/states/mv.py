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
        size, colors = require_torus(self, lattice, space), space.link.num_colors
        return lines_of_sheets(self, (count, size, size), colors, rng)


def lines_of_sheets(
    model: MVState,
    shape: tuple[int, int, int],
    colors: int,
    rng: np.random.Generator,
    envelope: np.ndarray | None = None,
) -> LineBatch:
    """Wilson lines of the MV model, on a grid whose ``shape`` is (sample, y, x).

    An ``envelope`` of that shape multiplies g2mu, and makes a finite target. That keeps its zero
    mode, without which V would not tend to 1 far away, and so it needs a mass.
    """
    from ...groups.compiled import fields

    count, _, size = shape
    momenta = 4 * np.sin(np.pi * np.arange(size) / size) ** 2
    denominator = momenta[:, None] + momenta[: size // 2 + 1] + model.mass**2
    if envelope is None:
        denominator[0, 0] = np.inf
    # A is smooth and large, and its small differences make the dipole.
    dtype = np.float32 if model.g2mu * size < 1e3 else np.float64
    propagator = (1 / denominator).astype(dtype)
    envelope = None if envelope is None else envelope.astype(dtype)
    lines = LineBatch.unit(colors, size**2, count).packed(dtype, "site")
    scale = model.g2mu / math.sqrt(model.sheets)
    field, nothing = np.zeros((2, colors**2 - 1, *shape), dtype)
    for _ in progress(range(model.sheets), "sheets"):
        for color in field:
            charges = fields.normals(shape, scale, dtype, rng)
            if envelope is not None:
                charges *= envelope
            spectrum = fft.rfft2(charges)
            spectrum *= propagator
            color[:] = fft.irfft(
                fft.ifft(spectrum, axis=1, overwrite_x=True), size, overwrite_x=True
            )
        fields.multiply_exponentials(lines, field, nothing)
    return LineBatch.of_packed(lines, "site")
