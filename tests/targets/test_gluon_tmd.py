import re

import numpy as np
import pytest

import qiskit_jimwlk as qj
from qiskit_jimwlk.groups import fundamental, generators

from ..helpers import close, within_errors
from .cases import notes_of, problem_of

BOTH = {"G": qj.GluonTMD(), "h": qj.GluonTMD("linear")}


def ring_means(lattice, values):
    return lattice.momentum_shells.means(values[None])[:, 0]


@pytest.mark.parametrize(("size", "link"), [(16, qj.SU3Link()), (15, qj.SU2Link())])
def test_both_match_the_dilute_closed_form(size, link):
    problem = problem_of(qj.MVState(0.01, 1, 0.3), size, link=link, alpha_s=0.2)
    result = qj.solve(problem, 0, qj.Langevin(400, 1), BOTH)
    along = 4 * np.sin(np.pi * np.arange(size) / size) ** 2
    squares = along + along[:, None]
    expected = (link.num_colors**2 - 1) * 1e-4 * squares / (16 * np.pi**4 * (squares + 0.09) ** 2)
    expected = ring_means(problem.lattice, expected)
    for name in BOTH:
        within_errors(result[name][0] / expected, result.errors[name][0] / expected, 1)
        assert (result.errors[name] < 0.04 * expected).all()


def test_a_dense_configuration_matches_the_sums_as_written():
    problem = problem_of(qj.MVState(1.5, 4), 6)
    (lines,) = qj.evolve_wilson_lines(problem, 0, seed=1)
    v, sites = lines.matrices, np.indices((6, 6))
    total, linear = np.zeros((2, 6, 6))
    for n in list(np.ndindex(6, 6))[1:]:
        k, fields = 2 * np.pi * np.fft.fftfreq(6)[list(n)], []
        for i in (0, 1):
            link = v.conj().mT @ np.roll(v, -1, i)
            a = -1j * np.einsum("aij,xyji->axy", generators(fundamental(3)), link - link.conj().mT)
            fields.append((a * np.exp(-1j * (np.tensordot(k, sites, 1) + k[i] / 2))).sum((1, 2)))
        hat = 2 * np.sin(k / 2)
        total[n] = (np.abs(fields) ** 2).sum()
        linear[n] = 2 * (np.abs(hat @ fields) ** 2).sum() / (hat @ hat) - total[n]
    result = qj.solve(problem.replace(initial_state=lines), 0, qj.Langevin(2, 1), BOTH)
    for name, sums in (("G", total), ("h", linear)):
        close(result[name][0], ring_means(problem.lattice, sums) / (16 * np.pi**4 * 36))
    assert result["h"][0, 0] < 0.8 * result["G"][0, 0]


def test_saturation_removes_the_polarisation_at_low_momentum_only():
    result = qj.solve(problem_of(qj.MVState(0.5, 10), 48), 0, qj.Langevin(12, 1), BOTH)
    ratio = result["h"][0] / result["G"][0]
    assert ratio[0] < 0.4 < 0.9 < ratio[20] < 1


def test_the_note_gives_the_gap_between_the_lattice_and_the_continuum():
    problem = problem_of(qj.MVState(0.01, 1), 32)
    result = qj.solve(problem, 0, qj.Langevin(400, 1), qj.GluonTMD())
    found = re.search(r"k = (\S+) to .* /a, .* by roughly (\S+)% to .* or more", notes_of(result))
    k = result.axes["unpolarized_tmd"]["k"]
    assert float(found[1]) == pytest.approx(k[np.abs(k - float(found[1])).argmin()], rel=0.01)
    # On a ring, 1 / k^^2 exceeds 1 / k^2 by k^2 / 16.
    assert float(found[2]) == pytest.approx(100 * float(found[1]) ** 2 / 16, rel=0.2)
