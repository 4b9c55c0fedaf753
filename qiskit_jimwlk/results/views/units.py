"""Lattice units as fm and GeV, and labels that carry their unit."""

from __future__ import annotations

import re
from typing import NamedTuple

from ...model.lattices import Lattice
from ...model.observables import LENGTH, MOMENTUM, Quantity
from ...model.periodic import PeriodicLattice
from ...support.plotting import Math


class Unit(NamedTuple):
    """A stored number times ``factor`` is in the unit of this ``name``."""

    name: str
    factor: float = 1.0


def physical_unit(quantity: Quantity, lattice: Lattice) -> Unit | None:
    """fm or GeV, if the quantity is in lattice units and the lattice has a spacing."""
    if not isinstance(lattice, PeriodicLattice) or lattice.spacing_fm is None:
        return None
    units = {LENGTH: Unit("fm", lattice.to_fm(1.0)), MOMENTUM: Unit("GeV", lattice.to_gev(1.0))}
    return units.get(quantity.unit)


def shown_unit(quantity: Quantity, lattice: Lattice) -> Unit:
    """The unit to draw it in."""
    return physical_unit(quantity, lattice) or Unit(quantity.unit)


def label(symbol: str, unit: str) -> Math:
    """As on a journal's axis: the symbol, and the unit in brackets."""
    if not unit:
        return Math(f"${symbol}$")
    upright = re.sub(r"[A-Za-z]{2,}", lambda word: rf"\mathrm{{{word[0]}}}", unit)
    return Math(f"${symbol}$  [${upright}$]")
