import numpy as np
import pytest

from qiskit_jimwlk.groups import haar
from qiskit_jimwlk.groups.batch import LineBatch

from ..helpers import close


@pytest.mark.parametrize("innermost", ["sample", "site"])
def test_every_layout_keeps_each_matrix_at_its_site(innermost):
    tori = haar.sample(3, 0.1, 32, np.random.default_rng(0)).transpose(2, 0, 1)
    tori = tori.reshape(2, 4, 4, 3, 3)
    lines = LineBatch.joined([LineBatch.of_configuration(torus) for torus in tori])
    lines = LineBatch.of_packed(lines.packed(np.float64, innermost), innermost)
    x, y = 1, 2
    close(lines.at(4 * y + x)[..., 1], tori[1, x, y])
    close(lines.grids()[:, :, 1, y, x], tori[1, x, y])
    close(lines.configuration(), tori[0])
    first, second = lines.vectors()[1, [0, 4 * y + x]]
    close(first @ second, np.vdot(tori[1, 0, 0], tori[1, x, y]).real)
