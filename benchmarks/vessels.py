"""Vessels of several materials, whose records the finite volumes of the yardsticks simulated.

``--bodies FOLDER`` holds the cases. Some of their constants are stated wrongly, within their uncertainty.

    ring    a cut through a round furnace of three layers, which wears in one place
    pot     an axisymmetric hearth of five materials, which wears in its corner
    duct    a hot channel that wanders in a rectangular block
    romsoc  the steady hearth of the ROMSOC benchmark (Shah et al., 2021, doi:10.5281/zenodo.5171821)

The reference temperatures of romsoc are from NGSolve.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import numpy as np
import xarray

import heatmpi

from . import drawn_pots
from .profiles import Profile, rms
from .scores import Score, invert
from .tools import BIN, Bench, launch, table
from .walls import true_constants

BODIES = ("ring", "pot", "duct")
FILES = (*(name + ending for name in BODIES for ending in (".yaml", ".nc", "-exact.nc")), "romsoc.yaml", "romsoc.csv")
SEEDS = tuple(map(str, range(7000, 7020)))
SIMULATION = {"synthetic.grid.tolerance": 3e-4, "synthetic.noise": 0}
"""The references are good to 5e-4 of their range, so a lower tolerance would only measure their own error."""
STEADY = {"synthetic.duration": 1e6, "synthetic.samples": 5}
"""Any times do for a body that starts steady and stays so."""


def vessels(bench: Bench) -> str:
    assert bench.bodies is not None
    unit, rows, scores = bench.plain_solve(), [], {}
    for name in BODIES:
        path = bench.bodies / f"{name}.yaml"
        score = scores[name] = invert(bench, path, name)
        row = [name, f"{_forward_error(path):.1e}", score.warning_start, "", "", ""]
        if score.result:
            profile = Profile.read(score.result)
            row[2:4] = f"{profile.error:.1f} mm", f"{profile.std:.1f} mm"
            row[4:] = f"{score.seconds / unit:.1f}", f"{score.megabytes:.0f} MB"
        rows.append(row)
    header = ["Vessel", "Readings' error", "Profile error", "`void_std`", f"Time, in {bench.unit}", "Memory"]
    shared, _ = bench.command(*launch(2), BIN / "heatmpi", "invert", bench.bodies / "pot.yaml", "-o", "shared.nc")
    speed_up = f"On two ranks, the pot's whole command is {scores['pot'].seconds / shared:.2f} times as fast."
    return "\n\n".join([table(header, rows), f"{_romsoc(bench.bodies)}\n{speed_up}"])


def _forward_error(path: Path) -> float:
    """The RMS error of the readings that are simulated with the true constants, over their range."""
    exact = xarray.load_dataset(path.with_name(f"{path.stem}-exact.nc"))
    if "position" in exact:
        sensors = [{"at": point} for point in exact.position.values.tolist()]
    else:
        places = zip(np.degrees(exact.angle.values).tolist(), exact.depth.values.tolist(), strict=True)
        sensors = [{"angle_deg": angle, "depth": depth} for angle, depth in places]
    times = {"synthetic.duration": float(exact.time[-1]), "synthetic.samples": exact.sizes["time"] - 1}
    case = heatmpi.load_case(path, SIMULATION | true_constants(path) | times | {"synthetic.sensors": sensors})
    readings = exact.temperature.values
    return rms(heatmpi.simulate(case).temperature.values - readings) / float(np.ptp(readings))


def _romsoc(folder: Path) -> str:
    reference = np.loadtxt(folder / "romsoc.csv", delimiter=",", skiprows=1)
    sensors = [{"at": point} for point in reference[:, :2].tolist()]
    case = heatmpi.load_case(folder / "romsoc.yaml", SIMULATION | STEADY | {"synthetic.sensors": sensors})
    error = abs(heatmpi.simulate(case).temperature.values - reference[:, 2]).max()
    return f"In the steady ROMSOC hearth, the largest error at {len(sensors)} points is {error:.2f} K."


def random_pots(bench: Bench) -> str:
    volumes, seeds = bench.yardstick("volumes"), bench.chosen(SEEDS)
    paths = [drawn_pots.write(int(seed), volumes, bench.cache) for seed in seeds]
    with ThreadPoolExecutor(bench.jobs) as pool:
        scores = list(pool.map(lambda path: invert(bench, path, path.stem, reuse=bench.reuse), paths))

    groups: dict[str, list[Score]] = {"with `as_built`": [], "without": [], "all": scores}
    for seed, score in zip(seeds, scores, strict=True):
        groups["with `as_built`" if "as_built" in drawn_pots.drawn(int(seed)).case["shape"] else "without"] += [score]
    header = ["Pots", "Runs", "Fit", "Median error", "Worst error", "`void_std` over error", "In the band", "Warned"]
    rows = [[name, *_summary(some)] for name, some in groups.items() if some]
    misses = [_miss(seed, score) for seed, score in zip(seeds, scores, strict=True) if not score.fits]
    return "\n\n".join([table(header, rows), "\n".join(misses) or "Every pot fits."])


def _summary(scores: list[Score]) -> list[object]:
    """A failed command has an infinite error, and none of the truth in its band. The ratio pools the other runs."""
    profiles = [Profile.read(score.result) for score in scores if score.result]
    errors, stds = [profile.error for profile in profiles], [profile.std for profile in profiles]
    with_failures = errors + [math.inf] * (len(scores) - len(profiles))
    return [
        len(scores),
        sum(score.fits for score in scores),
        f"{median(with_failures):.1f} mm",
        f"{max(with_failures):.1f} mm",
        f"{math.hypot(*stds) / math.hypot(*errors):.2f}" if profiles else "",
        f"{sum(profile.coverage for profile in profiles) / len(scores):.0%}",
        sum(bool(score.warning) for score in scores),
    ]


def _miss(seed: str, score: Score) -> str:
    if score.result is None:
        return f"Seed {seed} {score.warning_start}"
    warns = "warns" if score.warning else "does not warn"
    return f"Seed {seed} ends with a `misfit_ratio` of {score.misfit_ratio:.2f}, and {warns}."
