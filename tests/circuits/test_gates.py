import io

import numpy as np
import pytest
from hypothesis import given, strategies as st
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.quantum_info import Operator, Statevector
from qiskit_aer import AerSimulator
from scipy import linalg

from qiskit_jimwlk.circuits.gates.direct import PhaseTable
from qiskit_jimwlk.circuits.gates.preparation import prepare, tree, tree_angles
from qiskit_jimwlk.circuits.lcu.select import general_select

from ..helpers import close, random_matrix, random_vector


def lowered(circuit):
    return transpile(circuit, basis_gates=["u", "cx"], optimization_level=1)


def on_aer(circuit):
    """What a user would do."""
    circuit = circuit.copy()
    circuit.save_statevector()
    simulator = AerSimulator()
    return np.asarray(simulator.run(transpile(circuit, simulator)).result().get_statevector())


def holding(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


@given(st.integers(1, 4), st.integers(0, 1000))
def test_preparation_keeps_signs_and_phases(count, seed):
    vector = random_vector(seed, 2**count)
    real = vector.real * (np.arange(2**count) % 3 != 1)
    real /= np.linalg.norm(real)
    close(Statevector(tree(tree_angles(real))).data, real)
    for amplitudes in (vector, real):
        close(on_aer(prepare(amplitudes)), amplitudes)
        close(Statevector(lowered(prepare(amplitudes))).data, amplitudes)


SMOOTH = np.exp(-(np.linspace(-6, 6, 1024) ** 2))


@pytest.mark.parametrize("amplitudes", [np.array([-1.0, 0.0]), SMOOTH / np.linalg.norm(SMOOTH)])
def test_the_states_that_qiskits_preparation_fails_on(amplitudes):
    circuit = prepare(amplitudes)
    close(on_aer(circuit), amplitudes, 1e-12)
    close(on_aer(circuit.compose(circuit.inverse()))[0], 1)


def test_a_lowered_inverse_survives_qpy():
    circuit, stream = prepare(random_vector(0, 8)).inverse(), io.BytesIO()
    qpy.dump(lowered(circuit), stream)
    stream.seek(0)
    close(Operator(qpy.load(stream)[0]).data, Operator(circuit).data)


@given(st.integers(1, 3), st.integers(0, 1000), st.floats(0.05, 1))
def test_the_multiplexer_for_a_general_matrix(count, seed, epsilon):
    matrix = random_matrix(seed, 2**count, 2**count) / 2**count
    s, a = (matrix + matrix.conj().T) / 2, (matrix - matrix.conj().T) / 2
    blocks = [
        1j * linalg.expm(-1j * epsilon * s),
        -1j * linalg.expm(1j * epsilon * s),
        -linalg.expm(-epsilon * a),
        linalg.expm(epsilon * a),
    ]
    expected, gate = linalg.block_diag(*blocks), general_select(matrix, epsilon)
    close(Operator(gate).data, expected)
    close(Operator(lowered(holding(gate))).data, expected, 1e-7)
    close(Operator(lowered(holding(gate.inverse()))).data, expected.conj().T, 1e-7)
    start = random_vector(seed, len(expected))
    close(on_aer(prepare(start).compose(holding(gate))), expected @ start)
    close(sum(gate.params) / (2 * epsilon), matrix, epsilon**2 * np.linalg.norm(matrix, 2) ** 3)


@pytest.mark.parametrize("signs", [0, 1, 2])
@pytest.mark.parametrize("table", [[0.3, -1, 2, 0.5], [0, 0, 0.5, -0.5]])
def test_phase_tables_lower_exactly(signs, table):
    gate = PhaseTable(np.array(table), 0.7, signs)
    close(Operator(gate.definition).data, gate.to_matrix())
    close(gate.inverse().to_matrix(), gate.to_matrix().conj())
