"""The multiplexed gate of the LCU circuit.

Every block is W exp(+-i theta) W^+, so the gate is a change of basis around one uniformly
controlled RZ. With M = S + A, the paper's blocks are

    S_- = exp(+i (pi/2 - eps S))          -A_- = i exp(+i (pi/2 + i eps A))
   -S_+ = exp(-i (pi/2 - eps S))           A_+ = i exp(-i (pi/2 + i eps A))

and the exact form has the two blocks exp(+-i arccos M). If M is not Hermitian, S and A each have
their own W. The exact form is then U exp(+-i arccos sigma) V^+, where M = U sigma V^+.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from scipy import linalg

from ..gates.direct import Multiplexer
from ..gates.rotations import append_ladder, gray_angles


def block_angles(eigenvalues: np.ndarray, epsilon: float | None) -> np.ndarray:
    """theta for a Hermitian M, with one row for each pair of blocks."""
    if epsilon is None:
        return np.arccos(eigenvalues)[None]
    return np.array([np.pi / 2 - epsilon * eigenvalues, np.full(len(eigenvalues), np.pi / 2)])


def response(eigenvalues: Any, epsilon: float | None) -> Any:
    """The mean of the blocks for a Hermitian M, which post-selection applies in its place."""
    return eigenvalues if epsilon is None else np.sin(epsilon * eigenvalues) / 2


def ladder_angles(angles: np.ndarray) -> np.ndarray:
    """RZ(-2 theta) is exp(i theta Z), on the ancilla that tells the two blocks of a pair apart."""
    return gray_angles(-2 * angles.ravel())


def append_diagonal_select(
    circuit: QuantumCircuit, ladder: Sequence[Any] | np.ndarray, num_system: int
) -> None:
    """The gate in the eigenbasis, on a circuit whose ancillas follow its system qubits."""
    second = list(range(num_system + 1, circuit.num_qubits))
    append_ladder(circuit, "z", ladder, num_system, [*range(num_system), *second])
    if second:
        circuit.s(second[0])


def hermitian_select(
    eigenvalues: np.ndarray, basis: np.ndarray | None, epsilon: float | None
) -> Multiplexer:
    """The gate for M = basis diag(eigenvalues) basis^+, where the basis may leave out padding."""
    return _select(block_angles(eigenvalues, epsilon), [basis])


def general_select(matrix: np.ndarray, epsilon: float) -> Multiplexer:
    """The four-block gate for any square matrix whose size is a power of two."""
    symmetric, first = np.linalg.eigh((matrix + matrix.conj().T) / 2)
    antisymmetric, second = np.linalg.eigh((matrix - matrix.conj().T) / 2j)
    return _select(np.pi / 2 - epsilon * np.array([symmetric, antisymmetric]), [first, second])


def singular_select(matrix: np.ndarray) -> Multiplexer:
    """The exact form for a square matrix of norm at most one, whose size is a power of two."""
    left, singular, right = np.linalg.svd(matrix)
    angles = block_angles(np.minimum(singular, 1.0), None)
    blocks = [(left * np.exp(sign * 1j * angles[0])) @ right for sign in (1, -1)]
    lower = partial(_lower_between, right, angles, left)
    return Multiplexer(blocks, lower, "U exp(±i arccos sigma) V^+")


def _lower_between(first: np.ndarray, angles: np.ndarray, last: np.ndarray) -> QuantumCircuit:
    circuit = _lower(angles, [])
    system = range(circuit.num_qubits - 1)
    circuit.compose(UnitaryGate(first, "V^+", check_input=False), system, front=True, inplace=True)
    circuit.append(UnitaryGate(last, "U", check_input=False), system)
    return circuit


def _select(angles: np.ndarray, bases: Sequence[np.ndarray | None]) -> Multiplexer:
    """With one basis, a second pair of blocks must be a multiple of the identity."""
    blocks = []
    for pair, row in enumerate(angles):
        block = np.diag(np.exp(1j * row))
        if pair < len(bases) and (basis := bases[pair]) is not None:
            size = len(basis)
            block[:size, :size] = (basis * np.exp(1j * row[:size])) @ basis.conj().T
        blocks += [1j**pair * block, 1j**pair * block.conj().T]
    label = "S-, -S+, -A-, A+" if len(angles) == 2 else "exp(±i arccos M)"
    return Multiplexer(blocks, partial(_lower, angles, bases), label)


def _lower(angles: np.ndarray, bases: Sequence[np.ndarray | None]) -> QuantumCircuit:
    size = angles.shape[1]
    count = size.bit_length() - 1
    circuit = QuantumCircuit(count + len(angles))
    padded = [linalg.block_diag(b, np.eye(size - len(b))) for b in bases if b is not None]
    append_diagonal_select(circuit, ladder_angles(angles), count)
    if padded:
        # Two bases make a block-diagonal matrix, chosen by the second ancilla.
        change, qubits = (
            linalg.block_diag(*padded),
            [*range(count), count + 1][: count + len(padded) - 1],
        )
        circuit.compose(
            UnitaryGate(change.conj().T, "W^+", check_input=False), qubits, front=True, inplace=True
        )
        circuit.append(UnitaryGate(change, "W", check_input=False), qubits)
    return circuit
