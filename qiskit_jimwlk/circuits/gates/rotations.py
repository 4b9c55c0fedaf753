"""Uniformly controlled rotations as CX and one-qubit gates.

They are written out here because Qiskit's own take no parameters and do not survive export.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from .rational import has_quotient


def gray_angles(angles: np.ndarray) -> np.ndarray:
    """From one angle for each state of the controls, to the angle of each gate in the ladder."""
    count = len(angles).bit_length() - 1
    walsh = np.asarray(angles, dtype=float).reshape((2,) * count)
    for axis in range(count):
        even, odd = np.moveaxis(walsh, axis, 0)
        walsh = np.stack([even + odd, even - odd], axis=axis) / 2
    index = np.arange(len(angles))
    return walsh.ravel()[index ^ (index >> 1)]


def append_ladder(
    circuit: QuantumCircuit,
    axis: str,
    angles: Sequence[Any] | np.ndarray,
    target: int,
    controls: Sequence[int],
    *,
    close: bool = True,
) -> None:
    """Alternate rotations by `gray_angles` with CX gates. Without ``close``, omit the last CX."""
    if axis == "z" and any(map(has_quotient, angles)):
        # Lowering RZ adds its angle to the global phase, and Qiskit takes minutes over a sum of
        # long ones. RY adds nothing, and SX passes through the targets of the CX gates.
        circuit.sxdg(target)
        append_ladder(circuit, "y", angles, target, controls, close=close)
        circuit.sx(target)
        return
    rotate = circuit.ry if axis == "y" else circuit.rz
    for step, angle in enumerate(angles, start=1):
        if not isinstance(angle, float) or angle:
            rotate(angle, target)
        if step < len(angles):
            circuit.cx(controls[(step & -step).bit_length() - 1], target)
        elif controls and close:
            circuit.cx(controls[-1], target)


def phase_ladders(phases: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """diag(exp(i phases)), less its mean, as RZ ladders on a qubit controlled by all above it."""
    ladders, threshold = [], 1e-14 * np.abs(phases).max()
    for target in range(len(phases).bit_length() - 1):
        angles, phases = phases[1::2] - phases[::2], (phases[1::2] + phases[::2]) / 2
        if np.abs(angles).max() > threshold:
            ladders.append((target, gray_angles(angles)))
    return ladders


def append_phases(
    circuit: QuantumCircuit, phases: np.ndarray, qubits: Sequence[int], scale: Any = 1.0
) -> None:
    """diag(exp(i scale phases)). ``scale`` may hold parameters."""
    for target, angles in phase_ladders(phases):
        # A parameter with a round-off coefficient cannot be hashed, which crashes Aer's primitives.
        kept = [
            scale * a if abs(a) > 1e-14 * np.abs(phases).max() else 0.0 for a in angles.tolist()
        ]
        append_ladder(circuit, "z", kept, qubits[target], qubits[target + 1 :])
    if abs(mean := float(phases.mean())) > 1e-14:
        circuit.global_phase += scale * mean
