"""Protons and nuclei: colour charges that stand in vacuum."""

from .nucleus import Nucleus
from .proton import Proton
from .tabulated import TabulatedTarget

SAVED: tuple[type, ...] = (Proton, Nucleus, TabulatedTarget)
"""Those that a result's file can hold."""
