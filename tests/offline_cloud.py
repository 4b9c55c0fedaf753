"""IBM's service with no socket: Runtime's own classes, over a stand-in for its API client.

Jobs are kept on disk, so another process can take over. This relies on Runtime's private
interfaces.
"""

from __future__ import annotations

import json
import time
from pathlib import Path

from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor import version_2_0 as wire
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import QiskitRuntimeService, RuntimeEncoder
from qiskit_ibm_runtime.accounts import Account
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.exceptions import IBMNotAuthorizedError
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
from qiskit_ibm_runtime.options_models.simulator import SimulatorOptions
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS
from requests import HTTPError

TOKEN = "secret-token-of-the-test-account"
DEFAULT, OTHER = "crn:default", "crn:other"
NAMES = ("ibm_test", "ibm_fez")


class Clock:
    """Stands in for the module `time`. Sleeping only moves it on."""

    def __init__(self):
        self.slept = 0.0

    def sleep(self, seconds):
        self.slept += seconds

    def time(self):
        return time.time() + self.slept

    monotonic = time


class OfflineCloud:
    """One account with two instances, each with ``fake`` under every one of `NAMES`.

    As IBM documents, it takes five jobs a minute and eight tags of 86 characters on each, and it
    hands out a private job's result once.

    Attributes:
        states: Runtime's state of a job, by id. Others are completed.
        usage: The reply to a question about usage.
        rep_delay: The backend's default, in microseconds.
        programs: What this process has sent.
        simulates: Off, jobs are accepted and have no result.
        clock: Its time, which `connect` makes that of our waits too.
        listing_delay: The seconds until an accepted job can be found by its tags.
        refusals: How many jobs it has turned down for coming too fast.
        closed: The ids of the batches and sessions that take no more jobs.
    """

    def __init__(self, fake, folder, noisy=True):
        self.fake, self.folder, self.noisy, self.simulates = fake, Path(folder), noisy, True
        self.states, self.usage, self.programs, self.rep_delay = {}, {}, [], 250
        self.clock, self.listing_delay, self.refusals, self.closed = Clock(), 0, 0, set()
        self._faults = []
        self.folder.mkdir(exist_ok=True)

    def connect(self, patch=setattr):
        """Make every `QiskitRuntimeService` talk to this cloud."""
        from qiskit_ibm_runtime import qiskit_runtime_service as module

        from qiskit_jimwlk.primitives.runtime import failures, lookup, sending

        for waiting in (failures, lookup, sending):
            patch(waiting, "time", self.clock)
        listed = [
            {"crn": crn, "name": crn[4:], "plan": "open", "tags": [], "pricing_type": "free"}
            for crn in (DEFAULT, OTHER)
        ]
        patch(module, "RuntimeClient", lambda settings: _Client(self, settings.instance))
        patch(type(self.account()), "list_instances", lambda _: listed)
        return self

    def account(self, instance=DEFAULT):
        return Account.create_account("ibm_quantum_platform", TOKEN, instance=instance)

    def service(self):
        return QiskitRuntimeService("ibm_quantum_platform", TOKEN, instance=DEFAULT)

    def backend(self, instance=None):
        return self.service().backend(NAMES[0], instance)

    def fail(self, call, fault, job=None, times=10**6):
        """Raise at a call of the client, at ``"accepted"`` or at ``"results_read"``.

        The last two come after the service has acted, and just before its reply.

        ``fault`` is an HTTP status, with -1 for no reply, an exception, or a function to run.
        """
        self._faults.append([call, fault, job, times])

    def mend(self):
        self._faults.clear()
        self.states.clear()

    def jobs(self):
        """What is known of each accepted job, by id."""
        paths = sorted(self.folder.glob("*.json"), key=lambda path: int(path.stem[3:]))
        return {path.stem: json.loads(path.read_text()) for path in paths}

    def meet(self, call, job=None):
        for entry in self._faults:
            name, fault, target, times = entry
            if name == call and target in (None, job) and times:
                entry[3] -= 1
                if fault == 401:
                    raise IBMNotAuthorizedError("401 Client Error") from HTTPError()
                if isinstance(fault, int):
                    raise RequestsApiError(f"status {fault}", fault)
                if isinstance(fault, BaseException):
                    raise fault
                fault()

    def execute(self, params, seed):
        """The reply to a program, through the real wire format both ways."""
        codec = QUANTUM_PROGRAM_PARAMS_CONVERTERS[params["schema_version"]]
        message = codec.model.model_validate_json(json.dumps(params, cls=RuntimeEncoder))
        program = codec.decoder(message)[0]
        self.programs.append(program)
        if not self.simulates:
            return ""
        for samplex in (item.samplex for item in program.items if hasattr(item, "samplex")):
            samplex.finalize()
        device = self.fake if self.noisy else AerSimulator()
        outputs = run_quantum_program(device, program, SimulatorOptions(seed_simulator=seed))
        tensors = [
            {key: CompressedTensorModel.from_numpy(v) for key, v in output.items()}
            for output in outputs
        ]
        return wire.QuantumProgramResultModel(
            data=[wire.QuantumProgramResultItemModel(results=t, metadata={}) for t in tensors],
            metadata={"chunk_timing": []},
            passthrough_data=message.quantum_program.passthrough_data,
            semantic_role=message.quantum_program.semantic_role,
        ).model_dump_json()


class _Client:
    """It sees only the jobs of its own instance."""

    def __init__(self, cloud, instance):
        self._cloud, self._instance = cloud, instance

    def list_backends(self, *_):
        return [{"name": name} for name in NAMES]

    def backend_configuration(self, backend_name, **_):
        stored = self._stored(self._cloud.fake.conf_filename)
        delays = {"default_rep_delay": self._cloud.rep_delay, "rep_delay_range": [0, 5000]}
        return stored | delays | {"backend_name": backend_name}

    def backend_properties(self, *_, **__):
        return self._stored(self._cloud.fake.props_filename)

    def backend_status(self, name):
        state = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return {"backend_name": name, "backend_version": "1", **state}

    def cloud_usage(self):
        self._cloud.meet("cloud_usage")
        return dict(self._cloud.usage)

    def create_session(self, *_):
        return {"id": "batch0"}

    def close_session(self, session_id):
        self._cloud.closed.add(session_id)

    def session_details(self, session_id):
        return {"state": "active", "accepting_jobs": session_id not in self._cloud.closed}

    def program_run(
        self, params, backend_name, job_tags, max_execution_time, private, session_id, **_
    ):
        cloud = self._cloud
        number = len(cloud.jobs())
        job = {
            "id": f"job{number}",
            "backend": backend_name,
            "program": {"id": "executor"},
            "instance": self._instance,
            "tags": job_tags or [],
            "private": private,
            "max_execution_time": max_execution_time,
            "options": json.loads(json.dumps(params["options"], cls=RuntimeEncoder)),
        }
        cloud.meet("program_run", job["id"])
        if len(job["tags"]) > 8 or any(len(tag) > 86 for tag in job["tags"]):
            raise RequestsApiError("the tags are not valid", 400)
        if session_id in cloud.closed:
            raise RequestsApiError("Session has been closed", 409)
        job["accepted"] = cloud.clock.time()
        if sum(other["accepted"] > job["accepted"] - 60 for other in cloud.jobs().values()) >= 5:
            cloud.refusals += 1
            raise RequestsApiError("too many requests", 429)
        (cloud.folder / job["id"]).write_text(cloud.execute(params, 99991 * (number + 1)))
        (cloud.folder / f"{job['id']}.json").write_text(json.dumps(job))
        cloud.meet("accepted", job["id"])
        return job

    def jobs_get(self, job_tags, **_):
        self._cloud.meet("jobs_get")
        latest = self._cloud.clock.time() - self._cloud.listing_delay
        listed = [job for job in self._own().values() if job["accepted"] <= latest]
        found = [job for job in listed if set(job_tags) <= set(job["tags"])]
        return {"jobs": found, "count": len(found)}

    def job_get(self, job_id, **_):
        self._cloud.meet("job_get", job_id)
        if job_id not in self._own():
            raise RequestsApiError("no such job", 404)
        status = self._cloud.states.get(job_id, "Completed")
        state = {"status": status, "reason": "the fridge warmed up"}
        return self._own()[job_id] | {"status": status, "state": state}

    def job_results(self, job_id):
        self._cloud.meet("job_results", job_id)
        stored = self._cloud.folder / job_id
        if not stored.exists():
            raise RequestsApiError("the result has expired", 404)
        if job_id in self._cloud.states:
            return ""
        result = stored.read_text()
        if self._own()[job_id]["private"]:
            stored.write_text("")
        self._cloud.meet("results_read", job_id)
        return result

    def job_cancel(self, job_id):
        self._cloud.meet("job_cancel", job_id)
        if self._cloud.states.get(job_id) not in ("Queued", "Running"):
            raise RequestsApiError("the job has ended", 409)
        self._cloud.states[job_id] = "Cancelled"

    def job_metadata(self, job_id):
        return {"timestamps": {"running": "2026-01-01T00:00:00.000Z"}}

    def _own(self):
        return {
            k: job for k, job in self._cloud.jobs().items() if job["instance"] == self._instance
        }

    def _stored(self, name):
        return json.loads(Path(self._cloud.fake.dirname, name).read_text())
