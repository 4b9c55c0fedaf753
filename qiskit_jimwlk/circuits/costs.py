"""Gate counts by formula: CX gates before routing, with state preparation and without read-out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.states import UserState
from . import kicks, link_register
from .formula import Formula


class Cost(NamedTuple):
    num_qubits: int
    two_qubit_gates: int
    depth: int


def synthesis(num_qubits: int) -> int:
    """The most that Qiskit's Shannon decomposition takes for a general unitary."""
    return int((22 * 4**num_qubits - 72 * 2**num_qubits + 80) // 48) if num_qubits > 1 else 0


def preparation(num_qubits: int, is_complex: bool = False) -> int:
    return int(2**num_qubits - num_qubits - 1 + is_complex * (2**num_qubits - 2))


def lcu_cost(num_system: int, num_ancillas: int, dense: bool, is_complex: bool) -> Cost:
    gates = preparation(num_system, is_complex) + 2 ** (num_system + num_ancillas - 1)
    gates += 2 * synthesis(num_system) * dense
    return Cost(num_system + num_ancillas, gates, gates)


def formula_cost(formula: Formula) -> Cost:
    signs = formula.num_ancillas

    def term(width: int, change: int, by_hand: bool) -> int:
        if by_hand:
            return 2 * change + (signs * (2 ** (width - 1) + 2) if signs else 2 ** (width - 1))
        return 2 * synthesis(width) + (signs * 2**width if signs else 2**width - 2)

    pair = term(5, 1, True) if formula.hand_written else term(formula.pair_qubits, 0, False)
    by_hand = link_register.is_hand_written(formula.problem.link)
    left = term(2 if by_hand else formula.link_qubits, 0, by_hand)
    partners = np.repeat(
        [np.count_nonzero(kernel) for _, kernel in formula.channels], formula.colors
    ).tolist()
    # A symmetric sweep turns round with a single kick.
    visits = [formula.order * formula.steps] * len(partners)
    if formula.order == 2 and visits:
        visits[-1] = formula.steps
    gates = depth = 0
    for count, repeats in zip(partners, visits, strict=True):
        serial = pair * len(kicks.split(count, formula.order)) + (signs == 2)
        gates += repeats * (serial + left * count)
        depth += repeats * (serial + left * (count if signs else 1))

    whole = isinstance(formula.problem.initial_state, UserState)
    width = formula.num_system if whole else formula.link_qubits
    one = preparation(width, whole)
    if formula.mixed:
        one = synthesis(width) + (preparation(width) + width if signs else 0)
    parts = formula.num_system // width
    return Cost(
        formula.num_system + signs,
        gates + parts * one,
        depth + one * (parts if formula.mixed and signs else 1),
    )
