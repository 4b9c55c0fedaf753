"""Profiles and Wilson lines on the command line."""

import csv
from pathlib import Path

import numpy as np
import pytest

import qiskit_jimwlk as qj

from ..helpers import close

TORUS = "--periodic 12 --spacing-fm 0.1 --g2mu 1.2 --sheets 2 --alpha-s 0.2"


def column(path, name):
    with Path(path).open(newline="") as stream:
        return [float(row[name]) for row in csv.DictReader(stream) if row[name]]


def test_show_pools_saved_runs(run):
    for seed in (1, 2):
        run(f"profile {TORUS} -Y 0 1 --samples {8 * seed} --seed {seed} --json {seed}.json")
    run("show 1.json 2.json --json both.json --csv scale.csv --csv-table scale")
    first, second, both = (qj.load_profile(f"{name}.json") for name in (1, 2, "both"))
    close(both.values, (first.values + 2 * second.values) / 3)
    close(column("scale.csv", "Q_s"), both.saturation_scale, 0)
    run("show both.json --csv all.csv --csv-table all")
    close(column("all.csv", "spectrum"), both.momentum_values.ravel(), 0)
    run(f"profile {TORUS} -Y 0 --samples 2 --json other.json")
    assert "other.json differs from 1.json" in run("show 1.json other.json", 2)


def test_a_scan_gives_the_saturation_scale(run):
    flags = "--periodic 12 --g2mu 1.2 2.4 --sheets 2 -Y 0 --method langevin --samples 32 --seed 1"
    run(f"scan {flags} --observables saturation-scale --folder scan")
    scales, errors = (column("scan/summary.csv", f"saturation_scale{e}") for e in ("", "_error"))
    for g2mu, scale, error in zip((1.2, 2.4), scales, errors, strict=True):
        problem = qj.JIMWLKLindbladProblem(qj.PeriodicLattice(12), None, qj.MVState(g2mu, 2))
        expected = qj.dipole_profile(problem, 0, qj.Langevin(200, 2)).saturation_scale
        close(scale, expected, 4 * error)
    assert scales[1] - scales[0] > 8 * max(errors)


@pytest.fixture
def files(run):
    """Three files at Y = 2."""
    Path("run").mkdir()
    for seed in range(3):
        run(f"lines {TORUS} -Y 2 --seed {seed} --output run/V-{seed}")
    return [qj.WilsonLines.load(f"run/V-{seed}") for seed in range(3)]


def test_several_files_are_an_ensemble_with_one_sample_each(run, files):
    dipoles = [np.vdot(f.matrices[0, 0], f.matrices[1, 0]).real / 2 for f in files]
    for given in ("run", "'run/V-*'", "run/V-0 --lines run/V-1 run/V-2"):
        printed = run(f"evolve --method langevin --lines {given} -Y 0 --json a.json")
        assert "3 samples" in printed
        assert "Add their own rapidity, 2," in printed
        close(qj.EvolutionResult.load("a.json")["dipole"], np.mean(dipoles), 1e-6)
    assert "overwrite" in run("profile --lines run --json run/V-1", 2)


def test_rapidities_count_from_the_start_and_files_hold_the_total(run, files):
    printed = run("lines --lines run/V-0 -Y 0.5 1 --output Y{Y}_total{TOTAL}")
    assert "Y=3>, in total, after -Y 1 from the start" in printed
    assert qj.WilsonLines.load("Y0.5_total2.5").rapidity == 2.5

    assert "{NAME}" in run("lines --lines run -Y 1 --output one", 2)
    run("lines --lines run -Y 1 --seed 1 --output later_{NAME}")
    run("lines --lines run/V-1 -Y 1 --seed 1 --output alone")
    assert qj.LineFiles("later_*").rapidity == 3
    assert qj.WilsonLines.load("later_V-1") == qj.WilsonLines.load("alone")
