"""Colour charges on the left, or the right, indices of a list of links with fixed irreps.

A link state is a left index times a right index. In spherical components both sides are real and
look alike: Q_m = sum_x K [c C_m(z) (x) sum_n C_n(z) t_n^T(x) - t_m(x) (x) 1], where C holds the
Clebsch-Gordan coefficients of the adjoint and c = sqrt(d / d'). That is equation (4).

Equation numbers are those of docs/mathematics.md.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .. import groups
from ..groups import Irrep
from ..groups.coupling import act_on_factor

Config = tuple[Irrep, ...]
"""The irrep of each site."""


def sizes(config: Config) -> list[int]:
    """The dimension of each site's irrep."""
    return [groups.dimension(irrep) for irrep in config]


def charges(config: Config, vectors: np.ndarray, *, adjoint: bool) -> np.ndarray:
    """t_m(x), or its adjoint, on each vector. Shape (site, m, vector, state)."""
    shape = sizes(config)
    result = np.zeros((len(config), (len(config[0]) + 1) ** 2 - 1, *vectors.shape))
    for site, irrep in enumerate(config):
        if any(irrep):
            for component, t in enumerate(groups.spherical_generators(irrep)):
                result[site, component] = act_on_factor(t.T if adjoint else t, vectors, shape, site)
    return result


def transitions(config: Config, site: int) -> Iterator[tuple[Config, float, np.ndarray]]:
    """Each way that U(site) changes the irrep: the new config, c, and C of shape (m, d', d)."""
    source = config[site]
    adjoint = groups.adjoint(len(source) + 1)
    for target in groups.fuse(adjoint, source):
        scale = math.sqrt(groups.dimension(source) / groups.dimension(target))
        for copy in groups.clebsch_gordan(adjoint, source, target):
            yield (*config[:site], target, *config[site + 1 :]), scale, copy.transpose(0, 2, 1)


def contract(
    coefficients: np.ndarray, sources: np.ndarray, config: Config, site: int
) -> np.ndarray:
    """sum_m C_m(site) on ``sources[m]``, which has shape (m, vector, state)."""
    shape = sizes(config)
    split = sources.reshape(len(sources), -1, shape[site], math.prod(shape[site + 1 :]))
    joined = np.tensordot(split, coefficients, axes=([0, 2], [0, 2]))
    return joined.transpose(0, 2, 1).reshape(sources.shape[1], -1)
