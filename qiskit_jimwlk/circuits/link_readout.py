"""Measuring observables on the links' own qubits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from ..model import groups
from ..model.fourier import fourier_modes
from ..model.groups import Irrep
from ..model.links import Link, wilson
from ..model.observables import Observable, WilsonObservable
from ..model.operators import chain
from ..support import checks
from . import link_register
from .formula import Formula
from .lcu_readout import measure
from .link_register import MOST_SYNTHESIS_QUBITS, Diagonalized
from .preparation import tree, tree_angles

Factors = tuple[tuple[tuple[int, ...], tuple[float, ...]], ...]
"""A function of the measured bits: a product of tables, each with its bits, lowest first."""
Setting = list[tuple[list[int], Diagonalized]]
"""A product of Hermitian operators, each on its own qubits."""


@lru_cache(maxsize=8)
def _hermitian_basis(
    link: Link, num_links: int, irrep: Irrep
) -> tuple[list[Diagonalized], np.ndarray]:
    """Hermitian B_k on a site, and e with D_ab = sum_k e[a, b, k] B_k."""
    lines = np.array(
        [[entry.toarray() for entry in row] for row in chain(wilson(link, irrep), num_links)]
    )
    basis: list[np.ndarray] = []
    for line in lines.reshape(-1, *lines.shape[2:]):
        for part in (line + line.T + 0j, 1j * (line.T - line)):
            for known in basis:
                part -= np.vdot(known, part).real * known
            if (norm := np.linalg.norm(part)) > 1e-9:
                basis.append(part / norm)
    expansion = np.tensordot(
        lines, np.conj(basis).reshape(-1, *lines.shape[2:]), axes=([2, 3], [1, 2])
    )
    simple = link_register.is_hand_written(link) and num_links == 1 and irrep == (1,)
    rotate = _flag_flip if simple else link_register.diagonalized
    return [rotate(link_register.on_qubits(link, num_links, b)) for b in basis], expansion


def _flag_flip(matrix: np.ndarray) -> Diagonalized:
    """|u><0| + |0><u|, with u real or imaginary: undo the preparation of |0> + |u>."""
    column, circuit = matrix[:, 0], QuantumCircuit(3)
    if np.abs(column.imag).max() > np.abs(column.real).max():
        circuit.sdg(2)
        column = -1j * column
    size = np.linalg.norm(column)
    circuit.compose(tree(tree_angles(np.eye(8)[0] + column.real / size)).inverse(), inplace=True)
    return Diagonalized(circuit, size * (np.eye(8)[0] - np.eye(8)[4]), [0, 1, 2])


def product_terms(formula: Formula, observable: Observable) -> Iterator[tuple[float, Setting]]:
    """A linear observable as a sum of settings. The empty setting is a constant."""
    problem = formula.problem
    if not isinstance(observable, WilsonObservable):
        if formula.num_system > MOST_SYNTHESIS_QUBITS:
            remedy = f"shots serve it up to {MOST_SYNTHESIS_QUBITS} qubits; use shots=None or LCU()"
            raise checks.bad_value("observable", observable, remedy)
        matrix = link_register.on_qubits(
            problem.link,
            problem.num_sites * problem.num_links,
            problem.matrix(observable).toarray(),
        )
        yield 1.0, [(list(range(formula.num_system)), link_register.diagonalized(matrix))]
        return
    for mode, coefficients in fourier_modes(observable, problem.link.num_colors).items():
        bases = [_hermitian_basis(problem.link, problem.num_links, irrep) for _, irrep in mode]
        tensor = coefficients.reshape([groups.dimension(irrep) for _, irrep in mode] * 2)
        for done, (_, expansion) in enumerate(bases):
            tensor = np.tensordot(tensor, expansion, axes=([0, len(mode) - done], [0, 1]))
        for choice in np.argwhere(np.abs(tensor.real) > 1e-12):
            parts = zip(mode, bases, choice, strict=True)
            yield (
                float(tensor[tuple(choice)].real),
                [(formula.site_qubits(site), basis[k]) for (site, _), (basis, _), k in parts],
            )


def setting_circuit(body: QuantumCircuit, setting: Setting) -> tuple[QuantumCircuit, Factors]:
    circuit, factors = body.copy(), []
    measured: list[int] = []
    for qubits, operator in setting:
        circuit.compose(operator.into, qubits, inplace=True)
        factors.append(
            (
                tuple(range(len(measured), len(measured) + len(qubits))),
                tuple(operator.table.tolist()),
            )
        )
        measured += qubits
    return measure(circuit, measured), tuple(factors)


def swap_test(formula: Formula, settings: Sequence[Any]) -> tuple[QuantumCircuit, Factors]:
    """tr(rho rho') from two copies, by a Bell measurement of each pair of qubits."""
    count, half = formula.num_system, len(settings) // 2
    circuit = QuantumCircuit(2 * count + formula.num_ancillas)
    ancillas = list(range(2 * count, circuit.num_qubits))
    for start, own in ((0, settings[:half]), (count, settings[half:])):
        circuit.compose(
            formula.whole(own), [*range(start, start + count), *ancillas], inplace=True, copy=False
        )
    circuit.cx(range(count), range(count, 2 * count))
    circuit.h(range(count))
    factors = tuple(((qubit, count + qubit), (1.0, 1.0, 1.0, -1.0)) for qubit in range(count))
    return measure(circuit, list(range(2 * count))), factors
