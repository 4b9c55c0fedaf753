"""The flags of the diffraction command. Their defaults are IP-Glasma's."""

from __future__ import annotations

import argparse

from . import groups
from .values import integer, number, several


def add_diffraction_flags(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(method="langevin")

    group = parser.add_argument_group("what to compute")
    group.add_argument(
        "--w-gev",
        "-W",
        type=several(number),
        nargs="+",
        default=[75.0],
        metavar="W",
        help="energies of the photon and one nucleon (75)",
    )
    group.add_argument("--q2", type=number, default=0.0, help="the photon's Q^2 in GeV^2 (0)")
    group.add_argument(
        "--t",
        type=several(number),
        nargs="+",
        help="|t| in GeV^2, also as START:STOP:STEP (H1's; for a nucleus 0:0.1:0.0025)",
    )

    group = parser.add_argument_group("target (a proton of three hot spots)")
    target = group.add_mutually_exclusive_group()
    target.add_argument("--nucleus", metavar="NAME", help="Pb or Au")
    target.add_argument(
        "--lines", nargs="+", metavar="FILE", help="Wilson lines: files, a pattern or a folder"
    )
    group.add_argument(
        "--lines-order",
        choices=("columns", "rows"),
        default="columns",
        help="of a matrix in a text file (columns, as IP-Glasma)",
    )
    group.add_argument(
        "--start-x",
        type=number,
        default=0.01,
        metavar="X",
        help="x at rapidity 0. A binary file's own rapidity counts from there (0.01)",
    )
    group.add_argument(
        "--size",
        "--periodic",
        type=integer,
        metavar="N",
        help="sites a side (80; for a nucleus 216)",
    )
    group.add_argument(
        "--spacing-fm",
        dest="spacing",
        type=number,
        metavar="A",
        help="(0.05; for a nucleus 0.1; or that of the files)",
    )

    group = parser.add_argument_group("evolution, with a running coupling")
    for name, default, text in (
        ("--lambda-qcd-gev", 0.04, "the coupling's scale"),
        ("--mu0-gev", 0.28, "freezes the coupling"),
        ("--infrared-mass-gev", 0.4, "damps the kernel at large distance"),
    ):
        group.add_argument(
            name, type=number, default=default, metavar="GEV", help=f"{text} ({default})"
        )
    group.add_argument(
        "--samples", type=integer, help="(128 protons, 24 nuclei, or each file once)"
    )
    group.add_argument("--step", type=number, help="the largest step in rapidity (automatic)")
    group.add_argument("--seed", type=integer, help="(a new one, printed or kept in --folder)")
    group.add_argument("--threads", type=integer, help="they change no result (every core)")

    groups.add_spreading_flags(parser, required=False)
    groups.add_output_flags(parser)
