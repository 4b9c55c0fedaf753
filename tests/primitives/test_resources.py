import numpy as np
import pytest
from qiskit import transpile
from qiskit.quantum_info import Statevector

import qiskit_jimwlk as qj

from ..helpers import PAPER, close, radial


def real_cost(circuit):
    circuit = transpile(circuit.with_initial_state(), basis_gates=["u", "cx"], optimization_level=0)
    return (
        circuit.num_qubits,
        circuit.count_ops()["cx"],
        circuit.depth(lambda i: len(i.qubits) == 2),
    )


@pytest.mark.parametrize("epsilon", [0.1, None])
@pytest.mark.parametrize(("problem", "encoding"), [(PAPER, "krylov"), (radial(3, 2), "weight")])
def test_lcu_estimates_match_the_decomposition(problem, encoding, epsilon):
    (estimate,) = qj.estimate_resources(problem, 0.02, [qj.LCU(epsilon, encoding)])
    circuit = qj.LCUPropagator(problem, 0.02, epsilon, encoding)
    qubits, gates, depth = real_cost(circuit)
    assert (estimate.num_qubits, estimate.two_qubit_gates) == (qubits, gates)
    assert 0.8 * estimate.depth <= depth <= estimate.depth
    kept = Statevector(circuit.with_initial_state()).data[: 2 ** circuit.qregs[0].size]
    close(estimate.success_probability, np.linalg.norm(kept) ** 2)


@pytest.mark.parametrize(("order", "randomized"), [(1, False), (1, True), (2, False)])
@pytest.mark.parametrize(
    "problem", [PAPER, radial(4), radial(2).replace(lattice=qj.PlanarLattice.grid(2))], ids=str
)
def test_product_formula_estimates_match_the_decomposition(problem, order, randomized):
    (estimate,) = qj.estimate_resources(
        problem, methods=[qj.ProductFormula(2, order, randomized=randomized)]
    )
    qubits, gates, depth = real_cost(
        qj.ProductFormulaPropagator(problem, 0.02, 2, order, randomized=randomized, seed=0)
    )
    assert (estimate.num_qubits, estimate.two_qubit_gates) == (qubits, gates)
    assert 0.6 * estimate.depth <= depth <= estimate.depth


@pytest.mark.parametrize(
    "problem", [radial(2, lam_bar=0), pytest.param(radial(2, 1), marks=pytest.mark.slow)], ids=str
)
def test_estimates_bound_synthesised_gates(problem):
    (estimate,) = qj.estimate_resources(problem, methods=[qj.ProductFormula()])
    _, gates, depth = real_cost(qj.ProductFormulaPropagator(problem, 0.02))
    assert 0.5 * estimate.two_qubit_gates <= gates <= estimate.two_qubit_gates
    assert depth <= estimate.depth


def test_the_full_encodings_success_probability():
    close(qj.estimate_resources(PAPER, 0.02)[0].success_probability, 0.00090712552)


def test_estimates_need_no_room():
    rows = qj.estimate_resources(
        qj.JIMWLKLindbladProblem(qj.PlanarLattice.grid(8), link=qj.SU3Link(2))
    )
    assert all(row.note for row in rows)
    assert rows[0].num_qubits == (155**128).bit_length() + 2
    assert (rows[2].num_qubits, rows[9].num_qubits) == (None, 8 * 64)
