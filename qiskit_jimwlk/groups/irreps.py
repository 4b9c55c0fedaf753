"""Representations of SU(2) and SU(3), in real weight bases.

An irrep is its tuple of Dynkin labels: ``(2j,)`` or ``(p, q)``, so its length tells the group.
The ladder operators are real in these bases, which makes every Clebsch-Gordan coefficient real.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg, sparse

Irrep = tuple[int, ...]
_CARTAN = {1: np.array([[2]]), 2: np.array([[2, -1], [-1, 2]])}


def trivial(colors: int) -> Irrep:
    """The one-dimensional irrep of SU(``colors``)."""
    return (0,) * (colors - 1)


def fundamental(colors: int) -> Irrep:
    """The defining irrep."""
    return (1, 0)[: colors - 1]


def adjoint(colors: int) -> Irrep:
    """The irrep of the generators."""
    return (2,) if colors == 2 else (1, 1)


def conjugate(irrep: Irrep) -> Irrep:
    """The irrep of the complex conjugate matrices."""
    return irrep[::-1]


def dimension(irrep: Irrep) -> int:
    """Weyl's formula."""
    size = math.prod(label + 1 for label in irrep)
    return size if len(irrep) == 1 else size * (sum(irrep) + 2) // 2


def centre_charge(irrep: Irrep) -> int:
    """2j mod 2, or the triality p - q mod 3."""
    return sum((index + 1) * label for index, label in enumerate(irrep)) % (len(irrep) + 1)


def _descend(raising: Sequence[Any], highest: np.ndarray) -> np.ndarray:
    """Orthonormal columns made by lowering a highest-weight vector.

    The steps depend on inner products alone, so every copy of an irrep gets the same basis.
    """
    basis = [highest]
    for vector in basis:
        for ladder in raising:
            lowered = ladder.T @ vector
            known = np.array(basis)
            for _ in range(2):
                lowered = lowered - known.T @ (known @ lowered)
            if (norm := np.linalg.norm(lowered)) > 1e-6:
                basis.append(lowered / norm)
    return np.array(basis).T


def _product_ladders(first: Irrep, second: Irrep) -> list[Any]:
    pairs = zip(ladders(first), ladders(second), strict=True)
    return [
        sparse.kronsum(sparse.csr_array(b), sparse.csr_array(a), format="csr") for a, b in pairs
    ]


@cache
def ladders(irrep: Irrep) -> np.ndarray:
    """The raising operators of the simple roots, shape (rank, d, d)."""
    if len(irrep) == 1:
        steps = np.arange(1, irrep[0] + 1)
        return np.diag(np.sqrt(steps * steps[::-1]), 1)[None]
    if sum(irrep) == 0:
        return np.zeros((2, 1, 1))
    if sum(irrep) == 1:
        defining = np.array([np.diag([1.0, 0.0], 1), np.diag([0.0, 1.0], 1)])
        return defining if irrep == (1, 0) else defining[::-1]
    p, q = irrep
    raising = _product_ladders(*(((p - 1, q), (1, 0)) if p else ((0, q - 1), (0, 1))))
    basis = _descend(raising, np.eye(1, raising[0].shape[0])[0])
    return np.array([basis.T @ (ladder @ basis) for ladder in raising])


@cache
def weights(irrep: Irrep) -> np.ndarray:
    """The Dynkin weight of each basis state, shape (d, rank)."""
    squares = ladders(irrep) ** 2
    return np.rint(squares.sum(axis=2) - squares.sum(axis=1)).astype(int).T


@cache
def generators(irrep: Irrep) -> np.ndarray:
    """The Hermitian t^a: Pauli or Gell-Mann matrices over two, in the fundamental irrep."""

    def hermitian(ladder: np.ndarray) -> list[np.ndarray]:
        return [(ladder + ladder.T) / 2, (ladder - ladder.T) / 2j]

    raising, cartan = ladders(irrep), weights(irrep).T
    found = [*hermitian(raising[0]), np.diag(cartan[0]) / 2]
    if len(irrep) == 2:
        found += hermitian(raising[0] @ raising[1] - raising[1] @ raising[0])
        found += [*hermitian(raising[1]), np.diag(cartan[0] + 2 * cartan[1]) / math.sqrt(12)]
    return np.array(found)


@cache
def spherical_basis(colors: int) -> np.ndarray:
    """The unitary S with U^ab = (S D S^+)^ab, where D is the adjoint irrep in its weight basis."""
    identity = np.eye(colors)
    commutators = [
        np.kron(e, identity) - np.kron(identity, e.T) for e in ladders(fundamental(colors))
    ]
    highest = np.eye(1, colors**2, colors - 1)[0]
    matrices = _descend(commutators, highest).reshape(colors, colors, -1)
    return math.sqrt(2) * np.einsum("aji,ijm->am", generators(fundamental(colors)), matrices)


@cache
def spherical_generators(irrep: Irrep) -> np.ndarray:
    """The real matrices t^a S_am, which transform like the basis of the adjoint irrep."""
    combined = np.einsum("aij,am->mij", generators(irrep), spherical_basis(len(irrep) + 1)).real
    return np.where(np.abs(combined) > 1e-13, combined, 0.0)


@cache
def conjugation(irrep: Irrep) -> np.ndarray:
    """The orthogonal J with conj(D(V)) = J D'(V) J^T, where D' is the conjugate irrep."""
    lowest = np.eye(dimension(irrep))[-1]
    return _descend([-ladder.T for ladder in ladders(irrep)], lowest)


@cache
def fuse(first: Irrep, second: Irrep) -> dict[Irrep, int]:
    """The irreps in a product and their multiplicities, by the Racah-Speiser rule."""
    found: Counter[Irrep] = Counter()
    for shifted in weights(second) + first + 1:
        sign = 1
        while shifted.min() < 0:
            root = shifted.argmin()
            shifted, sign = shifted - shifted[root] * _CARTAN[len(first)][root], -sign
        if shifted.min() > 0:
            found[tuple((shifted - 1).tolist())] += sign
    return {irrep: count for irrep, count in sorted(found.items()) if count}


@cache
def _spin_couplings(first: int, second: int) -> dict[Irrep, np.ndarray]:
    """SU(2) coefficients from the eigenvectors of J_- J_+: repeated lowering loses digits."""
    up, down = ladders((first,))[0], ladders((second,))[0]
    raising = np.kron(up, np.eye(second + 1)) + np.kron(np.eye(first + 1), down)
    weight = (weights((first,)) + weights((second,)).T).ravel()
    columns: dict[int, list[np.ndarray]] = {}
    for projection in range(first + second, -first - second - 1, -2):
        support = np.flatnonzero(weight == projection)
        vectors = np.linalg.eigh(raising[:, support].T @ raising[:, support])[1]
        for depth, entries in enumerate(vectors.T[::-1]):
            vector = np.zeros(len(weight))
            vector[support] = entries
            above = columns.setdefault(first + second - 2 * depth, [])
            sign = above[-1] @ raising @ vector if above else entries[0]
            above.append(vector if sign > 0 else -vector)
    shape = (1, first + 1, second + 1, -1)
    return {(total,): np.array(found).T.reshape(shape) for total, found in columns.items()}


@cache
def clebsch_gordan(first: Irrep, second: Irrep, total: Irrep) -> np.ndarray:
    """Coefficients with shape (multiplicity, d_first, d_second, d_total)."""
    if len(total) == 1:
        return _spin_couplings(first[0], second[0])[total]
    raising = _product_ladders(first, second)
    support = np.flatnonzero((weights(first)[:, None] + weights(second) == total).all(axis=2))
    kernel = linalg.null_space(np.vstack([e[:, support].toarray() for e in raising]), rcond=1e-9)
    highest = np.zeros((kernel.shape[1], raising[0].shape[0]))
    highest[:, support] = kernel.T
    copies = np.array([_descend(raising, vector) for vector in highest])
    copies[np.abs(copies) < 1e-13] = 0.0
    return copies.reshape(-1, dimension(first), dimension(second), dimension(total))


def character(irrep: Irrep, trace: np.ndarray) -> np.ndarray:
    """The character of the elements whose trace in the fundamental irrep is ``trace``."""
    # Characters of the symmetric powers, preceded by two zeros that start the recursion.
    symmetric = [np.zeros_like(trace), np.zeros_like(trace), np.ones_like(trace)]
    for _ in range(max(irrep)):
        rest = -symmetric[-2] if len(irrep) == 1 else symmetric[-3] - trace.conj() * symmetric[-2]
        symmetric.append(trace * symmetric[-1] + rest)
    if len(irrep) == 1:
        return symmetric[-1]
    p, q = irrep
    return symmetric[p + 2] * symmetric[q + 2].conj() - symmetric[p + 1] * symmetric[q + 1].conj()
