"""Results keep a record's dates, and pictures and warnings give them."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np
import pandas
import pytest
import xarray
from matplotlib.figure import Figure
from support import case_of

import heatmpi
from heatmpi.bundle import Bundle
from heatmpi.inspecting.figure import channels_figure
from heatmpi.inspecting.inspection import Inspection
from heatmpi.parallel import Ranks
from heatmpi.pipeline.inversion import Inversion
from heatmpi.pipeline.simulation import Simulation
from heatmpi.plots.time_axis import format_time_axis
from heatmpi.plots.view import View
from heatmpi.records.reading import simulated_record
from heatmpi.results.dates import Dates, time_in_words
from heatmpi.results.stored import Stored
from heatmpi.study.compare import compare

DAY = 86400
BERLIN = ZoneInfo("Europe/Berlin")
ZERO = datetime(2026, 3, 28, 21, 0, tzinfo=UTC)
"""Four hours before summer time begins in Berlin."""
SLAB = {
    "body": {"dimension": 1, "wall": 0.4, "diffusivity": 6e-7, "conductivity": 1.0},
    "truth": {"thickness": "0.16"},
    "synthetic": {"duration": DAY, "samples": 48, "heating": "10 * t / 86400"},
    "shape": {"n_l": 0},
}


def dated(data, zone):
    """The record with time 0 at `ZERO`, in a zone or in none."""

    def moment(seconds):
        instant = ZERO + timedelta(seconds=seconds)
        return instant.astimezone(zone) if zone else instant.replace(tzinfo=None)

    return replace(data, calendar=SimpleNamespace(moment=moment), about={"time": "column 'a\nb'", "layout": "text"})


@pytest.fixture(scope="module")
def record():
    case = case_of(SLAB)
    return simulated_record(Simulation(case, Ranks()).run(), case)


def inverted(record, source):
    return Inversion(case_of(SLAB), replace(record, source=source), Ranks()).run()


@pytest.fixture(scope="module")
def in_berlin(record):
    return inverted(record, dated(record.source, BERLIN))


@pytest.mark.parametrize(
    ("zone", "name", "a_day_later"),
    [
        (BERLIN, "Europe/Berlin", "2026-03-29T23:00:00+02:00"),
        (timezone(-timedelta(hours=3.5)), "-03:30", "2026-03-29T17:30:00-03:30"),
        (UTC, "+00:00", "2026-03-29T21:00:00+00:00"),
        (None, None, "2026-03-29T21:00:00"),
    ],
)
def test_a_result_gives_its_dates_again(record, zone, name, a_day_later, tmp_path):
    result = inverted(record, dated(record.source, zone))
    result.write(tmp_path / "result.nc")
    opened = xarray.load_dataset(tmp_path / "result.nc")
    assert opened.time.dtype == float
    assert opened.coords["date"][-1] == np.datetime64("2026-03-29T21:00")
    assert (opened.attrs.get("time_zone"), opened.date.standard_name) == (name, "time")
    assert opened.record == "time: column 'a b'\nlayout: text"
    xarray.testing.assert_equal(opened, result.to_xarray())

    result.to_xarray().to_netcdf(tmp_path / "again.nc")
    later_part = Bundle.from_xarray(opened.isel(time=slice(5, None)))
    for stored in Stored.read(tmp_path / "result.nc"), Stored.read(tmp_path / "again.nc"), Stored(later_part, ""):
        assert stored.moment(DAY).isoformat() == a_day_later
        assert stored.moment(3653 * DAY).year == 2036
        assert stored.moment(1e15) is None


def test_dated_and_undated_results_are_compared(record, in_berlin, tmp_path):
    ambiguous = replace(record.source, calendar=SimpleNamespace(moment=lambda seconds: None))
    paths = [tmp_path / "dated.nc", tmp_path / "undated.nc"]
    in_berlin.write(paths[0])
    inverted(record, ambiguous).write(paths[1])
    undated = Stored.read(paths[1])
    assert (undated.moment(0), undated.date_text(0), View(undated).moment(-1)) == (None, "", "t = 24 h")
    compare(paths, tmp_path / "summary.nc")
    assert xarray.load_dataset(tmp_path / "summary.nc").status.values.tolist() == ["ok", "ok"]
    joined = xarray.concat(map(xarray.load_dataset, paths), "run", data_vars="all", coords="minimal", compat="override")
    assert joined.thickness.sizes["run"] == 2


@pytest.mark.parametrize(
    ("duration", "text"), [(600, "2026-03-28 22:01:30"), (DAY, "2026-03-28 22:01"), (365 * DAY, "2026-03-28")]
)
def test_a_date_is_as_precise_as_the_record_needs(duration, text):
    assert Dates(ZERO, BERLIN).text(90, duration) == text


def test_warnings_give_the_date(record):
    assert time_in_words(record.source, 600.0) == "t = 600"
    assert time_in_words(dated(record.source, None), 600.0) == "t = 600 (2026-03-28 21:10:00)"
    flux = record.flux * (1 + 0.2 * np.sin(record.source.time / 5000))[:, None]
    result = inverted(replace(record, flux=flux), dated(record.source, BERLIN))
    assert "CEST)" in result.attrs["warnings"].partition("near t = ")[2]


def ticked(duration, unit, seconds, width=8):
    axes = Figure((width, 3)).subplots()
    axes.set_xlim(0, duration / seconds)
    format_time_axis(axes.xaxis, Dates(ZERO, BERLIN), np.array([0, duration]), unit)
    return axes.get_xlabel(), {tick.get_text(): tick.get_position()[0] for tick in axes.get_xticklabels()}


def test_ticks_are_round_dates_at_the_numbers_of_the_clock():
    label, ticks = ticked(7 * 3600, "h", 3600)
    assert label == "date (Europe/Berlin), from 2026-03-28"
    assert [ticks[text] for text in ("29 Mar", "01:00", "03:00")] == pytest.approx([2, 3, 4])
    assert "02:00" not in ticks
    assert ticked(365 * DAY, "days", DAY)[1]["2027"] == pytest.approx(278 + 2 / 24)


@pytest.mark.parametrize("width", [2, 5, 14])
def test_every_length_of_record_gets_a_few_ticks(width, recwarn):
    for duration in np.geomspace(3600, 30 * 365 * DAY, 60):
        assert 2 <= len(ticked(duration, "s", 1, width)[1]) <= 15, duration
    assert not recwarn


def test_a_short_record_keeps_its_elapsed_time():
    label, ticks = ticked(600, "min", 60)
    assert (label, ticks["10"]) == ("t [min] since 2026-03-28 22:00:00 (Europe/Berlin)", 10)


def test_the_pictures_of_a_result_give_dates(in_berlin):
    labels = [axes.get_xlabel() for axes in heatmpi.plot(in_berlin.to_xarray()).get_axes()]
    assert sum(label.startswith("date (Europe/Berlin)") for label in labels) >= 4
    assert not any(label.startswith("t [") for label in labels)
    assert View(Stored(in_berlin, "")).moment(-1) == "2026-03-29 23:00"


def test_the_figure_of_inspect_gives_dates(record, tmp_path):
    dates = pandas.Timestamp("2026-03-02") + pandas.to_timedelta(record.source.time, "s")
    pandas.DataFrame({"time": dates, "q [W/m2]": record.flux[:, 0]}).to_csv(tmp_path / "log.csv", index=False)
    data = {"file": str(tmp_path / "log.csv"), "sensors": [{"depth": 0, "flux": "q"}]}
    figure = channels_figure(Inspection(case_of(SLAB | {"data": data}), check=lambda record: None))
    assert {axes.get_xlabel() for axes in figure.get_axes()} == {"date, from 2026-03-02"}
