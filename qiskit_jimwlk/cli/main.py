"""The ``qiskit-jimwlk`` command."""

from __future__ import annotations

import argparse
import importlib
import sys
import warnings
from collections.abc import Sequence

from . import interrupts
from .flags.commands import make_parser
from .flags.unused import warn_of_unused_flags

_EXPECTED = (ValueError, TypeError, MemoryError, OSError, RuntimeError, ImportError)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Without ``argv``, this is the whole process."""
    args = make_parser().parse_args(argv)
    if argv is None:
        interrupts.watch()
    try:
        return _run(args)
    except KeyboardInterrupt as interrupt:
        print(f"qiskit-jimwlk: {str(interrupt) or interrupts.word()}", file=sys.stderr)
        return interrupts.leave() if argv is None else interrupts.status()
    except Exception as error:
        # By name, since a classical command has not imported Qiskit.
        from_qiskit = any(kind.__name__ == "QiskitError" for kind in type(error).__mro__)
        if not (isinstance(error, _EXPECTED) or from_qiskit):
            raise
        notes = getattr(error, "__notes__", [])
        print(f"qiskit-jimwlk: error: {error}", *notes, sep="\n", file=sys.stderr)
        return 2


def _run(args: argparse.Namespace) -> int:
    # The libraries are loaded only now that the flags are known to be good.
    from . import output

    module = importlib.import_module(f".commands.{args.module}", __package__)
    with warnings.catch_warnings(), output.routed(args):
        # The commands print these themselves, with the results.
        warnings.filterwarnings(
            "ignore", category=UserWarning, message=r"The Langevin step|\d+ of \d+ problems"
        )
        warnings.filterwarnings("always", message=r"--\S+ has no effect|WRONG")
        warnings.showwarning = lambda message, *_, **__: print(
            f"warning: {message}", file=sys.stderr
        )
        warn_of_unused_flags(args)
        return int(getattr(module, f"{args.command}_command")(args))
