import tracemalloc

import numpy as np
import pytest

import qiskit_jimwlk as qj
from qiskit_jimwlk.groups.batch import LineBatch
from qiskit_jimwlk.groups.compiled import fields
from qiskit_jimwlk.solvers.langevin.emission import Emission
from qiskit_jimwlk.solvers.langevin.walk import WalkInGroups, make_walk

from ..helpers import TRIANGLE, close, linear_dipoles, radial, same_values, within_errors

MANY = [
    qj.Dipole(),
    qj.Dipole(2, 0, "adjoint"),
    qj.Dipole(transposed=True),
    qj.Quadrupole(0, 1, 2, 1),
]
PLANAR = qj.JIMWLKLindbladProblem(TRIANGLE, alpha_s=0.5)
SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("problem", "rapidity", "observables", "samples"),
    [
        (radial(3, 4), 0.02, MANY, 10_000),
        (radial(4, 3), 0.01, MANY[:1], 5_000),
        (PLANAR.replace(j_max=4, num_links=2), 3, MANY, 30_000),
        (radial(3).replace(link=qj.SU3Link(2)), 0.002, MANY[:1], 10_000),
        (PLANAR.replace(link=qj.SU3Link(3)), 1.5, MANY, 30_000),
        pytest.param(radial(3, 5), 0.05, MANY[:1], 200_000, marks=SLOW),
        pytest.param(radial(4, 4), 0.02, MANY[:1], 50_000, marks=SLOW),
    ],
)
def test_langevin_referees_the_weight_functional(problem, rapidity, observables, samples):
    points = [rapidity, 0, rapidity / 2]
    sampled = qj.solve(problem, points, qj.Langevin(samples, seed=3), observables)
    for name, expected in qj.solve(
        problem, points, qj.WeightFunctional(), observables
    ).values.items():
        within_errors(sampled.values[name], sampled.errors[name], expected, 3.5)
    assert max(abs(v[0] - v[1]) / sampled.errors[n][0] for n, v in sampled.values.items()) > 7
    assert not sampled.metadata["notes"]


@pytest.mark.parametrize(
    ("lattice", "link", "rapidity"),
    [
        (qj.PlanarLattice.grid(4, 3), qj.SU2Link(), 40.0),
        (qj.PlanarLattice.grid(3), qj.SU3Link(), 30.0),
        (qj.RadialLattice(8), qj.SU2Link(), 0.0007),
    ],
)
def test_grouped_kicks_follow_the_linear_equation(lattice, link, rapidity):
    problem = qj.JIMWLKLindbladProblem(lattice, None, qj.GaussianState(0.01), link=link)
    sites = range(problem.num_sites)
    start = [
        [x != z and 1 - qj.untruncated_dipole(problem, qj.Dipole(x, z)) for z in sites]
        for x in sites
    ]
    expected, pairs = linear_dipoles(problem, start, rapidity), [(0, sites[-1]), (3, 6)]
    found = qj.solve(problem, rapidity, qj.Langevin(2000, 1), [qj.Dipole(*p) for p in pairs])
    for name, (x, z) in zip(found.values, pairs, strict=True):
        within_errors(1 - found.values[name], found.errors[name], expected[x, z], 3.5)
        assert expected[x, z] - start[x][z] > 10 * found.errors[name]


def test_a_long_walk_decays_and_does_not_explode():
    found = qj.solve(qj.JIMWLKLindbladProblem(qj.RadialLattice(3)), [0.5, 0.8], qj.Langevin(300, 1))
    within_errors(found.values["dipole"], found.errors["dipole"], 0)
    assert found.errors["dipole"].max() < 0.1


@pytest.mark.parametrize("link", [qj.SU2Link(), qj.SU3Link()], ids=str)
@SLOW
def test_lines_stay_on_the_group_for_100_000_steps(link):
    """tr(V^+ V V^+ V) is 3 or 2, and a two-site dipole is conserved, only on the group."""
    observables = {"unit": qj.Quadrupole(0, 0, 1, 1), "dipole": qj.Dipole()}
    observables["moving"] = qj.Dipole(transposed=True)
    problem = radial(2).replace(link=link)
    found = qj.solve(problem, [0, 10], qj.Langevin(4, 0, 1e-4), observables)
    assert found.metadata["steps"] == 100_000
    close(found.values["unit"], 1, 1e-12)
    close(found.values["dipole"][1], found.values["dipole"][0], 1e-9)
    assert abs(np.diff(found.values["moving"])) > 0.01


def test_two_sites_conserve_every_sample():
    observables = {"dipole": qj.Dipole(), "moving": qj.Dipole(transposed=True)}
    found = qj.solve(radial(2), [0, 0.1], qj.Langevin(100, seed=0), observables)
    close(np.diff(found["dipole"]), 0, 1e-12)
    assert abs(np.diff(found["moving"])) > 0.01


@pytest.mark.slow
def test_error_bars_cover():
    truth = qj.solve(radial(3, 3), 0.004, qj.WeightFunctional()).values["dipole"]
    runs = [qj.solve(radial(3), 0.004, qj.Langevin(100, seed)) for seed in range(200)]
    assert (
        0.60
        <= np.mean([abs(r.values["dipole"] - truth) < r.errors["dipole"] for r in runs])
        <= 0.76
    )


def test_a_drawn_seed_is_recorded():
    first = qj.solve(radial(3), 0.002, qj.Langevin(50))
    same_values(first, qj.solve(radial(3), 0.002, qj.Langevin(50, *first.metadata["seeds"])), 0)


def test_a_coarse_step_warns():
    with pytest.warns(UserWarning, match="Langevin step"):
        result = qj.solve(radial(3), 0.02, qj.Langevin(2000, seed=0, step=0.01))
    assert "Langevin step" in str(result)


def test_memory_does_not_grow_with_the_samples():
    def peak(samples):
        tracemalloc.start()
        qj.solve(radial(3), 1e-4, qj.Langevin(samples, seed=0))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    # The first run in a process also compiles or loads the kernels.
    peak(50_000)
    assert peak(500_000) < 1.5 * peak(50_000)


def test_merging():
    runs = [qj.solve(radial(3), [0, 0.002], qj.Langevin(n, seed=n)) for n in (300, 900)]
    runs[0].save("first.json")
    merged = qj.EvolutionResult.merge([qj.EvolutionResult.load("first.json"), runs[1]])
    close(merged.values["dipole"], (runs[0].values["dipole"] + 3 * runs[1].values["dipole"]) / 4)
    assert merged.errors["dipole"] == pytest.approx(runs[1].errors["dipole"] * 0.75**0.5, rel=0.05)
    assert (merged.metadata["samples"], merged.metadata["seeds"]) == (1200, [300, 900])
    for parts, message in (
        ([merged, runs[0]], "share a seed"),
        ([merged, qj.solve(radial(4), [0, 0.002], qj.Langevin(10, seed=1))], "differs"),
        ([qj.solve(radial(3), 0)], "Langevin results"),
    ):
        with pytest.raises(ValueError, match=message):
            qj.EvolutionResult.merge(parts)


def test_profile_and_saturation_scale():
    problem = qj.JIMWLKLindbladProblem(
        qj.PlanarLattice.grid(4), initial_state=qj.GaussianState(2), alpha_s=0.3
    )
    profile = qj.dipole_profile(problem, [0, 2.5], qj.Langevin(300, seed=0))
    close(profile.distances[:3], [1, 2**0.5, 2], 1e-8)
    within_errors(profile.values[0], profile.errors[0], qj.untruncated_dipole(problem))
    assert np.isnan(profile.saturation_scale[0])
    close(
        np.interp(2**0.5 / profile.saturation_scale[1], profile.distances, profile.values[1]),
        np.exp(-0.5),
    )
    assert 0 < profile.saturation_scale_error[1] < 0.2
    assert len(profile.plot("profile.png").axes) == 2


@pytest.mark.parametrize("method", [qj.Exact(), qj.WeightFunctional(), qj.LCU(None, "weight")])
def test_a_profile_averages_equal_distances(method):
    problem = radial(3)
    pairs = qj.solve(problem, 0.01, method, [qj.Dipole(0, 1), qj.Dipole(1, 2), qj.Dipole(0, 2)])
    near, other, far = (values[0] for values in pairs.values.values())
    close(qj.dipole_profile(problem, 0.01, method).values, [[(near + other) / 2, far]])


@pytest.mark.parametrize(
    "lattice", [qj.RadialLattice(3), qj.RadialLattice(8), qj.PeriodicLattice(3)]
)
def test_a_walk_compiles_nothing_once_it_is_made(lattice):
    """Compiling inside the first step would make the estimate of the time left absurd."""
    kernels = [f for f in vars(fields).values() if hasattr(f, "signatures")]
    problem = qj.JIMWLKLindbladProblem(lattice)
    walk = make_walk(problem, Emission(problem), np.float64)
    before = [list(kernel.signatures) for kernel in kernels]
    field = walk.field(LineBatch.unit(2, problem.num_sites, 5))
    walk.advance([[field], [field.copy()]], 1e-4, 3, np.random.default_rng(0))
    walk.lines(field)
    assert [kernel.signatures for kernel in kernels] == before


@pytest.mark.parametrize("link", [qj.SU2Link(), qj.SU3Link()], ids=str)
@pytest.mark.parametrize("problem", [radial(3), PLANAR], ids=["radial", "planar"])
def test_many_steps_in_one_call_equal_plain_steps_on_the_same_noise(problem, link):
    problem, count, step = problem.replace(link=link), 70, 1e-2
    start = problem.initial_state.sample(
        problem.lattice, problem.space, count, np.random.default_rng(0)
    )
    emission = Emission(problem)
    walk, plain = (kind(problem, emission, np.float64) for kind in (make_walk, WalkInGroups))
    found, expected = ([w.field(start), w.field(start)] for w in (walk, plain))
    walk.advance([found[:1], found[1:]], step, 3, np.random.default_rng(1))

    rng, shape = np.random.default_rng(1), (3, problem.lattice.num_components, walk.colors, count)
    for _ in range(3):
        first, second = (
            np.moveaxis(fields.normals(shape, np.sqrt(2 * step), float, rng), 0, -1)
            for _ in range(2)
        )
        plain.step(expected[0], plain.kicks(first))
        plain.step(expected[0], plain.kicks(second))
        plain.step(expected[1], plain.kicks(first + second))
    for ours, theirs in zip(found, expected, strict=True):
        close(walk.lines(ours).matrices, plain.lines(theirs).matrices, 1e-7)
        assert np.abs(walk.lines(ours).matrices - start.matrices).max() > 0.01
