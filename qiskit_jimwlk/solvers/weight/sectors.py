"""dW/dY = -H W in the sectors that some observables need.

H conserves each site's centre charge and the total left and right irreps.

Several links to a line change only the start. H commutes with rotations at the joints, so it
acts on the distribution of the product V, which is a convolution.

Equation numbers are those of docs/mathematics.md.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from functools import cache, partial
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
SMALLER = "Lower the cutoff or the number of sites"


class Sector(NamedTuple):
    """The centre charge of each site, and the total irrep on either side."""

    charges: tuple[int, ...]
    total: Irrep


class WeightSpace:
    """The matrices X of equation (13) that some observables need, laid end to end.

    Args:
        every_charge: Hold the singlets of every pattern of centre charges, which quarks mix.

    Attributes:
        starts: Where each matrix begins in a vector.
    """

    def __init__(
        self,
        problem: JIMWLKLindbladProblem,
        observables: dict[str, WilsonObservable],
        every_charge: bool = False,
    ) -> None:
        problem.require_gaussian("The weight functional")
        if problem.num_sites > _MOST_SITES:
            remedy = f"the weight functional couples at most {_MOST_SITES} sites; use Langevin()"
            raise checks.bad_value("num_sites", problem.num_sites, remedy)
        check_in_weight(problem, observables)
        self._problem = problem
        self._parts = {name: _reduced(problem, o) for name, o in observables.items()}
        if problem.nlo is not None:
            self._require_singlets(observables)
        own = {
            Sector(tuple(map(groups.centre_charge, config)), total)
            for part in self._parts.values()
            for config, total in part
        }
        sectors = _singlet_sectors(problem) if every_charge else sorted(own)
        self._counts = _count_multiplets(problem, sectors)
        self.starts, self._size = {}, 0
        for key, count in self._counts.items():
            self.starts[key] = self._size
            self._size += count**2

    def system(self, hamiltonian: WeightHamiltonian) -> LinearSystem:
        """The start and the read-outs, under the leading order."""
        mean = cache(partial(line_mean, self._problem))
        start = {}
        for key, count in self._counts.items():
            scale = math.prod(
                mean(site, irrep) * math.sqrt(groups.dimension(irrep))
                for site, irrep in enumerate(key.config)
            )
            start[key] = scale * math.sqrt(groups.dimension(key.total)) * np.eye(count)
        return LinearSystem(
            hamiltonian.generator(self.starts),
            self._vector(start),
            {name: self._vector(part) for name, part in self._parts.items()},
            Stiffness.of(self._problem),
        )

    def _vector(self, matrices: dict[Key, np.ndarray]) -> np.ndarray:
        vector = np.zeros(self._size)
        for key, matrix in matrices.items():
            vector[self.starts[key] : self.starts[key] + matrix.size] = matrix.ravel()
        return vector

    def _require_singlets(self, observables: dict[str, WilsonObservable]) -> None:
        for name, part in self._parts.items():
            if any(any(key.total) for key in part):
                raise ValueError(
                    f"nlo cannot give {name}={observables[name]!r}: the equation holds only for "
                    "colour singlets on the left and on the right. Leave out transposed=True."
                )


def _singlet_sectors(problem: JIMWLKLindbladProblem) -> Iterator[Sector]:
    """Every pattern of charges that adds up to none. The largest come first."""
    colors = problem.link.num_colors
    for charges in itertools.product(reversed(range(colors)), repeat=problem.num_sites - 1):
        yield Sector((*charges, -sum(charges) % colors), groups.trivial(colors))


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


def _count_multiplets(problem: JIMWLKLindbladProblem, sectors: Iterable[Sector]) -> dict[Key, int]:
    """The multiplets of each config. The largest configs come first, so a refusal is quick."""
    what, colors = f"The weight functional of {problem}", problem.link.num_colors**2 - 1
    channels, remedy = problem.num_channels, SMALLER
    if problem.nlo is None:
        remedy += ", or use Langevin(), which has no truncation"
    by_size = sorted(problem.link.irreps, key=groups.dimension, reverse=True)
    counts, size, limit = {}, 0, memory.available()
    for charges, total in sectors:
        choices = [
            [irrep for irrep in by_size if groups.centre_charge(irrep) == c] for c in charges
        ]
        # Every config's basis holds at least one vector.
        memory.require(
            8 * math.prod(sum(map(groups.dimension, irreps)) for irreps in choices), what, remedy
        )
        workspace = 0
        for config in itertools.product(*choices):
            if count := multiplicities(config).get(total, 0):
                counts[Key(config, total)] = count
                basis = 8 * count * math.prod(frames.sizes(config))
                workspace = max(workspace, basis * colors * (problem.num_sites + 8))
                size += basis + count**2 * (160 + 48 * colors * channels)
                if size + workspace > limit:
                    memory.require(size + workspace, f"{what}, at the very least,", remedy)
    return counts
