"""Judging the cutoff of a projectile. Yields are small numbers, so every figure is relative."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ....model.observables.gluons.probe import OneYield
from ...truncation import NOTICEABLE, WeightTruncation, verdict_message
from .projectile import LOWEST_LEVEL, Projectile


def judge_projectile(
    projectile: Projectile, yields: Mapping[str, OneYield], values: Mapping[str, float]
) -> WeightTruncation:
    """Compare the ``values`` with those at the two cutoffs below.

    A site holds only the irreps of its own centre charge, so every site has lost some only two
    steps down. Without that cutoff, nothing is established.
    """
    problem, changes = projectile.problem, {}
    level, own = problem.link.level, np.array([values[name] for name in yields])
    for lower in range(max(level - 2, LOWEST_LEVEL), level):
        link = problem.link.at_level(lower)
        other = Projectile(problem.replace(link=link), np.zeros(1), "Exact()").values(yields)
        changes[link] = float(relative_distance(np.array([other[n] for n in yields]), own).max())
    change, findings = max(changes.values(), default=None), []
    if change is not None:
        findings.append(
            f"the yields moved by up to {100 * change:.2g}% since {next(iter(changes))}"
        )
    if len(changes) < 2:
        findings.append("no lower cutoff has fewer states on every site")
    suspect = len(changes) < 2 or max(changes.values()) > NOTICEABLE
    message = verdict_message(problem.link, findings, suspect)
    return WeightTruncation(
        cutoff=str(problem.link), suspect=suspect, message=message, change=change
    )


def relative_distance(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """A yield that vanishes by a symmetry is measured against the round-off of the largest."""
    floor = 1e-9 * np.abs(reference).max() + np.finfo(float).tiny
    return np.asarray(np.abs(values - reference) / np.maximum(np.abs(reference), floor))
