"""The target's weight as an operator on the projectile's states."""

from __future__ import annotations

import functools
import itertools
import math

import numpy as np

from .... import groups
from ....groups import Irrep
from ....groups.coupling import act_on_factor
from ....model.problem import JIMWLKLindbladProblem
from ....model.untruncated import line_mean
from ....support.progress import progress
from ...frames import Config, sizes
from .singlets import Density, SingletSector


def weight_operator(problem: JIMWLKLindbladProblem, sector: SingletSector) -> Density:
    """The singlet part of multiplication by W(V), whose Haar mean is one. tr(W rho) needs no more.

    A Gaussian target has W = prod_x sum_r d_r <chi_r / d_r> chi_r(V_x). Between two configs it is a
    product of one map for each site, from the pair of left indices to the pair of right ones.
    """

    @functools.cache
    def site_map(site: int, row: Irrep, column: Irrep) -> np.ndarray:
        """Equation (2) of docs/mathematics.md, traced over the indices of D^r."""
        size = groups.dimension(row) * groups.dimension(column)
        total = np.zeros((size, size))
        for irrep in groups.fuse(row, groups.conjugate(column)):
            coupling = groups.clebsch_gordan(irrep, column, row).mT.reshape(-1, size)
            total += (
                groups.dimension(irrep) * line_mean(problem, site, irrep) * coupling.T @ coupling
            )
        return math.sqrt(groups.dimension(column) / groups.dimension(row)) * total

    weight = sector.zero()
    pairs = list(itertools.combinations_with_replacement(sector.bases, 2))
    for row, column in progress(pairs, "Target"):
        maps = [site_map(x, *pair) for x, pair in enumerate(zip(row, column, strict=True))]
        shape, traces = [len(own) for own in maps], _singlet_traces(sector, row, column)
        for left, mapped in traces.items():
            for site, matrix in enumerate(maps):
                mapped = act_on_factor(matrix, mapped, shape, site)
            for right, others in traces.items():
                copies = [len(sector.bases[c][r]) for r in (left, right) for c in (row, column)]
                elements = (mapped @ others.T).reshape(copies).swapaxes(1, 2)
                elements = elements.reshape(copies[0] * copies[2], -1)
                rows, columns = (sector.places[left, right][c] for c in (row, column))
                weight[left, right][rows, columns] = elements
                weight[left, right][columns, rows] = elements.T
    return weight


def _singlet_traces(sector: SingletSector, row: Config, column: Config) -> dict[Irrep, np.ndarray]:
    """sum over M of |a', M><a, M| / sqrt(d), for each total irrep and each two copies a' and a.

    Shape (pair of copies, entry), with the two indices of each site side by side.
    """
    count, traces = len(row), {}
    by_site = [axis for site in range(1, count + 1) for axis in (site, site + count)]
    for total in sector.bases[row].keys() & sector.bases[column].keys():
        first, second = sector.bases[row][total], sector.bases[column][total]
        trace = first[:, None] @ second.mT / math.sqrt(groups.dimension(total))
        trace = trace.reshape(-1, *sizes(row), *sizes(column)).transpose(0, *by_site)
        traces[total] = trace.reshape(len(trace), -1)
    return traces
