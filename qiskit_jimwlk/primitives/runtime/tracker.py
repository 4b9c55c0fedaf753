"""Sending a record's jobs, finding them again, and collecting their counts."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple, cast

from qiskit import QuantumCircuit

from ...support.progress import progress
from ..record import Payload
from . import failures, service
from .failures import explained, is_passing, retried
from .record_file import RecordFile

LIVE = frozenset({"RUNNING", "QUEUED", "INITIALIZING", "VALIDATING"})
NEVER_SENT, UNCONFIRMED, LOST = "NEVER SENT", "UNCONFIRMED", "LOST WITH ITS PROCESS"
_ENDED_BADLY = ("ERROR", "CANCELLED", NEVER_SENT)


class Problem(NamedTuple):
    """Why a job gave no counts. A ``passing`` problem may be gone on the next try."""

    text: str
    passing: bool


class Tracker:
    """Follows the jobs of one record. ``connect`` opens the service, and only when it is needed."""

    def __init__(self, file: RecordFile, connect: Callable[[], Any]) -> None:
        self._file, self._record, self._service = file, file.record, cache(connect)
        self._handles: dict[str, Any] = {}

    def send(
        self,
        mode: Any,
        circuits: list[QuantumCircuit],
        indices: Iterable[int],
        seeds: Iterator[int | None],
    ) -> None:
        """The record says that a job is being sent before it is, and has its id right after."""
        for index, seed in zip(indices, seeds, strict=False):
            submission = self._record.submissions[index]
            submission.earlier_ids += [submission.job_id] if submission.job_id else []
            submission.job_id, submission.attempt = None, submission.attempt + 1
            self._file.save()
            handle = self._accepted(index, mode, circuits, seed)
            submission.job_id = handle.job_id()
            self._handles[handle.job_id()] = handle
            self._file.save()

    def status(self, index: int) -> str:
        """Runtime's word for a job's state, or one of ours if Runtime does not have the job."""
        if self._record.submissions[index].counts is not None:
            return "DONE"
        return self._absence(index) or str(retried(lambda: self._handle(index).status()))

    def missing(self, force: bool) -> list[int]:
        """The jobs that will never give counts. Raises if that cannot be told of some job."""
        statuses = []
        for index, submission in enumerate(self._record.submissions):
            try:
                statuses.append(self.status(index))
            except Exception as error:
                if not _is_not_found(error):
                    raise
                if not force:
                    raise RuntimeError(
                        f"This account has no job {submission.job_id}. Open the account that sent "
                        "it, or if the job was deleted, resume with force."
                    ) from None
                statuses.append(NEVER_SENT)
        if UNCONFIRMED in statuses:
            tag = self._record.tag(statuses.index(UNCONFIRMED))
            raise RuntimeError(
                f"The job with the tag {tag} may have been accepted, and the service cannot be "
                "asked now. Nothing was sent, so that it is not paid for twice. Try again later."
            )
        return [index for index, status in enumerate(statuses) if status in _ENDED_BADLY]

    def cancel(self) -> list[str]:
        """Cancel what has not ended, and describe the jobs that may still be live."""
        left = []
        for index, submission in enumerate(self._record.submissions):
            if submission.counts is not None or (absence := self._absence(index)) in (
                NEVER_SENT,
                LOST,
            ):
                continue
            if absence:
                left.append(
                    f"The job with the tag {self._record.tag(index)} could not be looked up"
                )
                continue
            self._connect(index)
            # A job whose state is unknown is cancelled all the same.
            with contextlib.suppress(Exception):
                if str(self._handle(index).status()) not in LIVE:
                    continue
            try:
                retried(partial(self._cancel, index))
            except Exception as error:
                left.append(f"Job {submission.job_id} could not be cancelled: {explained(error)}")
        return left

    def fetch(self, timeout: float | None, wait: bool) -> list[Problem]:
        """Store every result that can be had, and describe those that cannot."""
        self._file.refresh()
        if self._file.is_behind:
            self._file.save_or_warn()
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        pending = [index for index, s in enumerate(self._record.submissions) if s.counts is None]
        problems = []
        for index in progress(pending, "Jobs"):
            if wait:
                self._connect(index)
            submission = self._record.submissions[index]
            try:
                problem = self._collect(index, deadline if wait else None)
            except Exception as error:
                # One job's failure must not cost the counts of the others.
                text = f"{submission.job_id or f'part {index}'}: {explained(error)}"
                problem = Problem(text, is_passing(error) or not self._is_final(index, error))
            if problem is None:
                self._file.save_or_warn()
            else:
                problems.append(problem)
        return problems

    def _collect(self, index: int, deadline: float | None) -> Problem | None:
        submission = self._record.submissions[index]
        if absence := self._absence(index):
            name = submission.job_id or f"part {index}"
            return Problem(f"{name} was {absence.lower()}", absence == UNCONFIRMED)
        pause = 0.01
        while (status := self.status(index)) in LIVE and deadline is not None:
            if (left := deadline - time.monotonic()) <= 0:
                return Problem(f"{submission.job_id} is {status}: Timed out waiting for it", True)
            pause = min(1.5 * pause, 10.0 if self._record.is_remote else 0.2)
            time.sleep(min(pause, left))
        if status not in ("DONE", "ERROR"):
            return Problem(f"{submission.job_id} is {status}", status in LIVE)
        counts = retried(lambda: service.counts_of(self._handle(index).result()))
        if len(counts) != len(submission.rows):
            return Problem(
                f"{submission.job_id} has {len(counts)} rows of counts, not {len(submission.rows)}",
                False,
            )
        submission.counts = counts
        return None

    def _is_final(self, index: int, error: Exception) -> bool:
        """Whether an error is the service's own word on a job, and not a lack of access to it."""
        return self._record.submissions[index].job_id in self._handles or _is_not_found(error)

    def _accepted(
        self, index: int, mode: Any, circuits: list[QuantumCircuit], seed: int | None
    ) -> Any:
        """A failed request may still have made a job, so it is repeated only if none is found."""
        record = self._record
        pubs = [(circuits[number], values) for number, values in record.submissions[index].pubs]
        for pause in (*failures.PAUSES, None):
            try:
                return service.submit(
                    mode,
                    pubs,
                    cast(Payload, record.payload),
                    record.mitigation,
                    record.tag(index),
                    seed,
                )
            except Exception as error:
                if not record.is_remote:
                    raise
                time.sleep((pause or 0) * is_passing(error))
                try:
                    found = self._tagged(index)
                except Exception:
                    raise error from None
                if found is not None:
                    return found
                if pause is None or not is_passing(error):
                    raise

    def _absence(self, index: int) -> str:
        """Why there is no job to ask about, or nothing. An id that was lost is looked up by tag."""
        submission = self._record.submissions[index]
        if submission.job_id is not None:
            return "" if self._record.is_remote or submission.job_id in self._handles else LOST
        if not submission.attempt or not self._record.is_remote:
            return NEVER_SENT
        try:
            found = self._tagged(index)
        except Exception:
            return UNCONFIRMED
        if found is None:
            return NEVER_SENT
        submission.job_id = found.job_id()
        self._handles[found.job_id()] = found
        self._file.save_or_warn()
        return ""

    def _tagged(self, index: int) -> Any:
        tags, instance = [self._record.tag(index)], self._record.instance
        return next(
            iter(retried(lambda: self._service().jobs(instance=instance, job_tags=tags))), None
        )

    def _connect(self, index: int) -> None:
        """Fail at once, with its own message, if an account is needed and there is none."""
        submission = self._record.submissions[index]
        sent = submission.job_id is not None or submission.attempt
        if self._record.is_remote and sent and submission.job_id not in self._handles:
            self._service()

    def _handle(self, index: int) -> Any:
        job_id, record = str(self._record.submissions[index].job_id), self._record
        if job_id not in self._handles:
            try:
                self._handles[job_id] = self._service().job(job_id)
            except Exception as error:
                if record.instance is None or not _is_not_found(error):
                    raise
                # A service searches only the instances that it has been asked about.
                self._service().backends(record.backend, instance=record.instance)
                self._handles[job_id] = self._service().job(job_id)
        return self._handles[job_id]

    def _cancel(self, index: int) -> None:
        from qiskit_ibm_runtime.exceptions import RuntimeInvalidStateError

        # That error says that the job has ended already.
        with contextlib.suppress(RuntimeInvalidStateError):
            self._handle(index).cancel()


def _is_not_found(error: Exception) -> bool:
    from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound

    return isinstance(error, RuntimeJobNotFound)
