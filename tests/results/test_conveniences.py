"""What users try first on estimators and results."""

from __future__ import annotations

import numpy as np
import pytest
from matplotlib import pyplot
from qiskit import QuantumCircuit

import qiskit_jimwlk as qj

from ..helpers import PAPER, close, within_errors

SMALL = qj.LCU(None, "krylov")


def test_run_takes_precision_or_shots():
    estimator, pubs = qj.DipoleEstimator(None, SMALL, seed=0), [(PAPER, [0.01, 0.05])]
    truth = qj.solve(PAPER, [0.01, 0.05])["dipole"]
    data = estimator.run(pubs, precision=1e-3).result()[0].data
    within_errors(data.evs, data.stds, truth)
    assert 7e-4 < data.stds.max() < 1.2e-3
    assert estimator.run(pubs, shots=1e4).result()[0].metadata["shots"] == 10_000
    with pytest.raises(ValueError, match="pass only one"):
        estimator.run(pubs, shots=10, precision=0.1)


def test_rapidities_keep_their_shape():
    grid = np.linspace(0, 0.05, 6).reshape(2, 3)
    pubs = ((PAPER, grid, (kind() for kind in (qj.Dipole, qj.Purity))) for _ in range(1))
    found = qj.DipoleEstimator(None, SMALL).run(pubs).result()[0].data.evs
    exact = qj.solve(PAPER, (y for y in grid.ravel()))
    close(found, np.reshape([exact["dipole"], exact["purity"]], (2, 2, 3)), 1e-4)


def test_reprs_say_what_a_thing_is():
    estimator = qj.PurityEstimator(None, SMALL, 100, 3)
    assert all(word in repr(estimator) for word in ("PurityEstimator", "krylov", "shots=100"))
    assert "aer_statevector" in repr(estimator.run([(PAPER, 0)]))


def test_a_result_is_indexed_tabulated_and_drawn_on_given_axes():
    result = qj.solve(qj.JIMWLKLindbladProblem(j_max="1/2"), [0, 0.02])
    close(result["dipole"], [0.19213693679, 0.15064339033])
    with pytest.raises(KeyError, match="purity"):
        result["dipol"]
    close(result.to_dataframe()["purity"].to_numpy(), result["purity"], 0)
    figure, axes = pyplot.subplots(1, 2)
    assert result.plot(ax=axes) is figure
    assert pyplot.get_fignums() == [figure.number]
    close(axes[1].lines[0].get_ydata(), result["purity"], 0)


def test_a_circuit_as_a_state_is_told_what_to_pass():
    with pytest.raises((TypeError, ValueError), match="decode"):
        PAPER.replace(initial_state=QuantumCircuit(6))
