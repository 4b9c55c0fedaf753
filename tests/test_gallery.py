import json
import subprocess
import sys
from pathlib import Path

import pytest
from qiskit import qasm3, qpy
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator

from .helpers import ROOT, close

GALLERY = ROOT / "circuits"
INDEX = json.loads((GALLERY / "index.json").read_text())["circuits"]


@pytest.mark.parametrize("name", INDEX)
@pytest.mark.parametrize("suffix", ["qasm", "qpy"])
@pytest.mark.filterwarnings("ignore:The qiskit version used to generate")
@pytest.mark.slow
def test_plain_qiskit_reproduces_the_values(name, suffix):
    with (GALLERY / f"{name}.{suffix}").open("rb") as stream:
        circuit = qpy.load(stream)[0] if suffix == "qpy" else qasm3.loads(stream.read().decode())
    assert (circuit.num_qubits, circuit.count_ops()["cx"]) == (
        INDEX[name]["qubits"],
        INDEX[name]["cx"],
    )
    for value in INDEX[name]["values"].values():
        if zeros := value.get("zero_qubits"):
            state = Statevector(Statevector(circuit).data[: 2 ** zeros[0]])
        else:
            saving = circuit.copy()
            saving.save_density_matrix()
            state = (
                AerSimulator(method="density_matrix").run(saving).result().data()["density_matrix"]
            )
        mean = state.expectation_value(SparsePauliOp.from_list(value["paulis"].items())).real
        close(mean ** value["power"], value["expected"], 1e-8)


def test_the_gallery_is_small():
    assert sum(path.stat().st_size for path in GALLERY.iterdir()) < 2e6


@pytest.mark.slow
def test_the_gallery_is_what_its_script_writes():
    subprocess.run([sys.executable, GALLERY / "write_gallery.py", "."], check=True)
    assert Path("README.md").read_text() == (GALLERY / "README.md").read_text()
