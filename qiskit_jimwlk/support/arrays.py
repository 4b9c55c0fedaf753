"""Users' vectors and matrices, from whichever library they come."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from . import checks

TOLERANCE = 1e-8


def numeric_array(name: str, value: Any) -> Any:
    """A dense or sparse complex array from an array, or from a Qiskit or QuTiP object."""
    if hasattr(value, "count_ops"):
        raise TypeError(
            f"{name} is a QuantumCircuit, but the links' states are not qubits. Pass a vector or a "
            "matrix of size problem.dimension. For a circuit on a product formula's qubits, "
            "ProductFormulaPropagator(problem, 0).decode(Statevector(circuit)) gives that."
        )
    source = value
    for converter in ("to_matrix", "full"):
        if hasattr(value, converter):
            source = getattr(value, converter)()
            break
    remedy = "pass a vector or a matrix of finite numbers, as an array or a Qiskit object"
    try:
        array = (
            source.tocsr().astype(complex)
            if sparse.issparse(source)
            else np.array(source, dtype=complex)
        )
    except (TypeError, ValueError):
        raise checks.bad_value(name, value, remedy) from None
    entries = array.data if sparse.issparse(array) else array
    if array.ndim not in (1, 2) or not np.isfinite(entries).all():
        raise checks.bad_value(name, value, remedy)
    return array


def require_hermitian(name: str, matrix: Any) -> None:
    """Raise unless the matrix is square and equals its adjoint."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise ValueError(f"{name} has shape {matrix.shape}. Pass a square matrix.")
    if (gap := abs(matrix - matrix.conj().T).max()) > TOLERANCE * abs(matrix).max():
        raise ValueError(
            f"{name} is not Hermitian: it differs from its adjoint by {gap:.3g}. "
            "Pass its Hermitian part, (M + M^+) / 2."
        )
