"""The saturation scale of a dipole profile, and its speed."""

from __future__ import annotations

import enum
import math
from typing import Literal

import numpy as np
from numpy.polynomial import polynomial

THRESHOLD = math.exp(-0.5)
_FEWEST_FOR_A_FIT = 12
"""A lattice with fewer distances has no curve to fit, and its two neighbours are joined."""
_WIDTH = 0.15
"""Of the fit's Gaussian weights, in ln r. It averages over the directions of a large torus."""
_NEAREST = 1e-3
"""Rapidities within this share of their range count as one: their difference is mostly noise."""


class Missing(enum.Enum):
    """Why a curve defines no scale."""

    NOT_FINITE = enum.auto()
    STARTS_BELOW = enum.auto()
    STARTS_WITHIN_ERRORS = enum.auto()
    STAYS_ABOVE = enum.auto()
    ENDS_WITHIN_ERRORS = enum.auto()


def why_missing(values: np.ndarray, errors: np.ndarray) -> Missing | None:
    """For one curve, shape (distance,). One that crosses by noise alone defines no scale."""
    if not np.isfinite(values).all():
        return Missing.NOT_FINITE
    if values[0] < THRESHOLD:
        return Missing.STARTS_BELOW
    if values.min() >= THRESHOLD:
        return Missing.STAYS_ABOVE
    if values[0] - 2 * errors[0] < THRESHOLD:
        return Missing.STARTS_WITHIN_ERRORS
    if (values + 3 * errors).min() > THRESHOLD:
        return Missing.ENDS_WITHIN_ERRORS
    return None


def saturation_radii(distances: np.ndarray, curves: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """r_s with S(r_s) = exp(-1/2), shape (replica, rapidity), or NaN where there is none.

    ``curves`` has shape (replica, rapidity, distance), and ``errors`` are those of replica 0.
    """
    radii = np.full(curves.shape[:2], np.nan)
    for point in range(curves.shape[1]):
        if why_missing(curves[0, point], errors[point]) is None:
            radii[:, point] = _crossing(distances, curves[:, point])
    return radii


def speeds(rapidities: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """d ln Q_s^2 / dY by finite differences, for ``scales`` of shape (replica, rapidity)."""
    found = np.full_like(scales, np.nan)
    known = np.flatnonzero(np.isfinite(scales[0]))
    if not len(known):
        return found
    least_gap = max(_NEAREST * np.ptp(rapidities[known]), 1e-9 * rapidities[known].max())
    first, *others = known[np.argsort(rapidities[known])]
    used = [first]
    for point in others:
        if rapidities[point] - rapidities[used[-1]] > least_gap:
            used.append(point)
    if len(used) > 1:
        order: Literal[1, 2] = 2 if len(used) > 2 else 1
        slopes = np.gradient(
            2 * np.log(scales[:, used]), rapidities[used], axis=1, edge_order=order
        )
        found[:, known] = slopes[
            :, np.searchsorted(rapidities[used], rapidities[known], "right") - 1
        ]
    return found


def _crossing(distances: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """r_s of each replica, near where replica 0 first falls through the threshold."""
    below = int(np.argmax(curves[0] < THRESHOLD))
    before, after = curves[:, below - 1], curves[:, below]
    fraction = (before - THRESHOLD) / (before - after)
    joined = distances[below - 1] + fraction * (distances[below] - distances[below - 1])
    if len(distances) < _FEWEST_FOR_A_FIT:
        return np.asarray(joined)
    fitted = _fitted_crossing(np.log(distances), curves, math.log(joined[0]))
    # A curve that only grazes the threshold may have a parabola that misses it.
    return np.asarray(np.exp(fitted) if np.isfinite(fitted).all() else joined)


def _fitted_crossing(log_r: np.ndarray, curves: np.ndarray, centre: float) -> np.ndarray:
    """ln r_s from a parabola through ln(-2 ln S) against ln r, which is nearly a straight line.

    The weights are centred on the answer. So r_s moves smoothly with the curve, as the speed needs.
    """
    for _ in range(8):
        offsets = log_r - centre
        reach = max(5 * _WIDTH, np.partition(np.abs(offsets), 3)[3])
        near = np.abs(offsets) <= reach
        heights = np.log(-2 * np.log(curves[:, near].clip(1e-2, 1 - 1e-12)))
        root_weights = np.exp(-((offsets[near] / _WIDTH) ** 2) / 4).clip(1e-4)
        c, b, a = polynomial.polyfit(offsets[near], heights.T, 2, w=root_weights)
        with np.errstate(invalid="ignore", divide="ignore"):
            roots = centre - 2 * c / (b + np.sqrt(b**2 - 4 * a * c))
        if not abs(roots[0] - centre) < reach:
            return np.full_like(roots, np.nan)
        centre = roots[0]
    return np.asarray(roots)
