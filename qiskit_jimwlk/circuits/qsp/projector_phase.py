"""The phase between two uses of a block encoding."""

from __future__ import annotations

import numpy as np
from qiskit import QuantumCircuit

from ..gates.direct import Diagonal


class ProjectorPhase(Diagonal):
    """exp(i phase (2 P - 1) Z) on a signal qubit, where P asks for all zeros and not all zeros.

    The qubits are ``zero`` that must read zero, ``nonzero`` that must not all do so, the signal,
    and with ``controlled`` one that must read one for anything to happen.
    """

    def __init__(self, zero: int, nonzero: int, phase: float, controlled: bool) -> None:
        super().__init__("projector_phase", zero + nonzero + 1 + controlled, [phase])
        self._zero, self._nonzero, self._controlled = zero, nonzero, controlled

    def diagonal(self) -> np.ndarray:
        signs = -np.ones((2**self._nonzero, 2**self._zero))
        signs[bool(self._nonzero) :, 0] = 1
        signs = np.kron([0, 0, 1, -1] if self._controlled else [1, -1], signs.ravel())
        return np.exp(1j * float(self.params[0]) * signs)

    def two_qubit_gates(self) -> int:
        """A NOT with k controls takes at most 12k - 18 CX, given one other qubit in any state."""
        return 2 * sum(max(12 * count - 18, 6) for count in self._groups())

    def inverse(self, annotated: bool = False) -> ProjectorPhase:
        return ProjectorPhase(self._zero, self._nonzero, -self.params[0], self._controlled)

    def _groups(self) -> list[int]:
        """Being inside is an odd number of these counts of the first qubits reading all zero."""
        return [self._zero, self._zero + self._nonzero][: 1 + bool(self._nonzero)]

    def _define(self) -> None:
        circuit, signal = QuantumCircuit(self.num_qubits), self._zero + self._nonzero

        def flip_inside() -> None:
            for count in self._groups():
                if count:
                    circuit.mcx(list(range(count)), signal)
                else:
                    circuit.x(signal)

        for qubit in range(signal):
            circuit.x(qubit)
        flip_inside()
        if self._controlled:
            circuit.crz(2 * self.params[0], signal + 1, signal)
        else:
            circuit.rz(2 * self.params[0], signal)
        flip_inside()
        for qubit in range(signal):
            circuit.x(qubit)
        self.definition = circuit
