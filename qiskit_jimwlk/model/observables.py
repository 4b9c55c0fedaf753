"""Observables."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from scipy import sparse

from ..support import checks
from . import groups, haar
from .groups import Irrep
from .states import numeric_array, require_hermitian

Representation = str | float | tuple[int, int]


class Line(NamedTuple):
    """V, V^+ or V^* at a site."""

    site: int
    form: Literal["plain", "dagger", "conjugate"]


class Loop(NamedTuple):
    """The trace of a product of Wilson lines, divided by the dimension of the irrep."""

    irrep: Irrep
    lines: tuple[Line, ...]


class Observable:
    """Something that `solve` or an estimator can report."""

    def _bounds(self, colors: int, log_dimension: float) -> tuple[float, float]:
        """No state gives a value outside these."""
        return 0.0, 1.0


class WilsonObservable(Observable):
    """A function of the Wilson lines. Its real part is reported."""

    @abstractmethod
    def _terms(self, colors: int) -> list[tuple[Loop, ...]]:
        """The observable is the mean of these terms, and each term is a product of loops."""

    def _bounds(self, colors: int, log_dimension: float) -> tuple[float, float]:
        terms = self._terms(colors)
        if any(len(loops) > 1 for loops in terms):
            return -1.0, 1.0
        return min(haar.lowest_character(loops[0].irrep) for loops in terms), 1.0


def _checked_representation(value: Any) -> Representation:
    if isinstance(value, str):
        return checks.choice("representation", value, ("fundamental", "adjoint"))
    if isinstance(value, tuple | list):
        if len(value) != 2 or not any(value):
            raise checks.bad_value(
                "representation", value, "pass SU(3) labels (p, q) other than (0, 0)"
            )
        p, q = (checks.integer("representation", label, 0) for label in value)
        return p, q
    return checks.twice_spin("representation", value) / 2


def _irrep(representation: Representation, colors: int) -> Irrep:
    if isinstance(representation, str):
        return groups.adjoint(colors) if representation == "adjoint" else groups.fundamental(colors)
    irrep = representation if isinstance(representation, tuple) else (round(2 * representation),)
    if len(irrep) != colors - 1:
        labels = "a spin j" if colors == 2 else "labels (p, q)"
        remedy = f"for SU({colors}) pass 'fundamental', 'adjoint' or {labels}"
        raise checks.bad_value("representation", representation, remedy)
    return irrep


@dataclass(frozen=True)
class Dipole(WilsonObservable):
    """D(x, z) = Re tr(V_x^+ V_z) / dim.

    Args:
        x, z: Two different sites, counted from 0.
        representation: ``"fundamental"``, ``"adjoint"``, a spin j for SU(2), or (p, q) for SU(3).
        transposed: Use tr(V_x^* V_z), which is what the paper's expanded formula computes.
    """

    x: int = 0
    z: int = 1
    representation: Representation = "fundamental"
    transposed: bool = False

    def __post_init__(self) -> None:
        checks.normalize(
            self,
            x=checks.integer("site x", self.x, 0),
            z=checks.integer("site z", self.z, 0),
            representation=_checked_representation(self.representation),
            transposed=checks.flag("transposed", self.transposed),
        )
        if self.x == self.z:
            raise checks.bad_value("site z", self.z, "a dipole needs two different sites")

    def _terms(self, colors: int) -> list[tuple[Loop, ...]]:
        lines = Line(self.x, "conjugate" if self.transposed else "dagger"), Line(self.z, "plain")
        return [(Loop(_irrep(self.representation, colors), lines),)]


@dataclass(frozen=True)
class Quadrupole(WilsonObservable):
    """Re tr(V_x^+ V_y V_u^+ V_v) / dim. Sites may repeat."""

    x: int
    y: int
    u: int
    v: int
    representation: Representation = "fundamental"

    def __post_init__(self) -> None:
        sites = {name: checks.integer(f"site {name}", getattr(self, name), 0) for name in "xyuv"}
        checks.normalize(self, **sites, representation=_checked_representation(self.representation))

    def _terms(self, colors: int) -> list[tuple[Loop, ...]]:
        lines = (
            Line(self.x, "dagger"),
            Line(self.y, "plain"),
            Line(self.u, "dagger"),
            Line(self.v, "plain"),
        )
        return [(Loop(_irrep(self.representation, colors), lines),)]


@dataclass(frozen=True)
class _DipoleCollection(WilsonObservable):
    dipoles: Sequence[Dipole]

    def __post_init__(self) -> None:
        example = "a list of dipoles, such as [Dipole(0, 2), Dipole(2, 1)]"
        checks.instance("dipoles", self.dipoles, (list, tuple), example)
        if not self.dipoles or not all(isinstance(entry, Dipole) for entry in self.dipoles):
            raise checks.bad_value("dipoles", self.dipoles, f"pass {example}")
        checks.normalize(self, dipoles=tuple(self.dipoles))


@dataclass(frozen=True)
class DipoleProduct(_DipoleCollection):
    """The real part of a product of dipoles, such as S_xz S_zy. Sites may repeat."""

    def _terms(self, colors: int) -> list[tuple[Loop, ...]]:
        return [tuple(dipole._terms(colors)[0][0] for dipole in self.dipoles)]


@dataclass(frozen=True)
class DipoleMean(_DipoleCollection):
    """A mean of dipoles as one observable, so that its error bar holds their correlation."""

    def _terms(self, colors: int) -> list[tuple[Loop, ...]]:
        return [dipole._terms(colors)[0] for dipole in self.dipoles]


@dataclass(frozen=True)
class Purity(Observable):
    """tr rho^2."""


@dataclass(frozen=True)
class Entropy(Observable):
    """The von Neumann entropy -tr(rho ln rho), in nats. Only `Exact` computes it."""

    def _bounds(self, colors: int, log_dimension: float) -> tuple[float, float]:
        return 0.0, log_dimension


@dataclass(frozen=True)
class Interior(Observable):
    """The probability that no link is at the edge of the truncation."""


@dataclass(frozen=True, eq=False)
class MatrixObservable(Observable):
    """A user's Hermitian matrix on the whole truncated space."""

    matrix: sparse.csr_array

    def __post_init__(self) -> None:
        matrix = numeric_array("observable", self.matrix)
        require_hermitian("observable", matrix)
        checks.normalize(self, matrix=sparse.csr_array(matrix))

    def _bounds(self, colors: int, log_dimension: float) -> tuple[float, float]:
        """Gershgorin's discs."""
        centres = self.matrix.diagonal().real
        radii = abs(self.matrix).sum(axis=1) - abs(centres)
        return float((centres - radii).min()), float((centres + radii).max())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, MatrixObservable) or self.matrix.shape != other.matrix.shape:
            return False
        return not (self.matrix != other.matrix).nnz

    def __hash__(self) -> int:
        return hash(self.matrix.shape)

    def __repr__(self) -> str:
        return f"<matrix of shape {self.matrix.shape}>"


def as_observable(value: Any) -> Observable:
    if isinstance(value, type | str):
        raise TypeError(
            f"observable={value!r} is not valid: pass Dipole(0, 1), Purity() or a Hermitian matrix."
        )
    if not isinstance(value, Observable):
        return MatrixObservable(value)
    if not isinstance(value, WilsonObservable | MatrixObservable | Purity | Entropy | Interior):
        raise TypeError(
            f"observable={value!r} is not valid: no method knows how to compute a "
            f"{type(value).__name__}. Pass Dipole(0, 1), Purity() or a Hermitian matrix."
        )
    return value


def is_observable_list(value: Any) -> bool:
    """A list of lists is one matrix."""
    return isinstance(value, list | tuple) and not any(isinstance(v, list | tuple) for v in value)


def named_observables(value: Any) -> dict[str, Observable]:
    """A dictionary from a dictionary, a list or one observable. Missing names are made up."""
    is_list = is_observable_list(value)
    if (is_list or isinstance(value, Mapping)) and not value:
        raise checks.bad_value(
            "observables", value, "pass at least one, such as {'dipole': Dipole()}"
        )
    if isinstance(value, Mapping):
        for name in value:
            checks.instance("observable name", name, str, "a string")
        return {name: as_observable(entry) for name, entry in value.items()}
    named: dict[str, Observable] = {}
    for index, entry in enumerate(map(as_observable, value if is_list else [value])):
        name = {DipoleProduct: "product", MatrixObservable: "matrix"}.get(
            type(entry), type(entry).__name__.lower()
        )
        named[f"{name}_{index}" if name in named else name] = entry
    return named
