"""Running circuits on Aer with no noise.

The transpiler is bypassed: it could reorder qubits or drop small rotations, and is not needed.
"""

from __future__ import annotations

from collections import Counter
from functools import cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate
from qiskit.circuit.library import UnitaryGate

from ..circuits.gates.direct import Eigenbasis, PhaseTable
from ..support import memory
from ..support.progress import progress

MOST_DENSITY_QUBITS = 11
SHOTS_AT_ONCE = 500_000
"""Aer holds about 120 bytes for each shot of a run."""
_BYTES_PER_DENSE_ENTRY = 160
_DENSE_ENTRIES_PER_PIECE = 3_000_000
_DENSE = ("unitary", "eigenbasis")
_NATIVE = {"h", "s", "sdg", "rx", "ry", "rz", "cx", "reset", "measure", "multiplexer", *_DENSE}


class _Diagonal(Gate):
    """Aer's diagonal instruction, without the slow checks of Qiskit's `DiagonalGate`."""

    def __init__(self, entries: np.ndarray) -> None:
        super().__init__("diagonal", len(entries).bit_length() - 1, entries.tolist())

    def validate_parameter(self, parameter: complex) -> complex:
        return parameter


@cache
def _simulator(method: str) -> Any:
    from qiskit_aer import AerSimulator

    # On a density matrix, fusing turns cheap diagonal gates into dense ones.
    fusion = {"fusion_max_qubit": 1} if method == "density_matrix" else {}
    return AerSimulator(method=method, zero_threshold=0.0, **fusion)


def require_simulable(num_qubits: int, what: str) -> None:
    remedy = "Use fewer sites, or estimate_resources() for the cost on a device"
    memory.require(48 * 2**num_qubits, f"Simulating {what} on {num_qubits} qubits", remedy)


def _native(circuit: QuantumCircuit) -> QuantumCircuit:
    flat = QuantumCircuit(
        circuit.qubits, circuit.clbits, *circuit.cregs, global_phase=circuit.global_phase
    )
    for instruction in circuit.data:
        # Aer is several times slower on a large multiplexer than on its three factors.
        large = instruction.name == "multiplexer" and len(instruction.params[0]) > 128
        if instruction.name in _NATIVE and not large:
            flat.append(instruction, copy=False)
        elif isinstance(instruction.operation, PhaseTable):
            flat.append(_Diagonal(instruction.operation.diagonal()), instruction.qubits, copy=False)
        else:
            flat.compose(
                _native(instruction.operation.definition),
                instruction.qubits,
                inplace=True,
                copy=False,
            )
    return flat


def _dense_entries(instruction: CircuitInstruction) -> int:
    return 4 ** len(instruction.qubits) if instruction.name in _DENSE else 0


def _run(circuit: QuantumCircuit, method: str, **options: int) -> Any:
    size = _BYTES_PER_DENSE_ENTRY * sum(map(_dense_entries, circuit.data))
    memory.require(
        size, "Aer's copy of this circuit's dense gates", "Use fewer steps or a lower cutoff"
    )
    # Only now does each use of a shared matrix get a copy of its own.
    expanded = circuit.copy_empty_like()
    for instruction in circuit.data:
        if isinstance(gate := instruction.operation, Eigenbasis):
            expanded.append(UnitaryGate(gate.unitary, check_input=False), instruction.qubits)
        else:
            expanded.append(instruction, copy=False)
    result = _simulator(method).run(expanded, **options).result()
    if not result.success:
        raise RuntimeError(f"Aer could not run the circuit: {result.status}")
    return result


def final_statevector(circuit: QuantumCircuit) -> np.ndarray:
    """Runs in pieces where there are many dense gates, of which Aer holds several copies."""
    from qiskit_aer.library import SaveStatevector, SetStatevector

    flat = _native(circuit)
    piece, entries = flat.copy_empty_like(), 0

    def finish() -> np.ndarray:
        piece.append(SaveStatevector(piece.num_qubits), piece.qubits)
        return np.asarray(_run(piece, "statevector", shots=1).data()["statevector"])

    for instruction in flat.data:
        if entries > _DENSE_ENTRIES_PER_PIECE:
            state, piece, entries = finish(), QuantumCircuit(flat.qubits), 0
            piece.append(SetStatevector(state), piece.qubits)
        piece.append(instruction, copy=False)
        entries += _dense_entries(instruction)
    return finish()


def final_density_matrix(circuit: QuantumCircuit, num_qubits: int) -> np.ndarray:
    """The state of the first ``num_qubits`` qubits."""
    from qiskit_aer.library import SaveDensityMatrix

    flat = _without_multiplexers(_native(circuit))
    flat.append(SaveDensityMatrix(num_qubits), range(num_qubits))
    return np.asarray(_run(flat, "density_matrix", shots=1).data()["density_matrix"])


def _without_multiplexers(circuit: QuantumCircuit) -> QuantumCircuit:
    """Aer's density-matrix method lacks them."""
    return circuit.decompose("multiplexer")


def sample(circuit: QuantumCircuit, values: np.ndarray, shots: int, seed: int) -> dict[str, int]:
    flat = _native(circuit.assign_parameters(values) if len(values) else circuit)
    method = "statevector"
    # After a reset, the statevector method must start again for every shot.
    if "reset" in flat.count_ops() and flat.num_qubits <= MOST_DENSITY_QUBITS:
        flat, method = _without_multiplexers(flat), "density_matrix"
    counts, rng = Counter[str](), np.random.default_rng(seed)
    for done in progress(range(0, shots, SHOTS_AT_ONCE), "Shots"):
        count = min(SHOTS_AT_ONCE, shots - done)
        counts.update(_run(flat, method, shots=count, seed_simulator=seed).get_counts())
        seed = int(rng.integers(2**62))
    return dict(counts)
