"""Exports to Qiskit's operator classes and to QuTiP."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp, SuperOp

from ..model.problem import JIMWLKLindbladProblem, check_problem
from ..solvers.stiffness import Stiffness
from ..support import checks, memory
from ..support.progress import working


def pauli_sum(matrix: np.ndarray) -> SparsePauliOp:
    """A Hermitian matrix in Pauli strings. Qiskit's default tolerance would drop real terms."""
    operator = SparsePauliOp.from_operator(
        matrix.astype(complex), atol=1e-14 * np.abs(matrix).max(), rtol=0.0
    )
    return SparsePauliOp(operator.paulis, operator.coeffs.real)


@working("export")
def to_superop(problem: JIMWLKLindbladProblem, rapidity: float) -> SuperOp:
    """The channel exp(LY), which evolves a `DensityMatrix` of size ``problem.dimension``."""
    check_problem(problem)
    problem.require_leading_order("to_superop()")
    rapidity = checks.real("rapidity", rapidity, zero=True)
    memory.require(
        64 * problem.dimension**4, f"The dense channel of {problem}", "Use solve() or to_qutip()"
    )
    rates, basis = np.linalg.eigh(problem.liouvillian().toarray())
    return SuperOp(
        (basis * np.exp(rapidity * Stiffness.of(problem).settled(rates, rapidity))) @ basis.T
    )


@working("export")
def to_sparse_pauli_op(problem: JIMWLKLindbladProblem) -> SparsePauliOp:
    """The Liouvillian L on the qubits of the full encoding, and zero on their unused states."""
    check_problem(problem)
    problem.require_leading_order("to_sparse_pauli_op()")
    count = (problem.dimension**2).bit_length()
    remedy = "Use to_time_evolution_problem() with encoding='krylov'"
    memory.require(120 * 4**count, f"The Pauli terms of {problem}", remedy)
    return pauli_sum(np.pad(problem.liouvillian().toarray(), (0, 2**count - problem.dimension**2)))


def to_qutip(problem: JIMWLKLindbladProblem) -> dict[str, Any]:
    """The arguments ``H``, ``rho0`` and ``c_ops`` of ``qutip.mesolve``."""
    check_problem(problem)
    problem.require_leading_order("to_qutip()")
    try:
        import qutip
    except ImportError:
        raise ImportError("to_qutip() needs QuTiP. Install it with: pip install qutip") from None
    return {
        "rho0": qutip.Qobj(problem.initial_density_matrix()),
        "H": qutip.qzero(problem.dimension),
        "c_ops": [qutip.Qobj(collapse) for collapse in problem.jump_operators()],
    }
