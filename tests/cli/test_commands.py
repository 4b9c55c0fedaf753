import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import qiskit_jimwlk as qj
from qiskit_jimwlk.figures.catalogue import FIGURES

from ..helpers import close


def test_the_main_job():
    printed = subprocess.run(
        [sys.executable, "-W", "error", "-m", "qiskit_jimwlk", "evolve"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert not printed.stderr
    lines = printed.stdout.splitlines()
    assert "12 qubits" in lines[0]
    assert lines[1].split()[:5] == ["rapidity", "dipole", "dipole_exact", "purity", "purity_exact"]
    close(
        np.array(lines[5].split()[:5], dtype=float),
        [0.02, 0.150454, 0.1506434, 0.3628502, 0.3635008],
        1e-7,
    )
    assert "truncation error" in lines[7]
    assert lines[-1].startswith("Truncation at j_max=1/2")


def test_flags_reach_the_problem_and_the_files(run):
    run(
        "evolve --method weight --points 0,0 1,0 (-1,1/2) --su3 2 --num-links 2 --mu-bar 1 "
        "--lam 0 --lambda-qcd 0.1 "
        "--infrared-mass 0.2 --pair 2 0 --representation 1,1 -Y 1 0 --json a.json --csv "
        "a.csv --plot a.pdf"
    )
    result = qj.EvolutionResult.load("a.json")
    assert result.problem == qj.JIMWLKLindbladProblem(
        qj.PlanarLattice([(0, 0), (1, 0), (-1, 0.5)]),
        initial_state=qj.GaussianState.from_mu_bar(1, 0),
        link=qj.SU3Link(2),
        num_links=2,
        alpha_s=qj.RunningCoupling(0.1),
        infrared_mass=0.2,
    )
    assert result.observables == {"dipole": qj.Dipole(2, 0, (1, 1))}
    close(np.loadtxt("a.csv", delimiter=",", skiprows=1)[:, 1], result.values["dipole"], 0)
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")


def test_j_max_as_a_fraction_or_a_decimal(run):
    assert run("evolve --method exact --j-max 3/2") == run("evolve --method exact --j-max 1.5")


def test_a_fake_backend_works_offline(run):
    printed = run(
        "evolve --backend fake_fez -Y 0.02 --observables dipole --seed 0 --json a.json --plot a.png"
    )
    assert "expected fidelity" in printed
    assert "dipole_raw" in printed
    close(qj.EvolutionResult.load("a.json").values["dipole"], 0.15064339033, 0.003)


def test_submit_status_fetch(run, account):
    flags = "--backend ibm_test -Y 0.02 --shots 4000 --no-twirling"
    assert "two-qubit gates" in run(f"submit {flags} --dry-run")
    assert not account.programs
    assert "job0" in run(f"submit {flags} --record job.json")
    account.states["job0"] = "Queued"
    assert "job0 QUEUED" in run("status job.json")
    assert "nan" in run("fetch job.json --partial")
    assert "Timed out" in run("fetch job.json --timeout 0", 2)
    account.states.clear()
    run("fetch job.json --json a.json")
    run("fetch job.json --no-mitigation --json b.json")
    mitigated, raw = map(qj.EvolutionResult.load, ("a.json", "b.json"))
    close(raw.values["purity"], mitigated.metadata["raw_values"]["purity"])


def test_converge_reports_failure_in_its_status(run):
    assert "Converged at" in run("converge --sites 3 --mu-bar 4 --tolerance 1e-3")
    assert "NOT converged" in run("converge --sites 3 --highest-cutoff 3/2", 1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("evolve --j-max 0.3", "j_max=0.3"),
        ("evolve --sites 1", "num_sites=1"),
        ("evolve -Y -0.1", "rapidity=-0.1"),
        ("evolve -Y nan", "rapidity=nan"),
        ("evolve --lam 5", "lam=5"),
        ("evolve --epsilon 0", "epsilon=0"),
        ("evolve --pair 0 5", "out of range"),
        ("evolve --j-max 2", "encoding='krylov'"),
        ("evolve --sites 10 --j-max 3 --method exact", "GB of memory"),
        ("evolve --points 0,0 0,0", "coincides"),
        ("evolve --steps 4", "--steps does not apply"),
        ("evolve --method exact --shots 10", "runs no circuit"),
        ("evolve --method weight --observables purity", "only the diagonal"),
        ("evolve --encoding krylov --epsilon 1e-4 --shots 5 --seed 0", "No shot survived"),
        ("evolve --json nowhere/a.json", "create the folder"),
        ("evolve --json a --csv a", "overwrite"),
        ("evolve --backend fake_nothing", "not a known fake"),
        ("submit --backend ibm_fez", "save_account"),
        ("status missing.json", "missing.json"),
    ],
)
def test_errors_are_one_line(run, line, message):
    printed = run(line, 2)
    assert message in printed
    assert printed.count("\n") == 1


@pytest.mark.parametrize(
    "name",
    [
        name
        if name in ("dipole_against_mu", "lcu_epsilons")
        else pytest.param(name, marks=pytest.mark.slow)
        for name in FIGURES
    ],
)
def test_each_figure_comes_with_its_data(run, name):
    run(f"figures --quick --only {name}")
    assert Path(f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
    with Path(f"figures/{name}.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert np.isfinite([float(row["y"]) for row in rows]).all()
    assert len({row["curve"] for row in rows}) > 2
    if name == "lcu_epsilons":
        (row,) = (
            r
            for r in rows
            if (r["panel"], r["curve"], r["x"], r["y_name"])
            == ("mu = 4", "epsilon=0.5", "0.02", "purity")
        )
        close(float(row["y"]), 0.34758764333, 1e-4)
