"""A product formula put together: its schedule, its initial state and its gates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from ...support import checks, memory
from ..gates.costs import Cost
from .kick_gates import evolution, evolution_cost
from .link_register import MOST_SYNTHESIS_QUBITS, LinkRegisters
from .preparation import Preparation
from .schedule import Schedule
from .strata import Stratum, strata, whole
from .vector_schedule import VectorSchedule

_BYTES_PER_TERM = 4000


KICKS: dict[str, type[Schedule]] = {"axis": Schedule, "vector": VectorSchedule}


def checked_kicks(kicks: Any, order: int, randomized: bool | None) -> str:
    """A key of `KICKS` that goes with the other arguments."""
    if checks.choice("kicks", kicks, KICKS) == "vector":
        if order != 1:
            raise checks.bad_value(
                "order", order, "vector kicks are of first order; pass 1, or kicks='axis'"
            )
        if randomized is False:
            raise checks.bad_value(
                "randomized", False, "vector kicks are drawn classically; leave it out"
            )
    return str(kicks)


class Formula:
    """One product formula for one problem. Making it builds no circuit.

    A circuit is fixed by its *settings*: those of the schedule, and then those of the preparation.
    """

    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self.problem = schedule, schedule.problem
        self.problem.require_density("A product formula")
        self.registers = LinkRegisters(self.problem.space, schedule.num_ancillas)
        self.preparation = Preparation(self.problem, self.registers)
        self.num_settings = schedule.num_settings + self.preparation.num_settings

    def check_buildable(self) -> None:
        """Refuse a circuit whose gates or whose length would not fit."""
        what, schedule = f"The product formula for {self.problem}", self.schedule
        widest = max(
            self.registers.pair_qubits, self.preparation.width * self.problem.initial_state.is_mixed
        )
        if widest > MOST_SYNTHESIS_QUBITS:
            raise memory.TooLargeError(
                f"{what} needs dense gates on {widest} qubits, of "
                f"{memory.format_bytes(16 * 4**widest)} each, and the limit is "
                f"{MOST_SYNTHESIS_QUBITS} qubits. Use a lower cutoff, fewer links or a Gaussian "
                "state, or LCU(encoding='krylov')."
            )
        terms = schedule.steps * sum(map(schedule.num_pair_terms, schedule.step))
        remedy = "Use fewer sites or steps; estimate_resources() needs no circuit"
        memory.require(_BYTES_PER_TERM * terms, what, remedy)

    def strata(self, draws: int, copies: int = 1) -> list[Stratum]:
        """The parts of a mean over so many ``draws`` of the initial state, or of its ``copies``."""
        return strata(self.preparation.distributions * copies, draws)

    def draw_settings(
        self, root: Any, rng: np.random.Generator, stratum: Stratum | None = None, copies: int = 1
    ) -> list[Any]:
        """The settings of one circuit, or of ``copies`` in a row, at the rapidity ``root``^2."""
        stratum = stratum or whole(self.preparation.distributions * copies)
        parts = len(self.preparation.distributions)
        kicks, uniform = [], np.empty((copies, parts))
        for copy in range(copies):
            kicks.append(self.schedule.draw(root, rng))
            uniform[copy] = rng.random(parts)
        eigenvectors = stratum.choose(uniform.ravel()).reshape(copies, parts).tolist()
        return [
            setting
            for own_kicks, own_eigenvectors in zip(kicks, eigenvectors, strict=True)
            for setting in own_kicks + self.preparation.flips(own_eigenvectors)
        ]

    def initial_state(self, settings: Sequence[Any]) -> QuantumCircuit:
        """The preparation alone."""
        return self.preparation.circuit(settings[self.schedule.num_settings :])

    def evolution(self, settings: Sequence[Any]) -> QuantumCircuit:
        """The kicks alone."""
        return evolution(self.schedule, self.registers, settings[: self.schedule.num_settings])

    def whole(self, settings: Sequence[Any]) -> QuantumCircuit:
        """The preparation, and then the kicks."""
        circuit = self.initial_state(settings)
        circuit.compose(self.evolution(settings), inplace=True, copy=False)
        return circuit

    def cost(self) -> Cost:
        """That of `whole`."""
        first, then = self.preparation.cost(), evolution_cost(self.schedule, self.registers)
        gates = first.two_qubit_gates + then.two_qubit_gates
        return Cost(then.num_qubits, gates, first.depth + then.depth)
