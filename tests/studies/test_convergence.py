import numpy as np
import pytest

import qiskit_jimwlk as qj

from ..helpers import radial


def check_bounds(result, name, truth):
    """Every finite estimate along the way must exceed the true error. Returns their number."""
    steps = [step for step in result.metadata["convergence"]["history"] if step["errors"][name]]
    for step in steps:
        assert np.abs(step["values"][name] - truth).max() <= step["errors"][name], step
    return len(steps)


@pytest.mark.parametrize(
    "mu", [4, *(pytest.param(mu, marks=pytest.mark.slow) for mu in (2, 10, 30))]
)
@pytest.mark.parametrize("rapidities", [[0.002], [0.1], [0, 0.01, 0.05]], ids=str)
def test_the_weight_estimate_bounds_the_error(mu, rapidities):
    problem = radial(3, 7).replace(initial_state=qj.GaussianState(mu))
    truth = qj.solve(problem, rapidities, qj.WeightFunctional()).values["dipole"]
    study = qj.converge(problem, rapidities, tolerance=1e-8, highest_cutoff=4.5)
    assert check_bounds(study, "dipole", truth) >= 2


@pytest.mark.slow
def test_four_sites_reach_the_tolerance():
    study = qj.converge(radial(4), [0.01, 0.02])
    assert study.metadata["convergence"]["converged"]
    truth = qj.solve(radial(4, 5.5), [0.01, 0.02], qj.WeightFunctional()).values["dipole"]
    assert check_bounds(study, "dipole", truth) >= 4


@pytest.mark.parametrize(("sites", "mu", "rapidity"), [(3, 4, 0.02), (3, 10, 0.02), (2, 4, 0.1)])
def test_the_density_matrix_is_not_trusted_on_its_plateau(sites, mu, rapidity):
    problem = radial(sites, 5).replace(initial_state=qj.GaussianState(mu))
    study = qj.converge(problem, rapidity, qj.Exact(), highest_cutoff=2 if sites == 2 else 1.5)
    assert check_bounds(
        study, "dipole", qj.solve(problem, rapidity, qj.WeightFunctional()).values["dipole"]
    )
    assert "NOT converged" in str(study)
    start = qj.solve(study.problem, 0, observables=qj.Dipole())
    assert start["dipole"] - study["dipole"] > 0.05


@pytest.mark.slow
@pytest.mark.parametrize("rapidity", [0.005, 0.03])
def test_the_purity_estimate_bounds_the_error(rapidity):
    study = qj.converge(
        radial(2), rapidity, observables=qj.Purity(), tolerance=1e-8, highest_cutoff=3
    )
    truth = qj.solve(radial(2, 3.5), rapidity, observables=qj.Purity()).values["purity"]
    assert check_bounds(study, "purity", truth)
    assert 1 - truth > 5 * study.errors["purity"]


def test_the_study_stops_at_the_tolerance_and_plots():
    study = qj.converge(radial(3), [0, 0.02], tolerance=1e-3)
    assert study.metadata["convergence"]["converged"]
    assert abs(study.values["dipole"][1] - 0.1793894) < study.errors["dipole"][1] <= 1e-3
    assert len(study.plot("study.png").axes) == 2


def test_the_memory_budget_stops_the_study_and_says_so():
    study = qj.converge(radial(3), 0.02, observables=qj.Purity(), memory_gb=0.01)
    assert not study.metadata["convergence"]["converged"]
    assert "needs more than 10 MB" in study.metadata["truncation"]["message"]
    study.save("study.json")
    assert np.isinf(qj.EvolutionResult.load("study.json").errors["purity"]).all()


def test_zeros_at_a_huge_rapidity_are_not_convergence():
    problem = radial(3).replace(initial_state=qj.GaussianState(1))
    assert not qj.converge(problem, 20.0, highest_cutoff=3).metadata["convergence"]["converged"]
