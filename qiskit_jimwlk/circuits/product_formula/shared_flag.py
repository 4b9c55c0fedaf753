"""Vector kicks on two qubits a link and one flag for all, at j_max = 1/2 and for a pure Gaussian.

The flags are conserved, so the state is a sum over their patterns f, and an observable joins only
two of them. One qubit, in |+>, chooses between those two, and the pair is drawn classically. Every
link starts in the Bell state that a flagged link has. An unflagged one feels no kick and stays so.
See equations (20) and (21) of docs/mathematics.md.

Site x has the qubits n_R = 2x and n_L = 2x + 1, and the flag is the last qubit.

The axes of the arrays here are:

    point   a rapidity
    draw    a random circuit, of which `CIRCUITS_PER_SET` in a row make a set
    branch  the value of the flag qubit, and so one of the two patterns
    site    a site of the lattice
    kick    a kick of the whole schedule
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from scipy.spatial.transform import Rotation

from ...model.fourier import Loop
from ...model.observables import Kind, Observable, wilson_only
from ...model.problem import JIMWLKLindbladProblem
from ..gates.measuring import Factor, Readout, measure
from ..gates.rotations import append_ladder, gray_angles
from .link_register import LinkRegisters
from .schedule import Kick
from .strata import Stratum, strata
from .vector_schedule import VectorSchedule, icosahedral_kicks

CIRCUITS_PER_SET = 16
"""Each set is a scrambled Sobol sequence, so its circuits share out the directions evenly."""

# What a Bell measurement is worth, by its outcome: Phi+, Phi-, Psi+, and the singlet Psi-.
_SWAP = (1.0, 1.0, 1.0, -1.0)
_ON_SINGLET = (0.0, 0.0, 0.0, 1.0)
_ON_START = (1.0, 0.0, 0.0, 0.0)
_PAULI_X = (1.0, -1.0)
"""What the flag is worth, after a Hadamard gate."""

_PAIR_TERM = np.array([1, 1, 1, -3]) / 6
"""U^3b(z) J_R^b(x) = (4/3) J_L^3(z) J_R(z).J_R(x), over Z_L(z), by Bell state of the two n_R."""
_LEFT_TERM = np.array([0.5])
"""J_L^3, over Z_L."""


class Batch(NamedTuple):
    """A read-out, and its parameter values with shape (point, draw, parameter)."""

    readout: Readout
    values: np.ndarray


class _Draws(NamedTuple):
    """All that is random in the circuits.

    Attributes:
        flags: Whether a link is flagged, shape (point, draw, branch, site).
        lengths: |xi|, shape (point, draw, kick).
        directions: The azimuth and the polar angle of xi, shape (point, draw, kick, 2).
    """

    flags: np.ndarray
    lengths: np.ndarray
    directions: np.ndarray


def serves(problem: JIMWLKLindbladProblem, observable: Observable) -> bool:
    """Whether the observable is the purity or a fundamental dipole, in such a problem."""
    registers = LinkRegisters(problem.space, 0)
    if not registers.hand_written or problem.user_state or problem.initial_state.is_mixed:
        return False
    return observable.requires is Kind.QUADRATIC or _dipole_loop(observable) is not None


def _dipole_loop(observable: Observable) -> Loop | None:
    terms = [t for o in wilson_only({"": observable}).values() for t in o.terms(2)]
    loops = [loop for term in terms for loop in term]
    return (
        loops[0]
        if len(loops) == 1 and loops[0].irrep == (1,) and len(loops[0].lines) == 2
        else None
    )


def two_qubit_gates(schedule: VectorSchedule) -> int:
    """The CX gates of the echo, which has the most, without its read-out."""
    step = sum(
        10 * schedule.num_pair_terms(kick) + 2 * len(kick.partners) for kick in schedule.step
    )
    return schedule.problem.num_sites + schedule.steps * step


def batches(
    schedule: VectorSchedule,
    observable: Observable,
    rapidities: np.ndarray,
    sets: int,
    rng: np.random.Generator,
) -> list[Batch]:
    """The circuits whose means add up to an observable that this form `serves`."""
    problem = schedule.problem
    flag_chances = np.array([1 - problem.link_density(x)[0, 0] for x in range(problem.num_sites)])
    sampler = _Sampler(len(rapidities), sets, len(schedule.step) * schedule.steps, rng)
    if (loop := _dipole_loop(observable)) is None:
        return _purity_batches(schedule, flag_chances, rapidities, sampler)
    return _dipole_batches(schedule, loop, flag_chances, rapidities, sampler)


class _Sampler(NamedTuple):
    """Draws the flags and the kicks, for so many points and sets."""

    points: int
    sets: int
    num_kicks: int
    rng: np.random.Generator

    def strata(self, flag_chances: np.ndarray) -> list[Stratum]:
        """The parts of a mean over some flags. The outcome 0 is a flagged link."""
        chances = flag_chances.clip(0, 1)
        return strata([np.array([p, 1 - p]) for p in chances], self.sets * CIRCUITS_PER_SET)

    def draw(self, stratum: Stratum) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The stratum's flags, shape (point, draw, flag), and the kicks' lengths and directions."""
        count = len(stratum.common)
        uniform = _sobol_sets(self.points, self.sets, count + self.num_kicks, self.rng)
        kicks = icosahedral_kicks(uniform[..., count:])
        return stratum.choose(uniform[..., :count]) == 0, kicks[..., 0], kicks[..., 1:]


def _purity_batches(
    schedule: VectorSchedule, flag_chances: np.ndarray, rapidities: np.ndarray, sampler: _Sampler
) -> list[Batch]:
    """Equation (20): two independent patterns, evolved to 2Y and projected on the start."""
    sites = range(len(flag_chances))
    parts, draws = sampler.strata(np.tile(flag_chances, 2)), []
    for stratum in parts:
        flags, lengths, directions = sampler.draw(stratum)
        by_branch = flags.reshape(sampler.points, -1, 2, len(sites))
        draws.append(_Draws(by_branch, lengths, directions))
    builder = _Builder(schedule, draws, 2 * rapidities, sites)
    circuit = builder.measured([(2 * x, 2 * x + 1) for x in sites])
    return [
        Batch(Readout(circuit, _factors(len(sites), _ON_START), stratum.probability), values)
        for stratum, values in zip(parts, builder.values(), strict=True)
    ]


def _dipole_batches(
    schedule: VectorSchedule,
    loop: Loop,
    flag_chances: np.ndarray,
    rapidities: np.ndarray,
    sampler: _Sampler,
) -> list[Batch]:
    """Equation (21): the patterns differ at the dipole's two ends, and share the other flags."""
    x, z = ends = [line.site for line in loop.lines]
    others = [site for site in range(len(flag_chances)) if site not in ends]
    amplitude = 2 * math.sqrt(math.prod(flag_chances[ends] * (1 - flag_chances[ends])))
    # The branch in which z is flagged, while x is in branch 1; what is measured; and its factor.
    terms = [(1, _ON_SINGLET, amplitude), (0, _SWAP, amplitude / 4)]
    draws, readings = [], []
    for stratum, (branch_of_z, table, factor) in itertools.product(
        sampler.strata(flag_chances[others]), terms
    ):
        shared, lengths, directions = sampler.draw(stratum)
        flags = np.zeros((*shared.shape[:2], 2, len(flag_chances)), dtype=bool)
        flags[..., others] = shared[:, :, None, :]
        flags[:, :, 1, x] = flags[:, :, branch_of_z, z] = True
        draws.append(_Draws(flags, lengths, directions))
        readings.append((_factors(2, table), stratum.probability * factor))
    builder = _Builder(schedule, draws, rapidities, ends)
    if loop.lines[0].form == "conjugate":
        circuit = builder.measured([(2 * x, 2 * z + 1), (2 * x + 1, 2 * z)])
    else:
        circuit = builder.measured([(2 * x, 2 * z), (2 * x + 1, 2 * z + 1)])
    return [
        Batch(Readout(circuit, factors, coefficient), values)
        for (factors, coefficient), values in zip(readings, builder.values(), strict=True)
    ]


def _sobol_sets(points: int, sets: int, dimension: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform numbers of shape (point, draw, dimension). The sets are independent."""
    from scipy.stats import qmc

    if dimension > qmc.Sobol.MAXDIM:
        return rng.random((points, sets * CIRCUITS_PER_SET, dimension))
    one_set = qmc.Sobol(dimension, bits=30, rng=rng).random(CIRCUITS_PER_SET)
    # A random digital shift makes every number uniform, and keeps the set evenly spread.
    shifts = rng.integers(2**30, size=(points, sets, 1, dimension))
    return (((one_set * 2**30).astype(int) ^ shifts) / 2**30).reshape(points, -1, dimension)


def _factors(pairs: int, table: tuple[float, ...]) -> tuple[Factor, ...]:
    """X on the flag, which is the first bit, times a table on each Bell measurement."""
    return (
        Factor((0,), _PAULI_X),
        *(Factor((2 * n + 1, 2 * n + 2), table) for n in range(pairs)),
    )


class _Builder:
    """One circuit in which every angle is a parameter, and those angles for every draw.

    ``draws`` has an entry for each batch, and they are joined along the axis of the points. The two
    branches differ at most on the sites ``quantum``.
    """

    def __init__(
        self,
        schedule: VectorSchedule,
        draws: list[_Draws],
        rapidities: np.ndarray,
        quantum: Collection[int],
    ) -> None:
        flags, lengths, directions = (np.concatenate(part) for part in zip(*draws, strict=True))
        roots = np.sqrt(np.tile(rapidities, len(draws)))[:, None]
        self._schedule, self._flags, self._quantum = schedule, flags, quantum
        self._num_batches = len(draws)
        self._parameters, self._flag = ParameterVector("angle", 0), 2 * flags.shape[-1]
        self._angles: list[np.ndarray] = []
        self._circuit = circuit = QuantumCircuit(self._flag + 1)
        circuit.h([*range(0, self._flag, 2), self._flag])
        circuit.cx(range(0, self._flag, 2), range(1, self._flag, 2))
        frame = Rotation.identity(math.prod(flags.shape[:2]))
        for index, kick in enumerate(schedule.step * schedule.steps):
            # One turn undoes the last kick's direction and sets this one's.
            direction = Rotation.from_euler("ZY", directions[:, :, index].reshape(-1, 2))
            self._turn(direction.inv() * frame)
            self._kick(kick, lengths[:, :, index] * roots)
            frame = direction
        self._turn(frame)

    def measured(self, bells: list[tuple[int, int]]) -> QuantumCircuit:
        """The circuit with X measured on the flag, and each pair of qubits in the Bell basis."""
        circuit = self._circuit.copy()
        for first, second in bells:
            circuit.cx(first, second)
            circuit.h(first)
        circuit.h(self._flag)
        measure(circuit, [self._flag, *itertools.chain(*bells)])
        return circuit

    def values(self) -> list[np.ndarray]:
        """The angles of each batch, shape (point, draw, parameter)."""
        return np.split(np.stack(self._angles, axis=-1), self._num_batches)

    def _parameter(self, angles: np.ndarray) -> Parameter:
        """A new parameter, which takes these values of the shape (point, draw)."""
        self._angles.append(angles.reshape(self._flags.shape[:2]))
        self._parameters.resize(len(self._angles))
        return self._parameters[-1]

    def _turn(self, rotation: Rotation) -> None:
        """Rotate every n_L, by the Euler angles of each draw's quaternion."""
        x, y, z, w = rotation.as_quat().T
        total, gap = np.arctan2(z, w), np.arctan2(-x, y)
        tilt = 2 * np.arctan2(np.hypot(x, y), np.hypot(z, w))
        for left in range(1, self._flag, 2):
            self._circuit.rz(self._parameter(total - gap), left)
            self._circuit.ry(self._parameter(tilt), left)
            self._circuit.rz(self._parameter(total + gap), left)

    def _kick(self, kick: Kick, setting: np.ndarray) -> None:
        """A kick along the third colour. ``setting`` is |xi| sqrt(Y), shape (point, draw)."""
        circuit, z = self._circuit, kick.site
        for x, angle in self._schedule.pair_terms(kick):
            circuit.cx(2 * z, 2 * x)
            circuit.h(2 * z)
            self._phases(2 * z + 1, [2 * z, 2 * x], _PAIR_TERM, angle * setting, [z, x])
            circuit.h(2 * z)
            circuit.cx(2 * z, 2 * x)
        for x, angle in self._schedule.left_terms(kick):
            self._phases(2 * x + 1, [], _LEFT_TERM, angle * setting, [x])

    def _phases(
        self, left: int, controls: list[int], table: np.ndarray, angle: np.ndarray, sites: list[int]
    ) -> None:
        """exp(-i angle Z_left table(controls)), where all of the ``sites`` are flagged."""
        # The shapes are (point, draw, branch) for active, and (branch, rotation) for ladders.
        active = self._flags[..., sites].all(axis=-1)
        if any(site in self._quantum for site in sites):
            controls = [*controls, self._flag]
            ladders = np.array([gray_angles(np.kron(branch, table)) for branch in np.eye(2)])
        else:
            ladders = np.array([gray_angles(table), np.zeros(len(table))])
        angles = 2 * angle[..., None] * (active @ ladders)
        settings = [
            self._parameter(angles[..., k]) if ladders[:, k].any() else 0.0
            for k in range(ladders.shape[1])
        ]
        append_ladder(self._circuit, "z", settings, left, controls)
