"""dW/dY = -H W in the sectors that some observables need.

H conserves each site's centre charge and the total left and right irreps.

Several links to a line change only the start. H commutes with rotations at the joints, so it
acts on the distribution of the product V, which is a convolution.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from ..model import groups
from ..model.coupling import conjugation_average, multiplicities
from ..model.fourier import fourier_modes
from ..model.groups import Irrep
from ..model.observables import WilsonObservable
from ..model.problem import JIMWLKLindbladProblem
from ..model.untruncated import line_mean
from ..support import checks, memory
from . import frames
from .lanczos import LinearSystem
from .stiffness import Stiffness
from .weight_hamiltonian import Key, WeightHamiltonian

Sector = tuple[tuple[int, ...], Irrep]
"""The centre charge of each site, and the total irrep on either side."""
_MOST_SITES = 256
_REMEDY = "Lower the cutoff or the number of sites, or use Langevin(), which has no truncation"


def lowest_level(problem: JIMWLKLindbladProblem, observables: dict[str, WilsonObservable]) -> int:
    """The lowest cutoff that holds all of the observables."""
    modes = [m for o in observables.values() for m in fourier_modes(o, problem.link.num_colors)]
    return max([1] + [sum(irrep) for mode in modes for _, irrep in mode])


def weight_system(
    problem: JIMWLKLindbladProblem,
    observables: dict[str, WilsonObservable],
    hamiltonian: WeightHamiltonian | None = None,
) -> LinearSystem:
    problem._gaussian("The weight functional")
    if problem.num_sites > _MOST_SITES:
        remedy = f"the weight functional couples at most {_MOST_SITES} sites; use Langevin()"
        raise checks.bad_value("num_sites", problem.num_sites, remedy)
    if (level := lowest_level(problem, observables)) > problem.link._level:
        remedy = (
            f"they do not fit below {problem.link}; use at least {problem.link._at_level(level)}"
        )
        raise checks.bad_value("observables", list(observables), remedy)
    parts = {name: _reduced(problem, observable) for name, observable in observables.items()}
    keys = [key for part in parts.values() for key in part]
    sectors = sorted({(tuple(map(groups.centre_charge, config)), total) for config, total in keys})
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
        start[span] = scale * np.eye(counts[config, total]).ravel()
    readouts = {name: np.zeros(size) for name in parts}
    for name, part in parts.items():
        for key, matrix in part.items():
            readouts[name][spans[key]] = matrix.ravel()

    hamiltonian = hamiltonian or WeightHamiltonian(problem)
    return LinearSystem(
        hamiltonian.generator({key: span.start for key, span in spans.items()}),
        start,
        readouts,
        Stiffness.of(problem),
    )


def _reduced(problem: JIMWLKLindbladProblem, observable: WilsonObservable) -> dict[Key, np.ndarray]:
    """The part of an observable that commutes with joint conjugation, as W does."""
    trivial, found = groups.trivial(problem.link.num_colors), {}
    for mode, coefficients in fourier_modes(observable, problem.link.num_colors).items():
        config = tuple(dict(mode).get(site, trivial) for site in range(problem.num_sites))
        for total, reduced in conjugation_average(config, coefficients).items():
            found[config, total] = reduced * math.sqrt(groups.dimension(total) / len(coefficients))
    return found


def _count_multiplets(problem: JIMWLKLindbladProblem, sectors: list[Sector]) -> dict[Key, int]:
    """The multiplets of each config. The largest configs come first, so a refusal is quick."""
    what, colors = f"The weight functional of {problem}", problem.link.num_colors**2 - 1
    channels = problem.num_sites * problem.lattice._positions().shape[1]
    by_size = sorted(problem.link._irreps, key=groups.dimension, reverse=True)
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
                counts[config, total] = count
                basis = 8 * count * math.prod(frames.sizes(config))
                workspace = max(workspace, basis * colors * (problem.num_sites + 8))
                size += basis + count**2 * (160 + 48 * colors * channels)
                if size + workspace > limit:
                    memory.require(size + workspace, f"{what}, at the very least,", _REMEDY)
    return counts
