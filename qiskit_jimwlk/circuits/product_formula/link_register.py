"""How links sit on qubits, and the two kinds of term that make up a jump.

A jump is a sum over x of K(x) [U^ab(z) J_R^b(x) - J_L^a(x)]. Each term is given as a circuit into
its eigenbasis and the table of its eigenvalues there.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from scipy import sparse

from ...model.links import Link, SU2Link
from ...model.operators import Space, chain
from ..gates.direct import Eigenbasis

MOST_SYNTHESIS_QUBITS = 10
RIGHT, LEFT, FLAG = range(3)


class Diagonalized(NamedTuple):
    """An operator on some qubits: ``into`` its eigenbasis, where it is ``table`` on ``support``."""

    into: QuantumCircuit
    table: np.ndarray
    support: list[int]


@dataclass(frozen=True)
class LinkRegisters:
    """The qubits of a space: link after link from the lowest qubit up, and then the ancillas."""

    space: Space
    num_ancillas: int

    @property
    def link_qubits(self) -> int:
        """The width of one link."""
        return qubits_per_link(self.space.link)

    @property
    def num_system(self) -> int:
        """The width of all links."""
        return self.link_qubits * self.space.total_links

    @property
    def pair_qubits(self) -> int:
        """The width of a `pair_term`."""
        return self.link_qubits * (self.space.num_links + 1)

    @property
    def hand_written(self) -> bool:
        """Whether the pair terms are written out, with no dense gate."""
        return is_hand_written(self.space.link) and self.space.num_links == 1

    def site_qubits(self, site: int) -> list[int]:
        """The qubits of a site's links."""
        width = self.link_qubits * self.space.num_links
        return list(range(site * width, (site + 1) * width))

    def codewords(self) -> np.ndarray:
        """The basis state of the system's qubits that holds each state of the space."""
        return codewords(self.space.link, self.space.total_links)

    def empty_circuit(self) -> QuantumCircuit:
        """The registers ``system`` and ``ancilla``."""
        ancillas = [QuantumRegister(self.num_ancillas, "ancilla")] if self.num_ancillas else []
        return QuantumCircuit(QuantumRegister(self.num_system, "system"), *ancillas)


def is_hand_written(link: Link) -> bool:
    """Whether a link is the three qubits n_R, n_L and flag."""
    return link == SU2Link(0.5)


def qubits_per_link(link: Link) -> int:
    """Enough to count its states."""
    return (link.dimension - 1).bit_length()


def codewords(link: Link, count: int) -> np.ndarray:
    """The qubit basis state of each state of ``count`` links, the first link on the lowest qubits.

    At j_max = 1/2 a link's qubits are n_R, n_L and the flag 2j. Otherwise they hold the index.
    """
    one = np.array([0, 4, 5, 6, 7]) if is_hand_written(link) else np.arange(link.dimension)
    return reduce(
        np.add.outer, [one << qubits_per_link(link) * index for index in range(count)]
    ).ravel()


def on_qubits(link: Link, count: int, array: np.ndarray) -> np.ndarray:
    """A vector or a matrix on ``count`` links, with zeros on the unused qubit states."""
    embedded = np.zeros((2 ** (qubits_per_link(link) * count),) * array.ndim, dtype=array.dtype)
    embedded[np.ix_(*[codewords(link, count)] * array.ndim)] = array
    return embedded


def diagonalized(matrix: np.ndarray) -> Diagonalized:
    """A Hermitian matrix, by one dense gate."""
    table, basis = np.linalg.eigh(matrix)
    circuit = QuantumCircuit(len(matrix).bit_length() - 1)
    circuit.append(Eigenbasis(basis.conj().T), circuit.qubits)
    return Diagonalized(circuit, table, list(range(circuit.num_qubits)))


def _turn_to_z(circuit: QuantumCircuit, color: int) -> None:
    """Takes the transposed Pauli matrix on n_L, which is X, -Y or Z, to Z."""
    if color == 1:
        circuit.s(LEFT)
    if color != 2:
        circuit.h(LEFT)


@lru_cache(maxsize=16)
def left_term(link: Link, color: int) -> Diagonalized:
    """J_L^a on one link."""
    if not is_hand_written(link):
        return diagonalized(on_qubits(link, 1, link.left_generators()[color].toarray()))
    circuit = QuantumCircuit(3)
    _turn_to_z(circuit, color)
    return Diagonalized(circuit, np.array([0, 0, 0.5, -0.5]), [LEFT, FLAG])


@lru_cache(maxsize=16)
def pair_term(link: Link, num_links: int, color: int) -> Diagonalized:
    """U^ab(z) J_R^b(x), on the links of z followed by the last link of x."""
    if num_links > 1 or not is_hand_written(link):
        adjoint = chain(link.adjoint_line(), num_links)[color]
        matrix = sum(
            map(sparse.kron, adjoint, link.right_generators()),
            start=sparse.csr_array((link.dimension ** (num_links + 1),) * 2),
        )
        return diagonalized(on_qubits(link, num_links + 1, matrix.toarray()))
    # U^ab = (4/3) J_L^a J_R^b, and 4 J_R(z).J_R(x) is -3 on the singlet and 1 on the triplet.
    circuit = QuantumCircuit(6)
    _turn_to_z(circuit, color)
    circuit.cx(RIGHT, 3 + RIGHT)
    circuit.h(RIGHT)
    both_flags, singlet_last, left = [0, 0, 0, 1], [1, 1, 1, -3], [1, -1]
    table = np.kron(both_flags, np.kron(singlet_last, left)) / 6
    return Diagonalized(circuit, table, [LEFT, RIGHT, 3 + RIGHT, FLAG, 3 + FLAG])
