"""Gluon production by walkers that carry tangents across the gap."""
