"""The saturation scale of a dipole profile, its speed, and their errors."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..results.data import Groups

THRESHOLD = math.exp(-0.5)
_WINDOW, _FEWEST_FOR_A_LINE, _FEWEST_FOR_A_PARABOLA = 0.2, 4, 10


class Saturation(NamedTuple):
    """One entry for each rapidity. ``reasons`` says why a scale is NaN, or is empty."""

    scale: np.ndarray
    scale_error: np.ndarray
    speed: np.ndarray
    speed_error: np.ndarray
    reasons: list[str]


def saturation(
    radii: np.ndarray,
    rapidities: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
    groups: Groups | None,
) -> Saturation:
    """Q_s = sqrt(2) / r_s with S(r_s) = exp(-1/2), for ``values`` of shape (rapidity, radius).

    Errors come from a jackknife over the groups, so they hold the correlations between distances
    and between rapidities. Without groups, all values are taken to move together.
    """
    if groups is None:
        replicas = np.array([values - errors, values + errors])
    else:
        sizes, means = groups.sizes[:, None, None], groups.means.swapaxes(1, 2)
        replicas = (sizes.sum() * values - sizes * means) / (sizes.sum() - sizes)
    curves = np.concatenate([values[None], replicas])
    reasons = [_why_missing(radii, s, e) for s, e in zip(values, errors, strict=True)]
    scales = np.full(curves.shape[:2], np.nan)
    for point, reason in enumerate(reasons):
        if not reason:
            scales[:, point] = math.sqrt(2) / _crossings(radii, curves[:, point])

    speeds = np.full_like(scales, np.nan)
    known = np.flatnonzero(np.isfinite(scales[0]))
    stops, first, order = np.unique(rapidities[known], return_index=True, return_inverse=True)
    if len(stops) > 1:
        logarithms = np.log(scales[:, known[first]] ** 2)
        speeds[:, known] = np.gradient(
            logarithms, stops, axis=1, edge_order=2 if len(stops) > 2 else 1
        )[:, order]
    scale_error, speed_error = (
        math.sqrt(len(replicas) - 1) * found[1:].std(axis=0) for found in (scales, speeds)
    )
    return Saturation(scales[0], scale_error, speeds[0], speed_error, reasons)


def _why_missing(radii: np.ndarray, values: np.ndarray, errors: np.ndarray) -> str:
    if not np.isfinite(values).all():
        return "S is not finite"
    if values[0] < THRESHOLD:
        return f"S is below exp(-1/2) already at the smallest distance, {radii[0]:g}"
    if values.min() >= THRESHOLD:
        return f"S stays above exp(-1/2) up to the largest distance, {radii[-1]:.3g}"
    # A flat curve that crosses by noise alone defines no scale.
    if values[0] - 2 * errors[0] < THRESHOLD or min(values + 3 * errors) > THRESHOLD:
        return "S crosses exp(-1/2) only within its errors; raise the samples"
    return ""


def _crossings(radii: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """r_s of each curve, from the distances around the first curve's crossing.

    Where they lie so close that noise and the lattice's anisotropy make S jagged, a line or a
    parabola is fitted. Elsewhere the two neighbours are joined.
    """
    below = int(np.argmax(curves[0] < THRESHOLD))
    near = np.flatnonzero(np.abs(radii / radii[below] - 1) < _WINDOW)
    near = np.union1d(near if len(near) >= _FEWEST_FOR_A_LINE else [below], [below - 1])
    degree = 1 + (len(near) >= _FEWEST_FOR_A_PARABOLA)
    fit = np.polynomial.polynomial.polyfit(
        radii[near] - radii[below], curves[:, near].T - THRESHOLD, degree
    )
    shift = -fit[0] / fit[1]
    for _ in range(3 * (degree - 1)):
        shift = -fit[0] / (fit[1] + fit[2] * shift)
    return np.asarray(radii[below] + shift)
