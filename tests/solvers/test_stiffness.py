import pytest

import qiskit_jimwlk as qj

from ..helpers import close


def close_pair(gap, j_max=0.5):
    points = qj.PlanarLattice([(0, 0), (1, 0), (0, 1), (gap, 1)])
    return qj.JIMWLKLindbladProblem(points, j_max, qj.GaussianState(2), alpha_s=0.3)


@pytest.mark.parametrize(
    "work",
    [
        lambda p: qj.converge(p, 5),
        lambda p: qj.solve(p, 5, observables=qj.Dipole()),
        lambda p: qj.solve(p.replace(j_max=2), 5, qj.WeightFunctional()),
        lambda p: qj.solve(p, 5, qj.LCU(None, "krylov"), qj.Dipole()),
        lambda p: qj.LCUPropagator(p.replace(j_max=1), 5, None, "weight"),
    ],
)
def test_a_stiff_problem_is_refused_and_does_not_freeze(work):
    with pytest.raises(ValueError, match=r"too stiff.*sites 2 and 3.*Move"):
        work(close_pair(3e-7))


@pytest.mark.parametrize("method", [qj.WeightFunctional(), qj.Exact()], ids=str)
def test_a_less_stiff_one_is_solved(method):
    """The value has a limit as the gap closes, which both of these are near."""
    j_max = 0.5 if method == qj.Exact() else 1.5
    wide, narrow = (
        qj.solve(close_pair(gap, j_max), [0, 5], method, qj.Dipole()).values["dipole"]
        for gap in (1e-2, 1e-3)
    )
    close(narrow, wide, 1e-3)
    assert narrow[0] - narrow[1] > 0.01
