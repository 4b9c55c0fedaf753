"""Next-to-leading order: its settings and its kernels."""
