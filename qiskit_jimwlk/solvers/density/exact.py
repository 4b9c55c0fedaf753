"""The truncated Lindblad equation, solved to round-off."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
from scipy import special
from scipy.sparse import csgraph

from ...model.observables import Kind, Observable, names_of_kind
from ...model.observables.gluons.probe import yields_only
from ...model.problem import JIMWLKLindbladProblem
from ...results.info import RunInfo
from ...support import checks, memory
from ...support.progress import progress
from ..lanczos import Lanczos
from ..method import Evolution, Method
from ..truncation import DensityTruncation, judge_density
from .gluons.projectile import Projectile, check_projectile
from .gluons.verdict import judge_projectile
from .system import density_system, edge_weight


@dataclass(frozen=True, kw_only=True)
class ExactInfo(RunInfo):
    """The form that rho took, its size there, and how the Lanczos run went."""

    basis: str
    entries: int
    lanczos_steps: int
    round_off: float
    truncation: DensityTruncation = field()


@dataclass(frozen=True, kw_only=True)
class ProjectileInfo(RunInfo):
    """The size of the projectile's rho, for the yields of gluons."""

    basis: str = "singlet blocks"
    entries: int


@dataclass(frozen=True)
class Exact(Method):
    """rho(Y) = exp(LY) rho(0) in the truncated space, by one matrix-free Lanczos run.

    Exact for the truncated model. See ``result.metadata["truncation"]`` for how far that model is
    from the untruncated one. For gluons it evolves the projectile across the gap.

    Args:
        symmetry: Work in symmetry blocks when the state is Gaussian and no observable is a
            user's matrix. ``False`` always evolves the whole matrix.
        store_states: Also return rho(Y), as ``result.states``.
    """

    symmetry: bool = True
    store_states: bool = False

    def __post_init__(self) -> None:
        checks.normalize(
            self,
            symmetry=checks.flag("symmetry", self.symmetry),
            store_states=checks.flag("store_states", self.store_states),
        )

    @property
    def kinds(self) -> Collection[Kind]:
        return set(Kind) - {Kind.FIELD}

    def check(self, problem: JIMWLKLindbladProblem, observables: dict[str, Observable]) -> None:
        super().check(problem, observables)
        if names_of_kind(observables, Kind.GLUONS):
            check_projectile(problem, self.title)
        if any(observable.requires is not Kind.GLUONS for observable in observables.values()):
            problem.require_density(self.title)

    def evolve(
        self,
        problem: JIMWLKLindbladProblem,
        rapidities: np.ndarray,
        observables: dict[str, Observable],
    ) -> Evolution:
        if not (yields := yields_only(observables)):
            return self._evolve_target(problem, rapidities, observables)
        projectile = Projectile(problem, rapidities, self.title)
        values = projectile.values(yields)
        found = Evolution({})
        if others := {name: o for name, o in observables.items() if name not in yields}:
            found = self._evolve_target(problem, rapidities, others)
        found.values |= {name: np.full(len(rapidities), value) for name, value in values.items()}
        found.info = ProjectileInfo(
            entries=projectile.entries,
            truncation=judge_projectile(projectile, yields, values),
            notes=[found.info.truncation.message] if found.info.truncation else [],
        )
        return found

    def _evolve_target(
        self,
        problem: JIMWLKLindbladProblem,
        rapidities: np.ndarray,
        observables: dict[str, Observable],
    ) -> Evolution:
        entropies = names_of_kind(observables, Kind.SPECTRAL)
        whole = self.store_states or bool(entropies)
        if whole:
            size = problem.dimension**2 * (32 + (32 if self.store_states else 16) * len(rapidities))
            what = f"rho(Y) of {problem} at {len(rapidities)} rapidities"
            memory.require(
                size,
                what,
                "Ask for fewer rapidities, a lower cutoff, or neither states nor entropy",
            )
        system, basis = density_system(
            problem, observables, symmetry=self.symmetry, whole=whole, edge=True
        )
        lanczos = Lanczos(system, rapidities.max())
        modes = lanczos.modes()
        values = {
            name: modes.values(name, rapidities) for name in observables if name not in entropies
        }

        states = []
        if whole and system.to_matrix is not None:
            values |= {name: np.empty(len(rapidities)) for name in entropies}
            for index, rho in enumerate(
                map(system.to_matrix, progress(lanczos.states(rapidities), "States"))
            ):
                for name in entropies:
                    values[name][index] = _entropy(rho)
                if self.store_states:
                    states.append(rho)

        edge = edge_weight(modes, rapidities)
        info = ExactInfo(
            basis=basis,
            entries=len(system.start),
            lanczos_steps=lanczos.steps,
            round_off=lanczos.round_off,
            truncation=judge_density(problem, observables, float(rapidities.max()), edge),
        )
        return Evolution(values, {}, info, np.array(states, dtype=complex) if states else None)


def _entropy(rho: np.ndarray) -> float:
    """Block by block. Eigenvalues at the level of round-off, of either sign, count as zero."""
    count, labels = csgraph.connected_components(rho != 0, directed=False)
    members = (np.flatnonzero(labels == label) for label in range(count))
    eigenvalues = np.concatenate(
        [np.linalg.eigvalsh(rho[np.ix_(block, block)]) for block in members]
    )
    kept = eigenvalues[eigenvalues > 1e-15]
    return float(special.entr(kept / kept.sum()).sum())
