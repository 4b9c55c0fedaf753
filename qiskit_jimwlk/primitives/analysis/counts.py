"""What a record's counts say before any estimate: which are there, and what they calibrate."""

from __future__ import annotations

from collections import Counter, defaultdict

import numpy as np

from ..mitigation.settings import ReadoutCalibration
from ..record import CALIBRATION, Counts, Entry, Record, RowLabel

Rows = dict[RowLabel, Counts]


def complete_rows(record: Record) -> Rows:
    """The counts of each term and noise factor, where all of them have arrived."""
    found: Rows = defaultdict(list)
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
    rows = complete_rows(record)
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


def shots_kept_and_taken(rows: Rows, pub: int, entry: Entry) -> tuple[np.ndarray, np.ndarray]:
    """The shots that passed post-selection, and all shots, each by observable and rapidity."""
    names = list(entry.request.observables)
    kept, taken = np.zeros((2, len(names), len(entry.request.rapidities)), dtype=int)
    for index, term in enumerate(entry.terms):
        place = names.index(term.observable), term.point
        for counts in rows.get(RowLabel(pub, index, 1), []):
            for bits, shots in counts.items():
                taken[place] += shots
                if "1" not in bits[len(bits) - term.postselected :]:
                    kept[place] += shots
    return kept, taken
