"""Values from an independent implementation, and the problems that they are for."""

import json

import pytest

import qiskit_jimwlk as qj

from ..helpers import DATA

POINTS = [(0, 0), (2, 0), (1, 0), (1, 1)]
FOUR_POINTS = qj.JIMWLKLindbladProblem(
    qj.PlanarLattice(POINTS), 1, qj.GaussianState(2), alpha_s=0.4, nlo=qj.NLO()
)
*SU2_CASES, SU3_SLOPE = json.loads((DATA / "nlo_values.json").read_text())


def cases(having="dipole"):
    return [
        pytest.param(
            case,
            id=f"{index}-{case['states']}-states",
            marks=[pytest.mark.slow] if case["states"] > 200 else [],
        )
        for index, case in enumerate(SU2_CASES)
        if having in case
    ]


def problem_of(case):
    return qj.JIMWLKLindbladProblem(
        qj.PlanarLattice(case["points"]),
        case["j_max"],
        qj.GaussianState(case["mu"]),
        alpha_s=case["alpha_s"],
        nlo=qj.NLO(case["num_flavors"], case["scale"]),
    )


def su3_problem():
    return qj.JIMWLKLindbladProblem(
        qj.PlanarLattice(SU3_SLOPE["points"]),
        initial_state=qj.GaussianState(SU3_SLOPE["mu"]),
        link=qj.SU3Link(2),
        alpha_s=0.3,
        nlo=qj.NLO(SU3_SLOPE["num_flavors"], SU3_SLOPE["scale"]),
    )
