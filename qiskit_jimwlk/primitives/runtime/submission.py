"""Turning experiments into jobs, and sending them."""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from ...support import memory
from ...support.progress import progress
from .. import simulator
from ..experiment import Experiment
from ..record import CALIBRATION, Record, RowLabel, Submission
from . import service
from .device import Device, folded

MOST_EXECUTIONS = 10_000_000
_MOST_LOCAL_EXECUTIONS = 2_000_000
_BYTES_PER_LOCAL_SHOT = 40
_TWIRLS = 32
_MOST_LOCAL_TWIRLS = 100
_FEWEST_CALIBRATION_SHOTS = 10_000


class Row(NamedTuple):
    label: RowLabel
    circuit: QuantumCircuit
    values: np.ndarray


class Shots(NamedTuple):
    """A circuit's shots, as ``repeats`` rows for each sample, of ``per_row`` each."""

    per_row: int
    twirls: int
    repeats: int


def share_shots(shots: int, samples: int, twirling: bool, most: int) -> Shots:
    # A random circuit gets a twirl of its own, so random circuits need no further ones.
    twirls = max(1, min(_TWIRLS, shots) // samples) if twirling else 1
    repeats = math.ceil(shots / samples / (most - twirls))
    return Shots(twirls * math.ceil(shots / (samples * repeats * twirls)), twirls, repeats)


def _seeds(rng: np.random.Generator) -> Iterator[int]:
    """Far apart, since Aer's neighbouring seeds give the same shots shifted by one."""
    while True:
        yield int(rng.integers(2**62))


def sample_locally(
    record: Record, experiments: list[Experiment], shots: int, rng: np.random.Generator
) -> None:
    measurements = [
        (RowLabel(pub, index, 1), m)
        for pub, e in enumerate(experiments)
        for index, m in enumerate(e.measurements)
    ]
    for label, measurement in progress(measurements, "Circuits"):
        each = math.ceil(shots / len(measurement.values))
        counts = [
            [row] for row in simulator.sample(measurement.circuit, measurement.values, each, rng)
        ]
        record.submissions.append(Submission([label] * len(counts), counts=counts))


class Dispatch:
    """The rows of a record, split into jobs at Runtime's limits."""

    def __init__(
        self, record: Record, experiments: list[Experiment], shots: int, device: Device
    ) -> None:
        self._record, self._active = record, set[int]()
        samples = max((len(m.values) for e in experiments for m in e.measurements), default=1)
        if not record.is_remote and samples > _MOST_LOCAL_TWIRLS:
            # A fake backend has no coherent errors to twirl, and Runtime takes 0.2 s for each
            # twirl.
            record.mitigation = dataclasses.replace(record.mitigation, twirling=False)
        most = MOST_EXECUTIONS if record.is_remote else _MOST_LOCAL_EXECUTIONS
        self.shots = share_shots(shots, samples, record.mitigation.twirling, most)
        rows = self._calibration_rows(device, shots)
        circuits: dict[tuple[int, float], QuantumCircuit] = {}
        for pub, experiment in enumerate(experiments):
            # Point by point, so that each finished job completes some points.
            for index, measurement in sorted(
                enumerate(experiment.measurements), key=lambda m: m[1].term.point
            ):
                compiled = device.compile(measurement.circuit)
                self._active.update(compiled.active)
                values = compiled.values(measurement.circuit, measurement.values)
                for factor in record.mitigation.factors:
                    if (key := (id(compiled), factor)) not in circuits:
                        circuits[key] = self._tagged(
                            folded(compiled.circuit, factor, record.mitigation.twirling)
                        )
                    rows += [
                        Row(RowLabel(pub, index, factor), circuits[key], own)
                        for own in values.repeat(self.shots.repeats, axis=0)
                    ]

        if not record.is_remote:
            executions = len(rows) * self.shots.per_row
            memory.require(
                _BYTES_PER_LOCAL_SHOT * executions,
                f"Simulating {executions:,} shots on {record.backend}",
                "Lower shots, or run fewer points at a time",
            )
        capacity = most // self.shots.per_row
        self._jobs: list[list[list[Row]]] = []
        for start in range(0, len(rows), capacity):
            pubs = defaultdict(list)
            for row in rows[start : start + capacity]:
                pubs[id(row.circuit)].append(row)
            # In local mode the PUBs of one job would share their random numbers.
            self._jobs += (
                [list(pubs.values())] if record.is_remote else [[pub] for pub in pubs.values()]
            )
        record.submissions = [
            Submission([row.label for pub in job for row in pub]) for job in self._jobs
        ]

    def send(self, mode: Any, rng: np.random.Generator, sent: Callable[[Any], None]) -> None:
        """Call ``sent`` with each job as soon as its id is in the record."""
        if not self._record.is_remote:
            mode = service.local_mode(mode, self._active)
        for job, submission, seed in zip(
            self._jobs, self._record.submissions, _seeds(rng), strict=False
        ):
            pubs = [(pub[0].circuit, np.array([row.values for row in pub])) for pub in job]
            handle = service.submit(
                mode,
                pubs,
                self.shots.per_row,
                self.shots.twirls,
                self._record.mitigation,
                None if self._record.is_remote else seed,
            )
            submission.job_id = handle.job_id()
            sent(handle)

    def _tagged(self, circuit: QuantumCircuit) -> QuantumCircuit:
        tagged = circuit.copy()
        tagged.metadata = {"twirls": self.shots.twirls}
        return tagged

    def _calibration_rows(self, device: Device, shots: int) -> list[Row]:
        record, known = self._record, self._record.mitigation.calibration
        measured = {
            qubit for entry in record.entries for qubits in entry.qubits for qubit in qubits
        }
        if (
            not record.mitigation.readout
            or not measured
            or (known and measured <= set(known.qubits))
        ):
            return []
        record.calibrated_qubits = tuple(sorted(measured))
        record.mitigation = dataclasses.replace(record.mitigation, calibration=None)
        circuit = self._tagged(device.calibration_circuit(record.calibrated_qubits))
        repeats = min(math.ceil(max(shots, _FEWEST_CALIBRATION_SHOTS) / self.shots.per_row), 256)
        return [
            Row(RowLabel(CALIBRATION, bit, 1), circuit, np.full(len(measured), bit * math.pi))
            for bit in (0, 1)
        ] * repeats
