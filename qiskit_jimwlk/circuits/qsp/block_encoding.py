"""B / alpha as a block of a unitary: equation (22).

The sums over the channel, the partner x and the two terms are prepared on index registers.
Controlled swaps bring the link that is addressed to one place, so the link gates stand once for
each kind of register, however many sites there are.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import UnitaryGate
from scipy import linalg

from ...model.problem import JIMWLKLindbladProblem
from ..gates.costs import preparation_gates, synthesis_gates
from ..gates.direct import Multiplexer, Subcircuit
from ..gates.preparation import prepare
from .link_gates import Register, Step, adjoint_steps, charge_step

_CX_PER_SWAP = 8


class Projector(NamedTuple):
    """The ``zero`` qubits all read zero, and the ``nonzero`` ones, if any, do not."""

    zero: list[int]
    nonzero: list[int]


class _Routing(NamedTuple):
    """Controlled swaps that bring the addressed link to the qubits ``heads[station]``."""

    swaps: list[tuple[int, int, int]]
    heads: list[list[int]]


class BlockEncoding:
    """The unitary, its qubits, and its two projectors. Making it builds no gate.

    Args:
        registers: One for each site.
        copies: 1 for the weight functional. 2 for rho, where each site has a ket and a bra.
    """

    def __init__(
        self, problem: JIMWLKLindbladProblem, registers: Sequence[Register], copies: int
    ) -> None:
        self.registers, self.copies = registers, copies
        self.kinds = list(dict.fromkeys(registers))
        members = [[x for x, r in enumerate(registers) if r == kind] for kind in self.kinds]
        self._rank_bits = (max(map(len, members)) - 1).bit_length()
        self._members = members
        # Registers of one shape are routed to one place, where a single gate serves them all.
        alike = len({(r.index_bits, r.irrep_bits) for r in registers}) == 1
        kinds = list(range(len(members)))
        self._stations = [kinds] if alike else [[kind] for kind in kinds]
        address_bits = self._rank_bits + (len(members) - 1).bit_length()
        # An address is the kind of a site's register, and then its rank within that kind.
        self._addresses = np.zeros(len(registers), dtype=int)
        for kind, sites in enumerate(members):
            self._addresses[sites] = (kind << self._rank_bits) + np.arange(len(sites))

        ends = np.cumsum([0] + [copies * register.width for register in registers]).tolist()
        self.site_qubits = [list(range(a, b)) for a, b in itertools.pairwise(ends)]
        self.num_system = self.num_qubits = ends[-1]
        self._wires: dict[str, list[int]] = {}
        for name, width in {
            "color": registers[0].color_bits,
            "leak": 1,
            "term": 1,
            "side": copies - 1,
            "partner": address_bits,
            "emitter": address_bits,
            "component": problem.lattice.num_components - 1,
        }.items():
            self._wires[name] = list(range(self.num_qubits, self.num_qubits + width))
            self.num_qubits += width

        self._strengths = problem.kernels() * [register.largest_charge for register in registers]
        self._sums = 2 * copies * np.abs(self._strengths).sum(axis=2)
        self.normalization = float(np.linalg.norm(self._sums))
        summed = self._on("term", "side", "partner")
        self.inputs = Projector(list(range(self.num_system, self.num_qubits)), [])
        # For rho, a leak is dropped, which gives the truncated Q. For W it is kept, which gives H.
        self.outputs = Projector(summed + self._on("leak") * (copies - 1), self._on("color"))

    @cached_property
    def gate(self) -> Subcircuit:
        """The unitary."""
        circuit, wires = QuantumCircuit(self.num_qubits), self._wires
        index, channel = (
            self._on("partner", "emitter", "component"),
            self._on("emitter", "component"),
        )
        shape = 2 ** len(wires["component"]), 2 ** len(wires["emitter"]), 2 ** len(wires["partner"])
        table = np.zeros(shape)
        table[:, self._addresses[:, None], self._addresses] = self._strengths.swapaxes(0, 1)
        roots = np.sqrt(np.abs(table))
        # A channel has the amplitude sums / alpha, and within it a partner the root of its share.
        amplitudes = np.sign(table) * roots * np.linalg.norm(roots, axis=2, keepdims=True)
        circuit.append(prepare(amplitudes.ravel()).to_gate(), index)
        for qubit in self._on("term", "side"):
            circuit.h(qubit)

        self._on_addressed_link(circuit, lambda register: [charge_step(register)])
        # The term 1 has U at the emitter. The term 0 has it at the partner, where U J_R = J_L.
        exchange = list(zip(wires["partner"], wires["emitter"], strict=True))
        for pair in exchange:
            circuit.cswap(wires["term"][0], *pair)
        self._on_addressed_link(circuit, adjoint_steps)
        for pair in exchange:
            circuit.cswap(wires["term"][0], *pair)

        circuit.z(wires["term"])
        for qubit in self._on("term", "side"):
            circuit.h(qubit)
        circuit.append(prepare(roots.ravel(), len(channel)).inverse().to_gate(), index)
        return Subcircuit("block", circuit, circuit.inverse())

    def two_qubit_gates(self) -> int:
        """An upper bound on the CX gates of `gate`."""
        index, channel = (
            len(self._on(*names, "emitter", "component")) for names in (["partner"], [])
        )
        gates = preparation_gates(index) + preparation_gates(index, controls=channel)
        gates += _CX_PER_SWAP * (4 * len(self._routing.swaps) + 2 * len(self._wires["partner"]))
        return gates + sum(
            synthesis_gates(len(self._step_qubits(kind, step)))
            for kind, *_ in self._stations
            for step in [charge_step(self.kinds[kind]), *adjoint_steps(self.kinds[kind])]
        )

    def block_memory(self) -> int:
        """Bytes for the blocks of the multiplexers in `gate`."""
        size = 200 * 2 ** len(self._on("partner", "emitter", "component"))
        for kind, *_ in self._stations:
            register = self.kinds[kind]
            for step in [charge_step(register), *adjoint_steps(register)]:
                targets = len(self._step_qubits(kind, step._replace(controls=()))) - len(
                    self._kind_bits
                )
                size += 48 * 2 ** (targets + len(self._step_qubits(kind, step)))
        return int(size)

    def _on(self, *names: str) -> list[int]:
        return [qubit for name in names for qubit in self._wires[name]]

    @property
    def _kind_bits(self) -> list[int]:
        return self._wires["partner"][self._rank_bits :]

    @cached_property
    def _routing(self) -> _Routing:
        swaps, heads = [], []
        for register, sites in zip(self.kinds, self._members, strict=True):
            width = register.width
            links = [
                self.site_qubits[x][c * width : (c + 1) * width]
                for x in sites
                for c in range(self.copies)
            ]
            for control in self._on("side") + self._wires["partner"][: self._rank_bits]:
                for first, second in zip(links[::2], links[1::2], strict=False):
                    swaps += [(control, *pair) for pair in zip(first, second, strict=True)]
                links = links[::2]
            heads.append(links[0])
        for control in self._kind_bits if len(self._stations) == 1 else []:
            for first, second in zip(heads[::2], heads[1::2], strict=False):
                swaps += [(control, *pair) for pair in zip(first, second, strict=True)]
            heads = heads[::2]
        return _Routing(swaps, heads)

    def _step_qubits(self, kind: int, step: Step) -> list[int]:
        bits, head = self.kinds[kind].index_bits, self._routing.heads[kind]
        wires = self._wires | {"n": head[:bits], "m": head[bits : 2 * bits], "k": head[2 * bits :]}
        return [q for name in step.targets + step.controls for q in wires[name]] + self._kind_bits

    def _on_addressed_link(
        self, circuit: QuantumCircuit, steps: Callable[[Register], list[Step]]
    ) -> None:
        swaps = self._routing.swaps
        for swap in swaps:
            circuit.cswap(*swap)
        for station in self._stations:
            for own in zip(*(steps(self.kinds[kind]) for kind in station), strict=True):
                found = {kind: step.blocks() for kind, step in zip(station, own, strict=True)}
                first = found[station[0]]
                idle = [np.eye(len(first[0]))] * len(first)
                blocks = [b for k in range(2 ** len(self._kind_bits)) for b in found.get(k, idle)]
                gate = _dense_multiplexer(blocks, own[0].label)
                circuit.append(gate, self._step_qubits(station[0], own[0]))
        for swap in reversed(swaps):
            circuit.cswap(*swap)


def _dense_multiplexer(blocks: list[np.ndarray], label: str) -> Gate:
    if len(blocks) == 1:
        return UnitaryGate(blocks[0], label)
    return Multiplexer(blocks, partial(_as_unitary, blocks), label)


def _as_unitary(blocks: list[np.ndarray]) -> QuantumCircuit:
    gate = UnitaryGate(linalg.block_diag(*blocks), check_input=False)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit
