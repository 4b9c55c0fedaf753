"""The flags that several commands share, and the objects that they stand for."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable
from typing import Any

from ..model.lattices import Lattice, PlanarLattice, RadialLattice
from ..model.links import SU2Link, SU3Link
from ..model.observables import Dipole, DipoleProduct, Entropy, Observable, Purity, Quadrupole
from ..model.problem import JIMWLKLindbladProblem
from ..model.running import RunningCoupling
from ..model.states.gaussian import GaussianState
from .values import number, point, representation

RAPIDITIES = (0.0, 0.005, 0.01, 0.02, 0.05)


def add_problem_flags(parser: argparse.ArgumentParser, *, several: bool = False) -> None:
    """With ``several``, each numeric flag takes a list of values."""
    group = parser.add_argument_group("problem (the defaults are the paper's case)")

    def add(target: Any, name: str, kind: Callable[[str], Any], text: str) -> None:
        target.add_argument(name, type=kind, nargs="+" if several else None, help=text)

    lattice, link, width, coupling = (group.add_mutually_exclusive_group() for _ in range(4))
    add(lattice, "--sites", int, "sites of a radial lattice (2)")
    lattice.add_argument(
        "--points",
        type=point,
        nargs="+",
        metavar="X,Y",
        help="points of the plane; write (-1,0) if x < 0",
    )
    lattice.add_argument(
        "--grid", type=int, nargs=2, metavar=("COLUMNS", "ROWS"), help="a planar grid"
    )
    add(link, "--j-max", number, "the SU(2) cutoff, such as 1/2 or 0.5 (1/2)")
    add(link, "--su3", int, "use SU(3), with this cutoff on p + q")
    add(group, "--num-links", int, "links in each Wilson line (1)")
    add(width, "--mu", number, "the width of the Gaussian state (4)")
    add(width, "--mu-bar", number, "the same, as mu / sqrt(2 pi)")
    add(
        group,
        "--lam",
        number,
        "0 for the mixed state, up to the width for the pure one; in the width's units",
    )
    add(coupling, "--g", number, "the coupling (1)")
    add(coupling, "--alpha-s", number, "a fixed coupling g^2 / 4 pi")
    add(coupling, "--lambda-qcd", number, "a one-loop running coupling with this scale")
    add(group, "--infrared-mass", number, "damps the kernel at large distance (0)")


SWEEPABLE = (
    "sites",
    "j_max",
    "su3",
    "num_links",
    "mu",
    "mu_bar",
    "lam",
    "g",
    "alpha_s",
    "lambda_qcd",
    "infrared_mass",
)


def _given(value: Any, default: Any) -> Any:
    return default if value is None else value


def problem_from(args: argparse.Namespace) -> JIMWLKLindbladProblem:
    lattice: Lattice = RadialLattice(_given(args.sites, 2))
    if args.points or args.grid:
        lattice = PlanarLattice(args.points) if args.points else PlanarLattice.grid(*args.grid)
    link = SU2Link(_given(args.j_max, 0.5)) if args.su3 is None else SU3Link(args.su3)
    if args.mu_bar is None:
        state = GaussianState(_given(args.mu, 4.0), args.lam)
    else:
        state = GaussianState.from_mu_bar(args.mu_bar, args.lam)
    return JIMWLKLindbladProblem(
        lattice,
        initial_state=state,
        g=args.g,
        link=link,
        num_links=_given(args.num_links, 1),
        alpha_s=args.alpha_s
        if args.lambda_qcd is None
        else RunningCoupling(args.lambda_qcd, num_colors=link.num_colors),
        infrared_mass=_given(args.infrared_mass, 0.0),
    )


def add_rapidities_flag(parser: Any) -> None:
    parser.add_argument(
        "--rapidities",
        "--rapidity",
        "-Y",
        type=number,
        nargs="+",
        default=RAPIDITIES,
        metavar="Y",
        help="(0 0.005 0.01 0.02 0.05)",
    )


def add_observable_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what to compute")
    add_rapidities_flag(group)
    group.add_argument(
        "--observables",
        nargs="+",
        choices=("dipole", "purity", "entropy"),
        help="(the dipole, and the purity if the method has it)",
    )
    group.add_argument(
        "--pair",
        type=int,
        nargs=2,
        default=(0, 1),
        metavar=("X", "Z"),
        help="the dipole's sites (0 1)",
    )
    group.add_argument(
        "--representation",
        type=representation,
        default="fundamental",
        help="fundamental, adjoint, a spin, or P,Q",
    )
    group.add_argument(
        "--transposed", action="store_true", help="the dipole of the paper's expanded formula"
    )
    group.add_argument("--quadrupole", type=int, nargs=4, metavar="SITE", help="add a quadrupole")
    group.add_argument(
        "--product", type=int, nargs=4, metavar="SITE", help="add the product of two dipoles"
    )


def observables_from(args: argparse.Namespace, defaults: Iterable[str]) -> dict[str, Observable]:
    dipole = Dipole(args.pair[0], args.pair[1], args.representation, args.transposed)
    known = {"dipole": dipole, "purity": Purity(), "entropy": Entropy()}
    named = {name: known[name] for name in args.observables or defaults}
    if args.quadrupole:
        x, y, u, v = args.quadrupole
        named["quadrupole"] = Quadrupole(x, y, u, v, args.representation)
    if args.product:
        x, y, u, v = args.product
        named["product"] = DipoleProduct(
            [Dipole(x, y, args.representation), Dipole(u, v, args.representation)]
        )
    return named
