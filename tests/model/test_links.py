import itertools

import numpy as np
import pytest

import qiskit_jimwlk as qj
from qiskit_jimwlk import groups

LINKS = [qj.SU2Link(0.5), qj.SU2Link(1), qj.SU2Link(2.5), qj.SU3Link(1), qj.SU3Link(2)]


def vanishes(matrix):
    return abs(matrix).max() < 1e-12


def test_dimensions():
    assert [qj.SU2Link(n / 2).dimension for n in range(1, 7)] == [5, 14, 30, 55, 91, 140]
    assert [qj.SU3Link(n).dimension for n in (1, 2)] == [19, 155]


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
