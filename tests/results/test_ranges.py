import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import qiskit_jimwlk as qj
from qiskit_jimwlk.model.observables import Kind
from qiskit_jimwlk.solvers.method import Evolution, Method

from ..helpers import DATA, PAPER


@dataclass(frozen=True)
class Claims(Method):
    value: float
    error: float = 0.0
    kinds = frozenset(Kind)

    def evolve(self, problem, rapidities, observables):
        return Evolution(
            *({name: np.array([x]) for name in observables} for x in (self.value, self.error))
        )


@pytest.mark.parametrize(
    ("method", "observable"),
    [
        (Claims(np.nan), qj.Dipole()),
        (Claims(np.inf), qj.Dipole()),
        (Claims(0.5, np.nan), qj.Dipole()),
        (Claims(-1.6e38, 1.6e38), qj.Dipole()),
        (Claims(-0.5), qj.Dipole(0, 1, "adjoint")),
        (Claims(-0.1, 0.01), qj.Purity()),
        (Claims(3.3), qj.Entropy()),
        (Claims(25.0), np.diag(np.arange(25))),
    ],
)
def test_an_impossible_value_is_loud(method, observable):
    with pytest.warns(RuntimeWarning, match="WRONG"):
        result = qj.solve(PAPER, 0.1, method, observable)
    assert "WRONG" in str(result)


def test_a_fluctuation_beyond_the_range_is_noted_once_it_exceeds_its_error():
    assert "OUT OF RANGE" in str(qj.solve(PAPER, 0, Claims(1.02, 0.01), qj.Purity()))
    assert not qj.solve(PAPER, 0, Claims(1.005, 0.01), qj.Purity()).metadata["notes"]


def test_an_error_wider_than_the_range_is_not_said_to_be_exceeded():
    with pytest.warns(RuntimeWarning, match="with an error wider than that"):
        qj.solve(PAPER, 0, Claims(3.0, 10.0), qj.Purity())


def test_an_exploded_file_says_so_when_it_is_opened():
    document = json.loads((DATA / "result_v1.json").read_text())
    document["values"]["dipole"][1] = -1.6e38
    Path("run.json").write_text(json.dumps(document))
    assert "WRONG" in str(qj.EvolutionResult.load("run.json"))
