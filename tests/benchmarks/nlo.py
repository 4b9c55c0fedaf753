"""The next-to-leading order: the solver's cost, fake devices, growing modes and the scale error.

A timed job runs in a fresh process and pays for all of its construction. Times are CPU seconds.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import qiskit_jimwlk as qj

POINTS = [(0, 0), (2, 0), (1, 0), (1, 1), (0, -1), (2, 1)]
SCALES = np.array([0.125, 0.25, 0.5, 1, 2])


def problem(count, link, flavors=0, scale=1.0):
    return qj.JIMWLKLindbladProblem(
        qj.PlanarLattice(POINTS[:count]),
        initial_state=qj.GaussianState(2 if link.num_colors == 2 else 5),
        link=link,
        alpha_s=0.4,
        nlo=qj.NLO(flavors, scale),
    )


def name(case):
    group = "SU(2), " if case.link.num_colors == 2 else ""
    return f"{case.num_sites} points, {group}{case.link}, {case.nlo.num_flavors} flavours"


def header(*titles):
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def timed(case):
    solve, method = qj.solve, qj.WeightFunctional()
    start = time.process_time()
    result = solve(case, np.linspace(0, 5, 21), method)
    seconds = time.process_time() - start
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, result.metadata


def fresh(case):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(timed, case).result()


def solver():
    """The floor is the leading order of the same job."""
    header("job", "states", "seconds", "GB", "time over leading order's")
    for case in (
        problem(4, qj.SU2Link(3)),
        problem(5, qj.SU2Link(2)),
        problem(6, qj.SU2Link(1)),
        problem(6, qj.SU2Link(1), 3),
        problem(4, qj.SU3Link(2), 3),
    ):
        (seconds, memory, metadata), (floor, *_) = fresh(case), fresh(case.replace(nlo=None))
        figures = f"{seconds:.2g}", f"{memory:.2f}", f"{seconds / floor:.0f}"
        row(name(case), f"{metadata['states']:,}", *figures)


def devices():
    from qiskit_ibm_runtime import fake_provider

    case = problem(4, qj.SU2Link(1))
    (exact,) = qj.solve(case, 5, qj.WeightFunctional())["dipole"]
    header("device", "seed", "gates", "raw error", "mitigated error", "error bar")
    for device in ("FakeFez", "FakeMarrakesh"):
        backend = getattr(fake_provider, device)()
        for seed in range(3):
            estimator = qj.DipoleEstimator(backend, qj.LCU(None, "weight"), 100_000, seed)
            result = estimator.run([(case, 5)]).result()[0]
            errors = (f"{v - exact:+.4f}" for v in (result.data.raw_evs, result.data.evs))
            gates = result.metadata["two_qubit_gates"]
            row(device, seed, gates, *errors, f"{result.data.stds:.4f}")


def growth():
    """The alpha_s above which a mode grows."""
    from qiskit_jimwlk.figures.next_order import critical_coupling, growth_threshold

    header("problem", "threshold u", *(f"scale {scale:g}" for scale in SCALES))
    for case in (
        *(problem(4, qj.SU2Link(j_max)) for j_max in (1, 2, 3, 4)),
        *(problem(5, qj.SU2Link(j_max)) for j_max in (1, 2)),
        problem(4, qj.SU2Link(2), 3),
        problem(4, qj.SU3Link(2), 3),
    ):
        threshold = growth_threshold(case)
        critical = critical_coupling(threshold, case.nlo.beta(case.link.num_colors), SCALES)
        cells = (f"{alpha_s:.2f}" if np.isfinite(alpha_s) else "never" for alpha_s in critical)
        row(name(case), f"{threshold:.2f}", *cells)


def scale():
    """The dipole at Y = 5. The leading order's error is for the same two couplings."""
    header("problem", "leading order", "its scale error", "NLO", "halved", "doubled", "scale error")
    for case in (
        problem(4, qj.SU2Link(3)),
        problem(5, qj.SU2Link(2)),
        problem(4, qj.SU2Link(2), 3),
        problem(4, qj.SU3Link(2), 3),
    ):
        result = qj.solve(case, 5, qj.WeightFunctional())
        varied = result.metadata["nlo"]["scale_variation"].values()
        leading, *moved = (
            qj.solve(case.replace(nlo=None, alpha_s=alpha_s), 5, qj.WeightFunctional())["dipole"][0]
            for alpha_s in (case.alpha_s, *(other["alpha_s"] for other in varied))
        )
        values = [leading, np.abs(np.subtract(moved, leading)).max(), result["dipole"][0]]
        values += [other["values"]["dipole"][0] for other in varied]
        values += result.metadata["nlo"]["scale_error"]["dipole"]
        row(name(case), *(f"{value:.4f}" for value in values))


def main():
    parts = {part.__name__: part for part in (solver, devices, growth, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for part in parser.parse_args().parts:
        parts[part]()


if __name__ == "__main__":
    main()
