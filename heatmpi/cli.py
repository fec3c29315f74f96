"""The command line. Each command imports only what it uses, since a sweep pays the start-up in every job."""

import argparse
import os
import signal
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from types import FrameType
from typing import NoReturn

from . import __version__, parallel
from .errors import ComputeError, InputError
from .progress import say


class _Interrupted(BaseException):
    """A signal arrived; its number is the argument."""


def _interrupt(number: int, _: FrameType | None) -> NoReturn:
    raise _Interrupted(number)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="heatmpi",
        description="Recover a moving void from the temperature and the heat flux on a body's outer wall.",
        epilog="Exit status: 0 done, 2 bad input, 1 failed while computing, 128 + signal when interrupted.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"heatmpi {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, output: str = "") -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if output:
            sub.add_argument("-o", "--output", type=Path, required=True, metavar=output, help="the file to write")
        return sub

    simulate = command("simulate", "simulate measurements of the case's true void", "DATA.nc")
    invert = command("invert", "recover the void from measurements", "RESULT.nc")
    for sub in (simulate, invert):
        sub.add_argument("case", type=Path, metavar="CASE", help="the case file")
        sub.add_argument(
            "--set", action="append", default=[], metavar="KEY=VALUE", help="override a setting; VALUE is YAML"
        )
    invert.add_argument(
        "--data", type=Path, metavar="FILE", help="netCDF file or table; default: data.file, else simulated data"
    )
    invert.add_argument("--resume", action="store_true", help="continue an interrupted run, if there is one")
    plot = command(
        "plot", "draw a result as .png, .pdf or .svg, animate it as .gif, or export .pvd for ParaView", "FIGURE"
    )
    plot.add_argument("result", type=Path, metavar="RESULT.nc")
    compare = command("compare", "gather results into one netCDF summary, with a CSV table beside it", "SUMMARY.nc")
    compare.add_argument("results", type=Path, nargs="+", metavar="RESULT.nc")
    command("init", "make a folder that is ready for snakemake").add_argument("folder", type=Path, metavar="FOLDER")
    command("doctor", "check the MPI library, the launcher, the ranks and the BLAS threads")
    return parser


def _compute(arguments: argparse.Namespace) -> None:
    ranks = parallel.world()
    if ranks.size > 1:
        # A rank that waits in a collective runs no handler, and mpiexec hides the signal from those that do.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
    with ranks.together():
        from . import commands

        if arguments.command == "simulate":
            commands.simulate(ranks, arguments.case, arguments.output, arguments.set)
        else:
            commands.invert(ranks, arguments.case, arguments.output, arguments.set, arguments.data, arguments.resume)


def _dispatch(arguments: argparse.Namespace) -> int:
    if arguments.command == "doctor":
        from .doctor import doctor

        return doctor()
    if arguments.command in ("simulate", "invert"):
        _compute(arguments)
    elif not parallel.is_first_process():
        pass
    elif arguments.command == "plot":
        from .plots.pictures import draw

        draw(arguments.result, arguments.output)
    elif arguments.command == "compare":
        from .study.summary import compare

        compare(arguments.results, arguments.output)
    else:
        from .study.scaffold import init

        init(arguments.folder)
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    arguments = _parser().parse_args(argv)
    try:
        return _dispatch(arguments)
    except (InputError, ComputeError) as error:
        if parallel.is_first_process():
            say(f"heatmpi: error: {error}")
        else:
            time.sleep(0.5)  # a launcher may kill all ranks when one fails: let the first one speak
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        say("heatmpi: error: out of memory; use a coarser grid, fewer modes or more ranks")
        return 1
    except _Interrupted as interruption:
        say("heatmpi: interrupted" + ("; --resume continues the run" if arguments.command == "invert" else ""))
        return 128 + interruption.args[0]


def run() -> NoReturn:
    """The entry point of the ``heatmpi`` program."""
    parallel.default_to_one_thread()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    try:
        sys.exit(main())
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(128 + signal.SIGPIPE)
