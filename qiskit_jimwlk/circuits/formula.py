"""Building product-formula circuits, for the propagator and for the estimators."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit.library import UnitaryGate

from ..model import gaussian
from ..model.problem import JIMWLKLindbladProblem
from ..model.states import UserState
from ..support import checks, memory
from ..support.progress import progress
from . import kicks, link_register
from .gates import PhaseTable
from .link_register import MOST_SYNTHESIS_QUBITS, Diagonalized
from .preparation import prepare

_BYTES_PER_TERM = 4000


def checked_order(order: Any) -> int:
    return checks.choice("order", checks.integer("order", order, 1), (1, 2))


class Formula:
    """One product formula for one problem. Making it builds no circuit.

    A circuit is fixed by its *settings*: for each kick, its sign times sqrt(Y); then, for a
    randomised mixed state, one RX angle for each system qubit. They may be parameters.
    """

    def __init__(
        self, problem: JIMWLKLindbladProblem, steps: int, order: int, randomized: bool
    ) -> None:
        self.problem, self.steps, self.order, self.randomized = problem, steps, order, randomized
        self.link_qubits = link_register.qubits_per_link(problem.link)
        self.num_system = self.link_qubits * problem.num_sites * problem.num_links
        self.num_ancillas = 0 if randomized else order
        self.pair_qubits = self.link_qubits * (problem.num_links + 1)
        self.hand_written = link_register.is_hand_written(problem.link) and problem.num_links == 1
        self.colors = problem.link.num_colors**2 - 1
        self.channels = [
            (z, kernel)
            for z, site in enumerate(problem._kernels())
            for kernel in site
            if kernel.any()
        ]
        state = problem.initial_state
        self.mixed = (
            state.data.ndim == 2
            if isinstance(state, UserState)
            else state.lam not in (None, state.mu)
        )
        if not isinstance(state, UserState):
            gaussian.check_supported(problem.link, state)

    def check_buildable(self) -> None:
        what = f"The product formula for {self.problem}"
        whole_state = self.mixed and isinstance(self.problem.initial_state, UserState)
        if (widest := self.num_system if whole_state else self.pair_qubits) > MOST_SYNTHESIS_QUBITS:
            raise memory.TooLargeError(
                f"{what} needs dense gates on {widest} qubits, of "
                f"{memory.format_bytes(16 * 4**widest)} "
                f"each, and the limit is {MOST_SYNTHESIS_QUBITS} qubits. Use a lower cutoff, fewer "
                "links or a Gaussian state, or LCU(encoding='krylov')."
            )
        terms = sum(
            len(kicks.split(np.count_nonzero(kernel), self.order)) for _, kernel in self.channels
        )
        size = _BYTES_PER_TERM * terms * self.colors * self.steps * self.order
        memory.require(
            size, what, "Use fewer sites or steps; estimate_resources() needs no circuit"
        )

    @cached_property
    def sweep(self) -> list[tuple[int, float]]:
        return kicks.sweep(len(self.channels) * self.colors, self.steps, self.order)

    @property
    def num_settings(self) -> int:
        return len(self.sweep) + (self.num_system if self.randomized and self.mixed else 0)

    def largest_angle(self, rapidity: float) -> float:
        """The strongest root-mean-square kick on one colour charge, in radians."""
        strength = max((float(np.linalg.norm(kernel)) for _, kernel in self.channels), default=0.0)
        return strength * math.sqrt(2 * rapidity / self.steps)

    def draw_settings(self, rapidity: Any, rng: np.random.Generator) -> list[Any]:
        if not self.randomized:
            return [rapidity**0.5] * len(self.sweep)
        signs = kicks.random_signs(len(self.sweep), self.order, rng).tolist()
        settings = [sign * rapidity**0.5 if sign else 0.0 for sign in signs]
        for probabilities, _ in self._factors if self.mixed else []:
            chosen = rng.choice(len(probabilities), p=probabilities)
            settings += [
                math.pi * (chosen >> bit & 1) for bit in range(len(probabilities).bit_length() - 1)
            ]
        return settings

    def empty_circuit(self) -> QuantumCircuit:
        ancillas = [QuantumRegister(self.num_ancillas, "ancilla")] if self.num_ancillas else []
        return QuantumCircuit(QuantumRegister(self.num_system, "system"), *ancillas)

    def site_qubits(self, site: int) -> list[int]:
        width = self.link_qubits * self.problem.num_links
        return list(range(site * width, (site + 1) * width))

    def preparation(self, settings: Sequence[Any]) -> QuantumCircuit:
        """Link by link. A mixed link is an eigenvector chosen by a setting or by dephasing."""
        circuit, start = self.empty_circuit(), 0
        for amplitudes, basis in self._factors:
            qubits = range(start, start + len(amplitudes).bit_length() - 1)
            start = qubits.stop
            if basis is None:
                circuit.append(prepare(amplitudes).to_gate(label="prepare"), qubits)
                continue
            if self.randomized:
                for qubit in qubits:
                    circuit.rx(settings[len(self.sweep) + qubit], qubit)
            else:
                circuit.append(prepare(np.sqrt(amplitudes)).to_gate(label="weights"), qubits)
                for qubit in qubits:
                    circuit.cx(qubit, self.num_system)
                    circuit.reset(self.num_system)
            circuit.append(UnitaryGate(basis, label="eigenvectors", check_input=False), qubits)
        return circuit

    def evolution(self, settings: Sequence[Any]) -> QuantumCircuit:
        circuit, link = self.empty_circuit(), self.problem.link
        ancillas = list(range(self.num_system, circuit.num_qubits))
        terms = [
            (
                link_register.pair_term(link, self.problem.num_links, a),
                link_register.left_term(link, a),
            )
            for a in range(self.colors)
        ]
        ways_back = [[term.into.inverse() for term in both] for both in terms]

        def append(term: Diagonalized, back: QuantumCircuit, angle: Any, qubits: list[int]) -> None:
            circuit.compose(term.into, qubits, inplace=True, copy=False)
            gate = PhaseTable(term.table, angle, len(ancillas))
            circuit.append(gate, [qubits[index] for index in term.support] + ancillas, copy=False)
            circuit.compose(back, qubits, inplace=True, copy=False)

        for (jump, share), setting in zip(progress(self.sweep, "Kicks"), settings, strict=False):
            if isinstance(setting, float) and setting == 0 and self.randomized:
                continue
            (z, kernel), color = self.channels[jump // self.colors], jump % self.colors
            angle = setting * (kicks.SIGN_SIZE[self.order] * math.sqrt(2 * share))
            partners = np.flatnonzero(kernel).tolist()
            self._toss(circuit, ancillas)
            for index, part in kicks.split(len(partners), self.order):
                qubits = (
                    self.site_qubits(z) + self.site_qubits(partners[index])[-self.link_qubits :]
                )
                append(
                    terms[color][0],
                    ways_back[color][0],
                    angle * (part * float(kernel[partners[index]])),
                    qubits,
                )
            # These commute with everything else in the kick.
            for x in partners:
                append(
                    terms[color][1],
                    ways_back[color][1],
                    angle * -float(kernel[x]),
                    self.site_qubits(x)[: self.link_qubits],
                )
            if ancillas:
                circuit.reset(ancillas)
        return circuit

    def whole(self, settings: Sequence[Any]) -> QuantumCircuit:
        circuit = self.preparation(settings)
        circuit.compose(self.evolution(settings), inplace=True, copy=False)
        return circuit

    @staticmethod
    def _toss(circuit: QuantumCircuit, ancillas: list[int]) -> None:
        """The mean Z of the ancillas becomes the sign: +-1, or 0 with probability 2/3 for two."""
        if ancillas:
            circuit.h(ancillas[0])
        if len(ancillas) == 2:
            circuit.ry(2 * math.asin(math.sqrt(kicks.SIGN_PROBABILITIES[2][1])), ancillas[1])
            circuit.cx(*ancillas)

    @cached_property
    def _factors(self) -> list[tuple[np.ndarray, np.ndarray | None]]:
        """For each independent part of the state: amplitudes, or probabilities and eigenvectors."""
        problem, state = self.problem, self.problem.initial_state
        if isinstance(state, UserState):
            memory.require(400 * 2**self.num_system, "Preparing this state", "Use a GaussianState")
            parts = [
                link_register.on_qubits(
                    problem.link, problem.num_sites * problem.num_links, state.data
                )
            ]
        else:
            parts = [
                link_register.on_qubits(problem.link, 1, density)
                for density in problem._link_densities()
            ]
            # A pure Gaussian has a positive amplitude on the trivial irrep, which is state 0.
            parts = parts if self.mixed else [density[0] for density in parts]
        if not self.mixed:
            return [(part, None) for part in parts]
        spectra = [np.linalg.eigh(part) for part in parts]
        return [(p.clip(0) / p.clip(0).sum(), basis) for p, basis in spectra]
