"""Reading the values of flags."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

_LONGEST_RANGE = 100_000


class InGeV(float):
    """A mass or a scale that was typed with its unit."""


def number(text: str) -> float:
    """A decimal or a fraction."""
    try:
        return float(Fraction(text)) if "/" in text else float(text)
    except (ValueError, ZeroDivisionError):
        hint = "; write decimals with a point" if "," in text else ""
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number such as 0.5 or 1/2{hint}"
        ) from None


def integer(text: str) -> int:
    """Also as 1e4."""
    if re.fullmatch(r"\d+(\.\d+)?[eE]\+?\d\d?", text) and Fraction(text).denominator == 1:
        return int(Fraction(text))
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a whole number such as 100 or 1e4"
        ) from None


def scale(text: str) -> float:
    """A number in lattice units, or one that ends in GeV."""
    return InGeV(number(text[:-3])) if text.lower().endswith("gev") else number(text)


def cutoff(text: str) -> float:
    return int(text) if text.isdigit() else number(text)


def point(text: str) -> tuple[float, ...]:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a point such as 0,1")
    return tuple(map(number, text.strip("() ").split(",")))


def representation(text: str) -> Any:
    if text in ("fundamental", "adjoint"):
        return text
    return tuple(map(integer, text.split(","))) if "," in text else number(text)


def word(text: str) -> str:
    return text


def epsilon(text: str) -> float | None:
    return None if text.lower() in ("none", "exact") else number(text)


def several(read: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    """A reader of one value, of a list with commas, or of START:STOP:STEP with both ends."""

    def read_all(text: str) -> list[Any]:
        unit = text[-3:] if read is scale and text.lower().endswith("gev") else ""
        items = text.removesuffix(unit).removesuffix(",").split(",")
        if _may_hold_a_decimal_comma(items, whole=read is integer):
            raise argparse.ArgumentTypeError(
                f"{text!r} could be one number or a list. Write decimals with a point, and "
                "part these values with spaces"
            )
        return [read(value + unit) for item in items for value in _expanded(item)]

    return read_all


def _may_hold_a_decimal_comma(items: list[str], whole: bool) -> bool:
    """0,5 and 0,01,0,02 may. So does 1,000. But 0,0.5 and 1,2,4 are lists."""
    if any(re.match(r"0\d", item) for item in items[1:]):
        return True
    if whole or len(items) == 1 or any(mark in item for item in items for mark in "./"):
        return False
    if any(":" in item for item in items):
        return True
    return len(items) == 2 and items[0].lstrip("+-").isdigit() and items[1][:1].isdigit()


def _expanded(item: str) -> list[str]:
    if ":" not in item:
        return [item]
    try:
        # Fractions, so that 0:0.3:0.1 ends at exactly 0.3.
        start, stop, step = (Fraction(p if "/" in p else repr(float(p))) for p in item.split(":"))
        steps = (stop - start) // step
    except (ValueError, ZeroDivisionError):
        steps = -1
    if not 0 <= steps < _LONGEST_RANGE:
        raise argparse.ArgumentTypeError(
            f"{item!r} is not a range START:STOP:STEP, such as 0:0.05:0.01, of at most "
            f"{_LONGEST_RANGE:,} values"
        )
    return [str(start + index * step) for index in range(steps + 1)]
