"""Gates that Aer applies directly, and that lower to CX gates only when a device asks."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitError, Gate, Instruction
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError

from .rational import root_guard, without_root
from .rotations import append_phases

_LOWER_FIRST = (
    "This circuit has gates that hold matrices. Lower it first: "
    "transpile(circuit, basis_gates=['u', 'cx'])."
)


class _Block(np.ndarray):
    """Exporters take each parameter of a gate for a number. This tells them what to do instead."""

    def __float__(self) -> float:
        raise QiskitError(_LOWER_FIRST)

    def __complex__(self) -> complex:
        raise QiskitError(_LOWER_FIRST)


def _add_remedy(record: logging.LogRecord) -> bool:
    """Aer's unitary method lists the multiplexer as its own, and then fails on it."""
    if '{multiplexer}} for "unitary"' in (text := record.getMessage()):
        record.msg, record.args = f"{text}\n{_LOWER_FIRST}", ()
    return True


logging.getLogger("qiskit_aer.backends.aerbackend").addFilter(_add_remedy)


class Multiplexer(Gate):
    """Applies ``blocks[k]`` to the first qubits when the last ones hold k.

    The name and the parameters are those of Aer's own instruction, so it needs no synthesis.
    It has no ``to_matrix``, which the transpiler would call at a cost of seconds.
    """

    def __init__(
        self, blocks: Sequence[np.ndarray], lower: Callable[[], QuantumCircuit], label: str
    ) -> None:
        num_qubits = (len(blocks) * len(blocks[0])).bit_length() - 1
        super().__init__("multiplexer", num_qubits, list(blocks), label=label)
        self._lower = lower

    def validate_parameter(self, parameter: np.ndarray) -> np.ndarray:
        return np.asarray(parameter, dtype=complex).view(_Block)

    @property
    def base_class(self) -> type[Instruction]:
        """QPY reads a custom gate back only if its parameters are numbers, but any instruction."""
        return Instruction

    def inverse(self, annotated: bool = False) -> Multiplexer:
        blocks = [block.conj().T for block in self.params]
        return Multiplexer(blocks, partial(_inverted, self._lower), f"({self.label})^-1")

    def _define(self) -> None:
        self.definition = self._lower()


def _inverted(lower: Callable[[], QuantumCircuit]) -> QuantumCircuit:
    return lower().inverse()


class Subcircuit(Gate):
    """A circuit as one gate. Its many uses share that circuit, and its inverse."""

    def __init__(self, name: str, circuit: QuantumCircuit, inverse: QuantumCircuit) -> None:
        super().__init__(name, circuit.num_qubits, [])
        self._circuit, self._inverse = circuit, inverse

    def inverse(self, annotated: bool = False) -> Subcircuit:
        name = self.name.removesuffix("_dg") if self.name.endswith("_dg") else f"{self.name}_dg"
        return Subcircuit(name, self._inverse, self._circuit)

    def _define(self) -> None:
        self.definition = self._circuit


class Eigenbasis(Gate):
    """A dense change of basis. Unlike a `UnitaryGate`, its many uses share one matrix."""

    def __init__(self, matrix: np.ndarray) -> None:
        super().__init__("eigenbasis", len(matrix).bit_length() - 1, [])
        self.unitary = matrix

    def inverse(self, annotated: bool = False) -> Eigenbasis:
        return Eigenbasis(self.unitary.conj().T)

    def _define(self) -> None:
        circuit = QuantumCircuit(self.num_qubits)
        circuit.append(UnitaryGate(self.unitary, check_input=False), circuit.qubits)
        self.definition = circuit


class Diagonal(Gate):
    """A gate that a simulator can apply in one pass, however many gates it lowers to."""

    def diagonal(self) -> np.ndarray:
        """Its entries."""
        raise NotImplementedError


class PhaseTable(Diagonal):
    """exp(-i angle s table) for a diagonal ``table``, where s is the mean Z of the last qubits.

    With no such sign qubits, s is one. Once lowered, it refuses a rapidity at which its angle would
    be wrong.
    """

    def __init__(self, table: np.ndarray, angle: Any, sign_qubits: int = 0) -> None:
        super().__init__("kick", len(table).bit_length() - 1 + sign_qubits, [angle])
        self.table, self.sign_qubits = table, sign_qubits

    def validate_parameter(self, parameter: Any) -> Any:
        if isinstance(parameter, complex):
            raise CircuitError(
                f"A kick's angle is {parameter:.3g}, the root of a negative rapidity. Bind one "
                ">= 0."
            )
        return super().validate_parameter(parameter)

    def diagonal(self) -> np.ndarray:
        signs = ([1], [1, -1], [1, 0, 0, -1])[self.sign_qubits]
        return np.exp(-1j * float(self.params[0]) * np.kron(signs, self.table))

    def inverse(self, annotated: bool = False) -> PhaseTable:
        return PhaseTable(self.table, -self.params[0], self.sign_qubits)

    def _define(self) -> None:
        circuit = QuantumCircuit(self.num_qubits)
        own = range(self.num_qubits - self.sign_qubits)
        angle = without_root(self.params[0]) * (-1 / max(self.sign_qubits, 1))
        if not self.sign_qubits:
            append_phases(circuit, self.table, own, angle)
        for sign in range(len(own), self.num_qubits):
            if np.array_equal(self.table[::2], -self.table[1::2]):
                # The table is Z times the rest, so a CX on either side carries the sign.
                circuit.cx(sign, 0)
                append_phases(circuit, self.table, own, angle)
                circuit.cx(sign, 0)
            else:
                append_phases(circuit, np.kron(self.table, [1, -1]), [sign, *own], angle)
        circuit.global_phase += root_guard(self.params[0])
        self.definition = circuit

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(np.diag(self.diagonal()), dtype=dtype)

    def __eq__(self, other: object) -> bool:
        same_table = isinstance(other, PhaseTable) and np.array_equal(self.table, other.table)
        return same_table and bool(super().__eq__(other))
