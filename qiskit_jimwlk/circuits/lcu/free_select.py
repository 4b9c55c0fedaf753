"""The multiplexed gate of a diagonal generator, with the rapidity left free."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, ParameterExpression

from ...support import checks
from ..gates.rational import fitted, range_guard
from .select import append_diagonal_select, block_angles, ladder_angles

_DECAYED = 1e3
"""At this rate times Y, a mode is gone."""
_BEYOND_THE_FIT = 100
"""The fitted angles stay flat for this many times their range, and then drift."""


class FreeSelect(Gate):
    """`hermitian_select` for M = exp(rates Y). Binding a Y outside [0, ``limit``] is refused."""

    def __init__(
        self, rates: np.ndarray, epsilon: float | None, limit: float, rapidity: Any
    ) -> None:
        self._rates, self._epsilon, self._limit = rates, epsilon, limit
        self._num_system = len(rates).bit_length() - 1
        num_ancillas = 1 if epsilon is None else 2
        super().__init__("select", self._num_system + num_ancillas, [rapidity])

    def validate_parameter(self, parameter: Any) -> Any:
        if isinstance(parameter, ParameterExpression) and parameter.parameters:
            return parameter
        rapidity = checks.real("rapidity", float(parameter), zero=True)
        if rapidity > self._limit * (1 + 1e-12):
            remedy = (
                f"the basis holds up to max_rapidity={self._limit:g}; build it with a larger one"
            )
            raise checks.bad_value("rapidity", rapidity, remedy)
        return rapidity

    def _ladder(self, rapidity: float) -> np.ndarray:
        exponents = self._rates * rapidity
        if self._epsilon is None:
            # arccos(exp(x)), with no loss of digits at small x.
            return ladder_angles(2 * np.arcsin(np.sqrt(-np.expm1(exponents) / 2)))
        return ladder_angles(block_angles(np.exp(exponents), self._epsilon))

    def _define(self) -> None:
        (rapidity,), circuit = self.params, QuantumCircuit(self.num_qubits)
        decays, limit = -self._rates[self._rates < 0], self._limit
        if not isinstance(rapidity, ParameterExpression):
            ladder = self._ladder(rapidity).tolist()
        elif not len(decays):
            ladder = self._ladder(0.0).tolist()
        else:
            end = min(self._limit, _DECAYED / decays.min())
            limit = min(limit, _BEYOND_THE_FIT * end)
            unit = min(1 / decays.max(), end)
            fits = fitted(lambda x: np.transpose([self._ladder(unit * y) for y in x]), end / unit)
            ladder = [fit(rapidity * float(1 / unit)) for fit in fits]
        append_diagonal_select(circuit, ladder, self._num_system)
        if isinstance(rapidity, ParameterExpression):
            circuit.global_phase = range_guard(rapidity, limit)
        self.definition = circuit
