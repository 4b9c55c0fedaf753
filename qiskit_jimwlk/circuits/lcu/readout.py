"""Measured LCU circuits. The quantity of interest is the probability that every bit reads zero.

For the purity, that is the success probability. For a linear observable, start from
(|spare> + |start>) / sqrt 2 and project on (|spare> +- |readout>) / sqrt 2. The two probabilities
differ by f Re <readout|f(M)|start>, where f is the known response of the spare state. So the
estimate is linear in the counts and keeps its sign: equation (15).

Equation numbers are those of docs/mathematics.md.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

from ..gates.measuring import measure
from ..gates.preparation import after_preparation, prepare, tree, tree_angles
from .blocks import Blocks
from .encoded import Encoded
from .select import append_diagonal_select, block_angles, ladder_angles


class BoundCircuit(NamedTuple):
    """A circuit with the ancillas in its first bits, and the values of its parameters."""

    circuit: QuantumCircuit
    values: np.ndarray


def with_reference(encoded: Encoded, vector: np.ndarray) -> np.ndarray:
    """|spare> + |vector>, with the vector normalised. Preparation divides by sqrt 2."""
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
    encoded: Encoded,
    rapidity: float,
    blocks: Blocks,
    readout: np.ndarray | None,
    dense: Callable[[], QuantumCircuit],
) -> list[BoundCircuit]:
    """Two circuits for a read-out vector, plus and then minus, or one for the purity.

    ``dense`` gives ``blocks.circuit`` at this rapidity, so that observables can share it.
    """
    system, start, targets = encoded.num_qubits, encoded.padded(encoded.start), []
    if readout is not None:
        start = with_reference(encoded, encoded.start)
        targets = [with_reference(encoded, sign * readout) for sign in (1, -1)]
    if encoded.basis is None:
        ladder = ladder_angles(block_angles(encoded.eigenvalues(rapidity), blocks.epsilon))
        circuit = _scan_circuit(system, blocks.num_ancillas, bool(targets))
        return [
            BoundCircuit(circuit, np.concatenate([tree_angles(start), ladder, ending]))
            for ending in list(map(tree_angles, targets)) or [np.empty(0)]
        ]

    body = after_preparation(dense(), start)
    circuits = [body.compose(prepare(target).inverse(), range(system)) for target in targets]
    qubits = [*range(system, body.num_qubits), *range(system if targets else 0)]
    return [BoundCircuit(measure(circuit, qubits), np.empty(0)) for circuit in circuits or [body]]
