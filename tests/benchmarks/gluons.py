"""Gluon production: its cost against a plain walk, its tails, and how far it has converged.

Times are CPU seconds on one thread, after one call that compiles.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

import qiskit_jimwlk as qj

POINTS = qj.JIMWLKLindbladProblem(
    qj.PlanarLattice([(0, 0), (1, 0), (0.5, 1)]), 2.5, qj.GaussianState(3), alpha_s=0.3
)
EIGHT = [(7, 0), (5, 5), (0, 7), (-5, 5), (-7, 0), (-5, -5), (0, -7), (5, -5)]
TWELVE = [(5, 0), (4, 3), (3, 4), (0, 5), (-3, 4), (-4, 3)]
TWELVE += [(-x, -y) for x, y in TWELVE]


def target(size, spacing=1.0, sheets=50):
    """That of the gluons command, whose spacing is the unit here."""
    state = qj.MVState(0.4 * spacing, sheets, 0.1 * spacing)
    return qj.JIMWLKLindbladProblem(
        qj.PeriodicLattice(size),
        None,
        state,
        link=qj.SU3Link(),
        alpha_s=0.2,
        infrared_mass=0.1 * spacing,
    )


def modes(size, pairs):
    return 2 * np.pi / size * np.array(pairs)


def timed(*arguments):
    start = time.process_time()
    result = qj.solve(*arguments)
    return time.process_time() - start, result


def cost():
    """A gap of 4 against a plain walk to Y = 4, with the same steps."""
    for size, samples in ((128, 2), (256, 2)):
        problem, k = target(size, sheets=1), modes(size, EIGHT[:1])
        method = qj.Langevin(samples, 1, 0.125, threads=1)
        jobs = [(4, qj.Dipole()), (0, qj.GluonYield(k, [4])), (0, qj.GluonPairs(k, [4]))]
        rounds = np.array([[timed(problem, y, method, o)[0] for y, o in jobs] for _ in range(6)])
        one, two = (", ".join(f"{r:.2f}" for r in rounds[1:, n] / rounds[1:, 0]) for n in (1, 2))
        print(f"{size}^2: one gluon takes {one} plain walks, and two take {two}")
        print(
            "The fastest rounds give", (rounds[1:].min(axis=0)[1:] / rounds[1:, 0].min()).round(2)
        )


def real_size():
    k = modes(128, EIGHT)
    observable = qj.GluonPairs(k[:1], [0, 1, 2], second_momenta=k)
    qj.solve(target(128, sheets=1), 0, qj.Langevin(2, 0), observable)
    for seed in (1, 2, 3):
        seconds, found = timed(target(128, 0.5), 0, qj.Langevin(88, seed, threads=1), observable)
        worst = (found.errors["gluon_pairs"] / found["gluon_pairs"]).max()
        print(f"128^2, 88 samples: {seconds:.0f} s, largest error {worst:.1%}", flush=True)


def peak_gigabytes():
    pairs = qj.GluonPairs(modes(1024, EIGHT[:1]), [0, 0.2])
    qj.solve(target(1024, 0.1, 1), 0, qj.Langevin(2, 1, 0.1, threads=1), pairs)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def memory():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        print(f"1024^2 with one k_A: {pool.submit(peak_gigabytes).result():.2f} GB")


def exact():
    pairs = qj.GluonPairs([(1.5, 0), (-1.5, 0)], [0, 1, 2], 0)
    seconds, found = timed(POINTS, 0, qj.Exact(), pairs)
    print(f"Three sites at j_max=5/2: {seconds:.1f} s, {found.metadata['entries']:,} entries")


def tails():
    """The skewness of one sample's pair yield, and how well runs of 16 samples cover."""
    lengths = np.array([2, 4, 6, 8, 16, 32])
    torus = POINTS.replace(lattice=qj.PeriodicLattice(8), initial_state=qj.MVState(1, 4, 0.2))
    for name, problem, k, runs in (("3 points", POINTS, 1.5, 400), ("8^2", torus, np.pi / 4, 150)):
        for link in (qj.SU2Link(), qj.SU3Link()):
            rate = 0.3 * link.num_colors
            pairs = qj.GluonPairs([(k, 0)], lengths / rate)
            found = [
                qj.solve(problem.replace(link=link), 0, qj.Langevin(16, seed, 0.125 / rate), pairs)
                for seed in range(runs)
            ]
            # With 16 samples, each is a group. The pairs' entries follow the single yields'.
            samples = np.concatenate([run.groups.means[:, 6:12, 0] for run in found])
            pulls = [
                (run["gluon_pairs"].ravel() - samples.mean(axis=0))
                / run.errors["gluon_pairs"].ravel()
                for run in found
            ]
            covered = (np.abs(pulls) < 1).mean(axis=0)
            cells = (
                f"{s:.1f}, {c:.0%} |" for s, c in zip(stats.skew(samples), covered, strict=True)
            )
            print(f"| {name}, SU({link.num_colors}) |", *cells, flush=True)


def convergence():
    """The same physical momenta, target and masses on three lattices."""
    for size, spacing in ((48, 1.0), (96, 0.5), (96, 1.0)):
        k = modes(48 / spacing, TWELVE)
        observables = [
            qj.GluonPairs(k[:1], [0, 2], second_momenta=k, **settings)
            for settings in ({"normalized": True}, {"harmonics": [1, 2]})
        ]
        found = qj.solve(target(size, spacing), 0, qj.Langevin(256, 1), observables)
        cells = [
            f"{found[name][0, gap, 0, index]:.3f} ± {found.errors[name][0, gap, 0, index]:.3f} |"
            for gap in (0, 1)
            for name, index in (
                ("gluon_correlation", 6),
                ("gluon_harmonics", 0),
                ("gluon_harmonics", 1),
            )
        ]
        print(f"| {size} | {spacing:g} |", *cells, flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cost, real_size, memory, exact, tails, convergence)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for name in parser.parse_args().parts:
        parts[name]()
