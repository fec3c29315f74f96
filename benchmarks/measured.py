"""Other people's measurements of slabs and a nose whose shape is known. docs/validation.md gives their sources.

``python -m benchmarks measured --measured FOLDER`` rewrites that page's table. The folder holds the cases ice.yaml,
steel-plate.yaml, board.yaml and nose.yaml, of which the last three name their data files:

    ice-2006E.csv, ...  time as ISO timestamps, T1 [degC] to T5 [degC] from the top down, and sounder [m]
    steel-plate.csv     time [s], T [degC], q [W/m2] and air [degC]; examples/steel-plate.yaml has its settings
    board.csv           time [s], and T1 [K] to T3 [K] from the heated face on; the mean of three tests
    nose.nc             temperature(time, sensor) with position, and the surface's face(time, theta)

The ice has 2.1 W/(m K) and 1.1 mm2/s, the latter uncertain by 15%, offsets of 0.1 K, an unknown start, an underside
at -1.8 degC and a body.wall of 4.5 m. Its buoys are seven of the thirteen, from 2000 to 2019, whose record runs from
1 December to the end of March of their first winter, and has at least 0.6 m of ice below the top thermistor. The five
highest thermistors that are 0.1 m inside the ice must have 95% of their readings, all below -1 degC.

The board starts at 290.3 K, with 274 kJ/(m3 K) and a conductivity from 0.04 W/(m K) at 273 K to 0.18 at 1373 K. Its
far face absorbs 47.5 kW/m2, and loses heat by 12 W/(m2 K) and an emissivity of 0.95. Those are uncertain by 20% in
the heat capacity, 10% in the conductivity and 5% in the flux. Its wall is the thermocouple farthest from that face.

The nose is a hemisphere of 25 mm on a cylinder of 15 mm, fitted from 8 s to 81 s. Its void lies outside, at the
surface temperature that the source derived. Its conductivity is four times as large in r as in z, and uncertain by
25%. The search starts 3 mm off.
"""

import csv
import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import xarray
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heatmpi.arrays import Array
from heatmpi.plots import panels
from heatmpi.results.intervals import BAND

from . import nose
from .tools import BIN, DOCS, Bench, table

BUOYS = ("2006E", "2010E", "2010G", "2011J", "2012L", "2014F", "2015I")
FILES = (
    "ice.yaml",
    *(f"ice-{buoy}.csv" for buoy in BUOYS),
    "steel-plate.yaml",
    "steel-plate.csv",
    "board.yaml",
    "board.csv",
    *nose.FILES,
)
PLATES = {"Steel plate": ("steel-plate.yaml", 0.010), "Fibre board": ("board.yaml", 0.01716)}
"""The case file and the true thickness, in m."""
UNITS = {"m": 1.0, "mm": 1e-3, "days": 86400.0, "s": 1.0}
COLUMNS = 4


@dataclass(frozen=True)
class Record:
    """A result, and the true thickness in m at each of its times: NaN where that was not measured."""

    name: str
    result: xarray.Dataset
    truth: Array
    length_unit: str
    time_unit: str

    @property
    def thickness(self) -> Array:
        return self.result.thickness.values[:, 0]

    @property
    def band(self) -> Array:
        """Half its width."""
        return BAND * self.result.thickness_std.values[:, 0]

    @property
    def is_guess(self) -> bool:
        """Whether the data showed no far face, so that the thickness is only the initial guess."""
        return self.result.stop_reason == "no void"

    @property
    def error(self) -> float:
        return float(np.sqrt(np.nanmean((self.thickness - self.truth) ** 2)) / np.nanmean(self.truth))

    @property
    def covered(self) -> Array:
        """For each true value, whether the band holds it."""
        return (abs(self.thickness - self.truth) <= self.band)[np.isfinite(self.truth)]


def measured(bench: Bench) -> str:
    assert bench.measured is not None
    ice = sorted((_ice(bench, bench.measured, buoy) for buoy in BUOYS), key=lambda record: np.nanmean(record.truth))
    records = list(ice)
    for name, (file, thickness) in PLATES.items():
        result = _inverted(bench, bench.measured / file)
        records.append(Record(name, result, np.full(result.sizes["time"], thickness), "mm", "s"))

    header = ["Record", "True mean", "Found mean", "Mean band", "Error", "In the band", "`misfit_ratio`"]
    header += ["Warned", f"Time, in {bench.unit}"]
    pooled = np.concatenate([record.covered for record in ice])
    as_given = np.median([record.error for record in ice])
    earned = np.median([np.inf if record.is_guess else record.error for record in ice])
    median = f"{as_given:.1%}"
    if any(record.is_guess for record in ice):
        median = f"{earned:.1%} with a guess counted as a failure, and {median} with it as it stands"
    totals = (
        f"Over the {len(ice)} ice records, the median error is {median}.\n"
        f"The band holds {pooled.mean():.0%} of all {len(pooled):,} true values, "
        f"and {np.mean([record.covered.mean() for record in ice]):.0%} as a mean over the records."
    )
    bench.command(BIN / "heatmpi", "invert", bench.measured / "nose.yaml", "-o", "nose-result.nc")
    carbon = nose.Nose.read(bench.folder / "nose-result.nc")
    return "\n\n".join([_figure(records, carbon), table(header, map(_row, records)), totals, carbon.paragraph()])


def _inverted(bench: Bench, *arguments: object) -> xarray.Dataset:
    """The result of a whole command, with its time in plain solves as the attribute ``cost``."""
    unit = bench.plain_solve()
    seconds, _ = bench.command(BIN / "heatmpi", "invert", *arguments, "-o", "result.nc")
    return xarray.load_dataset(bench.folder / "result.nc").assign_attrs(cost=seconds / unit)


def _ice(bench: Bench, folder: Path, buoy: str) -> Record:
    path = folder / f"ice-{buoy}.csv"
    result = _inverted(bench, folder / "ice.yaml", "--data", path)
    return Record(f"Ice {buoy}", result, sounder(path, result.time.values), "m", "days")


def sounder(path: Path, times: Array) -> Array:
    """At a result's times, which count from the file's earliest timestamp, and need not include every row."""
    with path.open(newline="", encoding="utf-8") as file:
        rows = {datetime.fromisoformat(row["time"]): row["sounder [m]"] for row in csv.DictReader(file)}
    earliest = min(rows)
    by_second = {round((when - earliest).total_seconds()): float(text or "nan") for when, text in rows.items()}
    return np.array([by_second[round(time)] for time in times])


def _row(record: Record) -> list[str]:
    def mean(lengths: Array) -> str:
        return f"{np.nanmean(lengths) / UNITS[record.length_unit]:.2f} {record.length_unit}"

    return [
        record.name,
        mean(record.truth),
        mean(record.thickness) + (", a guess" if record.is_guess else ""),
        f"± {mean(record.band)}",
        f"{record.error:.1%}",
        f"{record.covered.mean():.0%}",
        f"{record.result.misfit_ratio:.2f}",
        "yes" if record.result.warnings else "no",
        f"{record.result.cost:.1f}",
    ]


def _figure(records: list[Record], carbon: nose.Nose) -> str:
    rows = math.ceil((len(records) + 1) / COLUMNS)
    figure = Figure(figsize=(3.2 * COLUMNS, 3.1 * rows + 0.3), layout="constrained")
    for place, record in enumerate(records, start=1):
        _panel(figure.add_subplot(rows, COLUMNS, place), record)
    carbon.draw(figure.add_subplot(rows, COLUMNS, len(records) + 1))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(DOCS / "figures" / "measured.png", dpi=100)
    return "![The recovered thickness or profile of each record, its 95% band and the truth](figures/measured.png)"


def _panel(axes: Axes, record: Record) -> None:
    """From zero thickness, so that errors appear in proportion."""
    time = record.result.time.values / UNITS[record.time_unit]
    found, band, truth = np.array([record.thickness, record.band, record.truth]) / UNITS[record.length_unit]
    axes.plot(time, found, color=panels.VOID, label="recovered")
    axes.fill_between(time, found - band, found + band, color=panels.VOID, alpha=0.2, linewidth=0, label="95% band")
    axes.plot(time, truth, "--", color="black", linewidth=1.2, label="true")
    title = f"{record.name}: no far face seen" if record.is_guess else record.name
    axes.set(title=title, xlabel=f"time [{record.time_unit}]", ylabel=f"thickness [{record.length_unit}]")
    axes.set(xlim=(time[0], time[-1]), ylim=(0, 1.08 * np.nanmax([found + band, truth])))
    axes.grid(alpha=panels.GRID_OPACITY)
