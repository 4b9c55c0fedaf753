"""From counts to raw and mitigated values, with bootstrap error bars.

Arrays here have the data in column 0 and a resampled copy in each further column, so that the
calibration and the extrapolation act on the data and on its error alike.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from qiskit.primitives import DataBin, PubResult

from ..results.data import Raw
from ..results.info import Metadata
from ..results.notes import step_error_note
from ..results.result import EvolutionResult, assemble_result
from ..results.storage import json_columns
from ..support.serialization import describe
from .experiment import Term
from .mitigation.settings import Mitigation, ReadoutCalibration, corrected_table, extrapolate
from .record import CALIBRATION, Counts, Entry, Record, RowLabel

_REPLICAS = 600
_CALIBRATION_REPLICAS = 100
_FEWEST_GROUPS = 16
_FEW_SHOTS = 30
_FINE_RESOLUTION = 0.01
_DOUBTFUL_FIDELITY = 0.6
_UNMITIGATED = "Device noise is not fully mitigated, and its bias is outside the error bars."


class _Point(NamedTuple):
    """One observable at one rapidity, or arrays of them with shape (observable, rapidity)."""

    value: Any
    error: Any
    raw_value: Any
    raw_error: Any


@dataclass(frozen=True)
class Estimate:
    """One PUB's answer. NaN marks a point whose counts are missing."""

    result: EvolutionResult
    shape: tuple[int, ...]

    def as_pub(self) -> PubResult:
        """The same in Qiskit's form."""
        result = self.result
        own = [Raw(result.values[name], result.errors[name]) for name in result.observables]
        raw = [
            result.raw(name) or plain for name, plain in zip(result.observables, own, strict=True)
        ]
        arrays = {
            "evs": [part.values for part in own],
            "stds": [part.errors for part in own],
            "raw_evs": [part.values for part in raw],
            "raw_stds": [part.errors for part in raw],
        }
        data = DataBin(
            **{n: np.reshape(a, self.shape) for n, a in arrays.items()}, shape=self.shape
        )
        metadata = {
            k: v for k, v in result.metadata.items() if k not in ("raw_values", "raw_errors")
        }
        return PubResult(data, metadata | {"observables": list(result.observables)})


def _complete_rows(record: Record) -> dict[RowLabel, Counts]:
    """The counts of each term and noise factor, where all of them have arrived."""
    found: dict[RowLabel, Counts] = defaultdict(list)
    missing = set()
    for submission in record.submissions:
        if submission.counts is None:
            missing.update(submission.rows)
        else:
            for row, counts in zip(submission.rows, submission.counts, strict=True):
                found[row] += counts
    return {row: counts for row, counts in found.items() if row not in missing}


def measured_calibration(record: Record) -> ReadoutCalibration | None:
    """The calibration in a record, once its counts have arrived."""
    rows = _complete_rows(record)
    if not all((CALIBRATION, bit, 1) in rows for bit in (0, 1)):
        return record.mitigation.calibration if not record.calibrated_qubits else None
    zeros, ones = (
        sum(map(Counter, rows[RowLabel(CALIBRATION, bit, 1)]), Counter[str]()) for bit in (0, 1)
    )
    flips = tuple(
        (
            sum(n for bits, n in zeros.items() if bits[~index] == "1"),
            sum(n for bits, n in ones.items() if bits[~index] == "0"),
        )
        for index in range(len(record.calibrated_qubits))
    )
    return ReadoutCalibration(
        record.backend, record.created, record.calibrated_qubits, flips, zeros.total()
    )


class Analysis:
    """Post-processes the stored counts of a record with one choice of mitigation."""

    def __init__(self, record: Record, mitigation: Mitigation) -> None:
        mitigation = replace(
            mitigation, noise_factors=mitigation.noise_factors or record.mitigation.factors
        )
        self._record, self._mitigation, self._rows = record, mitigation, _complete_rows(record)
        if not set(mitigation.factors) <= set(record.mitigation.factors):
            raise ValueError(
                f"noise_factors={mitigation.factors} were not all run. "
                f"Choose from {record.mitigation.factors}."
            )
        self._rng = np.random.default_rng(record.seed)
        self._calibration = (
            (mitigation.calibration or measured_calibration(record)) if mitigation.readout else None
        )
        self._rates = (
            self._calibration.resampled_rates(_CALIBRATION_REPLICAS, self._rng)
            if self._calibration
            else {}
        )
        self._corrected = cache(self._corrected_tables)
        pending = bool(record.calibrated_qubits) and self._calibration is None
        needed = {qubit for entry in record.entries for qubits in entry.qubits for qubit in qubits}
        if mitigation.readout and not pending and not needed <= self._rates.keys():
            raise ValueError(
                f"Readout correction needs a calibration of the qubits {sorted(needed)}. "
                "Pass one in Mitigation(calibration=...), or use readout=False."
            )
        if self._calibration and self._calibration.backend != record.backend:
            raise ValueError(
                f"calibration is for {self._calibration.backend}. Pass one for {record.backend}."
            )

    def estimate(self, pub: int, partial: bool, notes: list[str]) -> Estimate:
        """With ``partial``, a point that has no usable counts is NaN and no error."""
        entry = self._record.entries[pub]
        request = entry.request
        metadata: Metadata
        if entry.simulated is not None:
            values, errors = entry.simulated.values, entry.simulated.errors
            metadata = entry.metadata | {"shots": None, "shots_kept": None}
        else:
            found, metadata = self._from_counts(pub, partial)
            named = [dict(zip(request.observables, part, strict=True)) for part in found]
            values, errors, raw = named[0], named[1], named[2:]
            if "expected_fidelity" in metadata:
                metadata |= {"raw_values": json_columns(raw[0]), "raw_errors": json_columns(raw[1])}
        metadata["notes"] = [*metadata["notes"], *notes]
        result = assemble_result(
            request.problem,
            request.rapidities,
            request.observables,
            values,
            errors,
            metadata,
            gaps=partial,
        )
        return Estimate(result, request.shape)

    def _from_counts(self, pub: int, partial: bool) -> tuple[_Point, Metadata]:
        entry = self._record.entries[pub]
        names, count = list(entry.request.observables), len(entry.request.rapidities)
        groups = defaultdict(list)
        for index, term in enumerate(entry.terms):
            groups[names.index(term.observable), term.point, term.share].append(index)
        found, finest = np.zeros((len(names), count, 4)), np.zeros((len(names), count))
        most_steps = max((share.steps for *_, share in groups if share), default=0)
        # Circuits of different depth decay at different rates, so each is mitigated by itself.
        for (name, point, share), indices in groups.items():
            part = self._point(pub, indices)
            found[name, point] += part.value, part.error**2, part.raw_value, part.raw_error**2
            if share and share.steps == most_steps:
                finest[name, point] = part.value / share.weight
        gaps = dict(zip(names, np.nan_to_num(finest - found[..., 0]).tolist(), strict=True))
        found[..., ::2] += np.array([entry.constants.get(name, 0.0) for name in names])[
            :, None, None
        ]
        found[..., 1::2] **= 0.5
        kept, total, notes = self._survivors(pub, entry, found, partial)
        settings = describe(self._mitigation) | {
            "calibration": self._calibration and self._calibration.measured_at
        }
        # These two happened on the device, whatever is asked for now.
        settings |= {
            name: getattr(self._record.mitigation, name)
            for name in ("twirling", "dynamical_decoupling")
        }
        metadata = entry.metadata | {
            "notes": self._applied_notes(entry) + notes,
            "shots_kept": kept.tolist(),
            "success_probability": (kept / np.maximum(total, 1)).tolist(),
            "mitigation": settings,
            "job_ids": [s.job_id for s in self._record.submissions if s.job_id],
        }
        if most_steps:
            metadata |= {"step_error": gaps, "notes": [*metadata["notes"], step_error_note(gaps)]}
        return _Point(*np.moveaxis(found, 2, 0)), metadata

    def _applied_notes(self, entry: Entry) -> list[str]:
        """The entry's notes, and what this analysis leaves of the device's noise."""
        # Version 0.1 stored these two, for the mitigation that was chosen at submission.
        stale = (_UNMITIGATED, "At an expected fidelity")
        notes = [note for note in entry.metadata["notes"] if not note.startswith(stale)]
        if (fidelity := entry.metadata.get("expected_fidelity")) is None:
            return notes
        if not (self._mitigation.readout and len(self._mitigation.factors) > 1):
            notes.append(_UNMITIGATED)
        elif fidelity < _DOUBTFUL_FIDELITY:
            notes.append(
                f"At an expected fidelity of {fidelity:.2f}, mitigation can "
                "leave a bias well outside the error bars."
            )
        return notes

    def _survivors(
        self, pub: int, entry: Entry, found: np.ndarray, partial: bool
    ) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """The shots kept and taken at each rapidity. A point with no survivor has no value."""
        names, rapidities = list(entry.request.observables), entry.request.rapidities
        kept, total = np.zeros((2, len(names), len(rapidities)), dtype=int)
        for index, term in enumerate(entry.terms):
            for counts in self._rows.get(RowLabel(pub, index, 1), []):
                passed = (
                    n
                    for bits, n in counts.items()
                    if "1" not in bits[len(bits) - term.postselected :]
                )
                kept[names.index(term.observable), term.point] += sum(passed)
                total[names.index(term.observable), term.point] += sum(counts.values())
        # Where one count is worth little, seeing none does say that the value is near zero.
        empty = (kept == 0) & (total > 0) & ~(found[..., 3] < _FINE_RESOLUTION)
        if empty.any() and not partial:
            name, point = np.argwhere(empty)[0]
            raise ValueError(
                f"No shot survived post-selection for {names[name]} at "
                f"rapidity={rapidities[point]:g}, "
                f"out of {total[name, point]}. Raise shots or epsilon, or use LCU(epsilon=None). "
                "result(partial=True) gives the other points."
            )
        found[empty] = np.nan
        notes = []
        if (scarce := (total > 0) & ~empty & (kept < _FEW_SHOTS)).any():
            notes.append(
                f"Only {kept[scarce].min()} shots count at some point, too few for a reliable "
                "error bar."
            )
        if np.isnan(found).any():
            notes.append("Points with missing counts are NaN.")
        return kept.sum(axis=0), total.sum(axis=0), notes

    def _point(self, pub: int, indices: list[int]) -> _Point:
        """The sum of some terms: equation (18) of docs/mathematics.md."""
        entry, factors = self._record.entries[pub], self._mitigation.factors
        mitigated, raw = np.zeros((len(factors), _REPLICAS + 1)), np.zeros(_REPLICAS + 1)
        depolarized = resolution = 0.0
        for index in indices:
            term, qubits = entry.terms[index], entry.qubits[index]
            depolarized += term.coefficient * term.depolarized_mean()
            # The same random circuits ran at every noise factor, so they are resampled together.
            picks = self._resampled_shares(term.samples) if term.samples > 1 else None
            for level, factor in enumerate(factors):
                if (counts := self._rows.get(RowLabel(pub, index, factor))) is None:
                    mitigated[level] = np.nan
                    raw += np.nan if factor == 1 else 0
                    continue
                bits, frequencies = self._frequencies(counts, picks)
                plain = frequencies @ self._weights(term, bits, None)[0]
                if factor == 1:
                    raw += term.coefficient * plain
                    resolution += term.resolution(sum(sum(c.values()) for c in counts)) ** 2
                if self._rates:
                    weights = self._weights(term, bits, qubits)
                    replica = np.append(0, 1 + np.arange(_REPLICAS) % _CALIBRATION_REPLICAS)
                    plain = (frequencies * weights[replica]).sum(axis=1)
                elif self._mitigation.readout:
                    plain = np.nan * plain
                mitigated[level] += term.coefficient * plain
        final, curve = (
            (mitigated.sum(axis=0), 0.0)
            if np.isnan(mitigated).any()
            else extrapolate(
                mitigated,
                depolarized,
                entry.metadata.get("expected_fidelity", 1.0),
                self._mitigation,
            )
        )
        return _Point(
            final[0],
            np.sqrt(final[1:].var() + resolution + curve**2),
            raw[0],
            np.sqrt(raw[1:].var() + resolution),
        )

    def _resampled_shares(self, groups: int) -> np.ndarray:
        """Each group's share in each replica. One draw fewer removes the bootstrap's bias."""
        shares = np.full(groups, 1 / groups)
        return np.vstack(
            [shares, self._rng.multinomial(groups - 1, shares, _REPLICAS) / (groups - 1)]
        )

    def _frequencies(
        self, counts: Counts, picks: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The bits of each outcome, and the outcomes' frequencies in each replica."""
        outcomes = sorted(set().union(*counts))
        table = np.array(
            [[group.get(bits, 0) for bits in outcomes] for group in counts], dtype=float
        )
        bits = np.array([list(outcome[::-1]) for outcome in outcomes]).astype(int)
        if picks is None and len(counts) >= _FEWEST_GROUPS:
            # Shots of one twirl share its coherent error, so whole twirls are resampled.
            picks = self._resampled_shares(len(counts))
        if picks is not None:
            pooled = table.reshape(picks.shape[1], -1, len(outcomes)).sum(axis=1)
            return bits, picks @ (pooled / pooled.sum(axis=1, keepdims=True))
        pooled, shots = table.sum(axis=0), int(table.sum())
        return bits, np.vstack(
            [pooled, self._rng.multinomial(shots, pooled / shots, _REPLICAS)]
        ) / shots

    def _weights(self, term: Term, bits: np.ndarray, qubits: tuple[int, ...] | None) -> np.ndarray:
        """What each outcome is worth. Given the qubits: for each copy of the calibration."""
        weights = np.ones((1, len(bits)))
        for positions, table in term.factors:
            tables = (
                np.array([table])
                if qubits is None
                else self._corrected(tuple(qubits[p] for p in positions), table)
            )
            weights = weights * tables[:, bits[:, positions] @ (1 << np.arange(len(positions)))]
        return weights

    def _corrected_tables(self, qubits: tuple[int, ...], table: tuple[float, ...]) -> np.ndarray:
        rates = np.stack([self._rates[qubit] for qubit in qubits], axis=1)
        return np.array([corrected_table(table, replica) for replica in rates])
