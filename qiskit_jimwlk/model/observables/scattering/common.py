"""What the scattering observables share: their lists of points, and their note on the spacing."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....support import checks
from ..means import Means
from ..shaped import Axis

_NEGLIGIBLE = 1e-3
"""A smaller relative error gets no note, even where there is no error bar."""
_UNRESOLVED = 0.15
"""Beyond this relative error of the sum over sites, higher orders can far exceed its estimate."""


def points_in_gev2(name: str, given: Any, *, zero: bool) -> tuple[float, ...]:
    """One number or a flat list of them."""
    remedy = "pass one number in GeV^2, or a flat, non-empty list of them"
    try:
        points = np.atleast_1d(checks.listed(given))
    except ValueError:
        raise checks.bad_value(name, given, remedy) from None
    if points.ndim != 1 or not points.size:
        raise checks.bad_value(name, given, remedy)
    return tuple(checks.real(name, point, zero=zero) for point in points.tolist())


def spacing_notes(what: str, axis: Axis, means: Means, versions: np.ndarray) -> list[str]:
    """A note if the spacing may shift some values by more than their error bars.

    ``versions`` has the shape (replica, rapidity, version, point). Version 0 holds the values. Each
    other one has an estimate of a lattice error removed, first that from every second site.
    """
    values, shifts = versions[:, :, 0], versions[:, :, 1:] - versions[:, :, :1]
    # A shift within its own errors is noise.
    is_real = np.abs(shifts[0]) > 2 * means.error(shifts)
    size, shift = np.abs(values[0]), np.where(is_real, np.abs(shifts[0]), 0).max(axis=1)
    errors = means.error(values)
    matters = (shift > np.maximum(errors, _NEGLIGIBLE * size)) & (size > errors)
    if not matters.any():
        return []
    shares, points = shift[matters] / size[matters], axis.coordinates[matters.any(axis=0)]
    amount = span(100 * shares, 2, "%")
    if (np.abs(shifts[0, :, 0]) > _UNRESOLVED * size)[matters].any():
        amount += " or more"
    return [
        f"At {axis.name} = {span(points)} {axis.quantity.unit.removeprefix('1')}, the spacing may "
        f"shift {what} by roughly {amount}, which the error bars leave out. Use a finer lattice."
    ]


def span(numbers: np.ndarray, digits: int = 3, unit: str = "") -> str:
    """The words "1 to 5", or only one number if both ends are the same."""
    ends = (float(f"{end:.{digits}g}") for end in (numbers.min(), numbers.max()))
    return " to ".join(dict.fromkeys(f"{end:g}{unit}" for end in ends))
