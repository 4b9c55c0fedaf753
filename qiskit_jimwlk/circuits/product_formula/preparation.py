"""The initial state on the links' qubits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from ...model.problem import JIMWLKLindbladProblem
from ...support import memory
from ..gates.costs import Cost, preparation_gates, synthesis_gates
from ..gates.preparation import prepare
from .link_register import LinkRegisters, on_qubits


class _Part(NamedTuple):
    """An independent part of the state: amplitudes, or probabilities of eigenvectors."""

    weights: np.ndarray
    eigenvectors: np.ndarray | None = None


@dataclass(frozen=True)
class Preparation:
    """The circuit that makes the initial state, link by link.

    A mixed link is an eigenvector, chosen by dephasing with an ancilla. Where there is no ancilla,
    it is chosen by *settings*: one RX angle for each system qubit.
    """

    problem: JIMWLKLindbladProblem
    registers: LinkRegisters

    @property
    def width(self) -> int:
        """The qubits of one independent part."""
        whole = self.problem.user_state is not None
        return self.registers.num_system if whole else self.registers.link_qubits

    @property
    def num_settings(self) -> int:
        """How many numbers `flips` gives."""
        is_drawn = self.problem.initial_state.is_mixed and not self.registers.num_ancillas
        return self.registers.num_system if is_drawn else 0

    @property
    def distributions(self) -> list[np.ndarray]:
        """The probabilities of the eigenvectors, for each part whose eigenvector is drawn."""
        return [part.weights for part in self._parts] if self.num_settings else []

    def flips(self, eigenvectors: Sequence[int]) -> list[float]:
        """The settings that flip each part's qubits into the index of its eigenvector."""
        return [math.pi * (index >> bit & 1) for index in eigenvectors for bit in range(self.width)]

    def circuit(self, settings: Sequence[Any]) -> QuantumCircuit:
        """The preparation, from all qubits in zero."""
        circuit, ancilla = self.registers.empty_circuit(), self.registers.num_system
        for index, part in enumerate(self._parts):
            qubits = range(index * self.width, (index + 1) * self.width)
            if part.eigenvectors is None:
                circuit.append(prepare(part.weights).to_gate(label="prepare"), qubits)
                continue
            if self.num_settings:
                for qubit in qubits:
                    circuit.rx(settings[qubit], qubit)
            else:
                circuit.append(prepare(np.sqrt(part.weights)).to_gate(label="weights"), qubits)
                for qubit in qubits:
                    circuit.cx(qubit, ancilla)
                    circuit.reset(ancilla)
            gate = UnitaryGate(part.eigenvectors, label="eigenvectors", check_input=False)
            circuit.append(gate, qubits)
        return circuit

    def cost(self) -> Cost:
        """What `circuit` takes. Parts that share the ancilla must wait for one another."""
        one = preparation_gates(self.width, self.problem.user_state is not None)
        dephased = self.problem.initial_state.is_mixed and not self.num_settings
        if self.problem.initial_state.is_mixed:
            one = synthesis_gates(self.width)
        if dephased:
            one += preparation_gates(self.width) + self.width
        parts = self.registers.num_system // self.width
        return Cost(self.registers.num_system, parts * one, one * (parts if dephased else 1))

    @cached_property
    def _parts(self) -> list[_Part]:
        problem, is_mixed = self.problem, self.problem.initial_state.is_mixed
        if problem.user_state is not None:
            memory.require(400 * 2**self.width, "Preparing this state", "Use a GaussianState")
            arrays = [on_qubits(problem.link, problem.space.total_links, problem.user_state.data)]
        else:
            arrays = [on_qubits(problem.link, 1, density) for density in problem.link_densities()]
            # A pure Gaussian has a positive amplitude on the trivial irrep, which is state 0.
            arrays = arrays if is_mixed else [density[0] for density in arrays]
        if not is_mixed:
            return [_Part(amplitudes) for amplitudes in arrays]
        spectra = [np.linalg.eigh(density) for density in arrays]
        return [_Part(p.clip(0) / p.clip(0).sum(), basis) for p, basis in spectra]
