import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import qiskit_jimwlk as qj
from qiskit_jimwlk.model import groups, haar

from ..helpers import close

LINKS = [qj.SU2Link(0.5), qj.SU2Link(1), qj.SU2Link(2.5), qj.SU3Link(1), qj.SU3Link(2)]
IRREPS = st.tuples(st.integers(0, 2), st.integers(0, 2))


def vanishes(matrix):
    return abs(matrix).max() < 1e-12


def represent(irrep, alpha):
    return linalg.expm(1j * np.tensordot(alpha, groups.generators(irrep), 1))


def test_dimensions():
    assert [qj.SU2Link(n / 2).dimension for n in range(1, 7)] == [5, 14, 30, 55, 91, 140]
    assert [qj.SU3Link(n).dimension for n in (1, 2)] == [19, 155]


def test_fundamental_generators_are_pauli_and_gell_mann():
    close(2 * groups.generators((1,)), [[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    t = groups.generators((1, 0))
    close(2 * np.einsum("aij,bji->ab", t, t), np.eye(8))
    close(2 * t[4], [[0, 0, -1j], [0, 0, 0], [1j, 0, 0]])
    close(2 * t[7], np.diag([1, 1, -2]) / np.sqrt(3))


@pytest.mark.parametrize("link", LINKS, ids=str)
def test_link_algebra(link):
    t = groups.generators(groups.fundamental(link.num_colors))
    structure = 4 * np.einsum("aij,bjk,cki->abc", t, t, t).imag
    left, right, v, u = (
        link.left_generators(),
        link.right_generators(),
        link.wilson_line(),
        link.adjoint_line(),
    )
    colors, indices = range(len(t)), range(link.num_colors)
    for a, b in itertools.product(colors, repeat=2):
        assert vanishes(left[a] @ right[b] - right[b] @ left[a])
        for charge, sign in ((right, 1j), (left, -1j)):
            expected = sign * sum(structure[a, b, c] * charge[c] for c in colors)
            assert vanishes(charge[a] @ charge[b] - charge[b] @ charge[a] - expected)
    for a, i, j in itertools.product(colors, indices, indices):
        assert vanishes(
            right[a] @ v[i][j] - v[i][j] @ right[a] - sum(v[i][k] * t[a, k, j] for k in indices)
        )
        assert vanishes(
            left[a] @ v[i][j] - v[i][j] @ left[a] - sum(t[a, i, k] * v[k][j] for k in indices)
        )
    for a in colors:
        assert vanishes(sum(u[a][b] @ right[b] for b in colors) - left[a])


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
    samples = haar.sample(colors, sharpness, 20_000, np.random.default_rng(0))
    close(np.linalg.det(samples), 1)
    expected = haar.mean_character(groups.fundamental(colors), sharpness) / colors
    close(samples.mean(axis=0), expected * np.eye(colors), 4.5 * samples.std(axis=0).max() / 140)
