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


def exp_i(hermitian: np.ndarray) -> np.ndarray:
    """exp(iX) for traceless Hermitian X of size two or three."""
    diagonal = np.arange(len(hermitian))
    half_square = (hermitian.real**2 + hermitian.imag**2).sum(axis=(0, 1)) / 2
    if len(hermitian) == 2:
        angle = np.sqrt(half_square)
        result = 1j * np.sinc(angle / np.pi) * hermitian
        result[diagonal, diagonal] += np.cos(angle)
        return result

    halvings = max(0, int(np.ceil(np.log2(half_square.max() + 1e-300) / 2)))
    x, half_square = hermitian / 2**halvings, half_square / 4**halvings
    square = multiply(x, x)
    determinant = (square * x.swapaxes(0, 1)).sum(axis=(0, 1)).real / 3
    # Horner's rule on a + b X + c X^2, with X^3 = (tr X^2 / 2) X + det X.
    a, b, c = np.ones_like(determinant), np.zeros_like(determinant), np.zeros_like(determinant)
    for order in range(18, 0, -1):
        a, b, c = (
            1 + c * determinant * (1j / order),
            (a + c * half_square) * (1j / order),
            b * (1j / order),
        )
    result = b * x + c * square
    result[diagonal, diagonal] += a
    for _ in range(halvings):
        result = multiply(result, result)
    return result
