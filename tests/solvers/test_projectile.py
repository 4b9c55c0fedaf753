"""Gluon production by the density matrix, and on a circuit."""

import json

import numpy as np
import pytest

import qiskit_jimwlk as qj

from ..helpers import DATA, close, within_errors
from .test_gluons import POINTS, linear_yield

UNTRUNCATED, *TRUNCATED, _ = json.loads((DATA / "gluon_values.json").read_text())
GIVEN = UNTRUNCATED["momenta"], UNTRUNCATED["gaps"], 0
BOTH = {"single": qj.GluonYield(*GIVEN), "pairs": qj.GluonPairs(*GIVEN)}
KRYLOV = qj.LCU(None, "krylov")


@pytest.mark.parametrize("case", TRUNCATED, ids=lambda case: str(case["j_max"]))
@pytest.mark.parametrize(("method", "tolerance"), [(qj.Exact(), 1e-8), (KRYLOV, 1e-4)], ids=str)
def test_the_reference_values(case, method, tolerance):
    problem = POINTS.replace(j_max=case["j_max"])
    found = qj.solve(problem, 0, method, BOTH | {"dipole": qj.Dipole()})
    for name in BOTH:
        np.testing.assert_allclose(found[name][0], case[name], rtol=tolerance)
        assert not found.errors[name].any()
    close(found["dipole"], qj.solve(problem, 0, qj.Exact(), qj.Dipole())["dipole"])
    assert found.metadata["truncation"]["suspect"]


@pytest.mark.parametrize(
    ("link", "tolerance"), [(qj.SU2Link(1.5), 1e-5), (qj.SU3Link(2), 2e-3)], ids=str
)
def test_the_mean_over_sites_follows_the_linear_equation(link, tolerance):
    problem, k, gaps = POINTS.replace(link=link), np.array([0.7, 1.1]), [0, 0.1]
    adjoint = qj.untruncated_dipole(problem, qj.Dipole(0, 1, "adjoint"))
    expected = linear_yield(problem, adjoint + (1 - adjoint) * np.eye(3), k, gaps).mean(axis=1)
    found = qj.solve(problem, 0, qj.Exact(), qj.GluonYield([k], gaps))["gluon_yield"].ravel()
    assert found[0] == pytest.approx(expected[0], rel=1e-9)
    assert found[1] == pytest.approx(expected[1], rel=tolerance)
    assert expected[1] / expected[0] - 1 > 3 * tolerance


@pytest.mark.slow
def test_the_limit_is_the_walkers_value():
    observables = BOTH | {"correlation": qj.GluonPairs(*GIVEN, normalized=True)}
    found = qj.converge(POINTS, 0, observables=observables, tolerance=2e-3)
    assert found.metadata["convergence"]["converged"]
    within_errors(found["single"][0], found.errors["single"][0], UNTRUNCATED["single_linear"], 1)
    assert "Langevin gives pairs" in str(found)
    walkers = qj.solve(POINTS, 0, qj.Langevin(400_000, 1), observables)
    for name in observables:
        within_errors(found[name], walkers.errors[name], walkers[name], 3.5)
        assert (walkers.errors[name] < 0.002 * walkers[name]).all()
    assert len(found.plot("run.png").axes) == 6


def test_a_cutoff_that_is_too_low_is_not_called_converged():
    found = qj.converge(POINTS, 0, observables=BOTH["pairs"], highest_cutoff=1.5)
    assert not found.metadata["convergence"]["converged"]
    assert found["gluon_pairs"].shape == found.errors["gluon_pairs"].shape == (1, 3, 2, 2)
    found.save("run.json")
    assert str(qj.EvolutionResult.load("run.json")) == str(found)


def test_the_estimator_with_shots_keeps_the_shape_and_its_record():
    problem, pairs = POINTS.replace(j_max=1), qj.GluonPairs([(1.5, 0)], [0, 8], 0)
    ratio = qj.GluonPairs([(1.5, 0)], [0, 8], 0, normalized=True)
    exact = qj.solve(problem, 0, qj.Exact(), [pairs, ratio])
    estimator = qj.DipoleEstimator(None, KRYLOV, 400_000, seed=1)
    job = estimator.run([(problem, [0], [pairs, ratio])], record="job.json")
    data = job.result()[0].data
    assert data.evs.shape == (2, 1, 2, 1, 1)
    within_errors(data.evs, data.stds, list(exact.values.values()))
    assert np.diff(exact["gluon_pairs"].ravel()) > 8 * data.stds[0].max()
    # The ratio's three factors are measured independently.
    assert (data.stds[1] / data.evs[1] >= data.stds[0] / data.evs[0]).all()
    (again,) = qj.EstimatorJob.load("job.json").evolution_results()
    close(again["gluon_correlation"], data.evs[1], 0)
    assert "classical solution" in str(again)


@pytest.mark.slow
def test_on_a_fake_device(fez):
    problem, single = POINTS.replace(j_max=1), qj.GluonYield([(1.5, 0)], [0, 8], 0)
    exact = qj.solve(problem, 0, qj.Exact(), single)["gluon_yield"]
    job = qj.DipoleEstimator(fez, KRYLOV, 100_000, seed=1).run([(problem, [0], single)])
    (found,) = job.evolution_results()
    within_errors(found["gluon_yield"], found.errors["gluon_yield"], exact, 3)
    assert np.diff(exact.ravel()) > 5 * found.errors["gluon_yield"].max()
    assert "gluon_yield_raw" in str(found)


@pytest.mark.parametrize(
    ("problem", "rapidity", "method", "message"),
    [
        *(
            (POINTS.replace(j_max=1), 0, method, "cannot give single=GluonYield.*Langevin")
            for method in (
                qj.WeightFunctional(),
                qj.LCU(),
                qj.LCU(None, "weight"),
                qj.QSP(),
                qj.ProductFormula(),
            )
        ),
        (POINTS.replace(j_max=1), 1, qj.Exact(), "only for the target as it starts"),
        (POINTS.replace(j_max=1), 1, KRYLOV, "only for the target as it starts"),
        (POINTS, 0, qj.Exact(), "cannot hold a gluon.*j_max=1"),
        (POINTS.replace(j_max=1, num_links=2), 0, KRYLOV, "num_links=2"),
        (POINTS.replace(lattice=qj.PlanarLattice.grid(5), j_max=2), 0, qj.Exact(), "of memory"),
    ],
)
def test_refusals(problem, rapidity, method, message):
    with pytest.raises(ValueError, match=message):
        qj.solve(problem, rapidity, method, BOTH)
