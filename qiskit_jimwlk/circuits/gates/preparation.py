"""State preparation by a tree of uniformly controlled RY gates.

Qiskit's `StatePreparation` is avoided: it can lose a sign, reject smooth amplitudes, and crash Aer.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from .direct import Multiplexer
from .rotations import append_ladder, append_phases, gray_angles


def _level_angles(amplitudes: np.ndarray) -> list[np.ndarray]:
    """The RY angles of each qubit, from the highest down, for real amplitudes.

    The target starts in |0>, so the ladder's last CX can go if the angles make up for it.
    """
    levels: list[np.ndarray] = []
    while len(amplitudes) > 1:
        angles = 2 * np.arctan2(amplitudes[1::2], amplitudes[::2])
        if half := len(angles) // 2:
            angles[half:] = np.pi - angles[half:]
        levels.insert(0, angles)
        amplitudes = np.hypot(amplitudes[1::2], amplitudes[::2])
    return levels


def tree_angles(amplitudes: np.ndarray) -> np.ndarray:
    """The 2^n - 1 gate angles with which `tree` prepares real amplitudes."""
    return np.concatenate([gray_angles(angles) for angles in _level_angles(amplitudes)])


def tree(angles: Sequence[Any] | np.ndarray) -> QuantumCircuit:
    """The tree in plain gates. The angles may be parameters."""
    count = len(angles).bit_length()
    circuit = QuantumCircuit(count)
    for level in range(count):
        own = angles[2**level - 1 : 2 ** (level + 1) - 1]
        append_ladder(
            circuit, "y", own, count - 1 - level, range(count - level, count), close=False
        )
    return circuit


def prepare(amplitudes: np.ndarray, controls: int = 0) -> QuantumCircuit:
    """A circuit from |0...0> to the normalised amplitudes, with their phase.

    The highest ``controls`` qubits are not prepared. Their value picks a slice of the amplitudes.
    """
    count = len(amplitudes).bit_length() - 1
    is_real = not np.iscomplexobj(amplitudes) or not amplitudes.imag.any()
    circuit = QuantumCircuit(count, name="prepare")
    levels = _level_angles(amplitudes.real if is_real else np.abs(amplitudes))
    if not controls:
        circuit.ry(levels[0][0], count - 1)
    # Multiplexers, since the transpiler would drop a ladder's smallest rotations even for Aer.
    for level, angles in list(enumerate(levels))[max(controls, 1) :]:
        cos, sin = np.cos(angles / 2), np.sin(angles / 2)
        blocks = np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)
        blocks[len(blocks) // 2 :] = blocks[len(blocks) // 2 :, ::-1].copy()
        gate = Multiplexer(list(blocks), partial(_lower_level, angles), "RY")
        circuit.append(gate, range(count - 1 - level, count))
    if not is_real:
        phases = np.angle(amplitudes)
        blocks = np.exp(1j * phases).reshape(-1, 2, 1) * np.eye(2)
        circuit.append(
            Multiplexer(list(blocks), partial(_lower_phases, phases), "phases"), range(count)
        )
    return circuit


def _lower_level(angles: np.ndarray) -> QuantumCircuit:
    circuit = QuantumCircuit(len(angles).bit_length())
    append_ladder(circuit, "y", gray_angles(angles), 0, range(1, circuit.num_qubits), close=False)
    return circuit


def _lower_phases(phases: np.ndarray) -> QuantumCircuit:
    circuit = QuantumCircuit(len(phases).bit_length() - 1)
    append_phases(circuit, phases, range(circuit.num_qubits))
    return circuit


def after_preparation(circuit: QuantumCircuit, amplitudes: np.ndarray) -> QuantumCircuit:
    """``circuit``, with the amplitudes prepared on its first qubits beforehand."""
    prepared = QuantumCircuit(*circuit.qregs, *circuit.cregs, name=f"{circuit.name}_prepared")
    gate = prepare(amplitudes).to_gate(label="prepare")
    prepared.append(gate, range(gate.num_qubits))
    prepared.compose(circuit, inplace=True, copy=False)
    return prepared
