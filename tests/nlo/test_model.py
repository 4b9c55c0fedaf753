import math
from dataclasses import dataclass

import numpy as np
import pytest

import qiskit_jimwlk as qj
from qiskit_jimwlk.cli import building
from qiskit_jimwlk.cli.flags.commands import make_parser
from qiskit_jimwlk.model.observables import Kind
from qiskit_jimwlk.results.model_io import describe_model, rebuild_model
from qiskit_jimwlk.solvers.method import Evolution, Method

from ..helpers import TRIANGLE, close
from .cases import FOUR_POINTS, POINTS, SU2_CASES, SU3_SLOPE, problem_of, su3_problem

SMALL = FOUR_POINTS.replace(lattice=TRIANGLE, j_max=0.5)


@dataclass(frozen=True)
class Own(Method):
    kinds = frozenset({Kind.DIAGONAL})

    def evolve(self, problem, rapidities, observables):
        return Evolution({name: 0 * rapidities for name in observables})


@pytest.mark.parametrize("case", [case for case in SU2_CASES if case["j_max"] >= 1])
def test_the_slope_matches_the_reference(case):
    close(qj.balitsky_slope(problem_of(case)), case["slope"], 1e-10)


def test_the_su3_slope_matches_sampling():
    problem = su3_problem()
    shift = qj.balitsky_slope(problem) - qj.balitsky_slope(problem.replace(nlo=None))
    close(shift / problem.alpha_s**2, SU3_SLOPE["over_alpha_s_squared"], 3 * SU3_SLOPE["error"])


def test_the_coupling_may_be_given_as_g():
    by_g = FOUR_POINTS.replace(g=math.sqrt(4 * math.pi * 0.4))
    close(qj.balitsky_slope(by_g), qj.balitsky_slope(FOUR_POINTS), 1e-14)


def test_the_slope_is_smooth_where_the_points_become_symmetric():
    slopes = [
        qj.balitsky_slope(FOUR_POINTS.replace(lattice=qj.PlanarLattice(points), nlo=qj.NLO(3)))
        for points in (POINTS, [*POINTS[:3], (1 + 1e-13, 1)])
    ]
    close(*slopes, 1e-12)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"lattice": qj.RadialLattice(4)}, "lattice"),
        ({"lattice": qj.PeriodicLattice(4)}, "lattice"),
        ({"alpha_s": qj.RunningCoupling(0.1, num_colors=2)}, "alpha_s"),
        ({"infrared_mass": 0.2}, "infrared_mass"),
        ({"num_links": 2}, "num_links"),
        ({"nlo": qj.NLO(11)}, "num_flavors"),
    ],
)
def test_a_problem_that_nlo_is_not_defined_for_is_refused(change, name):
    with pytest.raises(ValueError, match=f"^{name}=.*nlo"):
        FOUR_POINTS.replace(**change)


def test_bad_settings_are_refused():
    with pytest.raises(TypeError, match="nlo=True"):
        FOUR_POINTS.replace(nlo=True)
    for name, value in [("num_flavors", -1), ("num_flavors", 1.5), ("scale", 0), ("scale", np.nan)]:
        with pytest.raises(ValueError, match=f"^{name}="):
            qj.NLO(**{name: value})


@pytest.mark.parametrize(
    "method",
    [
        qj.Exact(),
        qj.Langevin(10),
        qj.ProductFormula(),
        qj.QSP(),
        qj.QSP(encoding="weight"),
        qj.LCU(),
        qj.LCU(None, "krylov"),
        Own(),
    ],
    ids=repr,
)
def test_a_leading_order_method_refuses_by_name(method):
    with pytest.raises(ValueError, match=f"{type(method).__name__}.* cannot take nlo="):
        qj.solve(SMALL, 1, method)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda problem: problem.jump_operators(), "jump_operators"),
        (lambda problem: problem.liouvillian(), "liouvillian"),
        (lambda problem: qj.to_superop(problem, 1), "to_superop"),
        (qj.to_sparse_pauli_op, "to_sparse_pauli_op"),
        (qj.to_qutip, "to_qutip"),
        (lambda problem: qj.to_time_evolution_problem(problem, 1, "weight"), "to_time_evolution"),
        (lambda problem: qj.to_purity_estimation_problem(problem, 1), "to_purity_estimation"),
        (lambda problem: qj.LCUPropagator(problem, 1), "encoding='full'"),
        (lambda problem: qj.choose_epsilon(problem, 1), "encoding='krylov'"),
        (lambda problem: qj.ProductFormulaPropagator(problem, 1), "Propagator"),
        (lambda problem: qj.ProductFormulaPropagator(problem, 1, kicks="vector"), "Propagator"),
        (lambda problem: qj.QSPPropagator(problem, 1), "Propagator"),
        (lambda problem: qj.QSPPropagator(problem, 1, encoding="weight"), "QSPPropagator"),
        (lambda problem: qj.converge(problem, 1, observables=qj.Purity()), "Exact"),
        (lambda problem: qj.dipole_profile(problem, 1, qj.Langevin(10)), "Langevin"),
        (lambda problem: qj.PurityEstimator().run([(problem, 1)]).result(), "LCU"),
        (lambda problem: qj.estimate_resources(problem, 1, [qj.QSP()]), "QSP"),
    ],
)
def test_nothing_else_gives_the_leading_order_in_silence(call, name):
    with pytest.raises(ValueError, match=f"{name}.* cannot take nlo="):
        call(SMALL)


def test_resources_have_no_figures_for_leading_order_circuits():
    rows = [row for row in qj.estimate_resources(SMALL, 1) if not row.method.includes_nlo]
    assert {type(row.method) for row in rows} == {qj.LCU, qj.ProductFormula, qj.QSP}
    assert all(row.num_qubits is None and "nlo" in row.note for row in rows)


def test_nlo_is_saved_with_the_problem_and_only_when_it_is_there():
    problem = FOUR_POINTS.replace(nlo=qj.NLO(3, 0.5))
    assert rebuild_model(describe_model(problem, {"dipole": qj.Dipole()}))[0] == problem
    assert "nlo" not in describe_model(problem.replace(nlo=None), {})["problem"]


def test_the_flags_make_the_settings():
    def nlo_of(flags):
        return building.problem_from(
            make_parser().parse_args(f"evolve --grid 2 2 {flags}".split())
        ).nlo

    assert nlo_of("") is None
    assert nlo_of("--nlo") == qj.NLO(0, 1)
    assert nlo_of("--nlo --num-flavors 3 --nlo-scale 0.5") == qj.NLO(3, 0.5)
    with pytest.raises(ValueError, match="need --nlo"):
        nlo_of("--num-flavors 3")
