import numpy as np
import pytest
from scipy import linalg

from qiskit_jimwlk import groups
from qiskit_jimwlk.groups import haar
from qiskit_jimwlk.groups.compiled import fields
from qiskit_jimwlk.groups.matrices import logarithm_squared

from ..helpers import close, within_errors


@pytest.mark.parametrize("colors", [2, 3])
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-11), (np.float32, 3e-4)])
@pytest.mark.parametrize("size", [0, 1e-9, 0.3, 20])
def test_the_kernels_match_scipy(colors, dtype, tolerance, size):
    rng, t = np.random.default_rng(0), groups.generators(groups.fundamental(colors))
    lines = haar.sample(colors, 0.1, 70, rng)
    left, right = (size * rng.normal(size=(2, len(t), 70))).astype(dtype)
    field, v = fields.pack(lines, dtype), lines.transpose(2, 0, 1)
    x, y, turned = (
        np.tensordot(a.T, t, 1) for a in (left, right, fields.rotated(field, left[None])[0])
    )
    close(turned, v.conj().swapaxes(1, 2) @ x @ v, tolerance)
    fields.multiply_exponentials(field, left, right)
    close(
        fields.unpack(field).transpose(2, 0, 1),
        linalg.expm(-1j * x) @ v @ linalg.expm(1j * y),
        tolerance,
    )


def test_the_noise_has_a_gaussians_moments():
    table = fields._quantiles().astype(float)
    close([np.mean(table**n) for n in (1, 2, 3)], [0, 1, 0], 1e-7)
    close(np.mean(table**4), 3, 3e-3)
    noise = fields.normals((2, 100_001), 3.0, np.float32, np.random.default_rng(0))
    close(np.cov(noise), 9 * np.eye(2), 0.15)


@pytest.mark.parametrize("colors", [2, 3])
def test_the_logarithm_has_the_least_norm(colors):
    sharpness = 0.05
    squares = logarithm_squared(haar.sample(colors, sharpness, 20_000, np.random.default_rng(0)))
    phases, weights = haar._alcove_rule(colors, sharpness, 96)
    within_errors(squares.mean(), squares.std() / 141, weights @ (2 * phases**2).sum(axis=0))
