"""Gate counts by formula: CX gates before routing."""

from __future__ import annotations

from typing import NamedTuple


class Cost(NamedTuple):
    """A circuit's size, with state preparation and without read-out."""

    num_qubits: int
    two_qubit_gates: int
    depth: int


def synthesis_gates(num_qubits: int) -> int:
    """The most that Qiskit's Shannon decomposition takes for a general unitary."""
    return int((22 * 4**num_qubits - 72 * 2**num_qubits + 80) // 48) if num_qubits > 1 else 0


def preparation_gates(num_qubits: int, is_complex: bool = False, controls: int = 0) -> int:
    """What `prepare` takes, on ``num_qubits`` with its controls."""
    tree = 2**num_qubits - num_qubits - (2**controls - controls)
    phases = 2**num_qubits - 2 if is_complex else 0
    return int(tree + phases)
