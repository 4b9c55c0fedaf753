"""`Exact`: the truncated density matrix, in symmetry blocks where it has them."""
