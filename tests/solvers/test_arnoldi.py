import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import linalg

from qiskit_jimwlk.solvers import arnoldi
from qiskit_jimwlk.solvers.arnoldi import Arnoldi, GrowthError, krylov_run
from qiskit_jimwlk.solvers.lanczos import Lanczos, LinearSystem
from qiskit_jimwlk.solvers.stiffness import StiffError, Stiffness

from ..helpers import close


def system_of(matrix, declared=True):
    start, readout = np.random.default_rng(0).normal(size=(2, len(matrix)))
    return LinearSystem(
        matrix.__matmul__,
        start / np.linalg.norm(start),
        {"value": readout / np.linalg.norm(readout)},
        Stiffness(1.0, ""),
        apply_transposed=matrix.T.__matmul__ if declared else None,
    )


def skewed(seed, size, fastest=30.0, shift=0.0):
    noise = np.random.default_rng(seed).normal(size=(size, size)) / np.sqrt(size)
    return noise + np.diag(shift - np.linspace(0, fastest, size))


def exact(matrix, rapidity):
    system = system_of(matrix)
    return system.readouts["value"] @ linalg.expm(rapidity * matrix) @ system.start


@given(st.integers(0, 1000), st.floats(-2, 1), st.floats(0.1, 3), st.sampled_from([1e-3, 1e-7]))
def test_the_error_is_within_its_bound_and_the_bound_within_the_tolerance(
    seed, shift, rapidity, tolerance
):
    matrix = skewed(seed, 80, shift=shift)
    run = Arnoldi(system_of(matrix), rapidity, tolerance)
    points = rapidity * np.array([0.01, 0.3, 1])
    assert run.steps < 80
    assert run.error_bound < 1.01 * tolerance
    close(run.modes().values("value", points), [exact(matrix, y) for y in points], run.error_bound)


def test_the_bound_is_near_the_error_of_a_rotation():
    """Nothing decays, so the error keeps all that the residual puts in."""
    matrix = 10 * (skewed(0, 100, 0) - skewed(0, 100, 0).T)
    system = system_of(matrix)
    whole = {str(index): unit for index, unit in enumerate(np.eye(100))}
    run = Arnoldi(LinearSystem(**vars(system) | {"readouts": whole}), 1.0, 1e-3)
    found = [run.modes().values(name, np.ones(1))[0] for name in whole]
    error = np.linalg.norm(found - linalg.expm(matrix) @ system.start)
    assert error < run.error_bound < 10 * error


def test_a_generator_with_no_eigenbasis():
    matrix = np.eye(6, k=1) - np.eye(6)
    run = Arnoldi(system_of(matrix), 2.0)
    close(run.modes().values("value", np.array([2.0])), exact(matrix, 2), 1e-13)


@pytest.mark.parametrize("size", [40, 200])
@pytest.mark.parametrize("shift", [0.5, -0.3, -3])
def test_the_growth_rate_is_the_rightmost_eigenvalue(size, shift):
    matrix = skewed(1, size, shift=shift)
    expected = max(np.linalg.eigvals(matrix).real.max(), 0)
    close(Arnoldi(system_of(matrix), 1.0).growth_rate, expected, 1e-8)


def test_each_system_gets_its_own_kind_of_run():
    matrix = skewed(0, 20, shift=-3)
    assert isinstance(krylov_run(system_of(matrix), 1), Arnoldi)
    assert isinstance(krylov_run(system_of(matrix + matrix.T, declared=False), 1), Lanczos)


@pytest.mark.parametrize("declared", [True, False])
def test_lanczos_refuses_a_generator_that_is_not_self_adjoint(declared):
    with pytest.raises(ValueError, match=r"self-adjoint.*Arnoldi"):
        Lanczos(system_of(skewed(0, 50, 3, -1), declared), 100.0)


def test_what_double_precision_cannot_hold_is_refused(monkeypatch):
    with pytest.raises(GrowthError, match="rapidity=1000"):
        Arnoldi(system_of(skewed(0, 5, shift=3)), 1e3).modes().values("value", np.array([1e3]))
    with pytest.raises(StiffError, match=r"rapidity=1e\+09"):
        Arnoldi(system_of(skewed(0, 5, shift=-3)), 1e9)
    monkeypatch.setattr(arnoldi, "_MOST_STEPS", 5)
    with pytest.raises(StiffError, match="No convergence in 5 steps"):
        Arnoldi(system_of(skewed(0, 50)), 1.0)
