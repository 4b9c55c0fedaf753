"""Product formulas: random kicks on the links' own qubits."""
