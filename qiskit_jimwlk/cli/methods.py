"""The flags that choose a method and how it is run."""

from __future__ import annotations

import argparse
import dataclasses
from collections.abc import Callable
from typing import Any

from ..primitives.formula_method import ProductFormula
from ..primitives.lcu_method import LCU
from ..primitives.mitigation import Mitigation
from ..solvers.exact import Exact
from ..solvers.langevin import Langevin
from ..solvers.method import Method
from ..solvers.weight import WeightFunctional
from .arguments import number

_METHODS: dict[str, tuple[Callable[..., Method], tuple[str, ...]]] = {
    "lcu": (LCU, ("epsilon", "encoding", "tolerance", "num_qubits")),
    "product-formula": (ProductFormula, ("steps", "order", "randomized", "randomizations", "seed")),
    "exact": (Exact, ()),
    "weight": (WeightFunctional, ()),
    "langevin": (Langevin, ("samples", "step", "seed")),
}


def epsilon(text: str) -> float | None:
    return None if text.lower() in ("none", "exact") else number(text)


def add_method_flags(parser: argparse.ArgumentParser, default: str) -> None:
    group = parser.add_argument_group("method")
    group.add_argument("--method", choices=_METHODS, default=default, help=f"({default})")
    group.add_argument(
        "--epsilon",
        type=epsilon,
        nargs="+",
        help="lcu: several are extrapolated; none is exact (0.1, or none on a backend)",
    )
    group.add_argument(
        "--encoding",
        choices=("full", "krylov", "weight"),
        help="lcu (full, or krylov on a backend)",
    )
    group.add_argument("--tolerance", type=number, help="lcu: the error allowed to compression")
    group.add_argument("--num-qubits", type=int, help="lcu: the most system qubits")
    group.add_argument("--steps", type=int, help="product-formula (1)")
    group.add_argument("--order", type=int, help="product-formula: 1 or 2 (1)")
    group.add_argument(
        "--randomized",
        action=argparse.BooleanOptionalAction,
        help="product-formula: random signs, or ancillas",
    )
    group.add_argument("--randomizations", type=int, help="product-formula: random circuits (32)")
    group.add_argument("--samples", type=int, help="langevin (10000)")
    group.add_argument("--step", type=number, help="langevin: the step in rapidity (automatic)")
    group.add_argument("--seed", type=int, help="for anything random")


def method_from(args: argparse.Namespace) -> Method:
    kind, own = _METHODS[args.method]
    for other, (_, flags) in _METHODS.items():
        for name in set(flags) - {*own, "seed"}:
            if getattr(args, name) is not None:
                raise ValueError(
                    f"--{name.replace('_', '-')} does not apply to --method {args.method}. "
                    f"Drop it, or use --method {other}."
                )
    settings: dict[str, Any] = {
        name: getattr(args, name) for name in own if getattr(args, name) is not None
    }
    if settings.get("epsilon") == [None]:
        settings["epsilon"] = None
    if kind is LCU and getattr(args, "backend", None):
        settings = {"epsilon": None, "encoding": "krylov"} | settings
    return kind(**settings)


def add_mitigation_flags(parser: argparse.ArgumentParser, *, sending: bool) -> None:
    group = parser.add_argument_group("mitigation (all on by default)")
    group.add_argument("--no-mitigation", action="store_true", help="switch all of it off")
    group.add_argument("--no-readout", action="store_true", help="no readout correction")
    group.add_argument(
        "--noise-factors",
        type=number,
        nargs="+",
        metavar="N",
        help="1 alone means no extrapolation (1 3)",
    )
    group.add_argument("--extrapolation", choices=("exponential", "linear"))
    if sending:
        group.add_argument("--no-twirling", action="store_true")
        group.add_argument("--no-dynamical-decoupling", action="store_true")


def mitigation_from(args: argparse.Namespace, base: Mitigation) -> Mitigation:
    changes: dict[str, Any] = {
        name: value for name in ("noise_factors", "extrapolation") if (value := getattr(args, name))
    }
    for name in ("readout", "twirling", "dynamical_decoupling"):
        if getattr(args, f"no_{name}", False):
            changes[name] = False
    return dataclasses.replace(Mitigation.none() if args.no_mitigation else base, **changes)
