import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import qiskit_jimwlk as qj
from qiskit_jimwlk.solvers.langevin.emission import Emission
from qiskit_jimwlk.solvers.langevin.walk import make_walk

from ..helpers import DATA, PAPER, close, linear_dipoles, radial, same_values, within_errors

LINKS = {2: qj.SU2Link(), 3: qj.SU3Link()}


def torus(size, state, colors=3, spacing=None, **settings):
    lattice, settings = qj.PeriodicLattice(size, spacing), {"alpha_s": 0.2} | settings
    return qj.JIMWLKLindbladProblem(lattice, None, state, link=LINKS[colors], **settings)


@pytest.mark.parametrize("size", [4, 5])
def test_the_fft_applies_the_kernel_of_the_formula(size):
    kernel = torus(size, None, infrared_mass=0.3, alpha_s=lambda r: 0.1 * r).kernel()
    sources = np.random.default_rng(0).normal(size=(2, 3, size**2))
    close(kernel.apply(sources), np.einsum("zix,iaz->ax", kernel.matrix(), sources))
    # From the site (1, 0) to (0, 1), which is (-1, 1) away.
    s, cosine = size / np.pi * np.sin(np.pi / size), np.cos(np.pi / size)
    mass = 0.3 * 2**0.5 * s * special.k1(0.3 * 2**0.5 * s)
    strength = (0.4 * np.pi * 2**0.5) ** 0.5 / (2 * np.pi) ** 1.5 * mass * cosine**2 / (2 * s)
    close(kernel.matrix()[1, :, size], [-strength, strength])


@pytest.mark.parametrize(("size", "colors", "mass"), [(16, 3, 0.0), (15, 2, 0.4)])
def test_mv_matches_its_closed_form(size, colors, mass):
    profile = qj.dipole_profile(
        torus(size, qj.MVState(0.8, 100, mass), colors), 0, qj.Langevin(150, 1)
    )
    momenta = 4 * np.sin(np.pi * np.arange(size) / size) ** 2
    denominator = momenta + momenta[:, None] + mass**2
    denominator[0, 0] = np.inf
    green = np.fft.ifft2(denominator**-2.0).real
    expected = np.exp(-(colors**2 - 1) / (2 * colors) * 0.64 * (green[0, 0] - green))
    lattice = profile.result.problem.lattice
    within_errors(
        profile.values[0], profile.errors[0] + 3e-4, lattice.shells.means(expected[None])[:, 0]
    )
    spectrum = lattice.momentum_shells.means(np.fft.fft2(expected).real[None])[:, 0]
    within_errors(
        profile.momentum_values[0], profile.momentum_errors[0] + 0.003 * spectrum, spectrum
    )
    assert profile.values[0, -1] < 0.8


@pytest.mark.parametrize("index", range(3))
@pytest.mark.slow
def test_the_runs_of_the_fields_code(index):
    """The data are from hejajama/jimwlk. At its own step, our bias is the same as theirs."""
    case = json.loads((DATA / "periodic_reference.json").read_text())[index]
    alpha_s, points = 1.0, case.get("alpha_s_times_rapidity")
    if running := case.get("running"):
        units, points = qj.PeriodicLattice(32, running["spacing_fm"]), case["rapidity"]
        alpha_s = qj.RunningCoupling(
            units.from_gev(running["lambda_gev"]), mu0=units.from_gev(running["mu0_gev"])
        )
    state = qj.MVState(case["g2mu"], case["sheets"], case["mv_mass"])
    problem = torus(32, state, case["colors"], alpha_s=alpha_s, infrared_mass=case["infrared_mass"])

    def along_the_axes(v):
        shifted = ([np.roll(v, r, axis) for axis in (0, 1)] for r in range(9))
        return [sum(np.vdot(v, w).real for w in both) / (2 * v[..., 0].size) for both in shifted]

    step = 1.0001 * np.pi**2 * case["ds"]
    runs = np.array(
        [
            [
                along_the_axes(lines.matrices)
                for lines in qj.evolve_wilson_lines(problem, points, step, seed)
            ]
            for seed in range(100)
        ]
    )
    expected, bars = (np.array(case[key])[:, :9] for key in ("dipole", "error"))
    errors = np.hypot(runs.std(axis=0) / 10, bars)
    within_errors(runs.mean(axis=0), errors, expected, 3.5)
    assert expected[0, 1] - expected[-1, 1] > 30 * errors[-1, 1]


@pytest.mark.parametrize(("size", "colors"), [(5, 3), (6, 2)])
def test_a_narrow_state_follows_the_linear_equation(size, colors):
    problem = torus(size, qj.GaussianState(0.02), colors)
    start = (1 - qj.untruncated_dipole(problem)) * (1 - np.eye(size**2))
    expected = problem.lattice.shells.means(linear_dipoles(problem, start, 8.0)[:1])[:, 0]
    profile = qj.dipole_profile(problem, 8.0, qj.Langevin(1000, 1))
    within_errors(1 - profile.values[0], profile.errors[0], expected)
    assert (expected - start[0, 1] > 20 * profile.errors[0]).all()


@pytest.mark.parametrize("colors", [2, 3])
def test_single_precision_does_not_matter(colors):
    problem, found = torus(32, qj.MVState(0.05, 5), colors), []
    start = problem.initial_state.sample(
        problem.lattice, problem.space, 1, np.random.default_rng(0)
    )
    for dtype in (np.float32, np.float64):
        walk, rng = make_walk(problem, Emission(problem), dtype), np.random.default_rng(1)
        field = walk.field(start)
        walk.advance([[field]], 0.05, 200, rng)
        found.append(1 - problem.lattice.profile(walk.lines(field))[:100])
    np.testing.assert_allclose(*found, rtol=1e-3)
    assert found[1][0] > 2 * (1 - problem.lattice.profile(start)[0])


@pytest.mark.slow
def test_a_small_torus_works_with_the_other_methods():
    problem, dipole = (
        torus(3, qj.GaussianState(20), 2).replace(j_max=1),
        qj.Dipole(0, 4, averaged=True),
    )
    weight = qj.solve(problem, [0, 1e-4], qj.WeightFunctional(), dipole).values["dipole"]
    assert np.diff(weight) / 1e-4 == pytest.approx(qj.balitsky_slope(problem, 0, 4), rel=1e-3)
    assert all(
        row.num_qubits
        for row in qj.estimate_resources(
            problem.replace(j_max=0.5), methods=[qj.QSP(), qj.ProductFormula()]
        )
    )
    assert (
        qj.ProductFormulaPropagator(problem.replace(j_max=0.5), 0.1, kicks="vector").num_qubits
        == 27
    )


def test_averaging_over_translations_keeps_the_mean_and_cuts_the_error():
    problem = torus(8, qj.MVState(0.8, 10))
    site = problem.lattice.site
    for make in (
        lambda **k: qj.Dipole(site(1, 1), site(3, 0), **k),
        lambda **k: qj.Quadrupole(0, site(1), site(1, 1), site(0, -1), **k),
        lambda **k: qj.DipoleProduct([qj.Dipole(0, 2), qj.Dipole(2, 9)], **k),
    ):
        found = qj.solve(
            problem, 0.5, qj.Langevin(300, 1), {"one": make(), "all": make(averaged=True)}
        )
        within_errors(found.values["one"], found.errors["one"], found.values["all"])
        assert found.errors["all"] < found.errors["one"] / 1.5
    found.save("run.json")
    assert qj.EvolutionResult.load("run.json").observables == found.observables


def test_the_errors_of_the_scale_and_its_speed_match_their_spread():
    problem = torus(12, qj.MVState(1.2, 4), 2, spacing=0.1)
    runs = [qj.dipole_profile(problem, [0, 1], qj.Langevin(24, seed, 0.125)) for seed in range(60)]
    for name in ("saturation_scale", "speed"):
        values, errors = (
            np.array([getattr(run, key) for run in runs]) for key in (name, f"{name}_error")
        )
        np.testing.assert_allclose(values.std(axis=0), errors.mean(axis=0), rtol=0.3)
        assert (values.mean(axis=0) > 3 * errors.mean(axis=0)).all()
    close(runs[0].saturation_scale_gev, runs[0].saturation_scale / 0.5068)
    close(runs[0].distances_fm, 0.1 * runs[0].distances)
    assert len(runs[0].plot("profile.png").axes) == 4


def test_threads_change_no_result():
    for problem, samples in ((torus(64, qj.MVState(0.3, 2)), 6), (radial(3), 9000)):
        same_values(
            *(qj.solve(problem, 0.002, qj.Langevin(samples, 1, threads=n)) for n in (1, 2)), 0
        )


def test_a_profile_resumes_from_its_folder():
    problem, method = torus(8, qj.MVState(1.0, 4)), qj.Langevin(40, 1)
    first = qj.dipole_profile(problem, [0, 1], method, folder="scan", batches=4)
    next(Path("scan").iterdir()).unlink()
    again = qj.dipole_profile(problem, [0, 1], method, folder="scan", batches=4)
    close(again.speed_error, first.speed_error, 0)
    assert again.result.groups.sizes.sum() == 40


def test_the_smoothly_frozen_coupling():
    coupling = qj.RunningCoupling(0.09, mu0=0.28)
    close(coupling(2.0), 12 * np.pi / (27 * 0.2 * np.log((0.28 / 0.09) ** 10 + (1 / 0.09) ** 10)))
    close(coupling(1e-40), qj.RunningCoupling(0.09)(1e-40))


MV = torus(4, qj.MVState())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        *(
            (partial(qj.solve, MV, 0.1, m), "needs a GaussianState.*MVState.*Langevin")
            for m in (
                qj.Exact(),
                qj.WeightFunctional(),
                qj.LCU(),
                qj.LCU(None, "weight"),
                qj.QSP(),
                qj.ProductFormula(),
            )
        ),
        (lambda: qj.converge(MV, 0.1), "MVState"),
        (lambda: qj.JIMWLKLindbladProblem(initial_state=qj.MVState()), "needs a PeriodicLattice"),
        (lambda: qj.solve(PAPER, 0, None, qj.Dipole(averaged=True)), "needs a PeriodicLattice"),
        (lambda: qj.PeriodicLattice(4).from_gev(1), "spacing_fm"),
        (lambda: qj.RunningCoupling(0.2, mu0=0.1), "mu0=0.1"),
        (lambda: qj.evolve_wilson_lines(MV, [1, 0]), "sort them"),
        (lambda: qj.solve(torus(10**5, qj.MVState()), 1, qj.Langevin()), "of memory"),
        (lambda: qj.solve(MV, 0.1, qj.QSP()), "^QSP with .*needs a GaussianState"),
        (lambda: qj.solve(MV, 0.1, qj.Langevin(), qj.Purity()), "purity.*MVState.*Ask only for"),
        (lambda: qj.dipole_profile(torus(10**5, qj.MVState()), 1, qj.Langevin()), "of memory"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("shots", [None, 10**6])
@pytest.mark.parametrize(
    "method",
    [
        qj.ProductFormula(kicks="vector", randomizations=8),
        qj.ProductFormula(randomizations=8),
        qj.LCU(None, "weight"),
    ],
    ids=str,
)
def test_a_kernel_that_vanishes_moves_nothing_and_says_so(method, shots):
    problem = torus(2, qj.GaussianState(3), 2)
    (found,) = qj.DipoleEstimator(None, method, shots, 1).run([(problem, [1])]).evolution_results()
    start = qj.solve(problem, 0, method.referee)["dipole"]
    within_errors(found["dipole"], found.errors["dipole"] + 1e-9, start)
    assert "nothing evolves" in str(found)
