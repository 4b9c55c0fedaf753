"""Measured LCU circuits.

The purity is the success probability. The exact form on a diagonal generator has
`direct_readout`. For any other linear observable, start from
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

from ..gates.measuring import Factor, Readout, all_zero, measure
from ..gates.preparation import after_preparation, prepare, tree, tree_angles
from ..gates.rotations import append_ladder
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


@cache
def _direct_circuit(num_used: int, num_system: int) -> QuantumCircuit:
    """The exact form, with the system measured too. The ladder's last CX would only set a phase.

    A qubit that only the spare state needs stays idle, so one ``initial_layout`` fits any read-out.
    """
    size, used = 2**num_used, range(num_used)
    angles = ParameterVector("angle", 2 * size - 1).params
    circuit = QuantumCircuit(num_system + 1, name="direct")
    circuit.compose(tree(angles[: size - 1]), used, inplace=True)
    circuit.h(num_system)
    append_ladder(circuit, "z", angles[size - 1 :], num_system, used, close=False)
    circuit.h(num_system)
    return measure(circuit, [num_system, *used])


def direct_readout(encoded: Encoded, rapidity: float) -> tuple[Readout, np.ndarray]:
    """One circuit for the linear observable of a `balanced` encoding, and its parameter values.

    The value is sum_k c_k exp(rate_k Y). From amplitudes sqrt|c_k|, the exact form at Y / 2 leaves
    the ancilla in zero and the system in k with a chance proportional to |c_k| exp(rate_k Y).
    """
    (readout,) = encoded.readouts.values()
    size = 2 ** max((len(readout) - 1).bit_length(), 1)
    start, signs = (encoded.padded(vector)[:size] for vector in (encoded.start, np.sign(readout)))
    ladder = ladder_angles(block_angles(encoded.eigenvalues(rapidity / 2)[:size], None))
    circuit = _direct_circuit(size.bit_length() - 1, encoded.num_qubits)
    factors = (*all_zero(1), Factor(tuple(range(1, circuit.num_clbits)), tuple(signs.tolist())))
    return Readout(circuit, factors, encoded.norm**2), np.concatenate([tree_angles(start), ladder])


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
