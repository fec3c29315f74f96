"""Thin walls, fast voids and long records: whole commands on one core, with the case files as they stand.

No case gives a first guess. ``--experiments FOLDER`` holds the first five, with records that rigs.py simulated:

    thin     the paper's set-up, with a wall a tenth of the radius thick
    pipe     a water-filled steel pipe that is thinned in one place, heated from outside
    orbit    a void of radius 0.2 that goes round the centre once in a diffusion time
    hearth   a furnace lining that wears for 130 days, with one sudden loss and 32 embedded thermocouples
    long     a void that breathes and turns for ten diffusion times
    long100  the same for a hundred, with the same heating, sampling rate and relative noise
"""

from pathlib import Path

from . import continued
from .scores import Score, cell, invert
from .tools import Bench, table

EXPERIMENTS = ("thin", "pipe", "orbit", "hearth", "long")
FILES = [f"{name}.{suffix}" for name in EXPERIMENTS for suffix in ("yaml", "nc")]
CASES = (*EXPERIMENTS, continued.NAME)


def hard(bench: Bench) -> str:
    rows, scores = [], {}
    for name in bench.chosen(CASES):
        file = _case_file(bench, name)
        plain = bench.plain_solve()  # beside each run, as a shared machine's speed drifts
        scores[name] = invert(bench, file, name)
        rows.append(_row(name, scores[name], plain))
    header = (
        "Case",
        "Shape error",
        "`misfit_ratio`",
        "True points in the 95% band",
        "Basis",
        "Seconds",
        f"In {bench.unit}",
        "Peak MB",
        "Warning",
    )
    parts = [table(header, rows)]
    if "long" in scores and continued.NAME in scores:
        parts.append(_growth(scores["long"], scores[continued.NAME]))
    return "\n\n".join(parts)


def _case_file(bench: Bench, name: str) -> Path:
    assert bench.experiments is not None
    if name == continued.NAME:
        moving_2d = bench.yardstick("rigs")["moving_2d"]
        return continued.case_file(bench.experiments / "long.yaml", moving_2d, bench.cache)
    return bench.experiments / f"{name}.yaml"


def _row(name: str, score: Score, plain: float) -> list[object]:
    return [
        name,
        cell(score.error, ".2%"),
        cell(score.misfit_ratio, ".3f"),
        cell(score.coverage, ".1%"),
        score.basis,
        cell(score.seconds, ".1f"),
        cell(score.seconds / plain, ".1f"),
        cell(score.megabytes, ".0f"),
        score.warning_start,
    ]


def _growth(short: Score, longer: Score) -> str:
    if short.result is None or longer.result is None:
        return "A long record failed, so the growth of time and memory was not measured."
    time = longer.seconds / short.seconds
    memory = longer.megabytes / short.megabytes
    return f"`{continued.NAME}` takes {time:.1f} times the time of `long`, and {memory:.1f} times its peak memory."
