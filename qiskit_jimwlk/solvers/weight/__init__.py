"""`WeightFunctional`: the diagonal of the density matrix."""
