"""The show command."""

from __future__ import annotations

import argparse
import re

from ...model.observables import is_profile
from ...results.result import EvolutionResult
from ...studies.profile import profile_of
from .. import output
from .fields import report_profile


def show_command(args: argparse.Namespace) -> int:
    output.check_outputs(args)
    runs = [EvolutionResult.load(path) for path in args.results]
    result = runs[0] if len(runs) == 1 else _pooled(runs, args.results)
    if is_profile(result.observables):
        report_profile(args, profile_of(result))
    else:
        output.report(args, result)
    return 0


def _pooled(runs: list[EvolutionResult], paths: list[str]) -> EvolutionResult:
    try:
        return EvolutionResult.merge(runs)
    except ValueError as error:
        named = re.sub(r"results\[(\d+)\]", lambda found: paths[int(found[1])], str(error))
        raise ValueError(f"These files cannot be pooled: {named}") from None
