"""Argument checks. Every error names the argument, the value and the remedy."""

from __future__ import annotations

import contextlib
import math
import numbers
import reprlib
import secrets
from collections.abc import Callable, Collection, Iterable, Iterator, KeysView, ValuesView
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def bad_value(name: str, value: object, remedy: str) -> ValueError:
    """The error for an argument of the right type with a value that cannot be used."""
    shown = value.item() if isinstance(value, np.generic) else value
    return ValueError(f"{name}={reprlib.repr(shown)} is not valid: {remedy}.")


def real(name: str, value: Any, *, zero: bool = False) -> float:
    """A finite positive number, or a non-negative one with ``zero``."""
    remedy = f"pass a finite number {'>= 0' if zero else '> 0'}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise bad_value(name, value, remedy)
    number = float(value)
    if not math.isfinite(number) or number < 0 or (number == 0 and not zero):
        raise bad_value(name, value, remedy)
    return number


def integer(name: str, value: Any, minimum: int) -> int:
    """A whole number of at least ``minimum``."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    is_whole = isinstance(value, numbers.Integral) or (
        is_number and abs(value) < 2**53 and value % 1 == 0
    )
    if not (is_number and is_whole) or int(value) < minimum:
        raise bad_value(name, value, f"pass an integer >= {minimum}")
    return int(value)


def twice_spin(name: str, value: Any) -> int:
    """2j for a positive multiple of one half, which may be text such as "3/2"."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError, ZeroDivisionError):
            value = float(Fraction(value))
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not math.isfinite(value) or value <= 0 or (2 * value) % 1:
        raise bad_value(name, value, "pass a positive multiple of 1/2, such as 0.5, 1 or 1.5")
    return int(2 * value)


def distinct(name: str, value: Any, check: Callable[[Any], T]) -> tuple[T, ...]:
    """One value, or several different ones to extrapolate over."""
    if isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return (check(value),)
    several = tuple(map(check, value))
    if not several or len(set(several)) < len(several):
        raise bad_value(name, several, "pass distinct values to extrapolate over")
    return several


def flag(name: str, value: Any) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise bad_value(name, value, "pass True or False")
    return bool(value)


def choice(name: str, value: T, options: Collection[T]) -> T:
    """One of the options."""
    if not any(value == option for option in options):
        raise bad_value(name, value, f"choose from {', '.join(map(repr, options))}")
    return value


def instance(name: str, value: Any, kind: type | tuple[type, ...], example: str) -> None:
    """Raise a TypeError that gives an example."""
    if not isinstance(value, kind):
        raise TypeError(f"{name}={reprlib.repr(value)} is not valid: pass {example}.")


def seed(value: Any) -> int | None:
    """A seed, or ``None``."""
    return None if value is None else integer("seed", value, 0)


def fresh_seed() -> int:
    """A seed to record when the user gave none. Every JSON reader keeps 52 bits exactly."""
    return secrets.randbits(52)


def listed(value: Any) -> Any:
    """A list in place of a generator, a range or a view. Anything else stays as it is."""
    return list(value) if isinstance(value, Iterator | range | KeysView | ValuesView) else value


def rapidity_grid(value: Any) -> np.ndarray:
    """Rapidities of any shape."""
    try:
        array = np.asarray(listed(value))
    except ValueError:
        raise bad_value("rapidities", value, "pass numbers >= 0, in rows of equal length") from None
    return rapidities(array.ravel()).reshape(array.shape)


def rapidities(value: Any) -> np.ndarray:
    """A one-dimensional array of rapidities, in the order given."""
    remedy = "pass one number >= 0 or a flat, non-empty list of them"
    try:
        array = np.atleast_1d(listed(value))
    except ValueError:
        raise bad_value("rapidities", value, remedy) from None
    if array.ndim != 1 or not array.size:
        raise bad_value("rapidities", value, remedy)
    return np.array([real("rapidity", entry, zero=True) for entry in array.tolist()])


def normalize(frozen: object, /, **fields: object) -> None:
    """Store checked values on a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
