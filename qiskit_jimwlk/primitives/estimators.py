"""The estimators."""

from __future__ import annotations

import dataclasses
import datetime
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ..model.observables import Dipole, Observable, Purity, is_observable_list
from ..model.problem import JIMWLKLindbladProblem, check_problem
from ..results.info import Metadata, RunInfo
from ..results.notes import standard_metadata
from ..support import checks, files
from ..support.progress import working
from ..support.serialization import describe
from .experiment import CircuitMethod, Experiment, Request
from .job import EstimatorJob
from .methods.lcu import LCU
from .mitigation.settings import Mitigation
from .preview import Preview, make_preview
from .record import Entry, Record
from .runtime import service
from .runtime.device import Device
from .runtime.submission import Dispatch, sample_locally

_DEVICE_SHOTS = 10_000
_RECORD_FOLDER = "jimwlk-jobs"


class _Estimator:
    _default: ClassVar[Observable]

    def __init__(
        self,
        mode: Any = None,
        method: CircuitMethod | None = None,
        shots: int | None = None,
        seed: int | None = None,
        mitigation: Mitigation | None = None,
        *,
        pass_manager: Any = None,
        force: bool = False,
    ) -> None:
        self._mode, self._method = mode, LCU() if method is None else method
        checks.instance("method", self._method, CircuitMethod, "LCU(), ProductFormula() or QSP()")
        self._shots = None if shots is None else checks.integer("shots", shots, 1)
        self._seed = self._method.own_seed() if seed is None else checks.seed(seed)
        if mitigation is not None:
            checks.instance(
                "mitigation", mitigation, Mitigation, "Mitigation(...) or Mitigation.none()"
            )
        backend = service.backend_of(mode)
        if pass_manager is not None and (backend is None or not hasattr(pass_manager, "run")):
            raise checks.bad_value(
                "pass_manager", pass_manager, "pass a Qiskit pass manager, and its backend as mode"
            )
        self._device = (
            None if backend is None else Device(backend, pass_manager, checks.flag("force", force))
        )
        self._mitigation = Mitigation.none() if backend is None else mitigation or Mitigation()
        if backend is None:
            return
        self._shots = self._shots or _DEVICE_SHOTS
        if not service.is_remote(backend):
            self._mitigation = dataclasses.replace(self._mitigation, dynamical_decoupling=False)
        if (known := self._mitigation.calibration) is not None and known.backend != backend.name:
            raise ValueError(
                f"calibration is for {known.backend}. Pass one for {backend.name}, or none."
            )

    @working("estimator")
    def run(self, pubs: Iterable[Any], *, record: files.PathLike | None = None) -> EstimatorJob:
        """Run the circuits. On a backend this returns as soon as they are submitted.

        Args:
            pubs: Tuples ``(problem, rapidities)`` or ``(problem, rapidities, observable)``. The
                values have the shape of ``rapidities``. A list or a dictionary of observables,
                such as ``[Dipole(), Purity()]``, adds a first axis.
            record: A new file for the job record. A real backend always gets one, by default in
                the folder ``jimwlk-jobs``.
        """
        requests = self._requests(pubs)
        remote = self._device is not None and service.is_remote(self._device.backend)
        if record is not None and files.check_writable(record, record=True).exists():
            raise FileExistsError(
                f"record={str(record)!r} exists and may hold a job. Choose a new name."
            )
        book = self._new_record(remote)
        rng = np.random.default_rng([book.seed, 1])
        job = EstimatorJob(book, None if record is None else Path(record).absolute())
        if self._shots is None:
            for request in requests:
                found = self._method.simulate(request, rng)
                book.entries.append(
                    Entry(request, self._metadata(request, found.info, book), simulated=found)
                )
            job.save()
            return job

        experiments = self._experiments(requests, rng)
        book.entries = [
            self._entry(request, e, book) for request, e in zip(requests, experiments, strict=True)
        ]
        if self._device is None:
            sample_locally(book, experiments, self._shots, rng)
            job.save()
            return job

        fidelity = min(entry.metadata["expected_fidelity"] for entry in book.entries)
        book.mitigation = book.mitigation.for_fidelity(fidelity)
        dispatch = Dispatch(book, experiments, self._shots, self._device)
        if remote and record is None:
            Path(_RECORD_FOLDER).mkdir(exist_ok=True)
            job.record_path = Path(
                _RECORD_FOLDER, f"{book.created[:10]}-{uuid.uuid4().hex[:8]}.json"
            ).absolute()
        # Writing first proves that the ids can be written before anything is paid for.
        job.save()
        try:
            dispatch.send(self._mode, rng, job.track)
        except Exception as error:
            where = f" The record is {job.record_path}." if job.record_path else ""
            raise RuntimeError(
                f"Submission stopped after {len(job.job_ids())} of {len(book.submissions)} jobs "
                f"{job.job_ids()}: {str(error).rstrip('.')}.{where}"
            ) from error
        return job

    @working("preview")
    def preview(self, pubs: Iterable[Any], *, precision: float = 0.005) -> list[Preview]:
        """Transpile for the backend and report what each PUB would cost. Nothing is sent."""
        if self._device is None or self._shots is None:
            raise checks.bad_value(
                "mode", self._mode, "pass a backend to preview for, or use estimate_resources()"
            )
        precision = checks.real("precision", precision)
        return [
            make_preview(
                e.measurements,
                [self._device.compile(m.circuit) for m in e.measurements],
                self._mitigation,
                self._shots,
                precision,
            )
            for e in self._experiments(self._requests(pubs), np.random.default_rng(0))
        ]

    def _requests(self, pubs: Iterable[Any]) -> list[Request]:
        requests = []
        for pub in [pubs] if isinstance(pubs, JIMWLKLindbladProblem) else pubs:
            if not isinstance(pub, tuple | list) or len(pub) not in (2, 3):
                remedy = "pass a list of tuples, as in run([(problem, rapidities)])"
                raise checks.bad_value("pub", pub, remedy)
            problem, rapidities, given = pub[0], pub[1], pub[2] if len(pub) == 3 else self._default
            check_problem(problem)
            points, observables = checks.rapidities(rapidities), problem.checked_observables(given)
            self._method.check(problem, observables)
            several = isinstance(given, Mapping) or is_observable_list(given)
            shape = (len(observables),) * several + np.shape(rapidities)
            requests.append(Request(problem, points, observables, shape))
        if not requests:
            raise checks.bad_value("pubs", pubs, "pass at least one (problem, rapidities)")
        return requests

    def _experiments(self, requests: list[Request], rng: np.random.Generator) -> list[Experiment]:
        if self._device is not None:
            for request in requests:
                self._device.refuse_hopeless(
                    str(self._method), self._method.gates_before_synthesis(request)
                )
        return [
            self._method.experiment(request, rng, self._device is not None) for request in requests
        ]

    def _new_record(self, remote: bool) -> Record:
        backend = "aer_statevector" if self._device is None else self._device.backend.name
        created = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        return Record(
            backend,
            remote,
            created,
            checks.fresh_seed() if self._seed is None else self._seed,
            self._mitigation,
            [],
        )

    def _metadata(self, request: Request, own: RunInfo, book: Record) -> Metadata:
        common = {
            "method": describe(self._method),
            "backend": book.backend,
            "seed": book.seed,
            "shots": self._shots,
        }
        return standard_metadata(request.problem, request.observables, common | own.metadata())

    def _entry(self, request: Request, experiment: Experiment, book: Record) -> Entry:
        metadata = self._metadata(request, experiment.info, book)
        qubits = [tuple(range(m.circuit.num_clbits)) for m in experiment.measurements]
        if self._device is not None and self._shots is not None:
            compiled = [self._device.compile(m.circuit) for m in experiment.measurements]
            qubits = [c.measured for c in compiled]
            cost = make_preview(
                experiment.measurements, compiled, self._mitigation, self._shots, 1.0
            )
            metadata |= {
                "physical_qubits": list(cost.qubits),
                "two_qubit_gates": cost.two_qubit_gates,
                "depth": cost.depth,
                "expected_fidelity": cost.expected_fidelity,
            }
        return Entry(
            request,
            metadata,
            [m.term for m in experiment.measurements],
            qubits,
            experiment.constants,
        )


class DipoleEstimator(_Estimator):
    """Estimates dipoles, or any other observable that a PUB names, by running circuits.

    Args:
        mode: A backend, a `Batch` or a `Session`. ``None`` is Aer with no noise.
        method: `LCU`, `ProductFormula` or `QSP`. By default the paper's circuit, ``LCU()``.
        shots: Shots for each circuit. ``None`` reads the final state exactly on Aer, and means
            10,000 on a backend.
        seed: For sampling, random signs and the bootstrap. ``None`` draws one and records it.
        mitigation: On a backend, `Mitigation` with everything on by default.
        pass_manager: Your own, in place of the best of several level-3 transpilations.
        force: Run a circuit even if its expected fidelity is below 1%.
    """

    _default = Dipole()


class PurityEstimator(_Estimator):
    """Estimates tr rho^2 by running circuits. The arguments are those of `DipoleEstimator`."""

    _default = Purity()
