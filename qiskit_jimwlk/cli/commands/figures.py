"""The figures command."""

from __future__ import annotations

import argparse

from ...catalogue import FIGURES
from ...figures.writing import write_figures
from ...support.progress import working
from .. import output


@working("figures")
def figures_command(args: argparse.Namespace) -> int:
    for path in write_figures(args.folder, args.only or list(FIGURES), args.quick, args.seed):
        output.say(path)
    return 0
