"""Quantum signal processing: exp(LY) from a block encoding of B, where L = -B^+ B.

Equation numbers are those of docs/mathematics.md.
"""
