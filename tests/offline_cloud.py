"""IBM's service, in this process: real backend and job classes, the real wire format, no socket.

Its state is on disk, so another process can take over. It relies on Runtime's private interfaces.
"""

import json

from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor import version_2_0 as wire
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import IBMBackend, RuntimeEncoder, RuntimeJobV2
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
from qiskit_ibm_runtime.options_models.simulator import SimulatorOptions
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

TOKEN = "secret-token-of-the-test-account"


def _plain(model):
    return json.loads(json.dumps(model.to_dict(), default=str))


class OfflineCloud:
    """Faults: set ``states[job_id]``, add an id to ``unreachable``, or lower ``accepts``."""

    is_local = False

    def __init__(self, fake, folder, noisy=True):
        self.fake, self.folder, self.noisy, self.token = fake, folder, noisy, TOKEN
        self.states, self.unreachable, self.accepts, self.programs = {}, set(), 1000, []
        self.before_each_job = lambda: None
        folder.mkdir(exist_ok=True)

    # What QiskitRuntimeService offers.
    def backend(self, name=None):
        return IBMBackend(self.fake.configuration(), self, self, instance="offline")

    def job(self, job_id):
        return RuntimeJobV2(self.backend(), self, job_id, "executor", self)

    def _run(self, program_id, inputs, options=None, **_):
        self.before_each_job()
        if len(self.programs) >= self.accepts:
            raise ConnectionError("the service went away")
        codec = QUANTUM_PROGRAM_PARAMS_CONVERTERS[inputs["schema_version"]]
        message = codec.model.model_validate_json(json.dumps(inputs, cls=RuntimeEncoder))
        program = codec.decoder(message)[0]
        for samplex in (item.samplex for item in program.items if hasattr(item, "samplex")):
            samplex.finalize()
        job_id = f"job{len(self.programs)}"
        self.programs.append(program)
        device = self.fake if self.noisy else AerSimulator()
        outputs = run_quantum_program(
            device, program, SimulatorOptions(seed_simulator=99991 * len(self.programs))
        )
        tensors = [
            {key: CompressedTensorModel.from_numpy(v) for key, v in output.items()}
            for output in outputs
        ]
        reply = wire.QuantumProgramResultModel(
            data=[wire.QuantumProgramResultItemModel(results=t, metadata={}) for t in tensors],
            metadata={"chunk_timing": []},
            passthrough_data=message.quantum_program.passthrough_data,
            semantic_role=message.quantum_program.semantic_role,
        )
        (self.folder / job_id).write_text(reply.model_dump_json())
        return self.job(job_id)

    # What its API client offers.
    def backend_configuration(self, *_, **__):
        return _plain(self.fake.configuration())

    def backend_properties(self, *_, **__):
        return _plain(self.fake.properties())

    def job_get(self, job_id, **_):
        status = self.states.get(job_id, "Completed")
        return {"status": status, "state": {"status": status, "reason": "the fridge warmed up"}}

    def job_results(self, job_id):
        if job_id in self.unreachable:
            raise ConnectionError("the download broke off")
        return (self.folder / job_id).read_text() if job_id not in self.states else ""

    def job_cancel(self, job_id):
        self.states[job_id] = "Cancelled"

    def job_metadata(self, job_id):
        return {"timestamps": {"running": "2026-01-01T00:00:00.000Z"}}
