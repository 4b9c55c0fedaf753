import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, strategies as st
from qiskit.quantum_info import DensityMatrix, Operator, Statevector
from scipy import integrate, special

import qiskit_jimwlk as qj
from qiskit_jimwlk import JIMWLKLindbladProblem as Problem

from ..helpers import (
    PAPER,
    TRIANGLE,
    close,
    radial,
    random_density,
    random_hermitian,
    random_vector,
    reference_cases,
    same_values,
)


@pytest.mark.parametrize("case", reference_cases("untruncated_start"))
def test_untruncated_start(case):
    close(
        [qj.untruncated_dipole(Problem(initial_state=qj.GaussianState(mu))) for mu in case["mu"]],
        case["dipole"],
        1e-13,
    )


@pytest.mark.parametrize("mu", [0.1, 0.5, 100, 1000])
def test_untruncated_start_is_stable(mu):
    def mean(area):
        def moment(power):
            def integrand(a):
                return (
                    np.sin(a / 2) ** 2 * np.exp(-4 * area * a**2 / mu**2) * np.cos(a / 2) ** power
                )

            return integrate.quad(integrand, 0, min(2 * np.pi, 3 * mu), epsabs=1e-12, epsrel=1e-10)[
                0
            ]

        return moment(1) / moment(0)

    found = qj.untruncated_dipole(Problem(initial_state=qj.GaussianState(mu)))
    assert found == pytest.approx(mean(2 * np.pi) * mean(4 * np.pi), rel=1e-7)


@given(st.floats(0.1, 100), st.floats(1e-4, 1), st.sampled_from([0.5, 1]))
def test_gaussian_states_are_density_matrices(mu, fraction, j_max):
    rho = Problem(
        j_max=j_max, initial_state=qj.GaussianState(mu, fraction * mu)
    ).initial_density_matrix()
    close(np.trace(rho), 1)
    close(rho, rho.conj().T)
    assert np.linalg.eigvalsh(rho)[0] > -1e-10


def test_the_family_ends_in_the_pure_state():
    almost = Problem(j_max=1, initial_state=qj.GaussianState(4, 4 - 1e-9))
    close(almost.initial_density_matrix(), Problem(j_max=1).initial_density_matrix(), 1e-8)


@pytest.mark.parametrize("link", [qj.SU2Link(1), qj.SU3Link(1)], ids=str)
def test_a_very_wide_mixed_state_is_maximally_mixed(link):
    problem = Problem(link=link, initial_state=qj.GaussianState(1e7, 0))
    close(problem.initial_density_matrix(), np.eye(problem.dimension) / problem.dimension, 1e-11)


def test_the_mixed_su3_state_is_the_gaussian_between_wilson_lines():
    from qiskit_jimwlk.groups import haar

    problem = Problem(link=qj.SU3Link(), initial_state=qj.GaussianState(8, 0))
    v = haar.sample(3, 4 * 2 * math.pi / 64, 100_000, np.random.default_rng(0)).reshape(9, -1).T
    waves = np.hstack([np.ones((len(v), 1)), math.sqrt(3) * v])
    density = problem.link_density(0)
    close(density[:10, :10] / density[0, 0], waves.conj().T @ waves / len(v), 0.02)


def test_the_liouvillian_is_the_lindblad_form_of_hermitian_jumps():
    rho, liouvillian = random_density(0, 25), PAPER.liouvillian().toarray()
    jumps = [c.toarray() for c in PAPER.jump_operators()]
    close(jumps, np.conj(jumps).swapaxes(1, 2))
    expected = sum(c @ rho @ c - (c @ c @ rho + rho @ c @ c) / 2 for c in jumps)
    close(liouvillian @ rho.ravel("F"), expected.ravel("F"))
    close(liouvillian, liouvillian.T)
    assert np.linalg.eigvalsh(liouvillian)[-1] < 1e-10


def test_qiskit_objects_serve_as_states_and_observables():
    vector, matrix = random_vector(0, 25), random_hermitian(1, 25)
    expected = qj.solve(Problem(initial_state=vector), 0.01, observables={"o": matrix})
    for state in (
        Statevector(vector),
        DensityMatrix(vector),
        np.outer(vector, vector.conj()).tolist(),
    ):
        same_values(
            qj.solve(Problem(initial_state=state), 0.01, observables={"o": Operator(matrix)}),
            expected,
        )


def test_alpha_s_replaces_g():
    base = Problem(TRIANGLE, g=math.sqrt(4 * math.pi * 0.3))
    for alpha_s in (0.3, lambda r: 0.3):
        same_values(qj.solve(base.replace(alpha_s=alpha_s), 1.0), qj.solve(base, 1.0))


def test_running_coupling_and_mass_scale_the_kernel():
    coupling = qj.RunningCoupling(0.2)
    assert coupling(0.5) == pytest.approx(4 * math.pi / (9 * math.log(400)))
    assert coupling(9.9) == coupling(10) == coupling(1e3) == pytest.approx(0.7)
    plain = Problem(qj.PlanarLattice([(0, 0), (0, 2)]))
    coupling = qj.RunningCoupling(0.2, num_colors=2)
    factor = 4 * math.pi * coupling(2) * (0.6 * special.k1(0.6)) ** 2
    close(
        plain.replace(alpha_s=coupling, infrared_mass=0.3).liouvillian().toarray(),
        factor * plain.liouvillian().toarray(),
    )


@given(st.floats(0, 6.3), st.floats(-50, 50))
def test_moving_the_points_changes_nothing(angle, shift):
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    moved = qj.PlanarLattice(np.array(TRIANGLE.points) @ rotation + shift)
    for method in (qj.Exact(), qj.WeightFunctional()):
        same_values(*(qj.solve(Problem(points, g=3), 2.0, method) for points in (moved, TRIANGLE)))


def test_balitsky_slope():
    close(qj.balitsky_slope(radial(3)), -11.227231, 1e-6)
    assert qj.balitsky_slope(PAPER) == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Problem(j_max=0.3), r"j_max=0\.3.*multiple of 1/2"),
        (lambda: Problem(j_max=1, link=qj.SU3Link()), "only one"),
        (lambda: Problem(g=1, alpha_s=0.2), "only one"),
        (lambda: Problem(g=math.nan), "g=nan"),
        (lambda: Problem(num_links=0), "num_links=0"),
        (lambda: Problem(lattice=3), "lattice=3"),
        (lambda: qj.RadialLattice(1), "num_sites=1.*>= 2"),
        (lambda: qj.SU3Link(0.5), "cutoff=0.5"),
        (lambda: qj.GaussianState(4, 5), "lam=5.0.*not positive"),
        (lambda: qj.GaussianState(-1), "mu=-1"),
        (
            lambda: qj.PlanarLattice([(0, 0), (1, 0), (0, 0)]),
            r"points\[2\].*coincides with points\[0\]",
        ),
        (lambda: qj.PlanarLattice([(0.3, 0), (0.1 + 0.2, 0)]), "coincides"),
        (lambda: qj.PlanarLattice([(0, 0), (math.inf, 0)]), "finite"),
        (lambda: qj.PlanarLattice([(0, 0), (1,)]), "pairs"),
        (lambda: Problem(initial_state=np.diag([1.5, -0.5] + [0] * 23)), "not positive.*-0.5"),
        (lambda: Problem(initial_state=np.ones(25)), "norm 25"),
        (lambda: Problem(initial_state=random_vector(0, 32)), "dimension 32.*25"),
        (lambda: Problem(initial_state="gaussian"), "initial_state='gaussian'"),
        (lambda: qj.solve(PAPER, [0, -0.1]), r"rapidity=-0\.1"),
        (lambda: qj.solve(PAPER, math.nan), "rapidity=nan"),
        (lambda: qj.solve(PAPER, []), "non-empty"),
        (lambda: qj.solve(PAPER, 0, "exact"), "method='exact'"),
        (lambda: qj.solve(PAPER, 0, observables=qj.Dipole(0, 2)), "site=2.*out of range"),
        (lambda: qj.solve(PAPER, 0, observables=np.triu(np.ones((25, 25)))), "not Hermitian"),
        (lambda: qj.solve(PAPER, 0, observables=qj.Purity), r"Purity\(\)"),
        (lambda: qj.solve(PAPER, 0, observables=qj.Dipole(0, 1, 1.5)), "vanishes at j_max=1/2"),
        (lambda: qj.solve(PAPER, 0, observables=qj.Dipole(0, 1, (1, 0))), r"for SU\(2\)"),
        (lambda: qj.solve(Problem(alpha_s=lambda r: -r), 0), r"alpha_s\(1\)=-1"),
        (
            lambda: qj.solve(Problem(link=qj.SU3Link(), initial_state=qj.GaussianState(4, 2)), 0),
            r"partly mixed SU\(3\)",
        ),
        (lambda: qj.Dipole(-1, 0), "site x=-1"),
        (lambda: qj.Dipole(1, 1), "two different"),
        (lambda: PAPER.matrix(qj.Purity()), "not linear"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


HUGE = Problem(qj.RadialLattice(10), 3)


@pytest.mark.parametrize(
    "work",
    [
        HUGE.jump_operators,
        HUGE.liouvillian,
        HUGE.initial_density_matrix,
        lambda: HUGE.matrix(qj.Dipole()),
        lambda: qj.solve(HUGE, 0.01),
        lambda: qj.solve(HUGE, 0.01, qj.WeightFunctional()),
        lambda: qj.solve(HUGE, 0.01, qj.Exact(store_states=True)),
        lambda: qj.solve(Problem(qj.PlanarLattice.grid(16)), 0.01),
        lambda: qj.solve(Problem(qj.PlanarLattice.grid(16), link=qj.SU3Link()), 0.01),
        lambda: qj.solve(Problem(qj.PlanarLattice.grid(16), 1), 0.01, qj.WeightFunctional()),
        lambda: qj.solve(Problem(qj.RadialLattice(30)), 0.01, qj.ProductFormula()),
        lambda: qj.LCUPropagator(Problem(j_max=2), 0.01),
        lambda: qj.LCUPropagator(HUGE, 0.01, encoding="krylov"),
        lambda: qj.ProductFormulaPropagator(HUGE, 0.01),
        lambda: qj.to_superop(HUGE, 0.01),
    ],
)
def test_large_work_is_refused_before_allocating(work):
    tracemalloc.start()
    try:
        with pytest.raises(qj.TooLargeError, match=r"needs .*GB.*\. (Use|Try|The|Ask|Lower)"):
            work()
        assert tracemalloc.get_traced_memory()[1] < 5e7
    finally:
        tracemalloc.stop()


def test_a_coupling_of_another_group_warns_and_stays_in_the_result():
    with pytest.warns(UserWarning, match=r"num_colors=3.*SU\(2\)"):
        problem = Problem(TRIANGLE, alpha_s=qj.RunningCoupling(0.1))
    qj.solve(problem.replace(j_max=1), 0.1).save("run.json")
    assert "num_colors=3" in str(qj.EvolutionResult.load("run.json"))


@pytest.mark.parametrize(
    "method", [qj.Exact(), qj.LCU(None, "krylov"), qj.ProductFormula(), qj.Langevin()], ids=str
)
def test_an_unknown_observable_is_refused(method):
    class Mine(qj.Purity.__base__):
        pass

    with pytest.raises(TypeError, match="no method knows how to compute a Mine"):
        qj.solve(PAPER, 0.01, method, Mine())
