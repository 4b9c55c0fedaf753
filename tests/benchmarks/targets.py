"""The cost of targets and of their spectra, in CPU time on one thread.

Each job is timed after one call that compiles.
"""

import argparse
import math
import resource
import time

import numpy as np

import qiskit_jimwlk as qj
from qiskit_jimwlk.groups.batch import LineBatch

T = np.linspace(0, 2.4, 13)
ROUNDS = 3


def problem_of(state, size, side_fm=5.12):
    lattice = qj.PeriodicLattice(size, side_fm / size)
    gev = lattice.from_gev
    return qj.JIMWLKLindbladProblem(
        lattice,
        initial_state=state,
        link=qj.SU3Link(),
        alpha_s=qj.RunningCoupling(gev(0.04), mu0=gev(0.28)),
        infrared_mass=gev(0.4),
    )


def seconds(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def draw(problem):
    rng = np.random.default_rng(0)
    return problem.initial_state.sample(problem.lattice, problem.space, 1, rng)


def listed(numbers, digits):
    return ", ".join(f"{number:.{digits}f}" for number in numbers)


def step_seconds(size):
    """One plain Langevin step of a proton, between two stops of a walk."""
    walk = qj.evolve_wilson_lines(problem_of(qj.Proton(sheets=1), size), [0.01, 0.21], 0.01, 1)
    next(walk)
    return seconds(next, walk) / 20


def spectrum():
    """From a walk's own layout to the entries, with the tables that a run makes only once."""
    problem = problem_of(qj.Proton(), 512)
    field = draw(problem).packed(np.float32, "site")
    for name, observable in {
        "Spectrum at 13 values of t": qj.Diffraction(T),
        "Structure functions at 13 values of Q^2": qj.StructureFunction(np.geomspace(1, 100, 13)),
        "Gluon TMDs": qj.GluonTMD(),
    }.items():
        read, first, later = observable.probe.reader(problem), [], []
        for _ in range(ROUNDS):
            step = step_seconds(512)
            lines = seconds(LineBatch.of_packed, field, "site")
            later.append((lines + seconds(read, LineBatch.of_packed(field, "site"))) / step)
            first.append(later[-1] + seconds(observable.probe.reader, problem) / step)
        print(f"{name}: {listed(first, 1)} steps; {listed(later, 1)} without the tables")
    print(f"A step takes {step:.3f} s")


def states():
    """Fifty sheets at 512^2."""
    uniform = problem_of(qj.MVState(0.08, 50, 0.02), 512)
    targets = {
        "Proton": problem_of(qj.Proton(), 512),
        "Lead": problem_of(qj.Nucleus("Pb"), 512, 24),
    }
    draw(problem_of(qj.MVState(), 16))
    for name, problem in targets.items():
        ratios = [seconds(draw, problem) / seconds(draw, uniform) for _ in range(ROUNDS)]
        print(f"{name}: {listed(ratios, 2)} times a uniform MV state")


def production():
    """720^2 on 5.12 fm, from x = 0.01 to 1e-5, with both spectra at each power of ten."""
    rapidities = math.log(10) * np.arange(4)
    spectra = [qj.Diffraction(T), qj.Diffraction(T, coherent=False)]
    qj.solve(problem_of(qj.Proton(), 64), 0.1, qj.Langevin(2, 1), spectra)
    start, method = time.process_time(), qj.Langevin(2, 1, threads=1)
    result = qj.solve(problem_of(qj.Proton(), 720), rapidities, method, spectra)
    each, peak = (
        (time.process_time() - start) / 2,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    )
    print(f"720^2: {each:.0f} s a proton, {result.metadata['steps']} steps, {peak / 1e6:.2f} GB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (production, spectrum, states)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for name in parser.parse_args().parts:
        parts[name]()
