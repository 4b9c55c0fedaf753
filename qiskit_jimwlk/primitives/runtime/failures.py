"""Telling passing failures from permanent ones, and trying the passing ones again."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
PAUSES = (0.5, 2.0, 5.0)
"""Seconds before each further try."""


class EmptyReplyError(ConnectionError):
    """A job is done, but its result has not arrived in storage yet."""


def is_passing(error: BaseException | None) -> bool:
    """Runtime wraps what went wrong in errors of its own, so this follows the chain."""
    from requests import RequestException

    while error is not None:
        if (status := getattr(error, "status_code", None)) is not None:
            # Runtime gives -1 where there was no reply at all.
            return bool(status in (-1, 408, 425, 429) or status >= 500)
        if isinstance(error, ConnectionError | TimeoutError | RequestException):
            return True
        error = error.__cause__ or error.__context__
    return False


def retried(call: Callable[[], T]) -> T:
    """For a request that does no harm if it is made twice."""
    for pause in PAUSES:
        try:
            return call()
        except Exception as error:
            if not is_passing(error):
                raise
        time.sleep(pause)
    return call()


def explained(error: BaseException) -> str:
    """An error as part of a sentence."""
    return f"{type(error).__name__}: {str(error).strip(chr(39)).rstrip('.')}"
