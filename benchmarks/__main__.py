"""Measure, and rewrite the tables and figures of docs/benchmarks.md and validation.md between their markers."""

import argparse
import re
import tempfile
from pathlib import Path

from heatmpi.parallel import default_to_one_thread

NEEDS = {"calibration": "yardsticks", "measured": "measured"}
"""The sections that cannot run without an option."""


def main() -> None:
    default_to_one_thread()
    from . import forward, inverse, large, measured, ranks, speed
    from .tools import DOCS, Bench

    sections = {
        "machine": speed.machine,
        "speed": speed.speed,
        "overhead": speed.overhead,
        "accuracy": forward.accuracy,
        "rivals": forward.rivals,
        "scaling": forward.scaling,
        "methods": inverse.methods,
        "coverage": inverse.coverage,
        "calibration": inverse.calibration,
        "ranks": ranks.ranks,
        "ball": large.ball,
        "record": large.record,
        "measured": measured.measured,
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SECTION", help=f"default: all of {', '.join(sections)}")
    parser.add_argument(
        "--yardsticks", type=Path, metavar="FOLDER", help="holds plain_nystrom.py, spectral.py, rigs.py"
    )
    parser.add_argument("--measured", type=Path, metavar="FOLDER", help="holds the records of docs/validation.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(sections):
        parser.error(f"no section {unknown.pop()}")
    if arguments.measured and (
        missing := [name for name in measured.FILES if not (arguments.measured / name).exists()]
    ):
        parser.error(f"--measured: {arguments.measured} lacks {', '.join(missing)}")

    for name in arguments.names or sections:
        if name in NEEDS and not getattr(arguments, NEEDS[name]):
            print(
                f"## {name}\n\nSkipped: it needs what the repository lacks. Give --{NEEDS[name]} FOLDER.\n", flush=True
            )
            continue
        page = DOCS / ("validation.md" if name == "measured" else "benchmarks.md")
        with tempfile.TemporaryDirectory() as folder:
            text = sections[name](Bench(Path(folder), arguments.yardsticks, arguments.measured))
        print(f"## {name}\n\n{text}\n", flush=True)
        before, _, after = re.split(rf"(?<=<!-- {name} -->)(.*?)(?=<!-- end -->)", page.read_text(), flags=re.S)
        page.write_text(f"{before}\n{text}\n{after}")


main()
