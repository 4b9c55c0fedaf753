"""Pictures of a result."""

from __future__ import annotations

import numpy as np

from ..support.plotting import Curve, Panel, Style
from .data import ResultData


def result_panels(result: ResultData, reference: ResultData | None) -> list[Panel]:
    """One panel for each observable, and one more for its convergence if that was studied."""
    panels = []
    for name in result.values:
        curves = [_curve(result, name, "points" if reference else "both")]
        if reference is not None and name in reference.values:
            curves.insert(0, _curve(reference, name, "line"))
        if (raw := result.raw(name)) is not None:
            curves.append(Curve("raw", result.rapidities, raw.values, raw.errors, "points"))
        panels.append(Panel("rapidity Y", name, curves))
        if len(result.metadata.get("convergence", {}).get("history", [])) > 1:
            panels.append(_convergence_panel(result, name))
    return panels


def _curve(result: ResultData, name: str, style: Style) -> Curve:
    return Curve(result.label(), result.rapidities, result.values[name], result.errors[name], style)


def _convergence_panel(result: ResultData, name: str) -> Panel:
    history = result.metadata["convergence"]["history"]
    cutoffs = np.array([step["cutoff"] for step in history], dtype=float)
    distances = np.array([np.abs(s["values"][name] - result.values[name]).max() for s in history])
    estimates = np.array([step["errors"][name] for step in history], dtype=float)
    curves = [
        Curve("distance from the last cutoff", cutoffs[:-1], distances[:-1], style="both"),
        Curve("error estimate", cutoffs, estimates, style="both"),
    ]
    return Panel("cutoff", f"error of {name}, worst over Y", curves, log_y=True)
