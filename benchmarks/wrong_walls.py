"""Walls whose case leaves out a layer, k(T) or the curvature: whether the run owns up, and what its advice does.

The advice is that of `heatmpi diagnose`.
"""

import re
import subprocess
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count, islice
from typing import Any

import heatmpi
from heatmpi.case.documents import parse_yaml, read_yaml
from heatmpi.case.formula import Formula
from heatmpi.case.loading import make_case

from . import drawn_walls
from .calibration import FIRST_SEED, Trial, case_file, judged
from .tools import BIN, Bench, table

OMISSIONS = ("a layer", "k(T)", "the curvature")
EACH = 10
MEAN_TEMPERATURE = 600
"""A user who leaves out k(T) takes its value in the middle of the wall, in degrees Celsius."""
HOLDS = 0.9
"""A result lies within its band if that holds this share of the truth."""


def _has(omission: str, seed: int) -> bool:
    wall = drawn_walls.drawn(seed)
    body = wall.case["body"]
    has = {"a layer": len(body["materials"]) > 2, "k(T)": True, "the curvature": "radius" in body}
    return wall.kind != "crust" and has[omission]


def _without(omission: str, body: dict[str, Any]) -> None:
    """Leave something out of a body. The layer that is left out is the innermost, and its neighbour fills its place."""
    if omission == "a layer":
        body["materials"].pop()
        body["materials"][-1].pop("thickness")
        body["materials"][-1].pop("contact", None)
    elif omission == "k(T)":
        for material in body["materials"]:
            material["conductivity"] = float(Formula(material["conductivity"], ("T",), "k")(T=MEAN_TEMPERATURE))
    else:
        del body["form"], body["radius"]


def _trials(bench: Bench, job: tuple[str, int]) -> tuple[Trial, Trial | None]:
    """The trial of the wrong case; and that of the case with the advice of `heatmpi diagnose`, if it gives any."""
    omission, seed = job
    path, name = case_file(bench, f"wall-{seed}"), f"wall-{seed} without {omission}"
    document = read_yaml(path)
    _without(omission, document["body"])

    def inverted(settings: dict[str, Any]) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return heatmpi.invert(make_case(document, settings, path.parent))

    result, file = inverted({}), bench.folder / f"{name}.nc"
    result.to_netcdf(file)
    diagnosis = subprocess.run([BIN / "heatmpi", "diagnose", file], capture_output=True, text=True, check=True).stdout
    advice = re.search("advice: Use (.*), with which", diagnosis)
    advised = advice and judged(name, inverted(parse_yaml(advice[1].replace(" and ", "\n"), name)))
    return judged(name, result), advised or None


def wrong_walls(bench: Bench) -> str:
    jobs = [(each, seed) for each in OMISSIONS for seed in islice(filter(partial(_has, each), count(FIRST_SEED)), EACH)]
    for _, seed in jobs:  # two jobs may share a record
        case_file(bench, f"wall-{seed}")
    with ProcessPoolExecutor(bench.jobs) as pool:
        found = list(pool.map(partial(_trials, bench), jobs))

    groups = {each: found[index * EACH : (index + 1) * EACH] for index, each in enumerate(OMISSIONS)} | {"all": found}
    header = ["Left out", "Walls", "Warned", "Unwarned, within the band", "Unwarned, outside it"]
    header += ["Their worst error", "Advised", "Made worse by the advice"]
    return table(header, [[name, *_figures(some)] for name, some in groups.items()])


def _figures(pairs: list[tuple[Trial, Trial | None]]) -> list[object]:
    unwarned = [trial for trial, _ in pairs if not trial.warning]
    outside = [trial for trial in unwarned if trial.coverage < HOLDS]
    return [
        len(pairs),
        len(pairs) - len(unwarned),
        len(unwarned) - len(outside),
        len(outside),
        f"{max(trial.error for trial in outside):.1%}" if outside else "",
        sum(advised is not None for _, advised in pairs),
        sum(advised is not None and advised.error > trial.error for trial, advised in pairs),
    ]
