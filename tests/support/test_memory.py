import subprocess
import sys
from pathlib import Path

import pytest

from qiskit_jimwlk.support import memory


@pytest.mark.parametrize(
    ("line", "root", "limit", "usage", "cache"),
    [
        ("0::/slurm/job/step", "", "memory.max", "memory.current", "inactive_file"),
        (
            "4:memory:/slurm/job/step",
            "memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_inactive_file",
        ),
    ],
)
def test_a_nested_cgroup_and_its_usage_count(monkeypatch, line, root, limit, usage, cache):
    job = Path("cgroup", root, "slurm/job")
    (job / "step").mkdir(parents=True)
    (job / "step" / limit).write_text("max\n")
    (job / limit).write_text("900000000\n")
    (job / usage).write_text("500000000\n")
    (job / "memory.stat").write_text(f"anon 400000000\n{cache} 100000000\n")
    Path("own").write_text(f"3:cpu:/\n{line}\n")
    monkeypatch.setattr(memory, "MEMBERSHIPS", Path("own"))
    monkeypatch.setattr(memory, "CGROUPS", Path("cgroup"))
    assert memory.available() == 0.8 * 5e8


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_an_address_space_limit_counts():
    script = (
        "import resource, psutil, qiskit_jimwlk as qj\n"
        "problem = qj.JIMWLKLindbladProblem(j_max=3.5)\n"
        "qj.solve\n"
        "limit = psutil.Process().memory_info().vms + 300_000_000\n"
        "resource.setrlimit(resource.RLIMIT_AS, (limit, limit))\n"
        "qj.solve(problem, 0.01)"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "TooLargeError" in ran.stderr.splitlines()[-1]
