"""The light-cone wave functions of the photon and of a vector meson, in GeV units.

A quark carries the share z of the momentum. With u = z (1 - z), eps^2 = u Q^2 + m^2, and Bessel
functions are of eps r. The first axis of a result is the polarisation: transverse, longitudinal.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import integrate, special

ALPHA_EM = 1 / 137.036
_SMALLEST_SHARE = 1e-12
"""Of z. At large Q^2 r^2 the integrals over z come from its very ends."""
_RADII = np.geomspace(1e-4, 1e3, 700)
"""In 1/GeV, for integrals over a meson."""
_NEGLECTED = 1e-5
"""The share of an amplitude that may lie beyond `Meson.reach`."""


def shares(count: int, smallest: float = _SMALLEST_SHARE) -> tuple[np.ndarray, np.ndarray]:
    """Nodes z < 1/2 and weights for the integral from 0 to 1 of a function even about 1/2.

    They are Gauss's in ln z.
    """
    nodes, weights = special.roots_sh_legendre(count)
    span = math.log(0.5 / smallest)
    z = 0.5 * np.exp(-span * nodes)
    return z, 2 * span * weights * z


def photon_density(q2: float, mass: float, r: np.ndarray) -> np.ndarray:
    """The integral over z of |psi|^2 for a quark of unit charge, shape (2, r).

    |psi_T|^2 = 3 alpha / (2 pi^2) [(1 - 2u) eps^2 K_1^2 + m^2 K_0^2], and
    |psi_L|^2 = 6 alpha / pi^2 Q^2 u^2 K_0^2.
    """
    z, weights = shares(128)
    u = z * (1 - z)
    eps = np.sqrt(u * q2 + mass**2)
    k0, k1 = special.k0(np.outer(r, eps)), special.k1(np.outer(r, eps))
    transverse = 1.5 * ((1 - 2 * u) * (eps * k1) ** 2 + (mass * k0) ** 2)
    return np.asarray(
        ALPHA_EM / np.pi**2 * np.array([transverse, 6 * q2 * (u * k0) ** 2]) @ weights
    )


class Meson(NamedTuple):
    """A boosted Gaussian: phi = N u exp(-m^2 R^2 / 8u - 2 u r^2 / R^2 + m^2 R^2 / 2)."""

    mass: float
    quark_mass: float
    charge: float
    norms: tuple[float, float]
    radius2: float

    def shares(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """As the function `shares`, down to the u at which phi has fallen by exp(-30)."""
        stiffness = self.quark_mass**2 * self.radius2
        return shares(count, stiffness / (240 + 4 * stiffness))

    def overlap(self, q2: float, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        """With the photon, shape (2, z, r).

        O_T = 3 e_f e / (pi u) [m^2 K_0 phi_T - (1 - 2u) eps K_1 d(phi_T)/dr], and
        O_L = 6 e_f e / pi Q u K_0 [M phi_L + (m^2 - laplacian) phi_L / (M u)].
        """
        u = (z * (1 - z))[:, None]
        eps = np.sqrt(u * q2 + self.quark_mass**2)
        k0, k1 = special.k0(eps * r), special.k1(eps * r)
        phi, slope, longitudinal = self._parts(u, r)
        transverse = (self.quark_mass**2 * k0 * phi - (1 - 2 * u) * eps * k1 * slope) / u
        factor = 3 * self.charge * math.sqrt(4 * math.pi * ALPHA_EM) / math.pi
        return factor * np.array([transverse, 2 * math.sqrt(q2) * u * k0 * longitudinal])

    def reach(self, q2: float) -> float:
        """The largest r that matters. N grows no faster than r^2, which bounds what is left out."""
        z, weights = self.shares(32)
        moments = _RADII**4 * (weights @ np.abs(self.overlap(q2, z, _RADII)).sum(axis=0))
        return float(_RADII[np.searchsorted(moments.cumsum(), (1 - _NEGLECTED) * moments.sum())])

    def probabilities(self) -> np.ndarray:
        """The integrals of its own |psi|^2, which are 1 if it is normalised. Shape (2,)."""
        z, weights = self.shares(64)
        u = (z * (1 - z))[:, None]
        phi, slope, longitudinal = self._parts(u, _RADII)
        transverse = ((self.quark_mass * phi) ** 2 + (1 - 2 * u) * slope**2) / u**2
        densities = weights @ np.array([transverse, longitudinal**2])
        return np.asarray(3 * integrate.trapezoid(_RADII**2 * densities, np.log(_RADII)))

    def _parts(self, u: np.ndarray, r: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """phi_T, d(phi_T)/dr, and M phi_L + (m^2 - laplacian) phi_L / (M u)."""
        m2, rate = self.quark_mass**2, 4 * u / self.radius2
        shape = u * np.exp(m2 * self.radius2 * (1 / 2 - 1 / (8 * u)) - rate * r**2 / 2)
        phi, laplacian_over_phi = self.norms[0] * shape, (rate * r) ** 2 - 2 * rate
        longitudinal = self.mass + (m2 - laplacian_over_phi) / (self.mass * u)
        return phi, -rate * r * phi, self.norms[1] * shape * longitudinal
