"""The product-formula propagator."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression
from qiskit.quantum_info import SparsePauliOp

from ...model.observables import Dipole
from ...model.problem import JIMWLKLindbladProblem, check_problem
from ...support import checks, memory
from ...support.progress import working
from ..gates.naming import unique_name
from .formula import KICKS, Formula, checked_kicks
from .readout import pauli_sum
from .schedule import checked_order
from .vector_schedule import VectorSchedule


class ProductFormulaPropagator(QuantumCircuit):
    """Evolves the links' own qubits by kicks exp(-i s theta Q), with theta = sqrt(2 w dY).

    Nothing is vectorised, post-selected or solved classically. The largest matrix that goes into
    the circuit is one term of a jump, on one site and one more link.

    Args:
        problem: What to evolve.
        rapidity: Y, as a number or a Qiskit `Parameter`.
        steps: The error falls as 1 / steps^order.
        order: 1 or 2.
        randomized: By default ``order`` ancillas hold the sign s and are reset after each kick.
            With ``True`` the signs are drawn classically, so there is no ancilla and no reset.
            The circuit is then one sample, and results must be averaged over many seeds.
        kicks: ``"axis"`` kicks along one colour at a time. ``"vector"`` kicks once, along a random
            direction in colour space. It is of first order and always randomised.
        seed: For the signs. ``None`` draws one, which the attribute ``seed`` records.
    """

    @working("ProductFormulaPropagator")
    def __init__(
        self,
        problem: JIMWLKLindbladProblem,
        rapidity: float | ParameterExpression,
        steps: int = 1,
        order: int = 1,
        *,
        randomized: bool = False,
        kicks: str = "axis",
        seed: int | None = None,
    ) -> None:
        check_problem(problem)
        problem.require_leading_order("ProductFormulaPropagator")
        if not isinstance(rapidity, ParameterExpression):
            rapidity = checks.real("rapidity", rapidity, zero=True)
        self.seed = checks.fresh_seed() if seed is None else checks.seed(seed)
        steps, randomized = checks.integer("steps", steps, 1), checks.flag("randomized", randomized)
        kind = KICKS[checked_kicks(kicks, checked_order(order), None)]
        randomized = randomized or bool(kind is VectorSchedule)
        self._formula = Formula(kind(problem, steps, order, randomized))
        self._formula.check_buildable()
        settings = self._formula.draw_settings(rapidity**0.5, np.random.default_rng(self.seed))
        self._settings = [s if isinstance(s, float) else None for s in settings]
        moves = isinstance(rapidity, ParameterExpression) or rapidity > 0
        self._mixes = not randomized and (moves or problem.initial_state.is_mixed)
        body = self._formula.evolution(settings)
        super().__init__(*body.qregs, name=unique_name("product_formula"))
        self.compose(body, inplace=True, copy=False)
        if isinstance(rapidity, ParameterExpression) and not self.parameters:
            # Every sign came out zero. The circuit must still accept a value for the rapidity.
            self.rz(0 * rapidity, 0)

    def with_initial_state(self) -> QuantumCircuit:
        """The same circuit with state preparation in front, unmeasured."""
        circuit = QuantumCircuit(*self.qregs, *self.cregs, name=f"{self.name}_prepared")
        preparation = self._formula.initial_state(self._settings)
        circuit.compose(preparation, range(preparation.num_qubits), inplace=True)
        circuit.compose(self, inplace=True)
        return circuit

    def observable(self, observable: Any = None) -> SparsePauliOp:
        """A linear observable on this circuit's qubits, for Qiskit's own estimators.

        With ancillas the circuit has resets, so simulate it as a density matrix. With
        ``randomized=True`` its expectation value is one sample.

        Args:
            observable: A function of the Wilson lines, or a matrix. By default the dipole (0, 1).
        """
        given = Dipole() if observable is None else observable
        found = list(self._formula.problem.checked_observables(given).values())
        if len(found) != 1 or not found[0].is_linear:
            remedy = "pass one that is linear in rho; the purity needs PurityEstimator"
            raise checks.bad_value("observable", observable, remedy)
        return pauli_sum(self._formula.registers, found[0], self.num_qubits)

    def decode(self, state: Any) -> np.ndarray:
        """A final statevector or density matrix, as a density matrix in the problem's basis.

        The state may be on all of the qubits, or on the register ``system`` alone. With
        ancillas the circuit has resets, so only a density-matrix simulation gives rho, and a pure
        state gives a warning. With ``randomized=True`` the result is one sample of rho.
        """
        problem, array = self._formula.problem, np.asarray(state)
        sizes = {2**self._formula.registers.num_system, 2**self.num_qubits}
        if array.ndim not in (1, 2) or len(set(array.shape)) != 1 or len(array) not in sizes:
            raise ValueError(
                f"state has shape {array.shape}. Pass the final state of this circuit's qubits."
            )
        memory.require(
            32 * problem.dimension**2, f"The density matrix of {problem}", "Use an estimator"
        )
        # The ancillas end in |0>, so they select the first block.
        kept = array[np.ix_(*[self._formula.registers.codewords()] * array.ndim)]
        rho = np.outer(kept, kept.conj()) if array.ndim == 1 else kept
        if abs((trace := np.trace(rho).real) - 1) > 1e-3:
            warnings.warn(
                f"Only {trace:.3g} of state lies on the links' states, so the result is not rho. "
                "Pass the final state of with_initial_state(), with its qubits in their order.",
                stacklevel=2,
            )
        elif self._mixes and abs(np.vdot(rho, rho) - 1) < 1e-10:
            warnings.warn(
                "state is pure, so it is one trajectory of this circuit's resets, and not rho. "
                "Save the state on AerSimulator(method='density_matrix'), or average many runs.",
                stacklevel=2,
            )
        return rho
