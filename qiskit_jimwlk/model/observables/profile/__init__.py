"""The dipole against distance and momentum, and the saturation scale."""
