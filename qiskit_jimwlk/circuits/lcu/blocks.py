"""The two forms of the LCU: the paper's four blocks, and the exact two."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import ParameterExpression

from ...support import checks
from ..gates.costs import Cost, preparation_gates, synthesis_gates
from .encoded import Encoded
from .free_select import FreeSelect
from .select import hermitian_select


def checked_epsilon(value: Any) -> float:
    """A value for which sin(epsilon M) is positive and above round-off."""
    epsilon = checks.real("epsilon", value)
    if not 1e-8 <= epsilon < math.pi:
        remedy = "pass a value from 1e-8 to below pi, or None for the exact form"
        raise checks.bad_value("epsilon", value, remedy)
    return epsilon


@dataclass(frozen=True)
class Blocks:
    """Applies sin(epsilon M) / 2 when the ancillas read zero, or M itself for ``None``."""

    epsilon: float | None

    @property
    def num_ancillas(self) -> int:
        """They count the blocks."""
        return 1 if self.epsilon is None else 2

    @property
    def normalization(self) -> float:
        """M is this times the `response`, up to order epsilon^2."""
        return 1.0 if self.epsilon is None else 2 / self.epsilon

    def response(self, eigenvalues: Any) -> Any:
        """What the post-selected circuit applies in place of M."""
        return eigenvalues if self.epsilon is None else np.sin(self.epsilon * eigenvalues) / 2

    def kept(self, encoded: Encoded, rapidity: float) -> np.ndarray:
        """The amplitudes that post-selection keeps of the normalised start, predicted."""
        factors = self.response(encoded.eigenvalues(rapidity))
        return encoded.transformed_start(factors) / (encoded.norm or 1.0)

    def success_probability(self, encoded: Encoded, rapidity: float) -> float:
        """The squared norm of `kept`."""
        return float(np.linalg.norm(self.kept(encoded, rapidity))) ** 2

    def circuit(self, encoded: Encoded, rapidity: Any, limit: float = math.inf) -> QuantumCircuit:
        """Hadamards on the ancillas, the multiplexed gate, and Hadamards again.

        Without a dense basis the rapidity may be a parameter, which takes values up to ``limit``.
        """
        ancilla = QuantumRegister(self.num_ancillas, "ancilla")
        circuit = QuantumCircuit(QuantumRegister(encoded.num_qubits, "system"), ancilla)
        select = (
            FreeSelect(encoded.padded(encoded.rates), self.epsilon, limit, rapidity)
            if isinstance(rapidity, ParameterExpression)
            else hermitian_select(encoded.eigenvalues(rapidity), encoded.basis, self.epsilon)
        )
        circuit.h(ancilla)
        circuit.append(select, circuit.qubits, copy=False)
        circuit.h(ancilla)
        return circuit

    def cost(self, num_system: int, dense: bool, is_complex: bool) -> Cost:
        """Preparation, one ladder of rotations, and for a ``dense`` basis two changes to it."""
        gates = preparation_gates(num_system, is_complex) + 2 ** (
            num_system + self.num_ancillas - 1
        )
        gates += 2 * synthesis_gates(num_system) * dense
        return Cost(num_system + self.num_ancillas, gates, gates)
