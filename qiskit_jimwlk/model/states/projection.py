"""The Gaussian state of one link, projected on the kept irreps."""

from __future__ import annotations

import itertools
import math
from functools import lru_cache

import numpy as np

from ... import groups
from ...groups import haar
from ...support import memory
from ..links import Link, irrep_slices
from .partly_mixed import PartlyMixed


@lru_cache(maxsize=32)
def link_density(link: Link, area: float, mu: float, lam: float | None) -> np.ndarray:
    """exp(-area [(alpha + alpha')^2 / mu^2 + (alpha - alpha')^2 / lam^2]) on the kept states."""
    memory.require(32 * link.dimension**2, f"The state of a link at {link}", "Lower the cutoff")
    if lam is None:
        density = _pure(link, 2 * area / mu**2)
    elif lam == 0:
        density = _multiplication(link, 4 * area / mu**2)
    else:
        density = _partly_mixed(link, PartlyMixed(area / mu**2, area / lam**2))
    density = (density + density.T) / (2 * np.trace(density))
    density.setflags(write=False)
    return density


def _pure(link: Link, sharpness: float) -> np.ndarray:
    """psi = sum_R <chi_R> chi_R, and chi_R is sum_m |R m m> / sqrt(d_R)."""
    parts = []
    for irrep in link.irreps:
        size = groups.dimension(irrep)
        parts.append(haar.mean_character(irrep, sharpness) / math.sqrt(size) * np.eye(size).ravel())
    vector = np.concatenate(parts)
    return np.outer(vector, vector)


def _multiplication(link: Link, sharpness: float) -> np.ndarray:
    """Multiplication by the Gaussian, written as a sum of characters."""
    density = np.zeros((link.dimension,) * 2)
    for (source, columns), (target, rows) in itertools.product(
        irrep_slices(link).items(), repeat=2
    ):
        scale = math.sqrt(groups.dimension(source) / groups.dimension(target))
        for irrep in groups.fuse(target, groups.conjugate(source)):
            coefficients = groups.clebsch_gordan(irrep, source, target)
            block = np.tensordot(coefficients, coefficients, axes=([0, 1], [0, 1]))
            block = block.transpose(1, 3, 0, 2).reshape(density[rows, columns].shape)
            density[rows, columns] += scale * haar.mean_character(irrep, sharpness) * block
    return density


def _partly_mixed(link: Link, state: PartlyMixed) -> np.ndarray:
    """SU(2): the angles integrate to Bessel functions, which leaves two radial integrals."""
    outer, inner, measure = state.radial_rule(160 + 8 * link.level)
    density, slices = np.zeros((link.dimension,) * 2), irrep_slices(link)
    for order in range(link.level + 1):
        kernel = measure * state.angular_mean(order, outer * inner)
        tensors, bras, kets = {}, {}, {}
        for irrep in link.irreps[order:]:
            tensor = groups.clebsch_gordan((2 * order,), irrep, irrep)[0]
            tensors[irrep] = tensor.transpose(0, 2, 1).reshape(2 * order + 1, -1)
            spins, diagonal = groups.weights(irrep)[:, 0] / 2, np.diag(tensor[order])
            # Even orders are sums of cosines. Odd ones are i times sines, and the i cancels.
            wave = np.sin if order % 2 else np.cos
            bras[irrep] = wave(outer * spins) @ diagonal / math.sqrt(len(spins))
            kets[irrep] = (kernel * (wave(inner[..., None] * spins) @ diagonal)).sum(axis=1)
            kets[irrep] /= math.sqrt(len(spins))
        for row, column in itertools.product(tensors, repeat=2):
            radial = (2 * order + 1) * bras[row] @ kets[column]
            density[slices[row], slices[column]] += radial * tensors[row].T @ tensors[column]
    return density
