"""The show command."""

from __future__ import annotations

import argparse

from ...model.observables import is_profile
from ...results.result import EvolutionResult
from ...studies.profile import profile_of
from .. import output
from .fields import report_profile


def show_command(args: argparse.Namespace) -> int:
    output.check_outputs(args)
    result = EvolutionResult.load(args.result)
    if is_profile(result.observables):
        report_profile(args, profile_of(result))
    else:
        output.report(args, result)
    return 0
