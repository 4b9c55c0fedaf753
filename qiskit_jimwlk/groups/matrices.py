"""Many small matrices at once. The two matrix axes come first, to vectorise the rest."""

from __future__ import annotations

import numpy as np


def multiply(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The matrix product, for shapes (colour, colour, ...)."""
    product = first[:, 0, None] * second[0]
    for index in range(1, len(first)):
        product += first[:, index, None] * second[index]
    return product


def dagger(matrices: np.ndarray) -> np.ndarray:
    """The Hermitian conjugate of each matrix."""
    return matrices.swapaxes(0, 1).conj()


def onto_group(matrices: np.ndarray) -> np.ndarray:
    """Gram-Schmidt on the rows. The last row follows from the others, which makes det = 1."""
    first = matrices[0] / np.linalg.norm(matrices[0], axis=0)
    if len(matrices) == 2:
        return np.array([first, [-first[1].conj(), first[0].conj()]])
    second = matrices[1] - first * (first.conj() * matrices[1]).sum(axis=0)
    second /= np.linalg.norm(second, axis=0)
    return np.array([first, second, np.cross(first, second, axis=0).conj()])


def defect(matrices: np.ndarray) -> np.ndarray:
    """How far each matrix is from the group: the largest entry by which `onto_group` moves it."""
    with np.errstate(all="ignore"):
        return np.abs(onto_group(matrices) - matrices).max(axis=(0, 1))


def nearest_on_group(matrices: np.ndarray) -> np.ndarray:
    """The polar factor of matrices that are nearly on the group, with its phase divided out."""
    for _ in range(2):
        matrices = 1.5 * matrices - 0.5 * multiply(matrices, multiply(dagger(matrices), matrices))
    determinant = np.linalg.det(np.moveaxis(matrices, (0, 1), (-2, -1)))
    return onto_group(matrices / determinant ** (1 / len(matrices)))


def su2_logarithm(matrices: np.ndarray) -> np.ndarray:
    """alpha with V = exp(i alpha.t) and |alpha| <= 2 pi, shape (3, ...)."""
    a, b = matrices[0]
    axis = np.array([b.imag, b.real, a.imag])
    sine = np.linalg.norm(axis, axis=0)
    return 2 * np.arctan2(sine, a.real) * axis / np.maximum(sine, 1e-300)


def su2_exponential(alpha: np.ndarray) -> np.ndarray:
    """The inverse of `su2_logarithm`."""
    half = np.linalg.norm(alpha, axis=0) / 2
    x, y, z = alpha * np.sinc(half / np.pi) / 2
    return np.array([[np.cos(half) + 1j * z, y + 1j * x], [1j * x - y, np.cos(half) - 1j * z]])


def logarithm_squared(matrices: np.ndarray) -> np.ndarray:
    """alpha^2 = 2 sum theta^2 for the logarithm of least norm, whose eigenphases add up to zero."""
    if len(matrices) == 2:
        return (su2_logarithm(matrices) ** 2).sum(axis=0)
    phases = np.sort(np.angle(np.linalg.eigvals(np.moveaxis(matrices, (0, 1), (-2, -1)))))
    excess = phases.sum(axis=-1)
    phases[..., -1] -= np.where(excess > np.pi, excess, 0)
    phases[..., 0] -= np.where(excess < -np.pi, excess, 0)
    return 2 * (phases**2).sum(axis=-1)
