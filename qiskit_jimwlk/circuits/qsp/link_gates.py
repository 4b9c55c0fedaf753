"""The two operators on one link, each a multiplexer over its irrep.

A register holds n, then m, then the number k of the irrep. The colour register holds 0 for "no
colour", and otherwise one plus a state of the adjoint irrep.

Some states of a register hold no state of the link. No gate may take those to states that the
others reach, or B^+ B would mix the two.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ... import groups
from ...groups import Irrep


class Register(NamedTuple):
    """The irreps that a link's qubits hold."""

    irreps: tuple[Irrep, ...]

    @property
    def index_bits(self) -> int:
        """The width of m, and of n."""
        return max(max(map(groups.dimension, self.irreps)) - 1, 1).bit_length()

    @property
    def irrep_bits(self) -> int:
        """The width of k."""
        return (len(self.irreps) - 1).bit_length()

    @property
    def width(self) -> int:
        """All of its qubits."""
        return 2 * self.index_bits + self.irrep_bits

    @property
    def adjoint(self) -> Irrep:
        """The irrep of the colour."""
        return groups.adjoint(len(self.irreps[0]) + 1)

    @property
    def color_bits(self) -> int:
        """The width of the colour register."""
        return groups.dimension(self.adjoint).bit_length()

    @property
    def largest_charge(self) -> float:
        """The norm of sum_a |a> J^a: the root of the largest Casimir."""
        return max(map(_charge, self.irreps))

    def cells(self, irrep: Irrep) -> np.ndarray:
        """The basis state that holds each |irrep m n>, with shape (m, n)."""
        indices = np.arange(groups.dimension(irrep))
        start = self.irreps.index(irrep) << 2 * self.index_bits
        return start + (indices[:, None] << self.index_bits) + indices


def _charge(irrep: Irrep) -> float:
    return float(np.linalg.norm(groups.generators(irrep)[:, 0]))


class Step(NamedTuple):
    """A multiplexer on named wires, lowest first. Its blocks are made only when they are wanted."""

    label: str
    targets: tuple[str, ...]
    controls: tuple[str, ...]
    blocks: Callable[[], list[np.ndarray]]


def charge_step(register: Register) -> Step:
    """|0> -> sum_b |b> J_R^b / N, with the rest of the norm left on |0>: equation (23)."""
    return Step("J", ("n", "color"), ("k",), partial(_each_irrep, register, _charge_block))


def adjoint_steps(register: Register) -> list[Step]:
    """sum_ab |a><b| U^ab, made unitary by the leak qubit: equation (24).

    Couple the colour with n to a new irrep, or leak if that is not kept. Exchange the two irreps
    between k and the colour register. Then uncouple the colour from m.
    """
    size = 2 ** (register.irrep_bits + register.color_bits)
    steps = [
        Step(
            "couple n", ("n", "color", "leak"), ("k",), partial(_each_irrep, register, _right_block)
        )
    ]
    # With at most the spins 0 and 1/2, or one irrep, nothing ever needs exchanging.
    if register.irrep_bits and register.index_bits > 1:
        steps.append(
            Step("exchange", ("k", "color"), ("leak",), lambda: [_exchange(register), np.eye(size)])
        )
    uncouple = partial(_each_irrep, register, _left_block)
    return [*steps, Step("uncouple m", ("m", "color", "leak"), ("k",), uncouple)]


def _each_irrep(
    register: Register, block: Callable[[Register, Irrep], np.ndarray]
) -> list[np.ndarray]:
    blocks = [block(register, irrep) for irrep in register.irreps]
    return blocks + [np.eye(len(blocks[0]))] * (2**register.irrep_bits - len(blocks))


def _routes(register: Register, irrep: Irrep, inwards: bool) -> list[tuple[Irrep, int]]:
    """The kept irreps that the adjoint joins to this one, each with the number of its copy."""
    return [
        (other, copy)
        for other in register.irreps
        for copy in range(
            groups.fuse(register.adjoint, other if inwards else irrep).get(
                irrep if inwards else other, 0
            )
        )
    ]


def _completed(columns: np.ndarray) -> np.ndarray:
    """A square matrix whose columns are orthonormal or zero, with the zero ones filled in."""
    missing = ~columns.any(axis=0)
    if missing.any():
        columns[:, missing] = linalg.null_space(columns[:, ~missing].T)
    return columns


def _no_color(register: Register, leak: bool) -> np.ndarray:
    """A map that keeps colour 0, shape (leak, colour, index) out by (leak, colour, index) in."""
    shape = (1 + leak, 2**register.color_bits, 2**register.index_bits)
    block = np.zeros(shape * 2)
    block[0, 0, :, 0, 0, :] = np.eye(shape[2])
    return block


def _square(block: np.ndarray) -> np.ndarray:
    return _completed(block.reshape(math.isqrt(block.size), -1))


def _charge_block(register: Register, irrep: Irrep) -> np.ndarray:
    block, size = _no_color(register, False), groups.dimension(irrep)
    if any(irrep):
        # (S^+ J_R)_b is t_b^T, by equation (3).
        charges = groups.spherical_generators(irrep).swapaxes(1, 2) / register.largest_charge
        block[0, 1 : 1 + len(charges), :size, 0, 0, :size] = charges
        block[0, 0, :size] *= math.sqrt(max(1 - (_charge(irrep) / register.largest_charge) ** 2, 0))
    return _square(block)


def _right_block(register: Register, irrep: Irrep) -> np.ndarray:
    """|b, n> -> sum C[b, n, n'] |route, n'>."""
    block, routes = _no_color(register, True), _routes(register, irrep, False)
    colors, size = groups.dimension(register.adjoint), groups.dimension(irrep)
    inputs = block[..., 0, 1 : 1 + colors, :size]
    spare = ((color, n) for color in range(1, 1 + colors) for n in range(block.shape[2]))
    for target in groups.fuse(register.adjoint, irrep):
        for copy, coefficients in enumerate(groups.clebsch_gordan(register.adjoint, irrep, target)):
            for n, row in enumerate(coefficients.transpose(2, 0, 1)):
                if (target, copy) in routes:
                    inputs[0, 1 + routes.index((target, copy)), n] = row
                else:
                    inputs[(1, *next(spare))] = row
    for color, unused in itertools.product(range(1, 1 + colors), range(size, block.shape[2])):
        block[(1, *next(spare), 0, color, unused)] = 1
    return _square(block)


def _exchange(register: Register) -> np.ndarray:
    """|k, route to k'> -> |k', route from k>."""
    shape = (2**register.color_bits, 2**register.irrep_bits)
    block = np.zeros(shape * 2)
    block[0, :, 0, :] = np.eye(shape[1])
    for unused in range(len(register.irreps), shape[1]):
        block[:, unused, :, unused] = np.eye(shape[0])
    for k, irrep in enumerate(register.irreps):
        for slot, (target, copy) in enumerate(_routes(register, irrep, False)):
            back = _routes(register, target, True).index((irrep, copy))
            block[1 + back, register.irreps.index(target), 1 + slot, k] = 1
    return _square(block)


def _left_block(register: Register, irrep: Irrep) -> np.ndarray:
    """|route, m> -> sqrt(d / d') sum C[a, m, m'] |a, m'>, which has unit norm."""
    block, size = _no_color(register, True), groups.dimension(irrep)
    colors = range(1, 1 + groups.dimension(register.adjoint))
    for color in colors:
        block[1, color, :, 1, color, :] = np.eye(block.shape[2])
    harmless = (
        (leak, color, m)
        for leak, color, m in np.ndindex(block.shape[:3])
        if (color not in colors if leak else color and (m >= size or color not in colors))
    )
    for slot, (source, copy) in enumerate(_routes(register, irrep, True)):
        coefficients = groups.clebsch_gordan(register.adjoint, source, irrep)[copy]
        before = groups.dimension(source)
        scaled = math.sqrt(before / size) * coefficients.transpose(0, 2, 1)
        block[0, 1 : colors.stop, :size, 0, 1 + slot, :before] = scaled
        for unused in range(before, block.shape[2]):
            block[(*next(harmless), 0, 1 + slot, unused)] = 1
    return _square(block)
