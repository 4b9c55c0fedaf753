"""Langevin's speed, in floors: 48 real FFTs and 16 N^2 normals in float64, timed in the same run.

Each job is timed after one call that compiles.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import fft

import qiskit_jimwlk as qj
from qiskit_jimwlk.groups.batch import LineBatch

from ..helpers import linear_torus

THREE_SITES = qj.JIMWLKLindbladProblem(qj.RadialLattice(3), 6, qj.GaussianState.from_mu_bar(4))


def torus(size, sheets=1):
    state = qj.MVState(12.8 / size, sheets)
    return qj.JIMWLKLindbladProblem(
        qj.PeriodicLattice(size), None, state, link=qj.SU3Link(), alpha_s=0.2
    )


def seconds(work, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def floor(size):
    rng, field = np.random.default_rng(0), np.ones((size, size))
    for _ in range(24):
        fft.irfft2(fft.rfft2(field), field.shape)
    rng.standard_normal(16 * size**2)


def profile_seconds(size):
    """From a walk's own layout to S(r) at every distance."""
    problem, rng = torus(size), np.random.default_rng(0)
    lattice, state = problem.lattice, problem.initial_state
    field = state.sample(lattice, problem.space, 1, rng).packed(np.float32, "site")
    return seconds(lambda: lattice.profile(LineBatch.of_packed(field, "site")), 5)


def one_size(size):
    """The time of a step or a sheet is the extra time of more of them."""

    def walk(steps, sheets):
        return seconds(
            lambda: list(qj.evolve_wilson_lines(torus(size, sheets), 0.05 * steps, 0.05, 1)), 1
        )

    walk(1, 1)
    # The peak memory is that of a whole run, with its fine and coarse walks.
    qj.dipole_profile(torus(size), [0, 1e-3, 2e-3], qj.Langevin(2, 1, 1e-3, threads=1))
    count, base, unit = max(2048 // size, 4) ** 2 // 2, walk(0, 1), seconds(lambda: floor(size))
    step, sheet = ((more - base) / count for more in (walk(count, 1), walk(0, count + 1)))
    read = profile_seconds(size)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    ratios = f"{step / unit:.2f} | {sheet / step:.2f} | {read / step:.1f}"
    return f"| {size} | {unit:.3f} | {step:.3f} | {ratios} | {peak:.2f} |"


def sizes():
    print(
        "| N | floor in s | step in s | step in floors | sheet in steps | profile in steps | "
        "peak GB |"
    )
    print("|---" * 7 + "|")
    for size in (256, 512, 1024):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print(pool.submit(one_size, size).result(), flush=True)


def three_sites():
    qj.solve(THREE_SITES, 1e-4, qj.Langevin(50_000, 0))
    for seed in (1, 2, 3):
        start, method = time.perf_counter(), qj.Langevin(850_000, seed, threads=1)
        error = qj.solve(THREE_SITES, np.linspace(0, 0.05, 21), method).errors["dipole"].max()
        print(f"Three sites: {time.perf_counter() - start:.0f} s, largest error {error:.2e}")


def cores():
    jobs = {
        "256^2": lambda n: (
            qj.dipole_profile(torus(256, 10), [0, 1], qj.Langevin(24, 1, threads=n)).values
        ),
        "Three sites": lambda n: qj.solve(
            THREE_SITES, np.linspace(0, 0.05, 21), qj.Langevin(850_000, 1, threads=n)
        ).values["dipole"],
    }
    for name, job in jobs.items():
        first, times, same = job(2), [], True
        for threads in (1, 2) * 3:
            start = time.perf_counter()
            same &= np.array_equal(job(threads), first)
            times.append(time.perf_counter() - start)
        ratios = ", ".join(f"{one / two:.2f}" for one, two in np.reshape(times, (-1, 2)))
        print(f"{name}: two threads are {ratios} times one; the same result: {same}")


def bias():
    """At the step that a million samples would take, which is the coarsest for an error of 1e-3."""
    points = [0.005, 0.01, 0.02]
    truth = qj.solve(THREE_SITES, points, qj.WeightFunctional()).values["dipole"]
    step, runs = (
        qj.solve(THREE_SITES, 1, qj.Langevin(2, 0)).metadata["step"] / 0.3 * 3 / 1e6**0.25,
        [],
    )
    print(f"| seed, step {step:.2g} |", *(f"Y = {y} |" for y in points), "\n" + "|---" * 4 + "|")
    for seed in (1, 2, 3, "all"):
        run = (
            qj.EvolutionResult.merge(runs)
            if seed == "all"
            else qj.solve(THREE_SITES, points, qj.Langevin(10**7, seed, step))
        )
        runs.append(run)
        cells = zip(1e4 * (run.values["dipole"] - truth), 1e4 * run.errors["dipole"], strict=True)
        print(f"| {seed} |", *(f"{gap:+.1f} ± {error:.1f} |" for gap, error in cells), flush=True)


def torus_bias():
    """Runs of 16 samples at the default step, against the linear equation."""
    problem = qj.JIMWLKLindbladProblem(
        qj.PeriodicLattice(33), None, qj.GaussianState(0.01), alpha_s=0.3
    )
    truth, start = linear_torus(problem, 6)[1], time.process_time()
    runs = [qj.dipole_profile(problem, 6, qj.Langevin(16, seed, threads=1)) for seed in range(1000)]
    off = np.array([(1 - run.values[0, 0]) / truth - 1 for run in runs])
    covered = np.mean(np.abs(off) < [run.errors[0, 0] / truth for run in runs])
    print(
        f"1 - S(1) is off by {off.mean():.2%} +- {off.std() / len(runs) ** 0.5:.2%}, with "
        f"{covered:.0%} covered, in {(time.process_time() - start) / len(runs):.2f} s a run"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sizes, three_sites, cores, bias, torus_bias)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for name in parser.parse_args().parts:
        parts[name]()
