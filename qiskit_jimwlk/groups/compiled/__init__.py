"""Group operations on many elements at once, compiled by numba. Import it only when it is needed.

A field is a real array of shape (row, element), in single or double precision. A group element is
its first N_c - 1 matrix rows, as real and imaginary parts. An algebra element x^a t^a is its x^a.
"""
