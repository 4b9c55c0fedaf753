"""The circuits that need no classical solution, with no noise. No peer runs them."""

import argparse
import resource
import time

from qiskit import transpile

import qiskit_jimwlk as qj

PAPER = qj.JIMWLKLindbladProblem()
THREE_SITES = qj.JIMWLKLindbladProblem(qj.RadialLattice(3), 1.5, qj.GaussianState.from_mu_bar(4))


def against_the_classical_answer(problem, rapidity, method):
    found, exact = (qj.solve(problem, rapidity, m) for m in (method, method.referee))
    error = max(abs(found.values[name] - exact.values[name])[0] for name in found.values)
    degree = f", degree {found.metadata['degree']}" if "degree" in found.metadata else ""
    size = f"{found.metadata['num_qubits']} qubits{degree}"
    return f"{size}; dipole {found.values['dipole'][0]:.5f}; largest error {error:.0e}"


def lowered():
    circuit = qj.QSPPropagator(PAPER, 0.05).with_initial_state()
    gates = transpile(circuit, basis_gates=["u", "cx"], optimization_level=1).count_ops()["cx"]
    (estimate,) = qj.estimate_resources(PAPER, 0.05, [qj.QSP()])
    return f"{gates:,} CX; estimated at most {estimate.two_qubit_gates:,}"


def built(encoding):
    problem = THREE_SITES.replace(lattice=qj.RadialLattice(10), j_max=0.5)
    propagator = qj.QSPPropagator(problem, 0.02, encoding=encoding)
    return f"{propagator.with_initial_state().num_qubits} qubits, degree {propagator.degree}"


JOBS = {
    "QSP full, the paper's problem, Y=0.05": (against_the_classical_answer, PAPER, 0.05, qj.QSP()),
    "The same, lowered": (lowered,),
    "QSP full, 10 sites, built": (built, "full"),
    "QSP weight, 10 sites, built": (built, "weight"),
    "Product formula, 3 sites, j_max=1/2, 10 steps of order 2": (
        against_the_classical_answer,
        THREE_SITES.replace(j_max=0.5),
        0.02,
        qj.ProductFormula(10, 2),
    ),
    "QSP weight, 3 sites, j_max=3/2": (
        against_the_classical_answer,
        THREE_SITES,
        0.02,
        qj.QSP(encoding="weight"),
    ),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the jobs whose name holds this text")
    only = parser.parse_args().only
    print("| job | seconds | peak GB so far | outcome |\n|---|---|---|---|")
    for name, (job, *arguments) in JOBS.items():
        if only in name:
            start = time.perf_counter()
            outcome = job(*arguments)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
            print(
                f"| {name} | {time.perf_counter() - start:.0f} | {peak:.1f} | {outcome} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
