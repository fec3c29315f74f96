"""Whether the band means what it says, on seeded random cases of every family. It can fail on either side."""

import sys
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray

import heatmpi
from heatmpi.bundle import Bundle
from heatmpi.case.documents import parse_yaml
from heatmpi.results.accuracy import distances_from_truth, nearest_truths
from heatmpi.results.intervals import BAND
from heatmpi.results.stored import Stored

from . import drawn_slabs, drawn_walls, experiments, layouts
from .scores import GROWTH_NOTICE
from .tools import Bench, table

FIRST_SEED = 5000
"""No setting of heatmpi was chosen on seeds from here on."""
FAMILIES = {
    "slabs": {"slab": 64},
    "layered walls": {"wall": 63},
    "discs": {"disc": 48},
    "several voids": {"layout": 20},
    "long records": {"long-slab": 32, "long-disc": 8},
    "ordinary sensors": {"ordinary-slab": 48, "ordinary-disc": 24},
}
"""The number of cases of each kind."""
CASES = tuple(
    f"{kind}-{FIRST_SEED + index}"
    for kinds in FAMILIES.values()
    for kind, count in kinds.items()
    for index in range(count)
)
FAR_OFF = 3
"""A run is far off if its RMS error exceeds so many times its RMS `void_std`."""


class Trial(NamedTuple):
    """One inversion. Lengths are RMS values, as shares of the true void's radius or the true thickness."""

    name: str
    error: float
    std: float
    coverage: float
    warning: str
    seconds: float
    found_void: bool = True
    is_miscounted: bool = False

    @property
    def is_far_off(self) -> bool:
        return self.error > FAR_OFF * self.std

    def __str__(self) -> str:
        figures = f"error {self.error:.2%}, std {self.std:.2%}, {self.coverage:.0%} in the band"
        return f"{self.name}: {figures}, {self.seconds:.0f} s. {self.warning[:150]}"


def case_file(bench: Bench, name: str) -> Path:
    """The case ``KIND-SEED``. Its record is simulated, unless the cache holds it."""
    kind, _, number = name.rpartition("-")
    seed = int(number)
    if kind == "wall":
        return drawn_walls.write(seed, bench.yardstick("volumes"), bench.cache)
    if kind == "layout":
        return layouts.case_file(layouts.draw(seed), bench.yardstick("rigs")["at_rest_2d"], bench.cache)
    path = bench.cache / f"{name}.yaml"
    if not path.exists():
        draw: Callable[..., experiments.Experiment] = drawn_slabs.random_slab
        if kind.endswith("disc"):
            draw = partial(experiments.random_disc, bench.yardstick("rigs")["moving_2d"])
        draw(seed, is_ordinary=kind.startswith("ordinary"), is_long=kind.startswith("long")).write(path)
    return path


def judged(name: str, result: xarray.Dataset, seconds: float = 0.0) -> Trial:
    """The trial of a result whose case has a truth."""
    warning = " ".join(line for line in result.warnings.splitlines() if not line.startswith(GROWTH_NOTICE))
    if result.stop_reason == "no void":
        return Trial(name, np.nan, np.nan, 0.0, warning, seconds, found_void=False)
    stored = Stored(Bundle.from_xarray(result), name)
    scaled, times = stored.scaled, stored.times
    points, std = result.void_points.values / scaled.length, result.void_std.values / scaled.length
    errors, sizes = distances_from_truth(scaled, times, points, nearest_truths(scaled, times, points, stored.voids))
    error, typical_std = (float(np.linalg.norm(each) / np.linalg.norm(sizes)) for each in (errors, std))
    coverage = float(np.mean(abs(errors) <= BAND * std))
    return Trial(
        name, error, typical_std, coverage, warning, seconds, is_miscounted=stored.voids != len(scaled.truth_keys)
    )


def trial(bench: Bench, name: str) -> Trial:
    settings = (setting.partition("=") for setting in bench.settings)
    case = heatmpi.load_case(case_file(bench, name), {key: parse_yaml(value, key) for key, _, value in settings})
    started = time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore"):
            found = judged(name, heatmpi.invert(case), time.perf_counter() - started)
    except (heatmpi.InputError, heatmpi.ComputeError) as error:
        found = Trial(name, np.nan, np.nan, 0.0, f"failed: {error}", 0.0, found_void=False)
    print(found, file=sys.stderr, flush=True)
    return found


def calibration(bench: Bench) -> str:
    with ProcessPoolExecutor(bench.jobs) as pool:
        trials = list(pool.map(partial(trial, bench), bench.only or CASES))
    return report(trials)


def report(trials: Sequence[Trial]) -> str:
    groups = {
        family: [each for each in trials if each.name.rpartition("-")[0] in kinds] for family, kinds in FAMILIES.items()
    }
    rows = [[family, *_figures(some)] for family, some in (groups | {"all": trials}).items() if some]
    header = ["Family", "Runs", "Median error", "Truth in the 95% band", "RMS `void_std` / RMS error"]
    header += ["Far off, unwarned", "Warned", "Refused, or no void"]
    listed = {
        "Far off and unwarned": [each for each in trials if each.is_far_off and not each.warning],
        "With a wrong count of voids": [each for each in trials if each.is_miscounted],
    }
    notes = [f"{title}: {', '.join(map(_named, some))}." for title, some in listed.items() if some]
    return "\n\n".join([table(header, rows), *notes])


def _named(trial: Trial) -> str:
    return f"{trial.name} (by {trial.error / trial.std:.1f} deviations{', warned' if trial.warning else ''})"


def _figures(trials: Sequence[Trial]) -> list[object]:
    """Each run counts alike, however many points it has. One that found no void has nothing in its band."""
    found = [each for each in trials if each.found_void]
    errors, stds = (np.array([getattr(each, name) for each in found]) for name in ("error", "std"))
    return [
        len(trials),
        f"{np.median(errors):.2%}",
        f"{np.mean([each.coverage for each in trials]):.1%}",
        f"{np.linalg.norm(stds) / np.linalg.norm(errors):.2f}",
        sum(each.is_far_off and not each.warning for each in found),
        sum(bool(each.warning) for each in found),
        len(trials) - len(found),
    ]
