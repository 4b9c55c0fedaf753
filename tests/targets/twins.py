"""The formulas as they are written down, summed pair by pair."""

import numpy as np
from scipy import integrate, special

ALPHA = 1 / 137.036


def amplitudes_by_separation(lines, reach, momentum=0.0):
    """The sum over b of exp(-i momentum b_x) N, shape (r_x, r_y), for r from -reach to reach."""
    size = len(lines.matrices)
    v = np.tile(np.eye(3, dtype=complex), (size + 4 * reach, size + 4 * reach, 1, 1))
    v[2 * reach : -2 * reach, 2 * reach : -2 * reach] = lines.matrices
    steps, count = np.arange(-reach, reach + 1), size + 2 * reach
    found = np.zeros((len(steps), len(steps), np.size(momentum)), complex)
    second = v[reach:-reach, reach:-reach].conj()
    for i, j in np.ndindex(found.shape[:2]):
        n = 1 - np.einsum("xyab,xyab->x", v[i : i + count, j : j + count], second) / 3 / count
        b = np.arange(count) - reach - size // 2 + steps[i] / 2
        found[i, j] = count * n @ np.exp(-1j * np.outer(b, momentum))
    return found


def overlaps(r, z, q2, mass, m, charge, n_t, n_l, r2):
    """O_T and O_L, with derivatives by finite differences."""
    u, h = z * (1 - z), 1e-3
    eps = np.sqrt(u * q2 + m**2)

    def phi(r):
        return u * np.exp(-(m**2) * r2 / (8 * u) - 2 * u * r**2 / r2 + m**2 * r2 / 2)

    slope = (phi(r + h) - phi(r - h)) / (2 * h)
    laplacian = (phi(r + h) - 2 * phi(r) + phi(r - h)) / h**2 + slope / r
    k0, k1 = special.k0(eps * r), special.k1(eps * r)
    factor = 3 * charge * np.sqrt(4 * np.pi * ALPHA) / np.pi
    transverse = n_t / u * (m**2 * k0 * phi(r) - (1 - 2 * u) * eps * k1 * slope)
    inner = mass * phi(r) + (m**2 * phi(r) - laplacian) / (mass * u)
    return factor * np.array([transverse, n_l * 2 * q2**0.5 * u * k0 * inner])


def spectrum(lines, t, q2, meson, reach):
    """|A|^2 / 16 pi in nb/GeV^2."""
    a, steps = lines.lattice.from_gev(1), np.arange(-reach, reach + 1)
    summed = amplitudes_by_separation(lines, reach, a * np.sqrt(t))
    r = a * np.hypot(steps, steps[:, None])
    summed[reach, reach], r[reach, reach] = 0, 1
    total = 0
    for z in (np.arange(200) + 0.5) / 200:
        wave = np.exp(1j * (0.5 - z) * a * np.outer(steps, np.sqrt(t)))
        total += np.einsum("pxy,xt,xyt->pt", overlaps(r, z, q2, *meson), wave, summed) / 200
    return 389_338 * (np.abs(2 * a**4 * total / (4 * np.pi)) ** 2).sum(axis=0) / (16 * np.pi)


def photon(r, q2, m):
    """The integrals over z of |psi_T|^2 and |psi_L|^2 for unit charge, shape (2, r)."""

    def density(z):
        u = z * (1 - z)
        eps = np.sqrt(u * q2 + m**2)
        k0, k1 = special.k0(eps * r), special.k1(eps * r)
        transverse = 3 / 2 * ((1 - 2 * u) * eps**2 * k1**2 + m**2 * k0**2)
        return ALPHA / np.pi**2 * np.array([transverse, 6 * q2 * u**2 * k0**2])

    breaks = [1e-6, 1e-5, 1e-4, 1e-3, 1e-2]
    return 2 * integrate.quad_vec(density, 0, 0.5, epsrel=1e-9, points=breaks)[0]


def structure_functions(lines, q2, m, reach, stride=1):
    """F_2 and F_L for unit charge, from the separations that ``stride`` divides."""
    size, a = len(lines.matrices), lines.lattice.from_gev(1)
    near = amplitudes_by_separation(lines, size)[..., 0].real
    summed = np.pad(near, reach - size, constant_values=near[0, 0])
    steps = np.arange(-reach, reach + 1)
    squares = steps**2 + steps[:, None] ** 2
    kept = (squares > 0) & (steps % stride == 0) & (steps[:, None] % stride == 0)
    distinct, shell = np.unique(squares[kept], return_inverse=True)
    sigma = (
        2 * a**4 * stride**2 * photon(a * distinct**0.5, q2, m) @ np.bincount(shell, summed[kept])
    )
    return q2 / (4 * np.pi**2 * ALPHA) * np.array([sigma.sum(), sigma[1]])
