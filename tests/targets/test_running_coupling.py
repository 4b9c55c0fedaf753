import numpy as np
import pytest

import qiskit_jimwlk as qj

from ..helpers import within_errors
from .cases import VALUES, problem_of


@pytest.mark.slow
def test_the_running_coupling_run_of_the_fields_code():
    """The data are from hejajama/jimwlk. At its own step, our bias is the same as theirs."""
    case = VALUES["running_coupling"]
    given, mv = case["parameters"], case["parameters"]["mv"]
    gev = qj.PeriodicLattice(given["N"], given["spacing_fm"]).from_gev
    problem = problem_of(
        qj.MVState(mv["g2mu_lattice"], mv["sheets"], gev(mv["mass_gev"])),
        given["N"],
        given["spacing_fm"],
        alpha_s=qj.RunningCoupling(gev(given["lambda_qcd_gev"]), mu0=gev(given["mu0_gev"])),
        infrared_mass=gev(given["infrared_mass_gev"]),
    )

    def dipoles(seed):
        step = 1.0001 * given["step_in_rapidity"]
        for lines in qj.evolve_wilson_lines(problem, case["rapidities"], step, seed):
            v = lines.matrices
            sums = [np.vdot(v, np.roll(v, r, 0) + np.roll(v, r, 1)).real for r in case["r"]]
            yield np.array(sums) / (2 * v[..., 0].size)

    runs = np.array([list(dipoles(seed)) for seed in range(64)])
    for name, samples in (("S", runs), ("change", runs[:, 1:] - runs[:, :1])):
        errors = np.hypot(samples.std(axis=0, ddof=1) / len(runs) ** 0.5, case[f"{name}_error"])
        within_errors(samples.mean(axis=0), errors, case[name], 3)
    assert (np.abs(case["change"]) > 10 * errors).all()
