import ast
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from .helpers import ROOT


def test_importing_loads_nothing_heavy_and_opens_no_socket():
    script = (
        "import sys\n"
        "def watch(event, args):\n"
        "    assert event not in ('socket.connect', 'socket.getaddrinfo'), event\n"
        "sys.addaudithook(watch)\n"
        "import qiskit_jimwlk, qiskit_jimwlk.cli.main\n"
        "print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {
        "qiskit_aer",
        "qiskit_ibm_runtime",
        "qiskit_algorithms",
        "mthree",
        "matplotlib",
        "qutip",
        "distributed",
    }


@pytest.mark.slow
def test_the_wheel_runs_outside_the_checkout():
    shutil.copytree(ROOT / "qiskit_jimwlk", "source/qiskit_jimwlk")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, "source")
    build = "from setuptools.build_meta import build_wheel; build_wheel('../dist')"
    subprocess.run([sys.executable, "-c", build], cwd="source", check=True, capture_output=True)
    shutil.unpack_archive(next(Path("dist").glob("*.whl")), "site", "zip")
    script = (
        "import qiskit_jimwlk as qj; print(qj.__file__, qj.solve(qj.JIMWLKLindbladProblem(), 0.02))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd="site", text=True)
    assert str(Path("site").resolve()) in printed
    assert "0.1506434" in printed
    assert Path("site/qiskit_jimwlk/py.typed").exists()


def test_no_folder_holds_more_than_twelve_modules():
    for marker in (ROOT / "qiskit_jimwlk").rglob("__init__.py"):
        assert len(list(marker.parent.glob("*.py"))) <= 12, marker.parent


def test_underscore_members_are_their_owners():
    uses = [
        f"{path.name}: {ast.unparse(node)}"
        for path in (ROOT / "qiskit_jimwlk").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute)
        and re.fullmatch(r"_(?!_|replace|asdict).*", node.attr)
        and ast.unparse(node.value) not in ("self", "cls", "super()")
    ]
    assert len(uses) <= 15, uses
