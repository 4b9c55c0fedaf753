"""The LCU method of the estimators."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ..circuits import costs, lcu
from ..circuits.encodings import Encoded, Encoding, full_qubits
from ..circuits.lcu_readout import readout_circuits
from ..model.observables import Purity
from ..model.problem import JIMWLKLindbladProblem
from ..model.states import UserState
from ..solvers.method import Evolution
from ..solvers.stiffness import StiffError
from ..support import checks, memory
from ..support.progress import progress
from . import simulator
from .experiment import CircuitMethod, Experiment, Measurement, Request, Resources, Term

_QUICK_BYTES = 1.2e8


@dataclass(frozen=True)
class LCU(CircuitMethod):
    """Evolve with `LCUPropagator`. Its circuits are built from a classical diagonalisation.

    Args:
        epsilon: The paper's expansion parameter, with a relative error of up to epsilon^2 / 6.
            Several values are Richardson-extrapolated to zero. ``None`` is the exact form.
        encoding: ``"full"``, ``"krylov"`` or ``"weight"``.
        tolerance: The error that compression may cause. See `LCUPropagator`.
        num_qubits: The most system qubits to use, in place of ``tolerance``.
    """

    epsilon: float | Sequence[float] | None = 0.1
    encoding: str = "full"
    _: KW_ONLY
    tolerance: float | None = None
    num_qubits: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.epsilon, list | tuple | np.ndarray):
            several = tuple(map(lcu.checked_epsilon, self.epsilon))
            if not several or len(set(several)) < len(several):
                raise checks.bad_value(
                    "epsilon", self.epsilon, "pass distinct values to extrapolate over"
                )
            checks.normalize(self, epsilon=several if len(several) > 1 else several[0])
        elif self.epsilon is not None:
            checks.normalize(self, epsilon=lcu.checked_epsilon(self.epsilon))
        choice = self._encoding
        checks.normalize(self, tolerance=choice.tolerance, num_qubits=choice.num_qubits)

    def __str__(self) -> str:
        return f"LCU {self.encoding}, " + (
            "exact" if self.epsilon is None else f"epsilon={self.epsilon}"
        )

    @property
    def _encoding(self) -> Encoding:
        return Encoding(self.encoding, self.tolerance, self.num_qubits)

    @property
    def _ancillas(self) -> int:
        return 1 if self.epsilon is None else 2

    def _has_purity(self) -> bool:
        return self._encoding.has_purity

    def _richardson(self) -> dict[float | None, float]:
        """Each epsilon, with its weight in the polynomial in epsilon^2 at zero."""
        if not isinstance(self.epsilon, Sequence):
            return {self.epsilon: 1.0}
        return {
            e: math.prod(o**2 / (o**2 - e**2) for o in self.epsilon if o != e) for e in self.epsilon
        }

    def _encode(self, request: Request, *names: str) -> Encoded:
        observables = {name: request.observables[name] for name in names}
        return self._encoding.encode(request.problem, request.rapidities, observables)

    def _metadata(self, request: Request, encodings: list[Encoded]) -> dict[str, Any]:
        notes, error = [], max(encoded.error for encoded in encodings)
        if self.epsilon is not None:
            power = 1 + any(isinstance(o, Purity) for o in request.observables.values())
            unit = sum(
                weight * (lcu.normalization(e) * lcu.response(1.0, e)) ** power
                for e, weight in self._richardson().items()
            )
            notes.append(
                f"epsilon={self.epsilon} biases the values by about {abs(unit - 1):.1e} "
                "of their start, outside the error bars."
            )
        if error > 1e-4:
            notes.append(f"Compression adds an error of up to {error:.1e}, outside the error bars.")
        return {
            "num_qubits": max(encoded.num_qubits for encoded in encodings) + self._ancillas,
            "encoding_error": error,
            "notes": notes,
            "truncation": self._encoding.truncation(
                request.problem, request.rapidities, request.observables
            ),
        }

    def _simulate(self, request: Request, rng: np.random.Generator) -> Evolution:
        encoded = self._encode(request, *request.observables)
        metadata = self._metadata(request, [encoded])
        points, order = np.unique(request.rapidities, return_inverse=True)
        values = {name: np.zeros(len(points)) for name in request.observables}
        success, weights = np.zeros(len(points)), self._richardson()
        for point, rapidity in enumerate(progress(points, "Circuits")):
            for epsilon, weight in weights.items():
                circuit = lcu.after_preparation(
                    lcu.block_encoding(encoded, rapidity, epsilon), encoded.padded(encoded.start)
                )
                # The ancillas are the highest qubits, so the first amplitudes have them in zero.
                kept = simulator.final_statevector(circuit)[: 2**encoded.num_qubits]
                success[point] += np.vdot(kept, kept).real / len(weights)
                for name, found in values.items():
                    found[point] += weight * encoded.value(
                        name, lcu.normalization(epsilon) * encoded.norm * kept
                    )
        metadata["success_probability"] = success[order].tolist()
        return Evolution({name: found[order] for name, found in values.items()}, metadata=metadata)

    def _experiment(
        self, request: Request, rng: np.random.Generator, on_device: bool
    ) -> Experiment:
        # Each observable has its own circuits, so each gets the smallest encoding that serves it.
        encodings = {
            name: self._encode(request, name).balanced(name) for name in request.observables
        }
        measurements = [
            m
            for name, encoded in encodings.items()
            for m in self._measurements(encoded, name, request.rapidities)
        ]
        return Experiment(measurements, self._metadata(request, list(encodings.values())))

    def _measurements(
        self, encoded: Encoded, name: str, rapidities: np.ndarray
    ) -> list[Measurement]:
        if encoded.basis is not None:
            count = len(rapidities) * len(self._richardson())
            size = (count + 6) * 32 * self._ancillas * 4**encoded.num_qubits
            memory.require(size, f"Holding {count} full-encoding circuits", "Use encoding='krylov'")
        readout, measurements = encoded.readouts.get(name), []
        for point, (epsilon, weight) in itertools.product(
            range(len(rapidities)), self._richardson().items()
        ):
            scale, spare = (
                lcu.normalization(epsilon) * encoded.norm,
                float(lcu.response(1.0, epsilon)),
            )
            factors = lcu.response(encoded.eigenvalues(rapidities[point]), epsilon)
            kept = encoded.transformed_start(factors) / (encoded.norm or 1.0)
            parts = [(scale**2, float(np.linalg.norm(kept)) ** 2)]
            if readout is not None:
                length = float(np.linalg.norm(readout))
                overlap = np.vdot(readout, kept) / (length or 1.0)
                parts = [
                    (sign * scale * length / spare, abs(spare + sign * overlap) ** 2 / 4)
                    for sign in (1, -1)
                ]
            circuits = readout_circuits(encoded, rapidities[point], epsilon, readout)
            for (coefficient, chance), (circuit, values) in zip(parts, circuits, strict=True):
                all_zero = tuple(((bit,), (1.0, 0.0)) for bit in range(circuit.num_clbits))
                term = Term(name, point, weight * coefficient, all_zero, self._ancillas)
                measurements.append(Measurement(term, circuit, values[None], (chance, chance)))
        return measurements

    def _gates_before_synthesis(self, problem: JIMWLKLindbladProblem) -> int:
        return self._full_cost(problem).two_qubit_gates if self.encoding == "full" else 0

    def _full_cost(self, problem: JIMWLKLindbladProblem) -> costs.Cost:
        return costs.lcu_cost(
            full_qubits(problem), self._ancillas, True, isinstance(problem.initial_state, UserState)
        )

    def _resources(self, problem: JIMWLKLindbladProblem, rapidity: float) -> Resources:
        full = self.encoding == "full"
        # The full encoding's success probability is that of a converged Krylov space.
        choice = Encoding("krylov", tolerance=1e-10) if full else self._encoding
        try:
            with memory.budget(_QUICK_BYTES):
                encoded = choice.encode(problem, np.array([rapidity]), self._default_observables())
        except (memory.TooLargeError, StiffError):
            note = "its classical solution is too large or too stiff to run for an estimate"
            if full:
                return Resources(self, *self._full_cost(problem), None, note)
            return Resources(self, None, None, None, None, note)
        success = min(lcu.success_probability(encoded, rapidity, e) for e in self._richardson())
        cost = (
            self._full_cost(problem)
            if full
            else costs.lcu_cost(encoded.num_qubits, self._ancillas, False, False)
        )
        return Resources(self, *cost, success)
