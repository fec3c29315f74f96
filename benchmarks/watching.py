"""The watching of linings: the forecast's band, how soon a sudden loss shows, and the daily update.

A forecast's band runs from the 5% to the 95% quantile of ``time_to_limit``.
A campaign "reached it sooner" if its true time to the limit lies below that band.

After a sudden loss, the update goes on from the result of the day before.
Such a result is "in the band" if its last ``remaining`` is within two standard deviations of the truth.

An update's difference from the whole fit is that of ``remaining``, in its standard deviations.
The table gives the largest over time of its RMS over the nodes.
"""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray

import heatmpi

from .campaigns import LAWS, campaign, with_sudden_loss
from .tools import BIN, Bench, table

CAMPAIGNS = [str(seed) for seed in range(50)]
LOSSES = [str(seed) for seed in range(50, 70)]
UPDATES = 100
WALL_SEED = 5
"""The campaign whose update is timed, with one year and with ten behind it."""


def _inverted(case: heatmpi.Case, record: xarray.Dataset, previous: xarray.Dataset | None = None) -> xarray.Dataset:
    with warnings.catch_warnings(action="ignore", category=heatmpi.HeatmpiWarning):
        return heatmpi.invert(case, record, previous=previous)


def forecasts(bench: Bench) -> str:
    volumes, ratios = bench.yardstick("volumes"), {}
    for seed in map(int, bench.chosen(CAMPAIGNS)):
        drawn = campaign(seed)
        result = _inverted(*drawn.write(bench.cache, f"campaign-{seed}", volumes))
        ratios[seed] = result.time_to_limit.values[:, 0] / (drawn.life - drawn.wall.duration)

    def row(name: str, seeds: list[int]) -> list[object]:
        low, middle, high = np.transpose([ratios[seed] for seed in seeds])
        medians = " / ".join(f"{np.median(each):.2f}" for each in (low, middle, high))
        return [name, len(seeds), f"{np.mean((low <= 1) & (high >= 1)):.0%}", (low > 1).sum(), medians]

    by_law = {law: [seed for seed in ratios if LAWS[seed % len(LAWS)] == law] for law in LAWS} | {"all": list(ratios)}
    header = ["Wear", "Campaigns", "In the band", "Reached it sooner", "Median quantiles, over the true time"]
    return table(header, [row(name, seeds) for name, seeds in by_law.items() if seeds])


def sudden_losses(bench: Bench) -> str:
    volumes, found = bench.yardstick("volumes"), []
    for seed in map(int, bench.chosen(LOSSES)):
        drawn, when = with_sudden_loss(campaign(seed), bench.folder)
        case, record = drawn.write(bench.cache, f"loss-{seed}", volumes)
        before = _inverted(case, record.sel(time=slice(when)))
        for result in (_inverted(case, record), _inverted(case, record, before)):
            shown = float(1 - result.remaining[-1, 0] / before.remaining[-1, 0])
            missed = (
                abs(result.remaining[-1, 0] - drawn.wall.thickness(drawn.wall.duration)) / result.remaining_std[-1, 0]
            )
            found.append(["a sudden loss" in result.warnings, shown, missed <= 2, "a sudden loss" in before.warnings])
    rows = []
    for name, some in {"whole fit": found[::2], "update": found[1::2]}.items():
        warned, shown, in_band, false = np.array(some, float).T
        counts = [int(each.sum()) for each in (warned, in_band, false)]
        rows.append([name, len(some), counts[0], f"{shown.min():.1%} to {shown.max():.1%}", *counts[1:]])
    return table(["Run", "Losses", "Warned of", "Loss shown", "In the band", "Warned the day before"], rows)


def updates(bench: Bench) -> str:
    assert bench.bodies is not None
    volumes, cases = bench.yardstick("volumes"), {}
    for years in (1, 10):
        for basis, shape in {"": {}, ", splines": {"time_basis": "splines", "n_l": 52 * years}}.items():
            drawn = campaign(WALL_SEED, days=365 * years)
            drawn = replace(drawn, wall=replace(drawn.wall, case=drawn.wall.case | {"shape": shape}))
            drawn.write(bench.cache, name := f"years-{years}{basis[2:]}", volumes)
            cases[f"a wall, {years} year{'s' * (years > 1)}{basis}"] = bench.cache / f"{name}.yaml"
    cases |= {name: bench.bodies / f"{name}.yaml" for name in ("lining", "skull", "pot")}
    rows = {name: [name, *_times(bench, cases[name])] for name in bench.chosen(cases)}
    print("timed the updates; what follows is not timed", flush=True)
    for name, row in rows.items():
        row += _agreement(bench, cases[name])
    header = ["Body", f"Whole fit, in {bench.unit}", "Update", "Difference after one", f"After {UPDATES}"]
    return table([*header, "Solved whole"], rows.values())


def _times(bench: Bench, path: Path) -> list[object]:
    """The times of the whole fit and of an update by the last reading. Their results stay in the folder."""
    invert, before = [BIN / "heatmpi", "invert", path, "-o"], f"{path.stem}-before.nc"
    bench.command(*invert, before, "--set", f"data.end={xarray.load_dataset(path.with_suffix('.nc')).time.values[-2]}")
    whole, _ = bench.command(*invert, f"{path.stem}-whole.nc")
    update = np.median([bench.command(*invert, f"{path.stem}-after.nc", "--previous", before)[0] for _ in range(3)])
    unit = bench.plain_solve()
    return [f"{each / unit:.1f}" for each in (whole, update)]


def _agreement(bench: Bench, path: Path) -> list[object]:
    """The differences from the whole fit after one update and after many, and how many of those were whole fits."""
    case, record = heatmpi.load_case(path), xarray.load_dataset(path.with_suffix(".nc"))
    whole, after_one = (xarray.load_dataset(bench.folder / f"{path.stem}-{name}.nc") for name in ("whole", "after"))
    count, solved_whole = record.sizes["time"], 0
    result = _inverted(case, record.isel(time=slice(count - UPDATES)))
    for stop in range(count - UPDATES + 1, count + 1):
        result = _inverted(case, record.isel(time=slice(stop)), result)
        solved_whole += "whole" in result.continued

    def difference(other: xarray.Dataset) -> str:
        squares = ((other.remaining - whole.remaining) / whole.remaining_std) ** 2
        return f"{np.sqrt(squares.where(whole.get('void_in_outline', True)).mean('node').max()):.2f}"

    return [difference(after_one), difference(result), solved_whole]
