"""Measure, and rewrite the tables and figures of docs/benchmarks.md and validation.md between their markers.

A section that is on neither page is printed only.
"""

import re
import tempfile
from pathlib import Path

from heatmpi.parallel import default_to_one_thread

NEEDS = {
    "calibration": ("yardsticks",),
    "random-voids": ("yardsticks",),
    "shapes": ("yardsticks",),
    "hard": ("yardsticks", "experiments"),
    "several": ("yardsticks",),
    "wrong-walls": ("yardsticks",),
    "chains": ("yardsticks",),
    "resolving-power": ("yardsticks",),
    "walls": ("bodies",),
    "random-walls": ("yardsticks",),
    "forecasts": ("yardsticks",),
    "sudden-losses": ("yardsticks",),
    "updates": ("yardsticks", "bodies"),
    "vessels": ("bodies",),
    "random-pots": ("yardsticks",),
    "ranks": ("yardsticks",),
    "long-job": ("yardsticks",),
    "measured": ("measured",),
}
"""The options without which a section cannot run."""


def main() -> None:
    default_to_one_thread()
    from . import (
        calibration,
        chains,
        counts,
        forward,
        hard,
        historian,
        inverse,
        large,
        measured,
        options,
        random_voids,
        ranks,
        shapes,
        simulated_ranks,
        speed,
        unfitted,
        vessels,
        walls,
        watching,
        wrong_walls,
    )
    from .tools import DOCS, Bench

    sections = {
        "machine": speed.machine,
        "speed": speed.speed,
        "overhead": speed.overhead,
        "accuracy": forward.accuracy,
        "rivals": forward.rivals,
        "unfitted": unfitted.unfitted,
        "scaling": forward.scaling,
        "methods": inverse.methods,
        "calibration": calibration.calibration,
        "wrong-walls": wrong_walls.wrong_walls,
        "chains": chains.chains,
        "random-voids": random_voids.random_voids,
        "shapes": shapes.shapes,
        "hard": hard.hard,
        "walls": walls.walls,
        "random-walls": walls.random_walls,
        "forecasts": watching.forecasts,
        "sudden-losses": watching.sudden_losses,
        "updates": watching.updates,
        "vessels": vessels.vessels,
        "random-pots": vessels.random_pots,
        "several": counts.several,
        "resolving-power": counts.resolving_power,
        "ranks": simulated_ranks.ranks,
        "long-job": simulated_ranks.long_job,
        "commands": ranks.commands,
        "link": ranks.link,
        "ball": large.ball,
        "record": large.record,
        "historian": historian.historian,
        "measured": measured.measured,
    }
    arguments = options.parse(sections, __doc__)

    page = DOCS / "benchmarks.md"
    on_page = [name for name in sections if f"<!-- {name} -->" in page.read_text()]

    for name in arguments.names or on_page:
        if lacking := [f"--{option} FOLDER" for option in NEEDS.get(name, ()) if not getattr(arguments, option)]:
            advice = f"Give {' and '.join(lacking)}."
            print(f"## {name}\n\nSkipped: it needs what the repository lacks. {advice}\n", flush=True)
            continue
        with tempfile.TemporaryDirectory() as folder:
            bench = Bench(
                folder=Path(folder),
                cache=arguments.cache or Path(folder),
                yardsticks=arguments.yardsticks,
                measured=arguments.measured,
                experiments=arguments.experiments,
                bodies=arguments.bodies,
                jobs=arguments.jobs,
                only=arguments.only,
                settings=arguments.set,
                reuse=arguments.reuse,
            )
            text = sections[name](bench)
        print(f"## {name}\n\n{text}\n", flush=True)
        if name in (*on_page, "measured") and not bench.is_trial and not text.startswith("Skipped"):
            _rewrite(DOCS / "validation.md" if name == "measured" else page, name, text)


def _rewrite(page: Path, name: str, text: str) -> None:
    before, _, after = re.split(rf"(?<=<!-- {name} -->)(.*?)(?=<!-- end -->)", page.read_text(), flags=re.S)
    page.write_text(f"{before}\n{text}\n{after}")


main()
