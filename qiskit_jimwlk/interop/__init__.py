"""Exports to qiskit-algorithms, Qiskit operators and QuTiP."""
