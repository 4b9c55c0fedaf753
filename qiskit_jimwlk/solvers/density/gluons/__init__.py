"""Gluon production from the density matrix of the projectile."""
