"""`Langevin`: random walks of the Wilson lines, with no truncation."""
