"""The job that an estimator returns."""

from __future__ import annotations

import time
import uuid
import warnings
from pathlib import Path
from typing import Any

from qiskit.primitives import BasePrimitiveJob, PrimitiveResult
from qiskit.providers import JobStatus

from ..results.result import EvolutionResult
from ..support import checks, files
from ..support.progress import progress, working
from .analysis import Analysis, Estimate, measured_calibration
from .mitigation.settings import Mitigation, ReadoutCalibration
from .record import Record, Submission
from .runtime import service

_NEVER_SENT = "NEVER SENT"
_LOST = "LOST WITH ITS PROCESS"


class EstimatorJob(BasePrimitiveJob):
    """One call of an estimator's ``run``, which may be several Runtime jobs.

    Attributes:
        record_path: The JSON record that follows the job, if it has one.
    """

    def __init__(self, record: Record, path: Path | None, service: Any = None) -> None:
        super().__init__(uuid.uuid4().hex)
        self.record, self.record_path, self._service = record, path, service
        self._handles: dict[str, Any] = {}

    @classmethod
    def load(cls, path: files.PathLike, service: Any = None) -> EstimatorJob:
        """Take up a job from its record, in any process.

        Args:
            path: The record. Counts are added to it as they are fetched.
            service: A `QiskitRuntimeService`. By default the saved account is opened, and only
                if some counts are still missing.
        """
        return cls(Record.load(path), Path(path), service)

    def job_id(self) -> str:
        """The first of `job_ids`, or a local id if there is none."""
        return next(iter(self.job_ids()), self._job_id)

    def job_ids(self) -> list[str]:
        """The ids of the Runtime jobs."""
        return [s.job_id for s in self.record.submissions if s.job_id is not None]

    def statuses(self) -> dict[str, str]:
        """The status of each Runtime job, by id."""
        return {
            s.job_id or f"part {index}": self._status(s)
            for index, s in enumerate(self.record.submissions)
        }

    def status(self) -> JobStatus:
        """Running or queued while any part is. After that, the worst outcome among the parts."""
        found = set(self.statuses().values())
        if found & {"RUNNING", "QUEUED", "INITIALIZING", "VALIDATING"}:
            return JobStatus.RUNNING if found & {"RUNNING", "DONE"} else JobStatus.QUEUED
        if found <= {"DONE"}:
            return JobStatus.DONE
        return JobStatus.CANCELLED if found <= {"DONE", "CANCELLED"} else JobStatus.ERROR

    def done(self) -> bool:
        """Whether every part has finished well."""
        return bool(self.status() == JobStatus.DONE)

    def running(self) -> bool:
        """Whether the job has started and not ended."""
        return bool(self.status() == JobStatus.RUNNING)

    def cancelled(self) -> bool:
        """Whether the job ended by being cancelled."""
        return bool(self.status() == JobStatus.CANCELLED)

    def in_final_state(self) -> bool:
        """Whether nothing is queued or running."""
        return self.status() not in (JobStatus.RUNNING, JobStatus.QUEUED)

    def cancel(self) -> None:
        """Cancel the parts that have not finished. The finished ones stay available."""
        for submission in self.record.submissions:
            if self._status(submission) in ("RUNNING", "QUEUED", "INITIALIZING", "VALIDATING"):
                try:
                    self._handle(submission).cancel()
                except Exception as error:
                    warnings.warn(
                        f"Job {submission.job_id} could not be cancelled: {error}", stacklevel=2
                    )

    def result(
        self,
        timeout: float | None = None,
        *,
        partial: bool = False,
        mitigation: Mitigation | None = None,
    ) -> PrimitiveResult:
        """Wait for the counts and return one `PubResult` for each PUB.

        Its data holds ``evs`` and ``stds``, and the unmitigated ``raw_evs`` and ``raw_stds``.

        Args:
            timeout: The most seconds to wait.
            partial: Do not wait and do not fail. Points without counts are NaN.
            mitigation: Redo the post-processing with other settings, from the stored counts.
        """
        pubs = [found.as_pub() for found in self._estimates(timeout, partial, mitigation)]
        return PrimitiveResult(
            pubs, {"version": 2, "backend": self.record.backend, "seed": self.record.seed}
        )

    def evolution_results(
        self,
        timeout: float | None = None,
        *,
        partial: bool = False,
        mitigation: Mitigation | None = None,
    ) -> list[EvolutionResult]:
        """Like `result`, but as objects to print, plot and save. Raw values are in the metadata."""
        return [found.result for found in self._estimates(timeout, partial, mitigation)]

    def calibration(self) -> ReadoutCalibration:
        """The readout calibration, to reuse through ``Mitigation(calibration=...)``."""
        problems = self._fetch(None, wait=True)
        if (found := measured_calibration(self.record)) is None:
            cause = "; ".join(problems) or "it ran without Mitigation(readout=True)"
            raise RuntimeError(f"This job has no readout calibration: {cause}.")
        return found

    @working("job")
    def _estimates(
        self, timeout: float | None, partial: bool, mitigation: Mitigation | None
    ) -> list[Estimate]:
        if mitigation is not None:
            checks.instance(
                "mitigation", mitigation, Mitigation, "Mitigation(...) or Mitigation.none()"
            )
        problems = self._fetch(timeout, wait=not partial)
        if problems and not partial:
            kept = f"in {self.record_path}" if self.record_path else "in this job object"
            raise RuntimeError(
                f"{len(problems)} of {len(self.record.submissions)} jobs gave no counts: "
                f"{'; '.join(problems)}. "
                f"What did finish is kept {kept}. Try again later, or ask for the partial result."
            )
        analysis = Analysis(self.record, mitigation or self.record.mitigation)
        return [analysis.estimate(pub, partial) for pub in range(len(self.record.entries))]

    def _fetch(self, timeout: float | None, wait: bool) -> list[str]:
        """Store every result that can be had, and describe those that cannot."""
        problems, started = [], time.monotonic()
        for submission in progress(
            [s for s in self.record.submissions if s.counts is None], "Jobs"
        ):
            if reason := self._unreachable(submission):
                problems.append(f"{submission.job_id or 'one'} was {reason.lower()}")
                continue
            self._connect(submission)
            try:
                handle = self._handle(submission)
                if wait:
                    handle.wait_for_final_state(
                        timeout and max(timeout - (time.monotonic() - started), 0.0)
                    )
                if (status := str(handle.status())) not in ("DONE", "ERROR"):
                    problems.append(f"{submission.job_id} is {status}")
                    continue
                counts = service.counts_of(handle.result())
                if len(counts) != len(submission.rows):
                    raise ValueError(
                        f"it has {len(counts)} rows of counts, not {len(submission.rows)}"
                    )
            except Exception as error:
                # One job's failure must not cost the counts of the others.
                problems.append(
                    f"{submission.job_id}: {type(error).__name__}: {str(error).rstrip('.')}"
                )
                continue
            submission.counts = counts
            try:
                self.save()
            except OSError as error:
                warnings.warn(f"The counts could not be added to the record: {error}", stacklevel=4)
        return problems

    def track(self, handle: Any) -> None:
        """Follow a Runtime job that was just sent."""
        self._handles[handle.job_id()] = handle
        self.save()

    def save(self) -> None:
        """Write the record, if the job has one."""
        if self.record_path is not None:
            self.record.save(self.record_path)

    def _unreachable(self, submission: Submission) -> str:
        if submission.job_id is None:
            return _NEVER_SENT
        return "" if self.record.is_remote or submission.job_id in self._handles else _LOST

    def _connect(self, submission: Submission) -> None:
        if self._service is None and submission.job_id not in self._handles:
            self._service = service.open_service()

    def _handle(self, submission: Submission) -> Any:
        job_id = str(submission.job_id)
        if job_id not in self._handles:
            self._connect(submission)
            self._handles[job_id] = self._service.job(job_id)
        return self._handles[job_id]

    def _status(self, submission: Submission) -> str:
        if submission.counts is not None:
            return "DONE"
        return self._unreachable(submission) or str(self._handle(submission).status())
