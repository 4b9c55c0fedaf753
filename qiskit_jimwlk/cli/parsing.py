"""An argument parser that loses no flag."""

from __future__ import annotations

import argparse
import sys
from typing import Any


class _Store(argparse.Action):
    """Notes the flag in ``given``. A repeated list grows, and a repeated value is reported."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, option: str | None = None
    ) -> None:
        given, before = namespace.given, getattr(namespace, self.dest)
        values = True if self.nargs == 0 else values
        if self.dest in given and self.nargs == "+":
            values = before + values
        elif self.dest in given and values != before:
            print(f"warning: {option} is given twice, and {before} is dropped.", file=sys.stderr)
        setattr(namespace, self.dest, values)
        namespace.given = given | {self.dest}


class _Switch(_Store):
    def __init__(self, option_strings: list[str], dest: str, **settings: Any) -> None:
        super().__init__(option_strings, dest, nargs=0, default=False, **settings)


class Parser(argparse.ArgumentParser):
    """Its result has ``given``, the names of the flags that the user typed."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self.register("action", None, _Store)
        self.register("action", "store_true", _Switch)
        self.set_defaults(given=frozenset())
