"""Reading the command line."""

from __future__ import annotations

import argparse
import subprocess
import sys

import pytest
from hypothesis import given, strategies as st

from qiskit_jimwlk.cli.flags.commands import make_parser
from qiskit_jimwlk.cli.flags.values import number, several


def parsed(line):
    return make_parser().parse_args(line.split())


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("-Y 0.01 -Y 0.02", [0.01, 0.02]),
        ("-Y 0,0.01, 0.02", [0, 0.01, 0.02]),
        ("-Y 1,2,4", [1, 2, 4]),
        ("-Y 0:0.3:0.1 1/2", [0, 0.1, 0.2, 0.3, 0.5]),
        ("-Y 1:0:-1/2,1e-3", [1, 0.5, 0, 0.001]),
    ],
)
def test_lists_and_ranges(flags, expected):
    assert parsed(f"evolve {flags}").rapidities == expected


def test_whole_numbers():
    args = parsed("scan --folder a --sites 2,3 5:9:2 --su3 --samples 1e4")
    assert (args.sites, args.su3, args.samples) == ([2, 3, 5, 7, 9], [1], 10_000)


@given(st.integers(0, 999), st.integers(0, 9999), st.sampled_from(["", "e-3"]))
def test_a_decimal_comma_is_never_misread(whole, digits, exponent):
    decimals = f"{digits}{exponent}"
    for text in (f"{whole},{decimals}", f"0:{whole + 1}:1,{decimals}", f"0,0{decimals},0,02"):
        with pytest.raises(argparse.ArgumentTypeError, match="with a point"):
            several(number)(text)


@given(st.lists(st.floats(0, 1e9), min_size=1, max_size=4))
def test_a_list_is_read_back(values):
    assert several(number)(",".join(f"{value:.17e}" for value in values)) == values


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("evolve --jmax 1", "Did you mean --j-max?"),
        ("evolve --obs dipole", "Did you mean --observables?"),
        ("evolve -y 1", "Did you mean -Y?"),
        ("evolv", "Did you mean evolve?"),
        ("evolve --method langvin", "Did you mean langevin?"),
        ("evolve --mu 1,5", "with a point"),
        ("evolve --shots 10,000", "whole number"),
        ("evolve -Y 0:1", "START:STOP:STEP"),
        ("evolve -Y 0:1:1e-300", "at most"),
    ],
)
def test_mistakes_say_what_was_meant(line, message, capsys):
    with pytest.raises(SystemExit):
        parsed(line)
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("lines", "unwanted"),
    [
        (["--help", "evolve --help", "evolve --jmax 1"], "numpy"),
        (
            [
                "evolve --method exact --json a.json",
                "show a.json",
                "converge",
                "scan --folder s --method weight",
                "profile --method weight",
            ],
            "qiskit",
        ),
    ],
)
def test_only_what_is_needed_is_imported(lines, unwanted):
    script = (
        "import contextlib, sys\n"
        "from qiskit_jimwlk.cli.main import main\n"
        f"for line in {lines}:\n"
        "    with contextlib.suppress(SystemExit):\n"
        "        assert main(line.split()) == 0\n"
        f"assert not {{{unwanted!r}, 'numba'}} & set(sys.modules)"
    )
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
