import itertools

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import linalg

from qiskit_jimwlk import groups
from qiskit_jimwlk.groups import haar

from ..helpers import close

IRREPS = st.tuples(st.integers(0, 2), st.integers(0, 2))


def represent(irrep, alpha):
    return linalg.expm(1j * np.tensordot(alpha, groups.generators(irrep), 1))


@given(IRREPS, IRREPS, st.integers(0, 100))
def test_su3_coefficients_reduce_the_product(first, second, seed):
    alpha, size = (
        np.random.default_rng(seed).normal(size=8),
        groups.dimension(first) * groups.dimension(second),
    )
    rebuilt = 0
    for total, count in groups.fuse(first, second).items():
        copies = groups.clebsch_gordan(first, second, total).reshape(count, size, -1)
        rebuilt += sum(copy @ represent(total, alpha) @ copy.T for copy in copies)
    close(rebuilt, np.kron(represent(first, alpha), represent(second, alpha)))


@pytest.mark.parametrize("spins", [(1, 1, 2), (2, 3, 3), (5, 4, 3), (16, 16, 8)])
def test_su2_coefficients_match_qutip(spins):
    import qutip

    projections = [np.arange(n, -n - 1, -2) / 2 for n in spins]
    expected = [qutip.clebsch(*(n / 2 for n in spins), *m) for m in itertools.product(*projections)]
    close(groups.clebsch_gordan(*((n,) for n in spins)).ravel(), expected, 1e-11)


@pytest.mark.parametrize("irrep", [(1,), (4,), (1, 0), (1, 1), (0, 2), (2, 1)])
def test_characters_and_conjugation(irrep):
    colors = len(irrep) + 1
    alpha = np.random.default_rng(1).normal(size=colors**2 - 1)
    matrix, frame = represent(irrep, alpha), groups.conjugation(irrep)
    close(
        groups.character(irrep, np.trace(represent(groups.fundamental(colors), alpha))),
        np.trace(matrix),
    )
    close(frame @ represent(groups.conjugate(irrep), alpha) @ frame.T, matrix.conj())


@pytest.mark.parametrize("colors", [2, 3])
@pytest.mark.parametrize("sharpness", [1e-4, 0.3, 50.0])
def test_samples_follow_the_quadrature(colors, sharpness):
    samples = haar.sample(colors, sharpness, 20_000, np.random.default_rng(0)).transpose(2, 0, 1)
    close(np.linalg.det(samples), 1)
    expected = haar.mean_character(groups.fundamental(colors), sharpness) / colors
    close(samples.mean(axis=0), expected * np.eye(colors), 4.5 * samples.std(axis=0).max() / 140)


def test_fundamental_generators_are_pauli_and_gell_mann():
    close(2 * groups.generators((1,)), [[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    t = groups.generators((1, 0))
    close(2 * np.einsum("aij,bji->ab", t, t), np.eye(8))
    close(2 * t[4], [[0, 0, -1j], [0, 0, 0], [1j, 0, 0]])
    close(2 * t[7], np.diag([1, 1, -2]) / np.sqrt(3))
