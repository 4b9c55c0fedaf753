"""What a walk can take, and in which precision."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...model.observables import Probe
from ...model.problem import JIMWLKLindbladProblem
from ...support import checks, memory

_MOST_STEPS = 10**7
_BYTES_FOR_A_VALUE = 2000
"""Its means in every group of samples, and the copies that the jackknife makes of them."""


def require_samples(problem: JIMWLKLindbladProblem, user: str) -> None:
    """Refuse a state that has no Wilson lines to draw."""
    if problem.user_state is not None:
        problem.require_gaussian(user)
    problem.initial_state.check_available()


def require_room(
    problem: JIMWLKLindbladProblem, fields: int, values: int, sources: Iterable[object] = ()
) -> int:
    """How many threads fit, each with some ``fields`` of lines and ``values`` to read.

    The probes among the ``sources`` of those values take memory of their own.
    """
    per_site = 10 * problem.link.num_colors**2 * (6 + fields)
    per_site += max((s.bytes_for_each_site() for s in sources if isinstance(s, Probe)), default=0)
    size = per_site * max(problem.num_sites, 16_384) + 100 * values * max(
        1, 8192 // problem.num_sites
    )
    memory.require(
        size + _BYTES_FOR_A_VALUE * values,
        f"Walking {problem.num_sites:,} Wilson lines",
        "Use fewer sites or rapidities",
    )
    return max(int(memory.available() // size), 1)


def check_steps(rapidity: float, step: float) -> None:
    """Refuse a walk that would never end."""
    if rapidity / step > _MOST_STEPS:
        remedy = f"it takes {rapidity / step:.2g} steps of {step:.2g}; pass a smaller one"
        raise checks.bad_value("rapidity", rapidity, remedy)


def precision(problem: JIMWLKLindbladProblem) -> type[np.floating]:
    """Single, unless neighbouring lines start so close that its round-off would separate them."""
    return np.float32 if problem.initial_state.roughness(problem.lattice) > 1e-3 else np.float64
