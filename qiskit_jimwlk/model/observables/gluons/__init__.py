"""Gluon production across a gap in rapidity."""
