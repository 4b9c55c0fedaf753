"""The flags that choose a method and how it is run."""

from __future__ import annotations

import argparse
import dataclasses
from collections import defaultdict
from typing import Any

from ..catalogue import METHODS, SEED
from ..primitives.mitigation.settings import Mitigation
from ..solvers.method import Method
from . import values
from .values import number


def add_method_flags(parser: argparse.ArgumentParser, default: str) -> None:
    group = parser.add_argument_group("method")
    group.add_argument("--method", choices=METHODS, default=default, help=f"({default})")
    users = defaultdict(list)
    for method, entry in METHODS.items():
        for option in entry.options:
            users[option.name].append((method, option))
    for name, found in users.items():
        flag, option = f"--{name.replace('_', '-')}", found[0][1]
        text = option.text if option == SEED else "; ".join(f"{m}: {o.text}" for m, o in found)
        if option.parse == "switch":
            group.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)
        else:
            count = "+" if option.several else None
            group.add_argument(flag, type=getattr(values, option.parse), nargs=count, help=text)


def method_from(args: argparse.Namespace) -> Method:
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
    for option in entry.options:
        if (value := getattr(args, option.name)) is not None:
            settings[option.name] = value[0] if option.several and len(value) == 1 else value
    method: Method = entry.load()(**settings)
    return method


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
