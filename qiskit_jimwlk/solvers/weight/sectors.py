"""dW/dY = -H W in the sectors that some observables need.

H conserves each site's centre charge and the total left and right irreps.

Several links to a line change only the start. H commutes with rotations at the joints, so it
acts on the distribution of the product V, which is a convolution.

Equation numbers are those of docs/mathematics.md.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from ... import groups
from ...groups import Irrep
from ...groups.coupling import conjugation_average, multiplicities
from ...model.observables import WilsonObservable
from ...model.problem import JIMWLKLindbladProblem
from ...model.untruncated import line_mean
from ...support import checks, memory
from .. import frames
from ..lanczos import LinearSystem
from ..stiffness import Stiffness
from ..truncation import check_in_weight
from .hamiltonian import Key, WeightHamiltonian

_MOST_SITES = 256
_REMEDY = "Lower the cutoff or the number of sites, or use Langevin(), which has no truncation"


class Sector(NamedTuple):
    """The centre charge of each site, and the total irrep on either side."""

    charges: tuple[int, ...]
    total: Irrep


def weight_system(
    problem: JIMWLKLindbladProblem,
    observables: dict[str, WilsonObservable],
    hamiltonian: WeightHamiltonian,
) -> LinearSystem:
    """The start and the read-outs of equation (13), as matrices X laid end to end."""
    problem.require_gaussian("The weight functional")
    if problem.num_sites > _MOST_SITES:
        remedy = f"the weight functional couples at most {_MOST_SITES} sites; use Langevin()"
        raise checks.bad_value("num_sites", problem.num_sites, remedy)
    check_in_weight(problem, observables)
    parts = {name: _reduced(problem, observable) for name, observable in observables.items()}
    keys = [key for part in parts.values() for key in part]
    sectors = sorted(
        {Sector(tuple(map(groups.centre_charge, config)), total) for config, total in keys}
    )
    counts = _count_multiplets(problem, sectors)
    spans, size = {}, 0
    for key, count in counts.items():
        spans[key] = slice(size, size + count**2)
        size += count**2

    start, means = np.zeros(size), {}
    for (config, total), span in spans.items():
        for site, irrep in enumerate(config):
            if (site, irrep) not in means:
                means[site, irrep] = line_mean(problem, site, irrep) * math.sqrt(
                    groups.dimension(irrep)
                )
        scale = math.prod(means[part] for part in enumerate(config)) * math.sqrt(
            groups.dimension(total)
        )
        start[span] = scale * np.eye(counts[Key(config, total)]).ravel()
    readouts = {name: np.zeros(size) for name in parts}
    for name, part in parts.items():
        for key, matrix in part.items():
            readouts[name][spans[key]] = matrix.ravel()

    return LinearSystem(
        hamiltonian.generator({key: span.start for key, span in spans.items()}),
        start,
        readouts,
        Stiffness.of(problem),
    )


def _reduced(problem: JIMWLKLindbladProblem, observable: WilsonObservable) -> dict[Key, np.ndarray]:
    """The part of an observable that commutes with joint conjugation, as W does.

    It is the averaged c times sqrt(d_T / prod d), with shape (multiplet, multiplet).
    """
    trivial, found = groups.trivial(problem.link.num_colors), {}
    for mode, coefficients in observable.modes(problem.link.num_colors).items():
        config = tuple(dict(mode).get(site, trivial) for site in range(problem.num_sites))
        for total, reduced in conjugation_average(config, coefficients).items():
            found[Key(config, total)] = reduced * math.sqrt(
                groups.dimension(total) / len(coefficients)
            )
    return found


def _count_multiplets(problem: JIMWLKLindbladProblem, sectors: list[Sector]) -> dict[Key, int]:
    """The multiplets of each config. The largest configs come first, so a refusal is quick."""
    what, colors = f"The weight functional of {problem}", problem.link.num_colors**2 - 1
    channels = problem.num_channels
    by_size = sorted(problem.link.irreps, key=groups.dimension, reverse=True)
    counts, size, limit = {}, 0, memory.available()
    for charges, total in sectors:
        choices = [
            [irrep for irrep in by_size if groups.centre_charge(irrep) == c] for c in charges
        ]
        # Every config's basis holds at least one vector.
        memory.require(
            8 * math.prod(sum(map(groups.dimension, irreps)) for irreps in choices), what, _REMEDY
        )
        workspace = 0
        for config in itertools.product(*choices):
            if count := multiplicities(config).get(total, 0):
                counts[Key(config, total)] = count
                basis = 8 * count * math.prod(frames.sizes(config))
                workspace = max(workspace, basis * colors * (problem.num_sites + 8))
                size += basis + count**2 * (160 + 48 * colors * channels)
                if size + workspace > limit:
                    memory.require(size + workspace, f"{what}, at the very least,", _REMEDY)
    return counts
