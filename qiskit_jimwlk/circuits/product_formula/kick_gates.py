"""The gates of a schedule on the links' qubits, and their number."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from ...support.progress import progress
from ..gates.costs import Cost, synthesis_gates
from ..gates.direct import PhaseTable
from .link_register import LEFT, Diagonalized, LinkRegisters, is_hand_written, left_term, pair_term
from .schedule import SIGN_PROBABILITIES, Kick, Schedule


def evolution(
    schedule: Schedule, registers: LinkRegisters, settings: Sequence[Any]
) -> QuantumCircuit:
    """Every kick in turn, each with its setting. The settings may be parameters."""
    circuit, (link, num_links, _) = registers.empty_circuit(), registers.space
    ancillas, width = list(range(registers.num_system, circuit.num_qubits)), registers.link_qubits
    ways_back: dict[int, QuantumCircuit] = {}

    def append(term: Diagonalized, angle: Any, qubits: list[int]) -> None:
        if id(term) not in ways_back:
            ways_back[id(term)] = term.into.inverse()
        circuit.compose(term.into, qubits, inplace=True, copy=False)
        gate = PhaseTable(term.table, angle, len(ancillas))
        circuit.append(gate, [qubits[index] for index in term.support] + ancillas, copy=False)
        circuit.compose(ways_back[id(term)], qubits, inplace=True, copy=False)

    colors = range(link.num_colors**2 - 1)
    pairs = [pair_term(link, num_links, color) for color in colors]
    lefts = [left_term(link, color) for color in colors]
    kicks = schedule.step * schedule.steps
    stride = 1 + len(schedule.turn_colors)

    def turn(kick: Kick, rotations: Iterable[tuple[int, Any]]) -> None:
        for (color, angle), site in itertools.product(rotations, [kick.site, *kick.partners]):
            qubits = registers.site_qubits(site)[:width]
            if is_hand_written(link):
                # The flag need not be asked: a link without it feels no kick, and is turned back.
                (circuit.rz if color == 2 else circuit.ry)(angle, qubits[LEFT])
            else:
                append(lefts[color], angle, qubits)

    for index, kick in enumerate(progress(kicks, "Kicks")):
        setting, *angles = settings[index * stride : (index + 1) * stride]
        rotations = list(zip(schedule.turn_colors, angles, strict=True))
        if isinstance(setting, float) and setting == 0 and schedule.randomized:
            continue
        _toss(circuit, ancillas)
        turn(kick, [(color, -angle) for color, angle in rotations])
        for x, angle in schedule.pair_terms(kick):
            qubits = registers.site_qubits(kick.site) + registers.site_qubits(x)[-width:]
            append(pairs[kick.color], setting * angle, qubits)
        for x, angle in schedule.left_terms(kick):
            append(lefts[kick.color], setting * angle, registers.site_qubits(x)[:width])
        turn(kick, reversed(rotations))
        if ancillas:
            circuit.reset(ancillas)
    return circuit


def _toss(circuit: QuantumCircuit, ancillas: list[int]) -> None:
    """The mean Z of the ancillas becomes the sign: +-1, or 0 with probability 2/3 for two."""
    if ancillas:
        circuit.h(ancillas[0])
    if len(ancillas) == 2:
        circuit.ry(2 * math.asin(math.sqrt(SIGN_PROBABILITIES[2][1])), ancillas[1])
        circuit.cx(*ancillas)


def evolution_cost(schedule: Schedule, registers: LinkRegisters) -> Cost:
    """What `evolution` takes, if no sign comes out zero."""
    signs = registers.num_ancillas

    def term(width: int, change: int, by_hand: bool) -> int:
        """Into the eigenbasis, a `PhaseTable` on ``width`` qubits, and back."""
        if by_hand:
            return 2 * change + (signs * (2 ** (width - 1) + 2) if signs else 2 ** (width - 1))
        return 2 * synthesis_gates(width) + (signs * 2**width if signs else 2**width - 2)

    pair = term(5, 1, True) if registers.hand_written else term(registers.pair_qubits, 0, False)
    by_hand = is_hand_written(registers.space.link)
    left = term(2 if by_hand else registers.link_qubits, 0, by_hand)
    turns = 0 if by_hand else 2 * len(schedule.turn_colors) * left
    gates = depth = 0
    for kick in schedule.step:
        partners = int(np.count_nonzero(kick.strengths))
        serial = pair * schedule.num_pair_terms(kick) + (1 if signs == 2 else 0)
        gates += serial + left * partners + turns * (partners + 1)
        depth += serial + left * (partners if signs else 1) + turns
    return Cost(registers.num_system + signs, schedule.steps * gates, schedule.steps * depth)
