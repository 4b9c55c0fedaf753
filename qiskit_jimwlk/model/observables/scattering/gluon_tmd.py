"""The Weizsaecker-Williams gluon distributions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import fft

from ....groups import fundamental, generators
from ....groups.batch import LineBatch
from ....groups.matrices import dagger, multiply
from ....support import checks
from ...periodic import PeriodicLattice
from ..means import Means
from ..shaped import MOMENTUM, Axis, Probe, Quantity, Setting, ShapedObservable
from .common import spacing_notes

_KINDS = ("unpolarized", "linear")
_SYMBOLS = {"unpolarized": "xG", "linear": r"xh^\perp"}


@dataclass(frozen=True)
class GluonFields(Probe):
    """Both distributions, in the shape (version, kind, k).

    Version 1 only tells the lattice error. It is extrapolated from links of one site and of two.
    """

    def size(self, problem: Setting) -> int:
        return 2 * len(_KINDS) * len(cast(PeriodicLattice, problem.lattice).momentum_shells.radii)

    def bytes_for_each_site(self) -> int:
        return 900

    def reader(self, problem: Setting) -> Callable[[LineBatch], np.ndarray]:
        rings = cast(PeriodicLattice, problem.lattice).momentum_shells

        def read(lines: LineBatch) -> np.ndarray:
            fine, coarse = _distributions(lines, 1), _distributions(lines, 2)
            return np.vstack([rings.means(one) for one in (*fine, *(4 * fine - coarse) / 3)])

        return read


def _distributions(lines: LineBatch, length: int) -> np.ndarray:
    """alpha_s xG and alpha_s xh from links of ``length`` sites, shape (kind, sample, k_y, k_x)."""
    grids = lines.grids()
    size = grids.shape[-1]
    k = 2 * np.pi * fft.fftfreq(size)
    hats = 2 * np.sin(k / 2)
    # This also moves each A_i to the middle of its link.
    towards = hats * np.exp(-0.5j * length * k)
    total, along_k = np.zeros((2, *grids.shape[2:]))
    for a_x, a_y in zip(_field(grids, length, -1), _field(grids, length, -2), strict=True):
        a_x, a_y = fft.fft2(a_x), fft.fft2(a_y)
        total += np.abs(a_x) ** 2 + np.abs(a_y) ** 2
        along_k += np.abs(towards * a_x + towards[:, None] * a_y) ** 2
    squares = hats**2 + hats[:, None] ** 2
    squares[0, 0] = np.inf
    return np.array([total, 2 * along_k / squares - total]) / (16 * np.pi**4 * size**2)


def _field(grids: np.ndarray, length: int, axis: int) -> np.ndarray:
    """A^a = 2 Im tr(t^a V_x^+ V_x+i) / length along one axis, shape (a, sample, y, x)."""
    links = multiply(dagger(grids), np.roll(grids, -length, axis))
    traces = np.tensordot(generators(fundamental(len(grids))), links, ((2, 1), (0, 1)))
    return np.asarray(2 / length * traces.imag)


@dataclass(frozen=True)
class GluonTMD(ShapedObservable):
    """alpha_s times a Weizsaecker-Williams gluon distribution, for each unit of the torus's area.

    That is a pure number. The axis ``"k"`` has rings of width 2 pi / N, in lattice units. With
    A_i^a = -i tr[t^a (V_x^+ V_x+i - V_x+i^+ V_x)] and n the direction of 2 sin(k_i / 2),
    ``alpha_s xG = <|A|^2> / (16 pi^4 N^2)`` and
    ``alpha_s xh = <2 |n.A|^2 - |A|^2> / (16 pi^4 N^2)``.

    Args:
        kind: ``"unpolarized"`` for xG or ``"linear"`` for xh.
    """

    kind: str = "unpolarized"

    def __post_init__(self) -> None:
        checks.choice("kind", self.kind, _KINDS)

    @property
    def default_name(self) -> str:
        return f"{self.kind}_tmd"

    @property
    def averages_over_sites(self) -> bool:
        return True

    @property
    def probe(self) -> GluonFields:
        return GluonFields()

    @property
    def quantity(self) -> Quantity:
        return Quantity(rf"\alpha_s\,{_SYMBOLS[self.kind]}\,/\,S_\perp", logarithmic=True)

    def axes(self, problem: Setting) -> tuple[Axis, ...]:
        momenta = cast(PeriodicLattice, problem.lattice).momentum_shells.radii
        return (Axis("k", momenta, Quantity("k", MOMENTUM, logarithmic=True)),)

    def check(self, problem: Setting) -> None:
        if not isinstance(problem.lattice, PeriodicLattice):
            remedy = "GluonTMD needs a PeriodicLattice; pass one"
            raise checks.bad_value("lattice", problem.lattice, remedy)

    def finish(self, problem: Setting, means: Means) -> np.ndarray:
        return self._versions(means)[:, :, 0]

    def notes(self, problem: Setting, means: Means) -> list[str]:
        (axis,) = self.axes(problem)
        return spacing_notes(f"the {self.kind} TMD", axis, means, self._versions(means))

    def _versions(self, means: Means) -> np.ndarray:
        """Shape (replica, rapidity, version, k)."""
        parts = means.values.reshape(*means.values.shape[:2], 2, len(_KINDS), -1)
        return parts[:, :, :, _KINDS.index(self.kind)]
