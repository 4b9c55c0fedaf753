"""The last check on every number that a method returns: is it possible at all?"""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np

from .data import ResultData

_ROUND_OFF = 1e-6


class Breach(NamedTuple):
    """A value outside its range. It is ``gross`` if no fluctuation explains it."""

    note: str
    gross: bool


def breaches(result: ResultData, *, gaps: bool) -> list[Breach]:
    """The worst impossible value of each observable. With ``gaps``, NaN is expected."""
    found, rapidities, slack = [], result.rapidities, result.metadata.get("error_bound", 0.0)
    names, space = list(result.observables), result.problem.space
    bounds = np.array([observable.bounds(space) for observable in result.observables.values()])
    values, errors = (
        np.array([part[name] for name in names]) for part in (result.values, result.errors)
    )
    # A profile has thousands of observables, so those that are plainly fine are passed at once.
    fine = (values >= bounds[:, :1]) & (values <= bounds[:, 1:]) & ~np.isnan(errors)
    for index in np.flatnonzero(~fine.all(axis=1)):
        name, (low, high) = names[index], bounds[index]
        own, bars = values[index], errors[index]
        broken = np.isinf(own) if gaps else ~np.isfinite(own) | np.isnan(bars)
        if broken.any():
            point = broken.argmax()
            note = f"{name} is {own[point]:g} +- {bars[point]:g} at Y={rapidities[point]:g}"
            found.append(Breach(f"WRONG: {note}, which is not a number. Do not use it.", True))
            continue
        width = max(high - low, abs(high), abs(low))
        excess = np.nan_to_num(np.maximum(low - own, own - high)) - slack - _ROUND_OFF * width
        # An error bar wider than the whole range excuses nothing: an explosion brings its own.
        allowed = np.minimum(np.nan_to_num(bars), width)
        if (excess > allowed).any():
            point = (excess - allowed).argmax()
            gross = bool(((excess > 4 * allowed + 1e-3 * width) | (excess > width)).any())
            note = (
                f"{'WRONG' if gross else 'OUT OF RANGE'}: {name} is {own[point]:.6g} at "
                f"Y={rapidities[point]:g}, outside its range [{low:.3g}, {high:.3g}] by more than "
                "its error. Raise the cutoff, the samples or the shots, or change the method."
            )
            found.append(Breach(note, gross))
    return found


def announce(found: list[Breach]) -> list[str]:
    """The notes of some breaches. Arrays show no notes, so a gross one is also a warning."""
    for breach in found:
        if breach.gross:
            warnings.warn(breach.note, RuntimeWarning, stacklevel=4)
    return [breach.note for breach in found]
