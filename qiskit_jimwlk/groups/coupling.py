"""Coupling several irreps to one total irrep."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from . import irreps as groups
from .irreps import Irrep


@lru_cache(maxsize=100_000)
def multiplicities(irreps: tuple[Irrep, ...]) -> dict[Irrep, int]:
    """How often each total irrep occurs in the product."""
    if len(irreps) == 1:
        return {irreps[0]: 1}
    found: Counter[Irrep] = Counter()
    for partial, count in multiplicities(irreps[:-1]).items():
        for total, copies in groups.fuse(partial, irreps[-1]).items():
            found[total] += count * copies
    return dict(sorted(found.items()))


def coupled_basis(irreps: tuple[Irrep, ...], total: Irrep) -> np.ndarray:
    """Every copy of ``total`` in the product, shape (multiplicity, product dimension, d_total)."""
    size = groups.dimension(total)
    if len(irreps) == 1:
        return np.eye(size)[None]
    copies = []
    for partial in multiplicities(irreps[:-1]):
        if total in groups.fuse(partial, irreps[-1]):
            head = coupled_basis(irreps[:-1], partial)
            for coefficients in groups.clebsch_gordan(partial, irreps[-1], total):
                joined = head @ coefficients.reshape(len(coefficients), -1)
                copies.append(joined.reshape(len(head), -1, size))
    return np.concatenate(copies)


def act_on_factor(
    matrix: np.ndarray, vectors: np.ndarray, sizes: Sequence[int], factor: int
) -> np.ndarray:
    """Apply ``matrix`` to one factor of a product space. The vectors are the rows."""
    after = int(np.prod(sizes[factor + 1 :]))
    if after == 1:
        return (vectors.reshape(-1, sizes[factor]) @ matrix.T).reshape(len(vectors), -1)
    return (matrix @ vectors.reshape(-1, sizes[factor], after)).reshape(len(vectors), -1)


def conjugation_average(irreps: tuple[Irrep, ...], matrix: np.ndarray) -> dict[Irrep, np.ndarray]:
    """Average D(g) matrix D(g)^+ over the group: one matrix on the copies of each total irrep."""
    found = {}
    for total in multiplicities(irreps):
        basis = coupled_basis(irreps, total)
        reduced = np.tensordot(basis, matrix @ basis, axes=([1, 2], [1, 2])) / basis.shape[2]
        if np.abs(reduced).max() > 1e-13:
            found[total] = reduced
    return found
