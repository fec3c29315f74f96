"""Layered, curved and radiating walls, whose records the finite volumes of the yardsticks simulated.

``--bodies FOLDER`` holds the cases. Some of their constants are stated wrongly, within their uncertainty.

    lining   four layers with k(T) and a contact; the innermost wears through in two years, with one sudden loss
    kiln     a radiating shell on brick, read from outside only, and surveyed when new
    painted  paint on steel, under a lamp for two seconds
    tube     ice that grows outwards on a tube, past three thermocouples
    skull    a round wall that wears, grows a deposit, loses it and wears on
"""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray
import yaml

import heatmpi
from heatmpi.case.documents import read_yaml
from heatmpi.case.formula import Formula
from heatmpi.case.loading import make_case
from heatmpi.results.intervals import BAND

from . import drawn_walls
from .profiles import rms
from .scores import Score, invert
from .tools import Bench, table

BODIES = ("lining", "kiln", "painted", "tube", "skull")
FILES = tuple(name + ending for name in BODIES for ending in (".yaml", ".nc", "-exact.nc"))
SEEDS = tuple(map(str, range(40)))
LONGER = 10
GOOD_ERROR = 0.025
GOOD_DEVIATIONS = 2.5
"""A wall is found if its RMS error is below that share of the thickness, unless its band is wider, and below so many
times its RMS standard deviation."""


class Thickness(NamedTuple):
    """The RMS error and the RMS standard deviation of a recovered thickness, as shares of the true one."""

    error: float
    std: float

    @classmethod
    def of(cls, score: Score) -> "Thickness":
        if score.result is None:
            return cls(np.inf, np.nan)
        result = xarray.load_dataset(score.result)
        true = Formula(yaml.safe_load(result.case)["truth"]["thickness"], ("t",), "truth")(t=result.time.values)
        error = result.thickness.values[:, 0] - true
        return cls(rms(error) / rms(true), rms(result.thickness_std.values) / rms(true))

    @property
    def is_found(self) -> bool:
        return self.error < GOOD_DEVIATIONS * self.std and (self.error < GOOD_ERROR or BAND * self.std > GOOD_ERROR)

    def cells(self) -> list[str]:
        return [f"{self.error:.2%}", f"{self.std:.2%}"]


def walls(bench: Bench) -> str:
    assert bench.bodies is not None
    unit, rows, scores = bench.plain_solve(), [], {}
    for name in BODIES:
        path = bench.bodies / f"{name}.yaml"
        scores[name] = score = invert(bench, path, name)
        cost = f"{score.seconds / unit:.1f}", f"{score.megabytes:.0f} MB"
        rows.append([name, f"{_forward_error(path):.1e}", *Thickness.of(score).cells(), *cost])
    header = ["Wall", "Readings' error", "Thickness error", "`thickness_std`", f"Time, in {bench.unit}", "Memory"]
    return "\n\n".join([table(header, rows), _parts(scores["skull"]), _growth(bench, bench.bodies / "lining.yaml")])


def _parts(score: Score) -> str:
    """The errors of what remains and of the deposit, and the share of the times at which each band holds."""
    assert score.result is not None
    result = xarray.load_dataset(score.result).isel(node=0)
    true = Formula(yaml.safe_load(result.case)["truth"]["thickness"], ("t",), "truth")(t=result.time.values)
    remaining = np.minimum.accumulate(true)
    errors = {"remaining": result.remaining.values - remaining, "deposit": result.deposit.values - (true - remaining)}
    held = [np.mean(abs(error) <= BAND * result[f"{name}_std"].values) for name, error in errors.items()]
    return (
        f"In the skull, `remaining` errs by {rms(errors['remaining']) / rms(remaining):.2%} and `deposit` by "
        f"{1e3 * rms(errors['deposit']):.1f} mm. Their 95% bands hold at {held[0]:.0%} and {held[1]:.0%} of the times."
    )


def true_constants(path: Path) -> dict[str, Any]:
    """The settings that the opening comment of a body's case lists."""
    return dict(re.findall(r"^#   (\S+): (.*)", path.read_text(), re.MULTILINE))


def _true_case(path: Path, **overrides: Any) -> heatmpi.Case:
    """The case with the true constants, and with the record's times and sensors."""
    exact = xarray.load_dataset(path.with_name(f"{path.stem}-exact.nc"))
    times = exact.time.values
    document = {key: value for key, value in read_yaml(path).items() if key not in ("surveys", "data")}
    interval = times[0] or times[1]
    synthetic = {"duration": times[-1], "samples": round(times[-1] / interval), "depths": exact.depth.values}
    synthetic |= {"quantities": ["temperature"], "noise": 0} | overrides.pop("synthetic", {})
    settings = true_constants(path)
    return make_case(
        document, settings | {f"synthetic.{key}": each for key, each in synthetic.items()} | overrides, path.parent
    )


def _forward_error(path: Path) -> float:
    """The RMS error of the simulated readings, over their range."""
    exact = xarray.load_dataset(path.with_name(f"{path.stem}-exact.nc")).temperature
    simulated = heatmpi.simulate(_true_case(path)).temperature.sel(time=exact.time, method="nearest")
    return rms(simulated.values - exact.values) / float(np.ptp(exact.values))


def _growth(bench: Bench, path: Path) -> str:
    """The times of whole commands on records that heatmpi simulates: as long as the lining's, and `LONGER` times."""
    short, scores = _true_case(path), []
    assert short.truth is not None and not isinstance(short.truth, list)
    for factor in (1, LONGER):
        synthetic = {"duration": factor * short.synthetic.duration, "samples": factor * short.synthetic.samples}
        truth = re.sub(r"\bt\b", f"(t/{factor})", str(short.truth.thickness))
        record = bench.folder / f"lining-{factor}.nc"
        case = _true_case(path, synthetic=synthetic | {"noise": 0.002}, truth={"thickness": truth})
        heatmpi.simulate(case).to_netcdf(record)
        scores.append(invert(bench, path, record.stem, f"data.file={record}", f"truth.thickness={truth}"))
    first, last = scores
    return (
        f"A record of the lining that is {LONGER} times as long takes {last.seconds / first.seconds:.1f} times the "
        f"time, and {last.megabytes:.0f} MB. Its thickness errs by {last.error:.2%}."
    )


def random_walls(bench: Bench) -> str:
    volumes, seeds = bench.yardstick("volumes"), bench.chosen(SEEDS)
    paths = [drawn_walls.write(int(seed), volumes, bench.cache) for seed in seeds]
    unit = bench.plain_solve()
    with ThreadPoolExecutor(bench.jobs) as pool:
        scores = list(pool.map(lambda path: invert(bench, path, path.stem), paths))

    rows = []
    for kind in drawn_walls.KINDS:
        some = [score for seed, score in zip(seeds, scores, strict=True) if drawn_walls.drawn(int(seed)).kind == kind]
        if some:
            rows.append([kind, *_summary(some, unit)])
    header = ["Kind", "Walls", "Found", "Median error", "Worst error", "In the band", "Warned"]
    header += [f"Longest, in {bench.unit}", "Most memory"]
    missed = [
        "Seed {} errs by {}, with a standard deviation of {}.".format(seed, *thickness.cells())
        for seed, thickness in zip(seeds, map(Thickness.of, scores), strict=True)
        if not thickness.is_found
    ]
    return "\n\n".join(
        [table(header, [*rows, ["all", *_summary(scores, unit)]]), " ".join(missed) or "None is missed."]
    )


def _summary(scores: list[Score], unit: float) -> list[object]:
    found = [Thickness.of(score) for score in scores]
    errors = [each.error for each in found]
    return [
        len(scores),
        sum(each.is_found for each in found),
        f"{np.median(errors):.2%}",
        f"{max(errors):.2%}",
        f"{np.mean(np.nan_to_num([score.coverage for score in scores])):.0%}",
        sum(bool(score.warning) for score in scores),
        f"{np.nanmax([score.seconds for score in scores]) / unit:.1f}",
        f"{np.nanmax([score.megabytes for score in scores]):.0f} MB",
    ]
