import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import DensityMatrix
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_algorithms import IterativeAmplitudeEstimation, SciPyImaginaryEvolver, VarQITE
from scipy import linalg

import qiskit_jimwlk as qj

from ..helpers import PAPER, close, radial, random_density

MIXED = PAPER.replace(initial_state=qj.GaussianState(4, 0))


@pytest.mark.parametrize(
    ("problem", "encoding"), [(MIXED, "full"), (MIXED, "krylov"), (radial(3, 1.5), "weight")]
)
def test_the_scipy_evolver(problem, encoding):
    export = qj.to_time_evolution_problem(problem, 0.02, encoding)
    found = export.expectation_values(SciPyImaginaryEvolver(1).evolve(export.problem))
    for name, expected in qj.solve(
        problem, 0.02, qj.WeightFunctional() if encoding == "weight" else None
    ).values.items():
        close(found[name], expected, 1e-7)


def test_varqite():
    export = qj.to_time_evolution_problem(PAPER, 0.02, num_qubits=2, variational=True)
    ansatz, angles = QuantumCircuit(2), ParameterVector("angle", 3)
    ansatz.ry(angles[0], 1)
    ansatz.ry(angles[1], 0)
    ansatz.cx(1, 0)
    ansatz.ry(angles[2], 0)
    start = export.initial_parameters(ansatz, seed=0)
    result = VarQITE(ansatz, start, estimator=StatevectorEstimator(), num_timesteps=40).evolve(
        export.problem
    )
    found = export.expectation_values(result)
    close([found["dipole"], found["purity"]], [0.15064339033, 0.36350081987], 0.01)


def test_an_ansatz_that_cannot_start_is_refused():
    ansatz = QuantumCircuit(3)
    ansatz.ry(ParameterVector("angle", 1)[0], 0)
    with pytest.raises(ValueError, match="more layers"):
        qj.to_time_evolution_problem(PAPER, 0.02).initial_parameters(ansatz, seed=0)


def test_amplitude_estimation_gives_the_purity():
    manager = generate_preset_pass_manager(1, AerSimulator())
    algorithm = IterativeAmplitudeEstimation(
        0.002, 0.01, sampler=SamplerV2(seed=0), transpiler=manager
    )
    result = algorithm.estimate(qj.to_purity_estimation_problem(MIXED, 0.02))
    close(result.estimation_processed, 0.22802396138, 0.002)


def test_superop_and_pauli_operator():
    rho = random_density(0, 25)
    expected = qj.solve(PAPER.replace(initial_state=rho), 0.02, qj.Exact(store_states=True)).states[
        0
    ]
    channel = qj.to_superop(PAPER, 0.02)
    assert channel.is_cptp()
    close(DensityMatrix(rho).evolve(channel).data, expected)
    generator = qj.to_sparse_pauli_op(PAPER).to_matrix()
    close(
        (linalg.expm(0.02 * generator) @ np.pad(rho.ravel("F"), (0, 399)))[:625],
        expected.ravel("F"),
    )


def test_qutip_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "qutip", None)
    with pytest.raises(ImportError, match="pip install qutip"):
        qj.to_qutip(PAPER)
