"""The three colour scalars that every NLO term is made of, between the singlets of configs.

They act on one side's indices, and are the same on both: equation (34) of docs/mathematics.md.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ... import groups
from ...groups import Irrep
from ...groups.coupling import act_on_factor, coupled_basis, multiplicities
from .. import frames
from ..frames import Config


class Move(NamedTuple):
    """One way in which a Wilson line changes the irrep of its site."""

    site: int
    irrep: Irrep
    copy: int

    def applied(self, config: Config) -> Config:
        """The config after the move."""
        return (*config[: self.site], self.irrep, *config[self.site + 1 :])


def moves(config: Config, site: int, line: Irrep) -> Iterator[Move]:
    """Every move that a Wilson line in the irrep ``line`` can make at a site."""
    for irrep, copies in groups.fuse(line, config[site]).items():
        for copy in range(copies):
            yield Move(site, irrep, copy)


def count_singlets(config: Config) -> int:
    """How many singlets one side of a config has."""
    return multiplicities(config).get(groups.trivial(len(config[0]) + 1), 0)


class Scalars:
    """The scalars of one group. Each is computed once, and serves every cutoff."""

    def __init__(self, colors: int) -> None:
        self._colors = colors
        self.pairs = cache(self._pairs)
        self.hop = cache(self._hop)
        self._singlets = cache(self._coupled)

    def _pairs(self, config: Config) -> np.ndarray:
        """P = t(x).t(y), with shape (x, y, singlet, singlet)."""
        charges = frames.charges(config, self._singlets(config), adjoint=True)
        return np.tensordot(charges, charges, ([1, 3], [1, 3])).transpose(0, 2, 1, 3)

    def _hop(self, config: Config, move: Move) -> np.ndarray:
        """h = t(x).C(z) for a gluon at z, with shape (x, new singlet, singlet). Zero at x = z."""
        before, target = self._singlets(config), move.applied(config)
        after, shape = self._singlets(target), frames.sizes(config)
        hop = np.zeros((len(config), len(after), len(before)))
        if not hop.size:
            return hop
        coefficients = _line(groups.adjoint(self._colors), config, move)
        for component, matrix in enumerate(coefficients):
            pulled_back = act_on_factor(matrix.T, after, frames.sizes(target), move.site)
            for x, irrep in enumerate(config):
                if x != move.site and any(irrep):
                    t = groups.spherical_generators(irrep)[component]
                    hop[x] += pulled_back @ act_on_factor(t.T, before, shape, x).T
        return hop

    def quark_pair(self, config: Config, antiquark: Move, quark: Move) -> np.ndarray:
        """E, one side of tr(V_z^+ V_z'), with shape (new singlet, singlet)."""
        fundamental = groups.fundamental(self._colors)
        conjugated = np.tensordot(
            groups.conjugation(fundamental),
            _line(groups.conjugate(fundamental), config, antiquark),
            1,
        )
        target = quark.applied(antiquark.applied(config))
        before, after = self._singlets(config), self._singlets(target)
        pair = np.zeros((len(after), len(before)))
        for dagger, plain in zip(conjugated, _line(fundamental, config, quark), strict=True):
            pulled_back = act_on_factor(plain.T, after, frames.sizes(target), quark.site)
            pair += (
                pulled_back @ act_on_factor(dagger, before, frames.sizes(config), antiquark.site).T
            )
        return pair

    def _coupled(self, config: Config) -> np.ndarray:
        """The singlets, with shape (singlet, state)."""
        if not count_singlets(config):
            return np.zeros((0, math.prod(frames.sizes(config))))
        return np.ascontiguousarray(coupled_basis(config, groups.trivial(self._colors))[:, :, 0])


def _line(line: Irrep, config: Config, move: Move) -> np.ndarray:
    """One side's factor of equation (2), with shape (component, new state, state) on the site."""
    source = config[move.site]
    scale = (groups.dimension(source) / groups.dimension(move.irrep)) ** 0.25
    return scale * groups.clebsch_gordan(line, source, move.irrep)[move.copy].transpose(0, 2, 1)
