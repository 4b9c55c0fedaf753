"""The paper's figures, recomputed, and our own."""
