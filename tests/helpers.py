import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

import qiskit_jimwlk as qj

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
PAPER = qj.JIMWLKLindbladProblem()
FIVE_POINTS = [0.0, 0.005, 0.01, 0.02, 0.05]
TRIANGLE = qj.PlanarLattice([(0, 0), (1, 0), (0.3, 1.2)])
OBSERVABLES = {
    "dipole": qj.Dipole(),
    "transposed_dipole": qj.Dipole(transposed=True),
    "purity": qj.Purity(),
}


def radial(sites, j_max=0.5, lam_bar=None):
    return qj.JIMWLKLindbladProblem(
        qj.RadialLattice(sites), j_max, qj.GaussianState.from_mu_bar(4, lam_bar)
    )


def reference_cases(*kinds):
    cases = json.loads((DATA / "reference_values.json").read_text())
    return [
        pytest.param(case, id=f"{case['kind']}-{index}")
        for index, case in enumerate(cases)
        if case["kind"] in kinds
    ]


def problem_of(case):
    return qj.JIMWLKLindbladProblem(
        qj.PlanarLattice(case["points"]) if "points" in case else qj.RadialLattice(case["sites"]),
        initial_state=qj.GaussianState(case["mu"], case["lam"]),
        g=case["g"],
        link=qj.SU3Link(case["cutoff"]) if "cutoff" in case else qj.SU2Link(case["j_max"]),
        num_links=case.get("num_links", 1),
    )


def random_matrix(seed, rows, columns):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(rows, columns)) + 1j * rng.normal(size=(rows, columns))


def random_density(seed, size, rank=3):
    root = random_matrix(seed, size, rank)
    return root @ root.conj().T / np.linalg.norm(root) ** 2


def random_vector(seed, size):
    vector = random_matrix(seed, size, 1)[:, 0]
    return vector / np.linalg.norm(vector)


def random_hermitian(seed, size):
    matrix = random_matrix(seed, size, size)
    return (matrix + matrix.conj().T) / size


def close(actual, expected, tolerance=1e-9):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def same_values(first, second, tolerance=1e-9):
    assert first.values.keys() == second.values.keys()
    for name in first.values:
        close(first.values[name], second.values[name], tolerance)


def within_errors(values, errors, expected, sigmas=4):
    assert (np.abs(values - np.asarray(expected)) <= sigmas * errors + 1e-12).all(), (
        values,
        errors,
        expected,
    )


def write_damaged(sample, damage, path):
    """A file of tests/data, after ``damage`` has changed its JSON in place."""
    document = json.loads((DATA / sample).read_text())
    damage(document)
    Path(path).write_text(json.dumps(document))


def data_of(estimator, *pub):
    return estimator.run([pub]).result()[0].data


def linear_dipoles(problem, start, rapidity):
    """N = 1 - S of a narrow state, shape (x, y), from the linear equation's matrix exponential.

    dN_xy/dY = N_c sum over z != x, y of w(z) |K(x,z) - K(y,z)|^2 (N_xz + N_zy - N_xy).
    """
    count, kernels = problem.num_sites, problem.kernels()
    rates = problem.link.num_colors * ((kernels[..., None] - kernels[:, :, None]) ** 2).sum(axis=1)
    generator = np.zeros((count,) * 4)
    for z, x, y in itertools.permutations(range(count), 3):
        generator[x, y, x, z] += rates[z, x, y]
        generator[x, y, z, y] += rates[z, x, y]
        generator[x, y, x, y] -= rates[z, x, y]
    evolution = linalg.expm(rapidity * generator.reshape(count**2, -1))
    return (evolution @ np.ravel(start)).reshape(count, count)


def linear_torus(problem, rapidity):
    """`linear_dipoles` for a Gaussian state on a torus, as a function of the separation N y + x."""
    size, kernel = problem.lattice.size, problem.kernel().values
    y, x = np.divmod(np.arange(size**2), size)
    generator = np.zeros((size**2, size**2))
    for r in range(1, size**2):
        shifted = np.roll(kernel, (y[r], x[r]), (1, 2))
        rates = problem.link.num_colors * ((kernel - shifted) ** 2).sum(axis=0).ravel()
        rates[[0, r]] = 0
        generator[r] += rates + rates[(y[r] - y) % size * size + (x[r] - x) % size]
        generator[r, r] -= rates.sum()
    start = (1 - qj.untruncated_dipole(problem)) * (np.arange(size**2) > 0)
    return linalg.expm(rapidity * generator) @ start
