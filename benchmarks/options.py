"""The command line of the benchmarks."""

import argparse
from collections.abc import Collection
from pathlib import Path

from . import calibration, curves, hard, measured, random_voids, vessels, walls

CASES = {
    "random-voids": random_voids.CASES,
    "shapes": tuple(curves.CURVES),
    "hard": hard.CASES,
    "calibration": calibration.CASES,
    "random-walls": walls.SEEDS,
    "random-pots": vessels.SEEDS,
}
"""The sections of which a trial can run a part."""


def parse(sections: Collection[str], description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=description)
    parser.add_argument("names", nargs="*", metavar="SECTION", help=f"{', '.join(sections)}; default: the page's")
    folders = {
        "--yardsticks": "holds plain_nystrom.py, spectral.py, rigs.py, volumes.py",
        "--measured": "holds the records of docs/validation.md",
        "--experiments": f"holds the cases {', '.join(hard.EXPERIMENTS)} and their records",
        "--bodies": f"holds the cases {', '.join(walls.BODIES + vessels.BODIES)}, romsoc and their records",
        "--cache": "keeps simulated records for later runs, and the last results; default: a temporary folder",
    }
    for option, meaning in folders.items():
        parser.add_argument(option, type=_absolute, metavar="FOLDER", help=meaning)
    parser.add_argument(
        "--jobs",
        type=int,
        default=2,
        help="inversions at a time in the sections of many cases; default: 2",
    )
    parser.add_argument(
        "--reuse",
        action="store_true",
        help="in random-pots, score the results that --cache holds, whichever code and settings made them",
    )

    trial = parser.add_argument_group("trials", f"For one of {', '.join(CASES)}. A trial leaves the docs as they are.")
    trial.add_argument("--only", nargs="+", default=[], metavar="CASE", help="seeds, shapes or cases: 7, kite, thin")
    trial.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="for every inversion")

    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(sections):
        parser.error(f"no section {unknown.pop()}")
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    if arguments.reuse and (arguments.set or not arguments.cache):
        parser.error("--reuse needs --cache, and would ignore --set")
    _check_folders(parser, arguments)
    if arguments.only or arguments.set:
        _check_trial(parser, arguments)
    return arguments


def _absolute(path: str) -> Path:
    """Commands run in a scratch folder, from which a relative path would lead elsewhere."""
    return Path(path).absolute()


def _check_folders(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> None:
    needed = {"measured": measured.FILES, "experiments": hard.FILES, "bodies": walls.FILES + vessels.FILES}
    for option, files in needed.items():
        given = getattr(arguments, option)
        if given and (missing := [name for name in files if not (given / name).exists()]):
            parser.error(f"--{option}: {given} lacks {', '.join(missing)}")


def _check_trial(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> None:
    if len(arguments.names) != 1 or arguments.names[0] not in CASES:
        parser.error(f"--only and --set need exactly one section before them, of {', '.join(CASES)}")
    (section,) = arguments.names
    if unknown := [name for name in arguments.only if name not in CASES[section]]:
        parser.error(f"--only: {section} has no case {unknown[0]}; it has {', '.join(CASES[section])}")
