"""The flags for what an experiment sees, and for gluon production."""

from __future__ import annotations

import argparse
from typing import Any

from .values import integer, number, scale, several

LATTICE_FLAGS = frozenset({"sites", "points", "grid", "periodic", "lines"})
SPECTRA = ("coherent", "incoherent")
STRUCTURE = {"f2": "F2", "fl": "FL"}
TMDS = {"tmd": "unpolarized", "linear-tmd": "linear"}
"""Names for ``--observables``, and the ``kind`` that each stands for."""


def add_kinematic_flags(parser: Any) -> None:
    parser.add_argument(
        "--t", type=several(number), nargs="+", help="|t| in GeV^2, for coherent and incoherent"
    )
    parser.add_argument(
        "--q2",
        type=several(number),
        nargs="+",
        help="Q^2 in GeV^2, for f2 and fl; one for those (0)",
    )


def add_gluon_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "the gluons",
        "With no lattice flag, the target is --periodic 48 --su3 --g2mu 0.4 --mv-mass 0.1 "
        "--infrared-mass 0.1 --alpha-s 0.2.",
    )
    group.add_argument(
        "--gaps", type=several(number), nargs="+", default=(0, 1, 2), help="in rapidity (0 1 2)"
    )
    group.add_argument(
        "--momentum",
        type=scale,
        metavar="K",
        help="|k_A|; a torus takes the nearest that it has (5 steps of 2 pi / N, or 1 on points)",
    )
    group.add_argument("--second-momentum", type=scale, metavar="K", help="|k| (the same)")
    group.add_argument("--directions", type=integer, default=12, help="of k (12)")
    group.add_argument("--site", type=integer, help="the quark's (the mean over all)")
    group.add_argument(
        "--rapidities",
        "--rapidity",
        "-Y",
        type=several(number),
        nargs="+",
        default=(0,),
        metavar="Y",
        help="the target's, counted from the start (0)",
    )
