"""Reading the values of flags."""

from __future__ import annotations

import argparse
from fractions import Fraction
from typing import Any


def number(text: str) -> float:
    """A decimal or a fraction."""
    try:
        return float(Fraction(text)) if "/" in text else float(text)
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.5 or 1/2") from None


def point(text: str) -> tuple[float, ...]:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a point such as 0,1")
    return tuple(map(number, text.strip("() ").split(",")))


def representation(text: str) -> Any:
    if text in ("fundamental", "adjoint"):
        return text
    return tuple(map(int, text.split(","))) if "," in text else number(text)


def integer(text: str) -> int:
    return int(text)


def word(text: str) -> str:
    return text


def epsilon(text: str) -> float | None:
    return None if text.lower() in ("none", "exact") else number(text)
