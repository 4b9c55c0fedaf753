"""Measured LCU circuits. The quantity of interest is the probability that every bit reads zero.

For the purity, that is the success probability. For a linear observable, start from
(|spare> + |start>) / sqrt 2 and project on (|spare> +- |readout>) / sqrt 2. The two probabilities
differ by f Re <readout|f(M)|start>, where f is the known response of the spare state. So the
estimate is linear in the counts and keeps its sign.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import ParameterVector

from .encodings import Encoded
from .lcu import after_preparation, block_encoding
from .preparation import prepare, tree, tree_angles
from .select import append_diagonal_select, block_angles, ladder_angles


def measure(circuit: QuantumCircuit, qubits: list[int]) -> QuantumCircuit:
    circuit.add_register(ClassicalRegister(len(qubits), "meas"))
    circuit.measure(qubits, range(len(qubits)))
    return circuit


def with_reference(encoded: Encoded, vector: np.ndarray) -> np.ndarray:
    amplitudes = encoded.padded(vector / (np.linalg.norm(vector) or 1.0))
    amplitudes[-1] = 1.0
    return amplitudes


@cache
def _scan_circuit(num_system: int, num_ancillas: int, project: bool) -> QuantumCircuit:
    """Every angle is a parameter, so one circuit serves all rapidities and is transpiled once."""
    preparation, ladder = 2**num_system - 1, 2 ** (num_system + num_ancillas - 1)
    angles = ParameterVector("angle", preparation + ladder + project * preparation).params
    circuit = QuantumCircuit(num_system + num_ancillas, name="overlap" if project else "purity")
    system, ancillas = list(range(num_system)), list(range(num_system, circuit.num_qubits))
    circuit.compose(tree(angles[:preparation]), system, inplace=True)
    circuit.h(ancillas)
    append_diagonal_select(circuit, angles[preparation : preparation + ladder], num_system)
    circuit.h(ancillas)
    if project:
        circuit.compose(tree(angles[preparation + ladder :]).inverse(), system, inplace=True)
    return measure(circuit, ancillas + project * system)


def readout_circuits(
    encoded: Encoded, rapidity: float, epsilon: float | None, readout: np.ndarray | None
) -> list[tuple[QuantumCircuit, np.ndarray]]:
    """Circuits with the ancillas in their first bits, each with its parameter values.

    There are two for a read-out vector, plus and then minus, and one for the purity.
    """
    system, ancillas = encoded.num_qubits, 1 if epsilon is None else 2
    start, targets = encoded.padded(encoded.start), []
    if readout is not None:
        start = with_reference(encoded, encoded.start)
        targets = [with_reference(encoded, sign * readout) for sign in (1, -1)]
    if encoded.basis is None:
        ladder = ladder_angles(block_angles(encoded.eigenvalues(rapidity), epsilon))
        circuit, endings = (
            _scan_circuit(system, ancillas, bool(targets)),
            list(map(tree_angles, targets)),
        )
        return [
            (circuit, np.concatenate([tree_angles(start), ladder, end]))
            for end in endings or [np.empty(0)]
        ]

    body = after_preparation(block_encoding(encoded, rapidity, epsilon), start)
    circuits = [body.compose(prepare(target).inverse(), range(system)) for target in targets]
    qubits = [*range(system, body.num_qubits), *range(system if targets else 0)]
    return [(measure(circuit, qubits), np.empty(0)) for circuit in circuits or [body]]
