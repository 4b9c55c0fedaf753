"""What an experiment sees of a target."""

from .diffraction import Diffraction
from .gluon_tmd import GluonTMD
from .structure import StructureFunction

SAVED: tuple[type, ...] = (Diffraction, StructureFunction, GluonTMD)
"""Those that a result's file can hold."""
