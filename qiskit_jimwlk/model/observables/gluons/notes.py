"""When the spacing or the box of a torus matters more to gluon yields than their error bars.

The constants are rough fits to the relative errors of yields from MV targets.
"""

from __future__ import annotations

import math

import numpy as np

from ..means import Means
from ..shaped import Setting
from .probe import Emissions

_OF_THE_SPACING = 0.2
"""Times (k a)^2."""
_OF_OTHER_SCALES = 0.5
"""Times the squares of the infrared mass and of the target's roughness, in lattice units."""
_OF_THE_RANGE = 2.0
"""Over (m L)^2, for the kernel's infrared mass m and the side L."""
_OF_THE_WAVELENGTH = 0.3
"""Over the square of the number of waves that fit in the box."""


def lattice_notes(problem: Setting, probe: Emissions, means: Means) -> list[str]:
    """Points of the plane are a model of their own, and get none."""
    if (side := problem.lattice.period) is None or not means.values[0].all():
        return []
    bar = np.abs(means.error(means.values) / means.values[0]).min()
    lengths = np.hypot(*np.concatenate(probe.momenta(problem)).T)
    waves, ranges = lengths.min() * side / (2 * math.pi), problem.infrared_mass * side
    notes = []
    scales = problem.infrared_mass**2 + problem.initial_state.roughness(problem.lattice) ** 2
    if _OF_THE_SPACING * lengths.max() ** 2 + _OF_OTHER_SCALES * scales > bar:
        notes.append(
            "The spacing may shift the yields by more than their error bars. "
            "Repeat the run on a finer lattice, at the same physical momenta."
        )
    if not (waves and ranges) or _OF_THE_RANGE / ranges**2 + _OF_THE_WAVELENGTH / waves**2 > bar:
        notes.append(
            "The box may shift the yields by more than their error bars, and by tens of percent "
            "if no infrared_mass screens it. Repeat the run on a larger lattice."
        )
    return notes
