"""The ``qiskit-jimwlk`` command."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Callable, Sequence

from qiskit.exceptions import QiskitError

from ..figures.catalogue import FIGURES, write_figures
from ..support.files import package_versions
from ..support.progress import working
from . import arguments, interrupts, methods, output
from .commands import evolve, jobs, scan
from .parsing import Parser
from .unused import warn_of_unused_flags
from .values import number


@working("figures")
def _figures_command(args: argparse.Namespace) -> int:
    for path in write_figures(args.folder, args.only or list(FIGURES), args.quick, args.seed):
        output.say(path)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="qiskit-jimwlk",
        description="The JIMWLK equation in Lindblad form (arXiv:2603.02516).",
    )
    parser.add_argument(
        "--version", action="version", version=package_versions().get("qiskit-jimwlk", "unknown")
    )
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    def command(
        name: str, run: Callable[[argparse.Namespace], int], text: str
    ) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name,
            help=text,
            description=text,
            usage=f"%(prog)s [options]{' RECORD' * (name in ('status', 'fetch'))}",
        )
        added.set_defaults(run=run, command=name)
        return added

    own = command(
        "evolve",
        evolve.evolve_command,
        "Evolve one problem. By default, the paper's case through its circuit.",
    )
    arguments.add_problem_flags(own)
    arguments.add_observable_flags(own)
    methods.add_method_flags(own, "lcu")
    jobs.add_backend_flags(own, required=False)
    output.add_output_flags(own)

    own = command("converge", evolve.converge_command, "Raise the cutoff until the values settle.")
    arguments.add_problem_flags(own)
    arguments.add_observable_flags(own)
    own.add_argument(
        "--method", choices=("weight", "exact"), help="(weight, if it has the observables)"
    )
    own.add_argument(
        "--tolerance", type=number, default=1e-4, help="the absolute error to reach (1e-4)"
    )
    own.add_argument("--memory-gb", type=number, default=2.0, help="the memory budget (2)")
    own.add_argument("--highest-cutoff", type=_cutoff, help="(j_max 8, or SU(3) cutoff 6)")
    output.add_output_flags(own)

    own = command(
        "profile", evolve.profile_command, "The dipole against distance, and the saturation scale."
    )
    arguments.add_problem_flags(own)
    arguments.add_rapidities_flag(own)
    methods.add_method_flags(own, "langevin")
    output.add_output_flags(own)

    own = command(
        "resources",
        evolve.resources_command,
        "Qubits, gates, depth and success probability of each circuit.",
    )
    arguments.add_problem_flags(own)
    own.add_argument("--rapidity", "-Y", type=number, default=0.02, help="(0.02)")
    own.add_argument("--steps", type=int, default=1, help="of the product formulas (1)")

    own = command(
        "submit",
        jobs.submit_command,
        "Send circuits to IBM Runtime, write a job record, and return.",
    )
    arguments.add_problem_flags(own)
    arguments.add_observable_flags(own)
    methods.add_method_flags(own, "lcu")
    jobs.add_backend_flags(own, required=True)
    own.add_argument("--dry-run", action="store_true", help="show the cost and send nothing")

    own = command("status", jobs.status_command, "Show the state of a submitted job.")
    own.add_argument("record", metavar="RECORD", help="the job record")

    own = command("fetch", jobs.fetch_command, "Collect a submitted job and mitigate it.")
    own.add_argument("record", metavar="RECORD", help="the job record")
    own.add_argument(
        "--partial", action="store_true", help="show what has finished, without waiting"
    )
    own.add_argument("--timeout", type=number, metavar="SECONDS", help="the longest to wait")
    methods.add_mitigation_flags(own, sending=False)
    output.add_output_flags(own)

    own = command(
        "scan",
        scan.scan_command,
        "Sweep every combination of the problem flags. Run it again to resume.",
    )
    arguments.add_problem_flags(own, several=True)
    arguments.add_observable_flags(own)
    methods.add_method_flags(own, "exact")
    own.add_argument("--folder", required=True, help="where each point is saved as it ends")
    own.add_argument("--batches", type=int, default=1, help="split each Langevin run (1)")
    where = own.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, default=1, help="local processes (1)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler")

    own = command(
        "figures", _figures_command, "Recompute the paper's figures and ours, each with its data."
    )
    own.add_argument("--folder", default="figures", help="(figures)")
    own.add_argument("--quick", action="store_true", help="lower cutoffs and fewer points")
    own.add_argument("--only", nargs="+", choices=FIGURES, metavar="NAME", help=", ".join(FIGURES))
    own.add_argument("--seed", type=int, default=0, help="(0)")
    return parser


def _cutoff(text: str) -> float:
    return int(text) if text.isdigit() else number(text)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Without ``argv``, this is the whole process."""
    args = _parser().parse_args(argv)
    if argv is None:
        interrupts.watch()
    with warnings.catch_warnings():
        # The commands print these themselves, with the results.
        warnings.filterwarnings(
            "ignore", category=UserWarning, message=r"The Langevin step|\d+ of \d+ problems"
        )
        warnings.filterwarnings("always", message=r"--\S+ has no effect|WRONG")
        warnings.showwarning = lambda message, *_, **__: print(
            f"warning: {message}", file=sys.stderr
        )
        try:
            warn_of_unused_flags(args)
            with output.routed(args):
                return int(args.run(args))
        except (
            ValueError,
            TypeError,
            MemoryError,
            OSError,
            RuntimeError,
            ImportError,
            QiskitError,
        ) as error:
            print(f"qiskit-jimwlk: error: {error}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            print("qiskit-jimwlk: interrupted", file=sys.stderr)
            return interrupts.leave() if argv is None else interrupts.STATUS
