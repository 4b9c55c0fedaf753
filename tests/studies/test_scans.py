import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import qiskit_jimwlk as qj
from qiskit_jimwlk.cli.main import main

from ..helpers import DATA, PAPER, radial, same_values, within_errors

GRID = qj.problem_grid(radial(3), g=[0.5, 1, 1.5], num_links=[1, 2])
LANGEVIN = qj.Langevin(200, seed=4)


def same_scans(first, second):
    assert not first.failures
    for one, other in zip(first.results, second.results, strict=True):
        same_values(one, other, 0)


def test_the_grid_varies_its_last_axis_fastest():
    assert [(p.g, p.num_links) for p in GRID[:3]] == [(0.5, 1), (0.5, 2), (1, 1)]


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers_or_the_other_points():
    serial = qj.scan(GRID, 0.002, LANGEVIN)
    for pool in (
        ThreadPoolExecutor(3),
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    ):
        with pool:
            same_scans(qj.scan(GRID, 0.002, LANGEVIN, executor=pool), serial)
    same_values(qj.scan(GRID[4], 0.002, LANGEVIN).results[0], serial.results[4], 0)
    assert len({result.metadata["seeds"][0] for result in serial.results}) == 6
    assert (
        qj.scan(GRID[4], 0.002, LANGEVIN, seed=5).results[0].values["dipole"]
        != serial.results[4].values["dipole"]
    )


def test_langevin_batches_merge():
    (result,) = qj.scan(radial(3), 0.005, qj.Langevin(4001), batches=4, seed=0).results
    assert (result.metadata["samples"], len(result.metadata["seeds"])) == (4001, 4)
    within_errors(result.values["dipole"], result.errors["dipole"], 0.31464314475)
    with pytest.raises(ValueError, match="only Langevin"):
        qj.scan(PAPER, 0, batches=2)


def test_one_failure_does_not_sink_the_rest():
    with pytest.warns(UserWarning, match="1 of 3 problems failed"):
        found = qj.scan([PAPER, radial(10, 3), radial(3)], 0.01, folder="scan")
    assert [result is None for result in found.results] == [False, True, False]
    assert "TooLargeError" in found.failures[1]
    assert len(list(Path("scan").iterdir())) == 2


def test_only_matching_and_readable_points_are_reused():
    qj.scan(GRID[::2], 0.01, folder="scan")
    next(Path("scan").iterdir()).write_text("{")
    with pytest.warns(UserWarning, match="computed again"):
        assert qj.scan(GRID[::2], 0.01, folder="scan").reused == 2
    assert qj.scan(GRID[::2], 0.02, folder="scan").reused == 0


def wait_for_points(count, alive=lambda: True):
    for _ in range(12_000):
        if len(list(Path("scan").glob("*.json"))) >= count:
            return
        assert alive()
        time.sleep(0.01)
    pytest.fail("no point was saved")


@pytest.mark.slow
def test_a_killed_scan_resumes():
    arguments = [
        "scan",
        "--sites",
        "3",
        "--g",
        *["0.9", "1", "1.1", "1.2", "1.3", "1.4"],
        "--method",
        "langevin",
        "--samples",
        "40000",
        "-Y",
        "0.01",
        "--seed",
        "1",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "qiskit_jimwlk", *arguments, "--folder", "scan"]
    ) as process:
        wait_for_points(2, lambda: process.poll() is None)
        process.kill()
    before = {path: path.stat().st_mtime_ns for path in Path("scan").glob("*.json")}
    assert 2 <= len(before) < 6
    assert main([*arguments, "--folder", "scan"]) == main([*arguments, "--folder", "whole"]) == 0
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in before.items())
    assert Path("scan/summary.csv").read_text() == Path("whole/summary.csv").read_text()


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
@pytest.mark.slow
def test_a_dask_cluster_survives_a_killed_worker():
    from distributed import Client, LocalCluster

    method, state = qj.Langevin(4, seed=0), qj.MVState(0.2, 20)
    base = qj.JIMWLKLindbladProblem(qj.PeriodicLattice(96), None, state, link=qj.SU3Link())
    grid, dipole = (
        qj.problem_grid(base, alpha_s=np.linspace(0.1, 0.3, 8)),
        qj.Dipole(0, 4, averaged=True),
    )
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        with Client(cluster) as client, ThreadPoolExecutor(1) as background:
            victim = next(iter(client.run(os.getpid).values()))
            running = background.submit(
                qj.scan, grid, 0.2, method, dipole, folder="scan", executor=client.get_executor()
            )
            wait_for_points(1, lambda: not running.done())
            os.kill(victim, signal.SIGKILL)
            assert not running.done()
            same_scans(running.result(120), qj.scan(grid, 0.2, method, dipole))
        assert (
            main(
                [
                    "scan",
                    "--mu",
                    "2",
                    "4",
                    "--folder",
                    "remote",
                    "--scheduler",
                    cluster.scheduler_address,
                ]
            )
            == 0
        )
    assert len(list(Path("remote").glob("*.json"))) == 2


def test_a_problem_whose_name_cannot_be_built_fails_alone():
    broken = PAPER.replace(alpha_s=lambda r: 1 / 0)
    with pytest.warns(UserWarning, match="1 of 2 problems failed"):
        found = qj.scan([broken, PAPER], 0.01, folder="scan")
    assert "ZeroDivisionError" in found.failures[0]
    assert found.results[1]


RELEASED_SCANS = {
    "exact": (PAPER.replace(alpha_s=qj.RunningCoupling(0.1, num_colors=2)), 0.5, None, 1),
    "weight": (radial(3, 1), 0.01, qj.WeightFunctional(), 1),
    "lcu": (PAPER, 0.01, qj.LCU(None, "krylov"), 1),
    "formula": (PAPER, 0.01, qj.ProductFormula(), 1),
    "langevin": (radial(3), 0.01, qj.Langevin(40, seed=1), 2),
    "grouped": (radial(8).replace(link=qj.SU3Link()), 1e-4, qj.Langevin(40, seed=1), 2),
}


@pytest.mark.parametrize("name", RELEASED_SCANS)
def test_a_folder_of_version_0_1_resumes(name):
    shutil.copytree(DATA / "scan_v1", "scan")
    problem, rapidity, method, batches = RELEASED_SCANS[name]
    assert qj.scan(problem, rapidity, method, folder="scan", batches=batches).reused == batches


def test_a_point_whose_lines_left_the_group_is_not_reused():
    shutil.copytree(DATA / "scan_v1", "scan")
    arguments = radial(3), 0.8, qj.Langevin(20, seed=1)
    with pytest.warns(UserWarning, match="left the group"):
        found = qj.scan(*arguments, folder="scan")
    assert found.reused == 0
    assert abs(found.results[0].values["dipole"]) < 1
    assert qj.scan(*arguments, folder="scan").reused == 1


def test_jobs_without_a_seed_are_independent_and_each_resumes():
    def run(folder):
        return qj.scan(radial(3), 0.002, qj.Langevin(20), folder=folder, batches=2)

    runs = [run(folder) for folder in ("first", "second", None, None)]
    merged = qj.EvolutionResult.merge(found.results[0] for found in runs)
    assert len(set(merged.metadata["seeds"])) == 8
    next(Path("first").glob("*.json")).unlink()
    again = run("first")
    assert again.reused == 1
    same_scans(again, runs[0])


def test_the_seed_file_of_version_1_opens_and_damage_is_named():
    Path("scan").mkdir()
    shutil.copy(DATA / "scan_seed_v1.seed", "scan/scan.seed")
    arguments = radial(3), 0.002, qj.Langevin(20)
    same_scans(qj.scan(*arguments, folder="scan"), qj.scan(*arguments, seed=12345))
    Path("scan/scan.seed").write_text("")
    with pytest.raises(ValueError, match=r"scan\.seed is damaged"):
        qj.scan(*arguments, folder="scan")
