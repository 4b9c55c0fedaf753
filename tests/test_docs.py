"""The manual is run: every snippet, every command, and every cell of the table of sizes."""

import re
import shlex
from fractions import Fraction

import numpy as np
import pytest

import qiskit_jimwlk as qj
from qiskit_jimwlk.cli.main import main
from qiskit_jimwlk.support import memory

from .helpers import ROOT, close

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(
            page, id=page.name, marks=[] if page.name == "README.md" else [pytest.mark.slow]
        )
        for page in PAGES
        if BLOCK.search(page.read_text())
    ],
)
def test_snippets_run(page, account):
    """The offline cloud answers wherever a snippet asks for a real backend."""
    account.noisy, namespace = False, {}
    for language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(text, str(page), "exec"), namespace)
        for line in re.findall(r"^\$ qiskit-jimwlk (.*)", text, re.MULTILINE):
            assert main(shlex.split(line, comments=True)) == 0, line


def test_the_api_page_lists_every_public_name():
    listed = re.findall(
        r"^\.\. auto\w+:: (\w+)$", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE
    )
    assert sorted(listed) == sorted(qj.__all__)


COLUMNS = {
    "Exact, with purity": (qj.Exact(), None),
    "Exact, dipole": (qj.Exact(), qj.Dipole()),
    "weight": (qj.WeightFunctional(), None),
    "Langevin": (qj.Langevin(20, seed=0), None),
    "LCU full": (qj.LCU(None), None),
    "LCU Krylov": (qj.LCU(None, "krylov"), qj.Dipole()),
    "LCU weight": (qj.LCU(None, "weight"), None),
    "product formula": (qj.ProductFormula(randomized=True, randomizations=8, seed=0), None),
}


def cells():
    text = (
        (ROOT / "docs" / "limits.md")
        .read_text()
        .split("## What works up to what size")[1]
        .split("\n## ")[0]
    )
    header, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in text.splitlines()
        if line.startswith("|")
    )
    for column, *entries in rows:
        for kind, entry in zip(header[1:], entries, strict=True):
            for size in entry.split("; "):
                yield pytest.param(
                    kind, column, size, marks=[] if size == "refused" else [pytest.mark.slow]
                )


@pytest.mark.parametrize(("kind", "column", "size"), list(cells()))
def test_each_cell_of_the_size_table(kind, column, size):
    sites, _, cutoff = size.replace("refused", "2").partition(" @ ")
    planar = "planar" in kind
    problem = qj.JIMWLKLindbladProblem(
        qj.PlanarLattice([divmod(n, 16 if int(sites) > 16 else 2) for n in range(int(sites))])
        if planar
        else qj.RadialLattice(int(sites)),
        link=qj.SU3Link(int(cutoff or 1))
        if "SU(3)" in kind
        else qj.SU2Link(Fraction(cutoff or "1/2")),
        num_links=2 if "2 links" in kind else 1,
    )
    method, observables = COLUMNS[column]
    if size == "refused":
        with memory.budget(24e9), pytest.raises(qj.TooLargeError, match=re.escape(str(problem))):
            qj.solve(problem, 0.01, method, observables)
        return

    # A step so short that the dipole barely moves from its start, which is known independently.
    result = qj.solve(problem, 1e-3 if planar else 1e-6 / int(sites) ** 4, method, observables)
    shift = result.metadata.get("truncation", {}).get("start_error", {}).get("dipole", 0)
    close(
        result.values["dipole"],
        qj.untruncated_dipole(problem) + shift,
        1e-3 + 4 * result.errors["dipole"][0],
    )
    result.save("run.json")
    assert np.array_equal(
        qj.EvolutionResult.load("run.json").values["dipole"], result.values["dipole"]
    )
