"""The commands that look at a whole lattice."""

from __future__ import annotations

import argparse
from contextlib import ExitStack

from ...model.states.wilson_lines import draw_pictures, is_text_name
from ...solvers.langevin.configurations import evolve_wilson_lines
from ...studies.profile import DipoleProfile, dipole_profile
from .. import building, output, workers


def profile_command(args: argparse.Namespace) -> int:
    output.check_outputs(args)
    problem = building.problem_from(args)
    method = building.method_from(args, problem)
    with ExitStack() as stack:
        profile = dipole_profile(
            problem,
            args.rapidities,
            method,
            folder=args.folder,
            executor=workers.executor_from(args, stack),
            batches=args.batches,
        )
    report_profile(args, profile)
    return 0


def report_profile(args: argparse.Namespace, profile: DipoleProfile) -> None:
    output.deliver(
        args, [str(profile)], json=profile.result.save, csv=profile.to_csv, plot=profile.plot
    )


def lines_command(args: argparse.Namespace) -> int:
    if not (args.output or args.plot):
        raise ValueError("Nothing would be kept. Pass --output FILE or --plot FILE.")
    # By position, since without {Y} only the last is saved.
    paths = {
        index: args.output.replace("{Y}", f"{rapidity:.12g}")
        for index, rapidity in enumerate(args.rapidities)
        if args.output and ("{Y}" in args.output or index == len(args.rapidities) - 1)
    }
    output.check_outputs(args, *paths.values())
    walk = evolve_wilson_lines(building.problem_from(args), args.rapidities, args.step, args.seed)
    pictures = []
    for index, lines in enumerate(walk):
        if path := paths.get(index):
            lines.save(path, order=args.lines_order if is_text_name(path) else "columns")
        pictures += [lines.picture()] if args.plot else []
        output.say(f"{lines}, seed {lines.seed}" + (f", saved as {path}" if path else ""))
    if args.plot:
        draw_pictures(pictures, args.plot)
    return 0
