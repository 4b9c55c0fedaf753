"""Time and memory of the classical solvers, with ratios to a peer on the same job where one exists.

Each job runs in a fresh process, so it pays for all of its construction. Imports are not timed.
"""

import argparse
import importlib
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np

import qiskit_jimwlk as qj

BOTH = {"dipole": qj.Dipole(), "purity": qj.Purity()}


def paper(j_max):
    return qj.JIMWLKLindbladProblem(j_max=j_max)


def radial(sites, j_max=0.5):
    return qj.JIMWLKLindbladProblem(qj.RadialLattice(sites), j_max, qj.GaussianState.from_mu_bar(4))


def grid(last):
    return np.linspace(0, last, 21)


def exact(problem, last, names):
    return qj.solve(problem, grid(last), observables={name: BOTH[name] for name in names}).values


def mesolve(j_max):
    import qutip

    problem = paper(j_max)
    dipole = qutip.Qobj(problem.matrix(qj.Dipole()))
    e_ops = {"dipole": dipole, "purity": lambda _, rho: np.linalg.norm(rho.full()) ** 2}
    options = {"matrix_form": True, "atol": 1e-12, "rtol": 1e-10, "nsteps": 10**6}
    result = qutip.mesolve(**qj.to_qutip(problem), tlist=grid(0.05), e_ops=e_ops, options=options)
    return {name: np.real(values) for name, values in result.e_data.items()}


def converged(sites, last, tolerance):
    result = qj.converge(radial(sites), grid(last), tolerance=tolerance)
    assert result.metadata["convergence"]["converged"]
    return result.values


def weight(problem):
    return qj.solve(problem, grid(0.05), qj.WeightFunctional()).values


def langevin(problem, last, samples):
    result = qj.solve(problem, grid(last), qj.Langevin(samples, seed=2))
    return result.values | {"error": result.errors["dipole"]}


def large_grid():
    problem = qj.JIMWLKLindbladProblem(qj.PlanarLattice.grid(16), link=qj.SU3Link(), alpha_s=0.2)
    result = qj.solve(problem, 1.0, qj.Langevin(100, seed=1, step=0.01))
    assert result.metadata["steps"] == 100
    return result.values


def product_formula(sites):
    qj.ProductFormulaPropagator(radial(sites), 0.01).with_initial_state()
    return {}


# The package loads its modules on first use, which must not be timed.
IMPORTS = {
    mesolve: ("qutip", "qiskit_jimwlk.interop.operators"),
    product_formula: ("qiskit_jimwlk.circuits.product_formula.propagator",),
}


def timed(job):
    for module in ("qiskit_jimwlk.studies.convergence", *IMPORTS.get(job[0], ())):
        importlib.import_module(module)
    start = time.perf_counter()
    values = job[0](*job[1:])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return time.perf_counter() - start, peak / 1e9, values


@cache
def measure(job):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(timed, job).result()


def cases(slow_qutip):
    """The name, our job, and a peer's name and its run of the same job, if there is one."""
    both, dipole, alone = ("dipole", "purity"), ("dipole",), ("", None)
    su3 = radial(3).replace(link=qj.SU3Link(2))
    yield "2 sites, j_max=3/2, both", (exact, paper(1.5), 0.05, both), "QuTiP", (mesolve, 1.5)
    peer = ("QuTiP", (mesolve, 2)) if slow_qutip else alone
    yield "2 sites, j_max=2, both", (exact, paper(2), 0.05, both), *peer
    yield "2 sites, j_max=3, both", (exact, paper(3), 0.05, both), *alone
    yield "3 sites, j_max=1, both", (exact, radial(3, 1), 0.05, both), *alone
    yield "3 sites, j_max=2, dipole", (exact, radial(3, 2), 0.02, dipole), *alone
    yield (
        "3 sites, weight to 1e-5",
        (converged, 3, 0.05, 1e-5),
        "Langevin",
        (langevin, radial(3), 0.05, 1_000_000),
    )
    yield (
        "4 sites, weight to 1e-4",
        (converged, 4, 0.02, 1e-4),
        "Langevin",
        (langevin, radial(4), 0.02, 20_000),
    )
    yield "6 sites, weight, j_max=3/2", (weight, radial(6, 1.5)), *alone
    yield (
        "3 sites, SU(3) weight, cutoff 2",
        (weight, su3),
        "Langevin",
        (langevin, su3, 0.05, 10_000),
    )
    yield "16 x 16, SU(3) Langevin", (large_grid,), *alone
    yield "30 sites, product formula built", (product_formula, 30), *alone


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slow-qutip", action="store_true", help="also run QuTiP at j_max=2")
    parser.add_argument("--only", default="", help="run the jobs whose name holds this text")
    args = parser.parse_args()
    print("| job | seconds | GB | peer | peer's seconds | time ratio | memory ratio | agreement |")
    print("|---" * 8 + "|")
    for name, job, peer_name, peer_job in cases(args.slow_qutip):
        if args.only not in name:
            continue
        seconds, memory, ours = measure(job)
        against = "| | | | |"
        if peer_job is not None:
            peer_seconds, peer_memory, theirs = measure(peer_job)
            if "error" in theirs:
                peer_name += f" to {theirs['error'].max():.0e}"
            against = (
                f"{peer_name} | {peer_seconds:.3g} | {peer_seconds / seconds:,.1f} "
                f"| {peer_memory / memory:.1f} "
                f"| {max(np.abs(ours[n] - theirs[n]).max() for n in ours):.0e} |"
            )
        print(f"| {name} | {seconds:.2g} | {memory:.2f} | {against}", flush=True)


if __name__ == "__main__":
    main()
