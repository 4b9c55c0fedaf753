"""Vector kicks on two qubits a link and one flag for all, at j_max = 1/2 and for a pure Gaussian.

The flags are conserved, so the state is a sum over their patterns f, and an observable joins only
two of them. One qubit, in |+>, chooses between those two, and the pair is drawn classically. Every
link starts in the Bell state that a flagged link has. An unflagged one feels no kick and stays so.
See equations (20) and (21) of docs/mathematics.md.

Site x has the qubits n_R = 2x and n_L = 2x + 1, and the flag is the last qubit.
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
from .vector_schedule import VectorSchedule, icosahedral_kicks

CIRCUITS_PER_SET = 16
"""Each set is a scrambled Sobol sequence, so its circuits share out the directions evenly."""
_SWAP, _SINGLET, _ZEROS = (1.0, 1.0, 1.0, -1.0), (0.0, 0.0, 0.0, 1.0), (1.0, 0.0, 0.0, 0.0)
_PAIR = np.array([1, 1, 1, -3]) / 6


class Batch(NamedTuple):
    """A read-out, and its parameter values with shape (rapidity, circuit, parameter)."""

    readout: Readout
    values: np.ndarray


def serves(problem: JIMWLKLindbladProblem, observable: Observable) -> bool:
    """Whether the observable is the purity or a fundamental dipole, in such a problem."""
    registers = LinkRegisters(problem.space, 0)
    if not registers.hand_written or problem.user_state or problem.initial_state.is_mixed:
        return False
    return observable.kind is Kind.QUADRATIC or _dipole_loop(observable) is not None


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
    problem, num_kicks = schedule.problem, len(schedule.step) * schedule.steps
    count = problem.num_sites
    flagged = np.array([1 - problem.link_density(x)[0, 0] for x in range(count)])

    def draw(num_flags: int) -> tuple[np.ndarray, np.ndarray]:
        uniform = _stratified((len(rapidities), sets), num_flags + num_kicks, rng)
        return uniform[..., :num_flags], icosahedral_kicks(uniform[..., num_flags:])

    if (loop := _dipole_loop(observable)) is None:
        uniform, kicks = draw(2 * count)
        flags = uniform.reshape(*uniform.shape[:2], 2, count) < flagged
        builder = _Builder(schedule, flags, kicks, 2 * rapidities, range(count))
        bells = [(2 * x, 2 * x + 1) for x in range(count)]
        return [Batch(builder.readout(bells, _ZEROS, 1.0), builder.values())]

    x, z = ends = [line.site for line in loop.lines]
    others = [site for site in range(count) if site not in ends]
    # Equal flags at the dipole's ends, and then opposite ones.
    uniform, kicks = map(np.stack, zip(draw(len(others)), draw(len(others)), strict=True))
    flags = np.zeros((*uniform.shape[:3], 2, count), dtype=bool)
    flags[..., others] = (uniform < flagged[others])[..., None, :]
    flags[:, :, :, 1, x] = flags[0, :, :, 1, z] = flags[1, :, :, 0, z] = True
    builder = _Builder(
        schedule, np.vstack([*flags]), np.vstack([*kicks]), np.tile(rapidities, 2), ends
    )
    crossed = int(loop.lines[0].form == "conjugate")
    bells = [(2 * x + side, 2 * z + (side ^ crossed)) for side in (0, 1)]
    amplitude = 2 * math.sqrt(math.prod(flagged[ends] * (1 - flagged[ends])))
    equal = builder.readout(bells, _SINGLET, amplitude)
    opposite = Readout(equal.circuit, _factors(2, _SWAP), amplitude / 4)
    return list(map(Batch, (equal, opposite), np.split(builder.values(), 2)))


def _stratified(shape: tuple[int, int], dimension: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform numbers of shape (rapidity, sets x circuits, dimension). Sets are independent."""
    from scipy.stats import qmc

    if dimension > qmc.Sobol.MAXDIM:
        return rng.random((shape[0], shape[1] * CIRCUITS_PER_SET, dimension))
    points = qmc.Sobol(dimension, bits=30, rng=rng).random(CIRCUITS_PER_SET)
    # A random digital shift makes every point uniform, and keeps the strata.
    shifts = rng.integers(2**30, size=(*shape, 1, dimension))
    return (((points * 2**30).astype(int) ^ shifts) / 2**30).reshape(shape[0], -1, dimension)


def _factors(pairs: int, table: tuple[float, ...]) -> tuple[Factor, ...]:
    """X on the flag, which is the first bit, times a table on each Bell measurement."""
    return (
        Factor((0,), (1.0, -1.0)),
        *(Factor((2 * n + 1, 2 * n + 2), table) for n in range(pairs)),
    )


class _Builder:
    """One circuit in which every angle is a parameter, and those angles for every draw.

    ``flags`` has shape (rapidity, draw, branch, site), and ``kicks`` (rapidity, draw, kick, 3). The
    two branches differ at most on the sites ``quantum``.
    """

    def __init__(
        self,
        schedule: VectorSchedule,
        flags: np.ndarray,
        kicks: np.ndarray,
        rapidities: np.ndarray,
        quantum: Collection[int],
    ) -> None:
        self._schedule, self._flags, self._quantum = schedule, flags, quantum
        self._parameters, self._flag = ParameterVector("angle", 0), 2 * flags.shape[-1]
        self._angles: list[np.ndarray] = []
        self._circuit = circuit = QuantumCircuit(self._flag + 1)
        circuit.h([*range(0, self._flag, 2), self._flag])
        circuit.cx(range(0, self._flag, 2), range(1, self._flag, 2))
        frame = Rotation.identity(math.prod(kicks.shape[:2]))
        for index, kick in enumerate(schedule.step * schedule.steps):
            # One turn undoes the last kick's direction and sets this one's.
            direction = Rotation.from_euler("ZY", kicks[:, :, index, 1:].reshape(-1, 2))
            self._turn(direction.inv() * frame)
            self._kick(kick, kicks[:, :, index, 0] * np.sqrt(rapidities)[:, None])
            frame = direction
        self._turn(frame)

    def readout(
        self, bells: list[tuple[int, int]], table: tuple[float, ...], coefficient: float
    ) -> Readout:
        """X on the flag, and a Bell measurement of each pair of qubits."""
        circuit = self._circuit.copy()
        for first, second in bells:
            circuit.cx(first, second)
            circuit.h(first)
        circuit.h(self._flag)
        measure(circuit, [self._flag, *itertools.chain(*bells)])
        return Readout(circuit, _factors(len(bells), table), coefficient)

    def values(self) -> np.ndarray:
        """Shape (rapidity, draw, parameter)."""
        return np.stack(self._angles, axis=-1)

    def _parameter(self, angles: np.ndarray) -> Parameter:
        self._angles.append(angles.reshape(self._flags.shape[:2]))
        self._parameters.resize(len(self._angles))
        return self._parameters[-1]

    def _turn(self, rotation: Rotation) -> None:
        x, y, z, w = rotation.as_quat().T
        total, gap = np.arctan2(z, w), np.arctan2(-x, y)
        tilt = 2 * np.arctan2(np.hypot(x, y), np.hypot(z, w))
        for left in range(1, self._flag, 2):
            self._circuit.rz(self._parameter(total - gap), left)
            self._circuit.ry(self._parameter(tilt), left)
            self._circuit.rz(self._parameter(total + gap), left)

    def _kick(self, kick: Kick, setting: np.ndarray) -> None:
        circuit, z = self._circuit, kick.site
        for x, angle in self._schedule.pair_terms(kick):
            circuit.cx(2 * z, 2 * x)
            circuit.h(2 * z)
            self._phases(2 * z + 1, [2 * z, 2 * x], _PAIR, angle * setting, [z, x])
            circuit.h(2 * z)
            circuit.cx(2 * z, 2 * x)
        for x, angle in self._schedule.left_terms(kick):
            self._phases(2 * x + 1, [], np.array([0.5]), angle * setting, [x])

    def _phases(
        self, left: int, controls: list[int], table: np.ndarray, angle: np.ndarray, sites: list[int]
    ) -> None:
        """exp(-i angle Z_left table(controls)), where all of the ``sites`` are flagged."""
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
