"""An outcome too rare to be drawn by chance is in the value, or at least in its error bar."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

import qiskit_jimwlk as qj
from qiskit_jimwlk.circuits.gates.measuring import Factor
from qiskit_jimwlk.circuits.product_formula.strata import strata
from qiskit_jimwlk.primitives.experiment import Term

from ..helpers import PAPER, close, data_of, within_errors

WEIGHTS = st.lists(st.sampled_from([0, 1e-6, 1e-3, 0.05, 1]), min_size=1, max_size=2)


def exact(problem, rapidity, observable):
    return qj.solve(problem, rapidity, None, {"v": observable}).values["v"]


@given(st.lists(WEIGHTS, min_size=1, max_size=2), st.sampled_from([8, 32, 512]))
def test_the_strata_add_up_to_the_whole_distribution(weights, draws):
    distributions = [np.array([*own, 1.0]) / (sum(own) + 1) for own in weights]
    grid = np.array(list(itertools.product((np.arange(200) + 0.5) / 200, repeat=len(weights))))
    joint = np.prod(np.meshgrid(*distributions, indexing="ij"), axis=0)
    found = np.zeros(joint.shape)
    for stratum in strata(distributions, draws):
        own = np.zeros(joint.shape)
        np.add.at(own, tuple(stratum.choose(grid).T), 1 / len(grid))
        close(own[own > 0], joint[own > 0] / stratum.probability, 0.01)
        found += stratum.probability * own
    close(found, joint, 0.01)


@pytest.mark.parametrize(("seed", "shots"), [(0, None), (1, None), (2, 10**7)])
def test_the_purity_of_a_wide_state_comes_from_its_rare_flags(seed, shots):
    problem = PAPER.replace(initial_state=qj.GaussianState(100))
    method = qj.ProductFormula(4, kicks="vector", randomizations=16)
    data = data_of(qj.PurityEstimator(None, method, shots, seed), problem, [0.02])
    expected = exact(problem, 0.02, qj.Purity())
    within_errors(data.evs, data.stds, expected, 3)
    assert 1 - expected > 15 * data.stds


@pytest.mark.slow
def test_a_rare_flag_beside_a_dipole_has_circuits_of_its_own():
    problem = PAPER.replace(lattice=qj.RadialLattice(3), initial_state=qj.GaussianState(100))
    method = qj.ProductFormula(2, kicks="vector", randomizations=16)
    job = qj.DipoleEstimator(None, method, 10**7, 0).run([(problem, [0.002])])
    data, terms = job.result()[0].data, job.record.entries[0].terms
    start, expected = exact(problem, [0, 0.002], qj.Dipole())
    within_errors(data.evs, data.stds, expected, 3)
    assert start - expected > 8 * data.stds
    flagged = 1 - problem.link_density(2)[0, 0]
    assert terms[2].coefficient / terms[0].coefficient == pytest.approx(flagged / (1 - flagged))


@pytest.mark.parametrize("shots", [None, 10**9])
@pytest.mark.parametrize("observable", [qj.Purity(), qj.Dipole()], ids=["purity", "dipole"])
def test_a_nearly_pure_state_is_not_taken_for_a_pure_one(observable, shots):
    problem = PAPER.replace(initial_state=qj.GaussianState(4, 3.99))
    estimator = qj.DipoleEstimator(None, qj.ProductFormula(randomized=True), shots, 0)
    estimator.run([(problem, [0.0], observable)], record="job.json")
    data = qj.EstimatorJob.load("job.json").result()[0].data
    expected = exact(problem, 0, observable)
    within_errors(data.evs, data.stds, expected, 3)
    likeliest = [np.linalg.eigh(rho)[1][:, -1] for rho in problem.link_densities()]
    if_pure = exact(problem.replace(initial_state=np.kron(*likeliest)), 0, observable)
    assert abs(if_pure - expected) > 5 * data.stds


def test_a_start_that_is_rare_among_the_rare_is_in_the_error_bar():
    problem = PAPER.replace(initial_state=qj.GaussianState(4, 3.99))
    unlikely = [np.linalg.eigh(rho)[1][:, :-1] for rho in problem.link_densities()]
    both = np.kron(*(vectors @ vectors.T for vectors in unlikely))
    found = qj.solve(problem, 0, qj.ProductFormula(randomized=True, seed=0), {"v": both})
    expected = exact(problem, 0, both)
    assert found.values["v"] < 1e-12 < 1e-7 < expected < found.errors["v"] < 1e-3


def test_an_outcome_that_no_shot_gave_counts_at_its_own_worth():
    problem = PAPER.replace(initial_state=qj.GaussianState(150))
    # It is worth 1000 in the rare shot that finds a flag.
    flagged = 1000 * np.diag(np.arange(25) > 0)
    method, expected = qj.ProductFormula(), exact(problem, 0, flagged)
    data = data_of(qj.DipoleEstimator(None, method, 100, 0), problem, [0.0], flagged)
    assert abs(data.evs) < 1e-9 < 0.01 < expected
    close(data.stds, 1000 / 100)


def test_the_worth_of_one_shot():
    factors = (Factor((0,), (1.0, -1.0)), Factor((1,), (0.5, 3.0)))
    assert Term("v", 0, -2.0, factors).resolution(100) == 2 * 6 / 100
    rare = Term("v", 0, 1.0, factors, samples=10, has_rare_starts=True)
    assert rare.resolution(100) == math.hypot(6 / 100, 3 / 10)
