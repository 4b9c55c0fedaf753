"""The objects that flags stand for."""

from __future__ import annotations

import argparse
import dataclasses
from collections.abc import Iterable
from typing import Any

from ..catalogue import METHODS, SEED
from ..model.lattices import Lattice, PlanarLattice, RadialLattice
from ..model.links import Link, SU2Link, SU3Link
from ..model.nlo.settings import NLO
from ..model.observables import (
    Dipole,
    DipoleProduct,
    Entropy,
    Observable,
    Purity,
    Quadrupole,
    SaturationScale,
    SaturationSpeed,
)
from ..model.periodic import PeriodicLattice
from ..model.problem import JIMWLKLindbladProblem
from ..model.running import RunningCoupling
from ..model.states.base import State
from ..model.states.ensemble import LineFiles, listed_files
from ..model.states.gaussian import GaussianState
from ..model.states.mv import MVState
from ..model.states.wilson_lines import WilsonLines
from ..solvers.method import Method
from .flags.values import InGeV

_SITES_TO_AVERAGE, _FEWEST_SAMPLES = 2**16, 16


def problem_from(args: argparse.Namespace) -> JIMWLKLindbladProblem:
    lines = _given_lines(args) if args.lines else None
    lattice = _lattice(args, lines)
    args = _in_lattice_units(args, lattice)
    link: Link = SU2Link(_given(args.j_max, 0.5))
    if args.su3 is not None or (lines and lines.num_colors == 3):
        link = SU3Link(_given(args.su3, 1))
    coupling = args.alpha_s
    if args.lambda_qcd is not None:
        freezing = _only_given(mu0=args.mu0, smoothness=args.smoothness)
        coupling = RunningCoupling(args.lambda_qcd, num_colors=link.num_colors, **freezing)
    return JIMWLKLindbladProblem(
        lattice,
        initial_state=lines or _state(args),
        g=args.g,
        link=link,
        num_links=_given(args.num_links, 1),
        alpha_s=coupling,
        infrared_mass=_given(args.infrared_mass, 0.0),
        nlo=_nlo(args),
    )


def observables_from(args: argparse.Namespace, defaults: Iterable[str]) -> dict[str, Observable]:
    dipole = Dipole(
        args.pair[0], args.pair[1], args.representation, args.transposed, averaged=args.averaged
    )
    known = {"dipole": dipole, "purity": Purity(), "entropy": Entropy()}
    asked = args.observables or defaults
    named = {name: known[name] for name in asked if name in known}
    if "saturation-scale" in asked:
        named["saturation_scale"] = SaturationScale(impact_fm=args.impact_fm)
        named["speed"] = SaturationSpeed(impact_fm=args.impact_fm)
    if args.quadrupole:
        x, y, u, v = args.quadrupole
        named["quadrupole"] = Quadrupole(x, y, u, v, args.representation, averaged=args.averaged)
    if args.product:
        x, y, u, v = args.product
        pair = [Dipole(x, y, args.representation), Dipole(u, v, args.representation)]
        named["product"] = DipoleProduct(pair, averaged=args.averaged)
    return named


def method_from(args: argparse.Namespace, problem: JIMWLKLindbladProblem) -> Method:
    entry = METHODS[args.method]
    own = [option.name for option in entry.options]
    for other, other_entry in METHODS.items():
        for option in other_entry.options:
            if option != SEED and option.name not in own and getattr(args, option.name) is not None:
                raise ValueError(
                    f"--{option.name.replace('_', '-')} does not apply to --method {args.method}. "
                    f"Drop it, or use --method {other}."
                )
    settings = dict(entry.on_backend if getattr(args, "backend", None) else ())
    averages = (
        args.command == "profile" or args.averaged or "saturation-scale" in (args.observables or ())
    )
    if "samples" in own and problem.initial_state.num_files:
        settings["samples"] = problem.initial_state.num_files
    elif "samples" in own and averages and problem.lattice.period:
        # A torus averages over its own area, so the work stays about the same at any size.
        settings["samples"] = max(_SITES_TO_AVERAGE // problem.num_sites, _FEWEST_SAMPLES)
    for option in entry.options:
        if (value := getattr(args, option.name)) is not None:
            settings[option.name] = value[0] if option.several and len(value) == 1 else value
    method: Method = entry.load()(**settings)
    return method


def _given_lines(args: argparse.Namespace) -> WilsonLines | LineFiles:
    if len(paths := listed_files(args.lines)) == 1:
        return WilsonLines.load(paths[0], order=args.lines_order)
    return LineFiles(paths, order=args.lines_order)


def _lattice(args: argparse.Namespace, lines: WilsonLines | LineFiles | None) -> Lattice:
    if lines is not None:
        return dataclasses.replace(lines.lattice, **_only_given(spacing_fm=args.spacing_fm))
    if args.periodic is not None:
        return PeriodicLattice(args.periodic, args.spacing_fm)
    if args.points or args.grid:
        return PlanarLattice(args.points) if args.points else PlanarLattice.grid(*args.grid)
    return RadialLattice(_given(args.sites, 2))


def _state(args: argparse.Namespace) -> State:
    if args.g2mu is not None:
        return MVState(args.g2mu, **_only_given(sheets=args.sheets, mass=args.mv_mass))
    if args.mu_bar is not None:
        return GaussianState.from_mu_bar(args.mu_bar, args.lam)
    return GaussianState(_given(args.mu, 4.0), args.lam)


def _nlo(args: argparse.Namespace) -> NLO | None:
    settings = _only_given(num_flavors=args.num_flavors, scale=args.nlo_scale)
    if settings and not args.nlo:
        raise ValueError("--num-flavors and --nlo-scale need --nlo. Add it, or drop them.")
    return NLO(**settings) if args.nlo else None


def _in_lattice_units(args: argparse.Namespace, lattice: Lattice) -> argparse.Namespace:
    converted = vars(args).copy()
    for name, value in vars(args).items():
        if isinstance(value, InGeV):
            if not isinstance(lattice, PeriodicLattice) or lattice.spacing_fm is None:
                raise ValueError(
                    f"--{name.replace('_', '-')} {value:g}GeV needs a spacing. Pass --periodic "
                    "and --spacing-fm, or a number in lattice units."
                )
            converted[name] = lattice.from_gev(value)
    return argparse.Namespace(**converted)


def _given(value: Any, default: Any) -> Any:
    return default if value is None else value


def _only_given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
