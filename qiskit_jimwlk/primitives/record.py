"""The job record: all that is needed to turn counts into results, and nothing about the account."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..circuits.gates.measuring import Factor
from ..results.info import Metadata
from ..results.model_io import describe_model, rebuild_model
from ..results.notes import check_metadata
from ..solvers.method import Evolution
from ..support import checks, files
from ..support.files import Json
from ..support.serialization import describe, rebuild
from .experiment import Request, Share, Term
from .mitigation.settings import Mitigation, ReadoutCalibration

FORMAT_VERSION = 1
CALIBRATION = -1
"""In a row, this stands for the PUB. The term is then the bit that all qubits were prepared in."""

Counts = list[dict[str, int]]
"""The counts of one row, split by twirl. The first classical bit is rightmost."""


class RowLabel(NamedTuple):
    """What one row of a job, a circuit with its parameter values, measures."""

    pub: int
    term: int
    noise_factor: float


@dataclass
class Entry:
    """One PUB. It has terms to measure, or the values that a noiseless simulation gave."""

    request: Request
    metadata: Metadata
    terms: list[Term] = field(default_factory=list)
    qubits: list[tuple[int, ...]] = field(default_factory=list)
    constants: dict[str, float] = field(default_factory=dict)
    simulated: Evolution | None = None


@dataclass
class Submission:
    """One Runtime job."""

    rows: list[RowLabel]
    job_id: str | None = None
    counts: list[Counts] | None = None


@dataclass
class Record:
    """One call of ``run``: what was asked, what was sent, and what has come back."""

    backend: str
    is_remote: bool
    created: str
    seed: int
    mitigation: Mitigation
    entries: list[Entry]
    submissions: list[Submission] = field(default_factory=list)
    calibrated_qubits: tuple[int, ...] = ()

    def save(self, path: files.PathLike) -> None:
        body = {
            "backend": self.backend,
            "is_remote": self.is_remote,
            "created": self.created,
            "seed": self.seed,
            "mitigation": describe(self.mitigation),
            "calibrated_qubits": self.calibrated_qubits,
            "job_ids": [submission.job_id for submission in self.submissions],
            "pubs": [_describe_entry(entry) for entry in self.entries],
            "rows": [submission.rows for submission in self.submissions],
            "counts": [submission.counts for submission in self.submissions],
        }
        files.write_document(path, "job", FORMAT_VERSION, body)

    @classmethod
    def load(cls, path: files.PathLike) -> Record:
        with files.read_document(path, "job", FORMAT_VERSION) as data:
            jobs = zip(data["rows"], data["job_ids"], data["counts"], strict=True)
            record = cls(
                data["backend"],
                checks.flag("is_remote", data["is_remote"]),
                data["created"],
                checks.integer("seed", data["seed"], 0),
                rebuild(data["mitigation"], (Mitigation, ReadoutCalibration)),
                [_rebuild_entry(entry) for entry in data["pubs"]],
                [
                    Submission([RowLabel(*row) for row in rows], job_id, counts)
                    for rows, job_id, counts in jobs
                ],
                tuple(data["calibrated_qubits"]),
            )
            record._check()
            return record

    def width(self, row: RowLabel) -> int:
        """The number of measured bits."""
        return len(
            self.calibrated_qubits
            if row.pub == CALIBRATION
            else self.entries[row.pub].qubits[row.term]
        )

    def _check(self) -> None:
        listed = {
            row
            for submission in self.submissions
            for row in submission.rows
            if row.pub != CALIBRATION
        }
        needed = {
            (pub, index, factor)
            for pub, entry in enumerate(self.entries)
            for index in range(len(entry.terms))
            for factor in self.mitigation.factors
        }
        if listed != needed or not self.entries:
            raise ValueError("its rows do not match its terms")
        for submission in self.submissions:
            if submission.counts is None:
                continue
            for row, twirls in zip(submission.rows, submission.counts, strict=True):
                if not twirls or not all(_are_counts(counts, self.width(row)) for counts in twirls):
                    raise ValueError(
                        f"the counts of job {submission.job_id} do not fit its circuits"
                    )
            if len({sum(counts.values()) for twirls in submission.counts for counts in twirls}) > 1:
                raise ValueError(f"the counts of job {submission.job_id} differ in their shots")


def _are_counts(counts: dict[str, int], width: int) -> bool:
    keys_fit = all(len(bits) == width and not bits.strip("01") for bits in counts)
    return bool(counts) and keys_fit and all(type(n) is int and n > 0 for n in counts.values())


def _describe_entry(entry: Entry) -> Json:
    request, simulated = entry.request, entry.simulated
    return {
        **describe_model(request.problem, request.observables),
        "rapidities": request.rapidities.tolist(),
        "shape": request.shape,
        "metadata": entry.metadata,
        "terms": describe(entry.terms),
        "qubits": entry.qubits,
        "constants": entry.constants,
        "simulated": simulated
        and [
            {name: a.tolist() for name, a in part.items()}
            for part in (simulated.values, simulated.errors)
        ],
    }


def _rebuild_entry(data: Json) -> Entry:
    problem, observables = rebuild_model(data)
    request = Request(
        problem, checks.rapidities(data["rapidities"]), observables, tuple(data["shape"])
    )
    terms, qubits = list(rebuild(data["terms"], (Term, Share))), [tuple(q) for q in data["qubits"]]
    terms = [replace(t, factors=tuple(Factor(*factor) for factor in t.factors)) for t in terms]
    for term, measured in zip(terms, qubits, strict=True):
        fits = all(
            len(table) == 2 ** len(bits) and max(bits) < len(measured)
            for bits, table in term.factors
        )
        if (
            not fits
            or term.observable not in observables
            or term.point not in range(len(request.rapidities))
        ):
            raise ValueError("a term does not fit its PUB")
    if np.prod(request.shape) != len(observables) * len(request.rapidities):
        raise ValueError(f"the shape {request.shape} does not fit its PUB")
    check_metadata(data["metadata"])
    simulated = None
    if data["simulated"] is not None:
        values, errors = (
            {name: np.array(a, dtype=float) for name, a in part.items()}
            for part in data["simulated"]
        )
        simulated = Evolution(values, errors)
    return Entry(request, dict(data["metadata"]), terms, qubits, dict(data["constants"]), simulated)
