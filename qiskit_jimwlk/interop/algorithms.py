"""Exports to qiskit-algorithms, which is imported on first use."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import grover_operator
from qiskit.quantum_info import Statevector
from scipy import optimize

from ..circuits.lcu.encoded import HermitianEncoded
from ..circuits.lcu.encodings import EncodingChoice
from ..circuits.lcu.propagator import LCUPropagator, encode_with_defaults
from ..model.observables import Purity
from ..model.problem import JIMWLKLindbladProblem, check_problem
from ..support import checks
from ..support.progress import working
from .operators import pauli_sum


@dataclass(frozen=True, eq=False)
class TimeEvolutionExport:
    """An imaginary-time problem with H = -L, and the way back from its solution.

    Attributes:
        problem: The `TimeEvolutionProblem` to hand to an evolver.
        initial_state: The normalised start. `VarQITE` takes its start from the ansatz instead:
            see `initial_parameters`.
    """

    problem: Any
    initial_state: Statevector
    _encoded: HermitianEncoded = field(repr=False)

    def initial_parameters(self, ansatz: QuantumCircuit, seed: int | None = 0) -> np.ndarray:
        """Values with which an ansatz prepares `initial_state`, from a classical fit."""
        if ansatz.num_qubits != self._encoded.num_qubits or not ansatz.num_parameters:
            raise ValueError(
                f"ansatz has {ansatz.num_qubits} qubits. Pass one with parameters on "
                f"{self._encoded.num_qubits}."
            )
        target, rng = self.initial_state.data, np.random.default_rng(checks.seed(seed))

        def residual(values: np.ndarray) -> np.ndarray:
            state = Statevector(ansatz.assign_parameters(values)).data
            return np.asarray(state - np.vdot(target, state) * target).view(float)

        for _ in range(10):
            fit = optimize.least_squares(
                residual, rng.uniform(-np.pi, np.pi, ansatz.num_parameters)
            )
            if fit.cost < 1e-12:
                return np.asarray(fit.x)
        raise ValueError(
            f"ansatz misses the initial state by {2 * fit.cost:.1g} in fidelity. Give it more "
            "layers."
        )

    def expectation_values(self, result: Any) -> dict[str, float]:
        """The observables from an evolver's result, or from its final state or circuit.

        Evolvers normalise the state. Its true norm and phase follow from tr rho = 1.
        """
        state = getattr(result, "evolved_state", result)
        vector = np.asarray(Statevector(state) if isinstance(state, QuantumCircuit) else state)
        if vector.shape != (size := 2**self._encoded.num_qubits,):
            raise ValueError(
                f"result holds a state of shape {vector.shape}, not ({size},). Evolve this problem."
            )
        trace = (
            vector[-1]
            if self._encoded.trace is None
            else self._encoded.padded(self._encoded.trace) @ vector
        )
        if abs(trace) < 1e-9:
            raise ValueError(
                "result has no trace to normalise by. Start the evolver from initial_state."
            )
        return self._encoded.values(vector / trace)


@working("export")
def to_time_evolution_problem(
    problem: JIMWLKLindbladProblem,
    rapidity: float,
    encoding: str = "krylov",
    *,
    observables: Any = None,
    tolerance: float | None = None,
    num_qubits: int | None = None,
    variational: bool = False,
) -> TimeEvolutionExport:
    """Export d v / dY = -H v for `SciPyImaginaryEvolver` or `VarQITE`.

    The arguments are those of `LCUPropagator`. The full encoding holds the trace among its
    entries. The other two carry it in their last basis state, which does not evolve.

    Args:
        variational: Leave the initial state out of the exported problem, as `VarQITE` demands.
    """
    from qiskit_algorithms import TimeEvolutionProblem

    check_problem(problem)
    problem.require_leading_order("to_time_evolution_problem()")
    rapidity = checks.real("rapidity", rapidity, zero=True)
    choice = EncodingChoice(encoding, tolerance, num_qubits)
    encoded = cast(
        HermitianEncoded, encode_with_defaults(choice.of(problem, [rapidity]), observables)
    )
    start = encoded.padded(encoded.start)
    if encoded.trace is None:
        start[-1] = 1.0
    generator = (
        np.diag(encoded.rates)
        if encoded.basis is None
        else (encoded.basis * encoded.rates) @ encoded.basis.T
    )
    state = Statevector(start / np.linalg.norm(start))
    exported = TimeEvolutionProblem(
        pauli_sum(-encoded.padded(generator)), rapidity, None if variational else state
    )
    return TimeEvolutionExport(exported, state, encoded)


def to_purity_estimation_problem(
    problem: JIMWLKLindbladProblem,
    rapidity: float,
    encoding: str = "krylov",
    *,
    tolerance: float | None = None,
    num_qubits: int | None = None,
) -> Any:
    """An `EstimationProblem` whose processed estimate is the purity.

    The exact LCU succeeds with probability purity(Y) / purity(0). Pass the problem to
    `IterativeAmplitudeEstimation`, and read ``estimation_processed``.
    """
    from qiskit_algorithms import EstimationProblem

    check_problem(problem)
    problem.require_leading_order("to_purity_estimation_problem()")
    lcu = LCUPropagator(
        problem,
        rapidity,
        None,
        encoding,
        observables=Purity(),
        tolerance=tolerance,
        num_qubits=num_qubits,
    )
    circuit, ancilla, initial = lcu.with_initial_state(), lcu.num_qubits - 1, lcu.state_norm**2
    circuit.x(ancilla)
    # Left to itself, qiskit-algorithms would build this from a deprecated class.
    oracle = QuantumCircuit(lcu.num_qubits)
    oracle.z(ancilla)
    return EstimationProblem(
        circuit, [ancilla], grover_operator(oracle, circuit), lambda amplitude: initial * amplitude
    )
