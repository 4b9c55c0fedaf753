"""The Krylov encoding of a projectile that crosses a gap."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from ...model.observables import Observable
from ...model.observables.gluons.probe import OneYield, yields_only
from ...model.problem import JIMWLKLindbladProblem
from ...results.info import Truncation
from ...solvers.density.gluons.projectile import Projectile
from ...solvers.density.gluons.verdict import judge_projectile
from .encoded import Encoded, HermitianEncoded
from .encodings import EncodingChoice, KrylovEncoding

GAP_NOTE = (
    "The circuit evolves the projectile across the gap. Its Krylov basis, the emissions and the "
    "target's weight come from a classical solution of the same equation."
)


class GapEncoding(KrylovEncoding):
    """One encoding for each yield, with its gap folded into the rates. So all run to Y = 1.

    Yields are small numbers, so the tolerance and the error of compression are relative.
    """

    def __init__(
        self, problem: JIMWLKLindbladProblem, rapidities: np.ndarray, choice: EncodingChoice
    ) -> None:
        """``rapidities`` are the target's."""
        super().__init__(problem, np.ones(len(rapidities)), choice)
        self._projectile = Projectile(problem, rapidities, "LCU(encoding='krylov')")
        self._exact: dict[str, float] = {}

    def parts(self, observables: dict[str, Observable], *, separately: bool) -> list[Encoded]:
        yields, found = yields_only(observables), {}
        for names, run in self._projectile.runs(yields):
            for name in names:
                gaps = np.array([yields[name].gap])
                self._exact[name] = float(run.modes().values(name, gaps)[0])
                unit = abs(self._exact[name]) or 1.0
                encoded = KrylovEncoding(self.problem, gaps, self.choice).compressed(
                    run, (name,), unit
                )
                found[name] = _sped_up(encoded, yields[name].gap)
        for name in observables.keys() - yields.keys():
            # Any other observable is the target's, which stays at its start.
            start = KrylovEncoding(self.problem, np.zeros(1), self.choice)
            found[name] = _sped_up(start.encode({name: observables[name]}), 0.0)
        return [found[name] for name in observables]

    def truncation(self, observables: dict[str, Observable]) -> Truncation:
        yields: dict[str, OneYield] = yields_only(observables)
        verdict = judge_projectile(self._projectile, yields, self._exact)
        if not (others := {name: o for name, o in observables.items() if name not in yields}):
            return verdict
        own = KrylovEncoding(self.problem, np.zeros(1), self.choice).truncation(others)
        return replace(
            verdict,
            suspect=verdict.suspect or own.suspect,
            message=f"{verdict.message} {own.message}",
        )


def _sped_up(encoded: Encoded, factor: float) -> Encoded:
    own = cast(HermitianEncoded, encoded)
    return replace(own, rates=factor * own.rates)
