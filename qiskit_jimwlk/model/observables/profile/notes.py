"""What the lattice does to a saturation scale, in words."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..shaped import listed_rapidities
from .saturation import THRESHOLD, Missing, why_missing

_FEWEST_SPACINGS = 3
"""Below this r_s, the lattice lacks the short dipoles that drive the evolution."""
_LARGEST_SHARE = 1 / 8
"""Above this share of the side, the box lacks the long waves that set r_s."""
_FINER = "Use a finer lattice, so that the state's scales are smaller in lattice units"
_LARGER = "Use a larger lattice at the same spacing"


def scale_notes(
    distances: np.ndarray,
    side: float,
    rapidities: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
    radii: np.ndarray,
) -> list[str]:
    """Why Q_s is missing or unreliable, wherever it is.

    ``values`` and ``errors`` have shape (rapidity, distance), and ``radii`` holds each r_s. The
    ``side`` is infinite where the box does not matter.
    """
    shortest = _FEWEST_SPACINGS * distances[0]
    longest = _LARGEST_SHARE * side
    places = defaultdict(list)
    for rapidity, curve, bars, radius in zip(rapidities, values, errors, radii, strict=True):
        if (missing := why_missing(curve, bars)) is not None:
            reason = _reason(missing, distances, curve, longest)
            places["No Q_s at {}: " + reason].append(rapidity)
        if radius < shortest:
            places[
                f"The cutoff distorts Q_s and its speed at {{}}: r_s is below {shortest:.3g} "
                f"lattice units, and the error bars leave that out. {_FINER}."
            ].append(rapidity)
        if radius > longest:
            places[
                f"The box distorts Q_s and its speed at {{}}: r_s is above {longest:.3g} lattice "
                f"units, an eighth of the side, and the error bars leave that out. {_LARGER}."
            ].append(rapidity)
    return [note.format(listed_rapidities(np.array(at))) for note, at in places.items()]


def _reason(missing: Missing, distances: np.ndarray, curve: np.ndarray, longest: float) -> str:
    """Distances above ``longest`` feel the box."""
    if missing is Missing.NOT_FINITE:
        return "S is not finite."
    if missing is Missing.STARTS_BELOW:
        return (
            f"S is below exp(-1/2) already at the smallest distance, {distances[0]:g}, so Q_s is "
            f"beyond the cutoff. {_FINER}."
        )
    if missing is Missing.STARTS_WITHIN_ERRORS:
        return (
            f"S is within errors of exp(-1/2) already at the smallest distance, {distances[0]:g}, "
            f"so Q_s is at the cutoff. {_FINER}."
        )
    if missing is Missing.STAYS_ABOVE and np.isinf(longest):
        return "S stays above exp(-1/2): the target is too dilute at this impact parameter."
    if missing is Missing.STAYS_ABOVE:
        return (
            f"S stays above exp(-1/2) up to the largest distance, {distances[-1]:.3g}, so the box "
            f"is too small or the target too dilute. {_LARGER}, or a denser state."
        )
    if distances[np.argmax(curve < THRESHOLD)] <= longest:
        return "S crosses exp(-1/2) only within its errors. Raise the samples."
    return f"S barely reaches exp(-1/2), and only at distances that feel the box. {_LARGER}."
