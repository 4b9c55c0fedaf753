"""The product-formula method of the estimators."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np
from qiskit.circuit import ParameterVector

from ..circuits import costs, link_readout
from ..circuits.encodings import refuse_entropy
from ..circuits.formula import Formula, checked_order
from ..circuits.link_register import codewords
from ..model.observables import Purity
from ..model.problem import JIMWLKLindbladProblem
from ..solvers.density import check_representable
from ..solvers.method import Evolution, Method
from ..solvers.truncation import density_truncation
from ..support import checks, memory
from ..support.progress import progress
from . import simulator
from .experiment import CircuitMethod, Experiment, Measurement, Request, Resources, Term


@dataclasses.dataclass(frozen=True)
class ProductFormula(CircuitMethod):
    """Evolve with `ProductFormulaPropagator`, which needs no classical solution.

    The error from a finite number of steps is not in the error bars: double ``steps`` to see it.

    Args:
        steps: The error falls as 1 / steps^order.
        order: 1 or 2.
        randomized: ``True`` draws the signs classically, and ``False`` uses ancillas with reset.
            ``None`` takes ancillas where Aer can hold the density matrix, and random signs
            otherwise and on a backend.
        randomizations: The number of random circuits, which share the shots.
        seed: For the signs under `solve`. An estimator's own seed takes precedence.
    """

    steps: int = 1
    order: int = 1
    _: dataclasses.KW_ONLY
    randomized: bool | None = None
    randomizations: int = 32
    seed: int | None = None

    def __post_init__(self) -> None:
        checks.normalize(
            self,
            steps=checks.integer("steps", self.steps, 1),
            order=checked_order(self.order),
            randomized=None
            if self.randomized is None
            else checks.flag("randomized", self.randomized),
            randomizations=checks.integer("randomizations", self.randomizations, 8),
            seed=checks.seed(self.seed),
        )

    def __str__(self) -> str:
        form = {None: "", True: ", random signs", False: ", ancilla"}[self.randomized]
        return (
            f"product formula, order {self.order}, {self.steps} step{'s' * (self.steps > 1)}{form}"
        )

    def _seed(self) -> int | None:
        return self.seed

    def _reseeded(self, seed: int) -> Method:
        return dataclasses.replace(self, seed=seed)

    def _formula(
        self, request: Request, copies: int, on_device: bool
    ) -> tuple[Formula, dict[str, Any]]:
        problem, observables, rapidity = (
            request.problem,
            request.observables,
            float(request.rapidities.max()),
        )
        refuse_entropy(observables)
        check_representable(problem, observables)
        formula = Formula(problem, self.steps, self.order, bool(self.randomized))
        # Dense pair terms cost far more than hand-written ones on a density matrix.
        room = simulator.MOST_DENSITY_QUBITS - (not formula.hand_written)
        if self.randomized is None and (
            on_device or copies * formula.num_system + self.order > room
        ):
            formula = Formula(problem, self.steps, self.order, True)
        formula.check_buildable()
        num_qubits = copies * formula.num_system + formula.num_ancillas
        if not on_device:
            simulator.require_simulable(num_qubits, f"the product formula for {problem}")
        angle = formula.largest_angle(rapidity)
        verdict = (
            "which is far too coarse: raise steps" if angle > 1.5 else "so double steps to check it"
        )
        note = f"The step error is outside the error bars. Kicks reach {angle:.2g} rad, {verdict}."
        return formula, {
            "num_qubits": num_qubits,
            "randomizations": self.randomizations if formula.randomized else 0,
            "largest_angle": angle,
            "success_probability": [1.0] * len(request.rapidities),
            "notes": [note],
            "truncation": density_truncation(problem, observables, rapidity, None),
        }

    def _simulate(self, request: Request, rng: np.random.Generator) -> Evolution:
        problem = request.problem
        formula, metadata = self._formula(request, 1, False)
        what = f"Simulating the product formula for {problem}"
        if formula.randomized:
            memory.require(
                48 * self.randomizations * problem.dimension,
                what,
                "Use fewer sites or randomizations",
            )
        else:
            memory.require(48 * 4 ** metadata["num_qubits"], what, "Use randomized=True")
        kept = codewords(problem.link, problem.num_sites * problem.num_links)
        matrices = {
            name: None if isinstance(o, Purity) else problem.matrix(o)
            for name, o in request.observables.items()
        }
        points, order = np.unique(request.rapidities, return_inverse=True)
        found = np.zeros((2, len(matrices), len(points)))
        for point, rapidity in enumerate(progress(points.tolist(), "Rapidities")):
            if formula.randomized:
                circuits = (
                    formula.whole(formula.draw_settings(rapidity, rng))
                    for _ in progress(range(self.randomizations), "Circuits")
                )
                states = np.array(
                    [simulator.final_statevector(circuit)[kept] for circuit in circuits]
                )
                found[:, :, point] = np.transpose(
                    [_ensemble_mean(states, m) for m in matrices.values()]
                )
            else:
                circuit = formula.whole(formula.draw_settings(rapidity, rng))
                rho = simulator.final_density_matrix(circuit, range(formula.num_system))[
                    np.ix_(kept, kept)
                ]
                found[0, :, point] = [
                    np.vdot(rho if m is None else m.toarray(), rho).real for m in matrices.values()
                ]
        values, errors = (dict(zip(matrices, part[:, order], strict=True)) for part in found)
        return Evolution(values, errors if formula.randomized else {}, metadata)

    def _experiment(
        self, request: Request, rng: np.random.Generator, on_device: bool
    ) -> Experiment:
        has_purity = any(isinstance(o, Purity) for o in request.observables.values())
        formula, metadata = self._formula(request, 1 + has_purity, on_device)
        settings = ParameterVector("setting", 2 * formula.num_settings).params
        body = formula.whole(settings[: formula.num_settings])
        samples = self.randomizations if formula.randomized else 1
        measurements, constants = [], dict.fromkeys(request.observables, 0.0)
        for name, observable in request.observables.items():
            readouts = []
            if isinstance(observable, Purity):
                readouts.append((1.0, 2, *link_readout.swap_test(formula, settings)))
            else:
                for coefficient, setting in link_readout.product_terms(formula, observable):
                    if setting:
                        readouts.append(
                            (coefficient, 1, *link_readout.setting_circuit(body, setting))
                        )
                    else:
                        constants[name] += coefficient
            for coefficient, copies, circuit, factors in readouts:
                square = math.prod(max(map(abs, table)) for _, table in factors) ** 2
                for point, rapidity in enumerate(request.rapidities.tolist()):
                    values = np.array(
                        [formula.draw_settings(rapidity, rng) for _ in range(samples * copies)]
                    )
                    term = Term(name, point, coefficient, factors, samples=samples)
                    measurements.append(
                        Measurement(term, circuit, values.reshape(samples, -1), (0.0, square))
                    )
        return Experiment(measurements, metadata, constants)

    def _gates_before_synthesis(self, problem: JIMWLKLindbladProblem) -> int:
        return costs.formula_cost(
            Formula(problem, self.steps, self.order, self.randomized is not False)
        ).two_qubit_gates

    def _resources(self, problem: JIMWLKLindbladProblem, rapidity: float) -> Resources:
        formula, note = Formula(problem, self.steps, self.order, bool(self.randomized)), ""
        try:
            formula.check_buildable()
        except memory.TooLargeError:
            note = "too large to build here"
        return Resources(self, *costs.formula_cost(formula), 1.0, note)


def _ensemble_mean(states: np.ndarray, matrix: Any) -> tuple[float, float]:
    """An observable and its error from sampled pure states. Without a matrix, the purity."""
    count = len(states)
    if matrix is not None:
        values = np.array([np.vdot(state, matrix @ state).real for state in states])
        return values.mean(), values.std(ddof=1) / math.sqrt(count)
    # Overlaps of different samples only, which is unbiased. The error is the jackknife's.
    overlaps = np.abs(states.conj() @ states.T) ** 2
    rows = overlaps.sum(axis=1) - overlaps.diagonal()
    left_out = (rows.sum() - 2 * rows) / ((count - 1) * (count - 2))
    return rows.sum() / (count * (count - 1)), left_out.std() * math.sqrt(count - 1)
