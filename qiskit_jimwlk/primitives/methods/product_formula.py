"""The product-formula method of the estimators."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection
from typing import Any

import numpy as np
from qiskit.circuit import ParameterVector

from ...circuits.product_formula.formula import Formula
from ...circuits.product_formula.readout import product_readout, product_terms, swap_test
from ...circuits.product_formula.schedule import Schedule, checked_order
from ...model.observables import Dipole, Kind, Observable, names_of_kind
from ...model.problem import JIMWLKLindbladProblem
from ...solvers.method import Evolution, Method
from ...solvers.truncation import check_in_density, judge_density
from ...support import checks, memory
from ...support.progress import progress
from .. import simulator
from ..experiment import (
    CircuitInfo,
    CircuitMethod,
    Experiment,
    Measurement,
    Moments,
    Request,
    Resources,
    Term,
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class FormulaInfo(CircuitInfo):
    """The number of random circuits, or zero with ancillas, and the strongest kick in radians."""

    randomizations: int
    largest_angle: float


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

    @property
    def kinds(self) -> Collection[Kind]:
        return {Kind.DIAGONAL, Kind.LINEAR, Kind.QUADRATIC}

    @classmethod
    def variants(cls, problem: JIMWLKLindbladProblem, steps: int) -> list[ProductFormula]:
        return [cls(steps, order, randomized=form) for order in (1, 2) for form in (False, True)]

    def device_observables(self, problem: JIMWLKLindbladProblem) -> dict[str, Observable]:
        """The purity takes two copies, which are too noisy for a device."""
        return {"dipole": Dipole()}

    def own_seed(self) -> int | None:
        return self.seed

    def reseeded(self, seed: int) -> Method:
        return dataclasses.replace(self, seed=seed)

    def simulate(self, request: Request, rng: np.random.Generator) -> Evolution:
        problem, formula = request.problem, self._runnable(request, 1, False)
        info, randomized = self._info(request, formula, 1), formula.schedule.randomized
        what = f"Simulating the product formula for {problem}"
        if randomized:
            size = 48 * self.randomizations * problem.dimension
            memory.require(size, what, "Use fewer sites or randomizations")
        else:
            memory.require(48 * 4**info.num_qubits, what, "Use randomized=True")
        kept = formula.registers.codewords()
        matrices = {
            name: problem.matrix(o) if o.is_linear else None
            for name, o in request.observables.items()
        }
        points, order = np.unique(request.rapidities, return_inverse=True)
        found = np.zeros((2, len(matrices), len(points)))
        for point, root in enumerate(progress(np.sqrt(points).tolist(), "Rapidities")):
            if randomized:
                circuits = (
                    formula.whole(formula.draw_settings(root, rng))
                    for _ in progress(range(self.randomizations), "Circuits")
                )
                states = np.array([simulator.final_statevector(c)[kept] for c in circuits])
                found[:, :, point] = np.transpose(
                    [_ensemble_mean(states, m) for m in matrices.values()]
                )
            else:
                circuit = formula.whole(formula.draw_settings(root, rng))
                rho = simulator.final_density_matrix(circuit, formula.registers.num_system)
                rho = rho[np.ix_(kept, kept)]
                found[0, :, point] = [
                    np.vdot(rho if m is None else m.toarray(), rho).real for m in matrices.values()
                ]
        values, errors = (dict(zip(matrices, part[:, order], strict=True)) for part in found)
        return Evolution(values, errors if randomized else {}, info)

    def experiment(self, request: Request, rng: np.random.Generator, on_device: bool) -> Experiment:
        copies = 1 + bool(names_of_kind(request.observables, Kind.QUADRATIC))
        formula = self._runnable(request, copies, on_device)
        settings = ParameterVector("setting", 2 * formula.num_settings).params
        body = formula.whole(settings[: formula.num_settings])
        samples = self.randomizations if formula.schedule.randomized else 1
        measurements, constants = [], dict.fromkeys(request.observables, 0.0)
        for name, observable in request.observables.items():
            if observable.is_linear:
                products = list(product_terms(formula.registers, observable))
                constants[name] = math.fsum(p.coefficient for p in products if not p.parts)
                readouts = [product_readout(body, p) for p in products if p.parts]
            else:
                readouts = [swap_test(formula, settings)]
            draws = samples * (1 if observable.is_linear else 2)
            for circuit, factors, coefficient in readouts:
                moments = Moments(0.0, math.prod(max(map(abs, f.table)) for f in factors) ** 2)
                for point, root in enumerate(np.sqrt(request.rapidities).tolist()):
                    values = np.array([formula.draw_settings(root, rng) for _ in range(draws)])
                    term = Term(name, point, coefficient, factors, samples=samples)
                    measurements.append(
                        Measurement(term, circuit, values.reshape(samples, -1), moments)
                    )
        return Experiment(measurements, self._info(request, formula, copies), constants)

    def gates_before_synthesis(self, problem: JIMWLKLindbladProblem) -> int:
        return self._formula(problem, self.randomized is not False).cost().two_qubit_gates

    def resources(self, problem: JIMWLKLindbladProblem, rapidity: float) -> Resources:
        formula, note = self._formula(problem, bool(self.randomized)), ""
        try:
            formula.check_buildable()
        except memory.TooLargeError:
            note = "too large to build here"
        return Resources(self, *formula.cost(), 1.0, note)

    def _formula(self, problem: JIMWLKLindbladProblem, randomized: bool) -> Formula:
        return Formula(Schedule(problem, self.steps, self.order, randomized))

    def _runnable(self, request: Request, copies: int, on_device: bool) -> Formula:
        """With ancillas where Aer can hold the density matrix, unless the user has chosen."""
        problem = request.problem
        check_in_density(problem, request.observables)
        formula = self._formula(problem, bool(self.randomized))
        system = copies * formula.registers.num_system
        # Dense pair terms cost far more than hand-written ones on a density matrix.
        room = simulator.MOST_DENSITY_QUBITS - (not formula.registers.hand_written)
        if self.randomized is None and (on_device or system + self.order > room):
            formula = self._formula(problem, True)
        formula.check_buildable()
        if not on_device:
            width = system + formula.registers.num_ancillas
            simulator.require_simulable(width, f"the product formula for {problem}")
        return formula

    def _info(self, request: Request, formula: Formula, copies: int) -> FormulaInfo:
        rapidity = float(request.rapidities.max())
        angle = formula.schedule.largest_angle(rapidity)
        verdict = (
            "which is far too coarse: raise steps" if angle > 1.5 else "so double steps to check it"
        )
        return FormulaInfo(
            num_qubits=copies * formula.registers.num_system + formula.registers.num_ancillas,
            randomizations=self.randomizations * formula.schedule.randomized,
            largest_angle=angle,
            success_probability=[1.0] * len(request.rapidities),
            notes=[
                f"The step error is outside the error bars. Kicks reach {angle:.2g} rad, {verdict}."
            ],
            truncation=judge_density(request.problem, request.observables, rapidity, None),
        )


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
