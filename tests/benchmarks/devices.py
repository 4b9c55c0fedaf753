"""Raw and mitigated errors on fake devices, against the same circuits with no noise."""

import argparse

import numpy as np
from qiskit_ibm_runtime import fake_provider

import qiskit_jimwlk as qj

PAPER = qj.JIMWLKLindbladProblem()
THREE_SITES = qj.JIMWLKLindbladProblem(qj.RadialLattice(3), 1.5, qj.GaussianState.from_mu_bar(4))
RAPIDITIES = [0.005, 0.01, 0.02, 0.035, 0.05]
CASES = {
    "Krylov, dipole": (qj.LCU(None, "krylov"), (PAPER, RAPIDITIES, qj.Dipole())),
    "Krylov, purity": (qj.LCU(None, "krylov"), (PAPER, RAPIDITIES, qj.Purity())),
    "weight, dipole": (qj.LCU(None, "weight"), (THREE_SITES, RAPIDITIES, qj.Dipole())),
    "product formula, dipole": (qj.ProductFormula(), (PAPER, [0.02], qj.Dipole())),
}


def worst_errors(backend, case, seed):
    """Routed two-qubit gates, the raw error, the mitigated error, and the largest error bar."""
    method, pub = CASES[case]
    noiseless = qj.DipoleEstimator(method=method).run([pub]).result()[0].data.evs
    result = qj.DipoleEstimator(backend, method, 100_000, seed).run([pub]).result()[0]
    raw, mitigated = (np.abs(v - noiseless).max() for v in (result.data.raw_evs, result.data.evs))
    return result.metadata["two_qubit_gates"], raw, mitigated, result.data.stds.max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", nargs="+", default=["FakeFez", "FakeMarrakesh"])
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    print("| device | case | two-qubit gates | raw error | mitigated error | largest error bar |")
    print("|---" * 6 + "|")
    for device in args.devices:
        backend = getattr(fake_provider, device)()
        for case in CASES:
            seeds = range(1 if "product" in case else args.seeds)
            gates, *errors = np.max([worst_errors(backend, case, seed) for seed in seeds], axis=0)
            print(
                f"| {device} | {case} | {gates:.0f} |", *(f"{e:.4f} |" for e in errors), flush=True
            )


if __name__ == "__main__":
    main()
