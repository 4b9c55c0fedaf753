"""The commands that send circuits to a backend and collect them."""

from __future__ import annotations

import argparse
import copy
from pathlib import Path

from ...model.observables import Observable
from ...model.problem import JIMWLKLindbladProblem
from ...primitives.estimators import DipoleEstimator
from ...primitives.experiment import CircuitMethod
from ...primitives.job import EstimatorJob
from ...primitives.mitigation.settings import Mitigation
from ...primitives.runtime import service
from ...solvers.method import Method
from ...support import files
from .. import arguments, methods, output

_DEVICE_SHOTS = 100_000


def add_backend_flags(parser: argparse.ArgumentParser, *, required: bool) -> None:
    group = parser.add_argument_group("running circuits")
    group.add_argument(
        "--backend", required=required, help="such as fake_fez, which runs offline, or ibm_fez"
    )
    group.add_argument(
        "--shots", type=int, help="for each circuit (exact on Aer; 100000 on a backend)"
    )
    group.add_argument("--record", metavar="FILE", help="a new file for the job record")
    group.add_argument("--force", action="store_true", help="run a circuit that has no chance")
    methods.add_mitigation_flags(parser, sending=True)


def observables_for(
    args: argparse.Namespace, problem: JIMWLKLindbladProblem, method: Method
) -> dict[str, Observable]:
    if args.backend and isinstance(method, CircuitMethod):
        return arguments.observables_from(args, method.device_observables(problem))
    return arguments.observables_from(args, method.default_observables())


def _prepare(args: argparse.Namespace) -> tuple[DipoleEstimator, list[tuple[object, ...]]]:
    problem, method = arguments.problem_from(args), methods.method_from(args)
    if not isinstance(method, CircuitMethod):
        raise ValueError(
            f"--method {args.method} runs no circuit. Use lcu, product-formula or qsp."
        )
    pubs: list[tuple[object, ...]] = [
        (problem, list(args.rapidities), observables_for(args, problem, method))
    ]
    backend = service.named_backend(args.backend) if args.backend else None
    shots = _DEVICE_SHOTS if args.shots is None and args.backend else args.shots
    estimator = DipoleEstimator(
        backend,
        method,
        shots,
        args.seed,
        methods.mitigation_from(args, Mitigation()),
        force=args.force,
    )
    if args.backend:
        output.say(f"{args.backend}: {estimator.preview(pubs)[0]}")
    return estimator, pubs


def start(args: argparse.Namespace) -> EstimatorJob:
    estimator, pubs = _prepare(args)
    job = estimator.run(pubs, record=args.record)
    if job.record_path is not None:
        output.say(f"The job record is {job.record_path}")
    return job


def submit_command(args: argparse.Namespace) -> int:
    if args.dry_run:
        _prepare(args)
        return 0
    is_fake = args.backend.startswith("fake_")
    if is_fake and not args.record:
        raise ValueError(f"{args.backend} runs in this process. Pass --record FILE, or use evolve.")
    job = start(args)
    if is_fake:
        # The simulation would die with this process.
        job.result()
    output.say(" ".join(["Jobs:", *job.job_ids()]))
    output.say(
        f"Next: qiskit-jimwlk status {job.record_path}, then qiskit-jimwlk fetch {job.record_path}"
    )
    return 0


def status_command(args: argparse.Namespace) -> int:
    job = EstimatorJob.load(args.record)
    for job_id, status in job.statuses().items():
        output.say(f"{job_id} {status}")
    output.say(f"Overall: {job.status().name}")
    return 0


def fetch_command(args: argparse.Namespace) -> int:
    output.check_outputs(args)
    job = EstimatorJob.load(args.record)
    mitigation = methods.mitigation_from(args, job.record.mitigation)
    results = job.evolution_results(args.timeout, partial=args.partial, mitigation=mitigation)
    for index, result in enumerate(results):
        own = copy.copy(args)
        for name in output.OUTPUTS:
            if (path := getattr(args, name)) and len(results) > 1 and not files.is_stream(path):
                setattr(own, name, Path(path).with_stem(f"{Path(path).stem}-{index}"))
        output.report(own, result)
    return 0
