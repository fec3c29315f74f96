"""The command line. Each command imports only what it uses, since a sweep pays the start-up in every job.

The rules in users' study folders run ``simulate CASE -o``, ``invert CASE --data -o --resume --previous`` and
``plot RESULT -o``.
"""

import argparse
import gc
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import NoReturn

from . import __version__, parallel
from .errors import ComputeError, InputError, described, exit_status
from .launchers import end_the_others, is_first_process
from .progress import say

EXIT_SIGNALLED = 128
"""The exit status after a signal is this plus the signal's number, as shells report it."""
INTERRUPTS = (signal.SIGINT, signal.SIGTERM)


class _Interrupted(BaseException):
    """A signal arrived."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


def _interrupt(number: int, _: FrameType | None) -> NoReturn:
    raise _Interrupted(number)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="heatmpi",
        description="Recover a moving void in a body from thermal measurements outside it.",
        epilog="Exit status: 0 done, 2 bad input, 1 failed while computing, 3 an alarm of 'status', "
        "128 + signal when interrupted.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"heatmpi {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, output: str = "") -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if output:
            sub.add_argument("-o", "--output", type=Path, required=True, metavar=output, help="the file to write")
        return sub

    simulate = command("simulate", "simulate measurements of the case's true void", output="DATA.nc")
    _add_case(simulate)

    invert = command("invert", "recover the void from measurements", output="RESULT.nc")
    _add_case(invert)
    _add_data(invert, default="data.file, else simulated data")
    invert.add_argument("--resume", action="store_true", help="continue an interrupted run, if there is one")
    invert.add_argument(
        "--previous",
        type=Path,
        metavar="RESULT.nc",
        help="go on from an earlier result of the same body; it may be the output",
    )

    status = command("status", "tell what remains of a lining, how fast it wears, and when it reaches its limit")
    status.epilog = "Exit status: 3 if watch.limit has a chance of 5% or more within the horizon, 2 bad input, else 0."
    status.add_argument("result", type=Path, metavar="RESULT.nc")
    status.add_argument("--json", action="store_true", help="print JSON, in SI units")

    diagnose = command("diagnose", "check a result's band against the non-linear model, and try other settings")
    diagnose.add_argument("result", type=Path, metavar="RESULT.nc")
    _add_data(diagnose, default="the readings in the result")

    inspect = command(
        "inspect",
        "show how a case reads its data, without solving; for a data file as CASE, print a case to start from",
    )
    _add_case(inspect)
    _add_data(inspect, default="data.file")
    inspect.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FIGURE",
        help="draw the channels, and a vessel's section, as .png, .pdf or .svg",
    )

    plot = command(
        "plot",
        "draw a result or a summary as .png, .pdf or .svg; animate a result as .gif, or export .pvd for ParaView",
        output="FIGURE",
    )
    plot.add_argument("result", type=Path, metavar="FILE.nc", help="a result or a summary")
    plot.add_argument(
        "--panel",
        metavar="NAME",
        help="draw one panel, such as void, at a journal column's width; or all. An unknown name lists the others",
    )

    design = command("design", "choose the best of the case's synthetic.sensors, and say what precision to expect")
    _add_case(design)
    design.add_argument("-n", "--sensors", type=int, required=True, metavar="N", help="how many to choose")
    design.add_argument("-o", "--output", type=Path, metavar="RIG.yaml", help="write the case with those sensors")

    compare = command(
        "compare",
        "gather results into one netCDF summary, with a CSV table beside it; or into a .csv or .tex table alone",
        output="SUMMARY.nc",
    )
    compare.add_argument("results", type=Path, nargs="+", metavar="RESULT.nc")

    init = command("init", "make a folder that is ready for snakemake")
    init.add_argument("folder", type=Path, metavar="FOLDER")

    doctor = command("doctor", "check the MPI installation; or say how many ranks a case can use, and their memory")
    _add_case(doctor, is_optional=True)
    _add_data(doctor, "data.file, or else simulated data")
    return parser


def _add_case(command: argparse.ArgumentParser, is_optional: bool = False) -> None:
    command.add_argument("case", type=Path, nargs="?" if is_optional else None, metavar="CASE", help="the case file")
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a setting; VALUE is YAML",
    )


def _add_data(command: argparse.ArgumentParser, default: str) -> None:
    command.add_argument("--data", type=Path, metavar="FILE", help=f"data file, or pattern; default: {default}")


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Keep the garbage collector off the modules that a block imports, then and later. They hold no garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _compute(arguments: argparse.Namespace) -> None:
    ranks = parallel.world()
    if ranks.size > 1:
        # A rank that waits in a collective runs no handler, and mpiexec hides the signal from those that do.
        for number in INTERRUPTS:
            signal.signal(number, signal.SIG_DFL)
    with ranks.together():
        with _without_collecting():
            from . import commands

        if arguments.command == "simulate":
            commands.simulate(ranks, case_file=arguments.case, output=arguments.output, settings=arguments.set)
        elif arguments.command == "diagnose":
            commands.diagnose(ranks, result=arguments.result, data=arguments.data)
        else:
            commands.invert(
                ranks,
                case_file=arguments.case,
                output=arguments.output,
                settings=arguments.set,
                data=arguments.data,
                resume=arguments.resume,
                previous=arguments.previous,
            )


def _write_files(arguments: argparse.Namespace) -> None:
    """Run one of the commands that ranks cannot share."""
    if arguments.command == "plot":
        from .plots.pictures import draw

        draw(arguments.result, arguments.output, arguments.panel)
    elif arguments.command == "design":
        from .study.design import design

        design(arguments.case, settings=arguments.set, count=arguments.sensors, output=arguments.output)
    elif arguments.command == "inspect":
        from .inspecting.command import inspect

        inspect(arguments.case, data=arguments.data, settings=arguments.set, figure=arguments.output)
    elif arguments.command == "compare":
        from .study.compare import compare

        compare(arguments.results, arguments.output)
    else:
        from .study.scaffold import init

        init(arguments.folder)


def _dispatch(arguments: argparse.Namespace) -> int:
    if arguments.command == "doctor":
        from .doctor import doctor

        return doctor(arguments.case, data=arguments.data, settings=arguments.set)
    if arguments.command == "status":
        from .results.status.command import print_status

        return print_status(arguments.result, as_json=arguments.json) if is_first_process() else 0
    if arguments.command in ("simulate", "invert", "diagnose"):
        _compute(arguments)
    elif is_first_process():
        _write_files(arguments)
    return 0


def _report(error: Exception) -> int:
    """Print an error, and return the exit status.

    Once MPI has started, ranks share their errors and the first prints for all. Before that, each prints its own.
    """
    is_first = is_first_process()
    if not is_first:
        time.sleep(2 * parallel.SECONDS_TO_SPEAK)  # the first may speak for all, and end the others
    if is_first or not parallel.has_started():
        say(f"heatmpi: error: {described(error)}")
    if not parallel.has_started():
        end_the_others(exit_status(error), after=parallel.SECONDS_TO_SPEAK)
    return exit_status(error)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    arguments = _parser().parse_args(argv)
    try:
        return _dispatch(arguments)
    except (InputError, ComputeError, MemoryError) as error:
        return _report(error)
    except _Interrupted as interruption:
        message = "heatmpi: interrupted"
        if arguments.command == "invert":
            message += "; --resume continues the run"
        say(message)
        return EXIT_SIGNALLED + interruption.number


def run() -> NoReturn:
    """The entry point of the ``heatmpi`` program."""
    parallel.default_to_one_thread()
    for number in INTERRUPTS:
        signal.signal(number, _interrupt)
    try:
        sys.exit(main())
    except BrokenPipeError:
        # Python flushes stdout as it exits, which would fail again.
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, sys.stdout.fileno())
        sys.exit(EXIT_SIGNALLED + signal.SIGPIPE)
