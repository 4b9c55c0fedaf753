import numpy as np
import pytest

import qiskit_jimwlk as qj
from qiskit_jimwlk.solvers.truncation import refereed_estimate

from ..helpers import PAPER, TRIANGLE, close, radial, within_errors

PURITY = qj.Purity()


@pytest.mark.parametrize(
    ("problem", "expected", "bars"),
    [
        (radial(2), [0.8095, 0.6345, 0.4706, 0.3195], 5e-4),
        (PAPER, [0.659, 0.440, 0.276, 0.148], 2e-3),
        (radial(3), [0.306, 0.125, 0.056], 1.5e-3),
    ],
)
def test_the_values_of_an_independent_implementation(problem, expected, bars):
    found = qj.solve(
        problem, [0.002, 0.005, 0.01, 0.02][: len(expected)], qj.Langevin(40_000, 1), PURITY
    )
    within_errors(found.values["purity"], np.hypot(found.errors["purity"], bars), expected)
    assert found.errors["purity"].max() < 0.005


@pytest.mark.parametrize(
    ("problem", "rapidity"),
    [
        (radial(2, 3).replace(initial_state=qj.GaussianState.from_mu_bar(4, 3)), 0.01),
        (
            PAPER.replace(
                lattice=qj.PlanarLattice([(0, 0), (1, 1)]),
                j_max=2.5,
                initial_state=qj.GaussianState(4),
                g=10,
            ),
            1.0,
        ),
    ],
)
@pytest.mark.slow
def test_it_is_the_limit_of_the_exact_solver(problem, rapidity):
    exact = qj.solve(problem, [0, rapidity], None, PURITY).values["purity"]
    found = qj.solve(problem, [0, rapidity], qj.Langevin(40_000, 1), [PURITY, qj.Dipole()])
    within_errors(found.values["purity"], found.errors["purity"] + 5e-4, exact)
    assert exact[0] - exact[1] > 50 * found.errors["purity"][1]


@pytest.mark.parametrize(("colors", "lattice"), [(2, qj.PlanarLattice.grid(4, 2)), (3, TRIANGLE)])
@pytest.mark.slow
def test_a_narrow_state_starts_with_the_slope_of_a_flat_gaussian(colors, lattice):
    """d purity / dY = -4 sum <Q Q>, and near the identity Q is K f^abc alpha_z^b p_x^c."""
    link = qj.SU2Link() if colors == 2 else qj.SU3Link()
    problem = qj.JIMWLKLindbladProblem(lattice, None, qj.GaussianState(0.05), link=link)
    kernels = problem.kernels()
    # <alpha^2><p^2> = 1/4 for each of the terms in alpha_z p_x, and J_R - J_L gives no more.
    slope = colors * (colors**2 - 1) * (kernels**2).sum()
    found = qj.solve(problem, 0.02 / slope, qj.Langevin(20_000, 1), PURITY)
    within_errors(1 - found.values["purity"], found.errors["purity"] + 2e-4, 0.02)
    assert found.errors["purity"] < 1e-3


@pytest.mark.parametrize(
    "state", [qj.GaussianState(0.1), qj.GaussianState(4, 2), qj.GaussianState(10)], ids=str
)
@pytest.mark.slow
def test_error_bars_cover(state):
    problem = PAPER.replace(initial_state=state)
    truth = qj.solve(problem, 0.01, qj.Langevin(100_000, 1000), PURITY).values["purity"]
    runs = [qj.solve(problem, 0.01, qj.Langevin(500, seed), PURITY) for seed in range(150)]
    assert (
        0.58 <= np.mean([abs(r.values["purity"] - truth) < r.errors["purity"] for r in runs]) <= 0.8
    )
    assert truth < 0.6 * state.purity(problem.lattice)


def test_a_purity_that_few_samples_reach_says_so():
    found = qj.solve(radial(5), 0.02, qj.Langevin(100, 1), PURITY)
    assert "rests on few samples" in str(found)
    assert found.errors["purity"] >= 0.01


def test_converge_has_a_referee():
    study = qj.converge(PAPER, 0.02, observables=PURITY, highest_cutoff=1)
    close(study.metadata["convergence"]["referee"]["values"]["purity"], 0.148, 0.008)
    assert "With no truncation, Langevin gives" in str(study)
    assert refereed_estimate(1e-4, np.array([0.05]), np.array([0.002])) > 0.05


@pytest.mark.parametrize(
    "changes",
    [
        {"initial_state": qj.GaussianState(4, 0)},
        {"num_links": 2},
        {"link": qj.SU3Link(), "initial_state": qj.GaussianState(4, 2)},
    ],
)
def test_what_has_no_untruncated_purity(changes):
    with pytest.raises(ValueError, match="purity"):
        qj.solve(PAPER.replace(**changes), 0.01, qj.Langevin(), PURITY)
