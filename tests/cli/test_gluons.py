"""Gluons, protons and what experiments see, on the command line."""

import numpy as np

import qiskit_jimwlk as qj

from ..helpers import close, within_errors


def test_the_gap_washes_out_the_back_to_back_peak(run):
    """The case of the reference values, where the peak falls from 1.73 to 1.19."""
    target = "--periodic 8 --su3 --g2mu 1 --sheets 10 --mv-mass 0.2 --infrared-mass 0.2"
    gluons = "--alpha-s 0.3 --momentum 1.6 --directions 4 --gaps 0 2 --samples 256 --seed 1"
    printed = run(f"gluons {target} {gluons} --batches 2 --json a.json --plot a.png")
    assert "spacing may shift" in printed
    found = qj.EvolutionResult.load("a.json")
    close(found.axes["pairs"]["k"], np.pi / 2 * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]))
    pairs, harmonics = found["pairs"][0, :, 0], found["harmonics"][0, :, 0]
    close(2 * pairs[:, 2] / (pairs[:, 1] + pairs[:, 3]), [1.73, 1.19], 0.06)
    assert harmonics[0, 1] > 1.5 * harmonics[1, 1] > 0


def test_the_default_target_can_be_changed_flag_by_flag(run):
    printed = run("gluons --gaps 0 --sheets 2 --samples 2 --g 1 --json a.json")
    problem = qj.EvolutionResult.load("a.json").problem
    assert (problem.initial_state, problem.g) == (qj.MVState(0.4, 2, 0.1), 1)
    assert "no effect" not in printed
    assert "holds lengths" in run("gluons --momentum 9", 2)


def test_points_take_any_method_that_has_gluons(run):
    flags = "--points 0,0 1,0 0.5,1 --mu 3 --alpha-s 0.3 --momentum 1.5 --directions 4 --site 0"
    run(f"gluons {flags} --method exact --j-max 1 --json a.json")
    close(qj.EvolutionResult.load("a.json")["single"].ravel()[2], 0.002316497654639908, 1e-12)


def test_a_proton_goes_through_the_general_commands(run):
    flags = "--periodic 48 --spacing-fm 0.08 --proton --sheets 4 -Y 0 --method langevin --seed 1"
    asked = "--observables coherent incoherent fl linear-tmd --t 0 0.5 --q2 4"
    run(f"evolve {flags} --samples 4 {asked} --json a.json")
    found = qj.EvolutionResult.load("a.json")
    problem = qj.JIMWLKLindbladProblem(
        qj.PeriodicLattice(48, 0.08), None, qj.Proton(sheets=4), link=qj.SU3Link()
    )
    assert found.problem == problem
    assert list(found.observables.values()) == [
        qj.Diffraction([0, 0.5], 4),
        qj.Diffraction([0, 0.5], 4, coherent=False),
        qj.StructureFunction([4], "FL"),
        qj.GluonTMD("linear"),
    ]
    assert "needs --t" in run(f"evolve {flags} --observables coherent", 2)


def test_nlo_takes_the_weight_encoding_by_default(run):
    run("evolve --points 0,0 2,0 1,0 1,1 --mu 2 --alpha-s 0.4 --j-max 1 --nlo -Y 5 --json a.json")
    within_errors(qj.EvolutionResult.load("a.json")["dipole"], 1e-3, 0.519508, 1)
