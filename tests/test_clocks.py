"""One clock: midnight, summer time, named zones and Unix times."""

import datetime

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from plant import CHANGES, NAMES, channels, local, moments, read, slab, wide

import heatmpi
from heatmpi.records.ledger import Fate
from heatmpi.records.reading import read_measurements

SPRING, AUTUMN = "2026-03-28T22:00Z", "2026-10-24T22:00Z"
"""Three hours before Berlin's clocks change."""
BERLIN = "Europe/Berlin"


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("form", "step", "count"),
    [("%H:%M:%S", 300, 170), ("%H:%M:%S", 600, 500), ("%I:%M:%S %p", 7200, 40), ("%M:%S.0", 16, 500)],
)
def test_times_without_dates_are_unwrapped_in_the_order_of_the_rows(tmp_path, form, step, count, newest_first):
    seconds = step * np.arange(count)
    head, *rows = wide(local("2026-03-02T18:41Z", seconds, "UTC", form)).splitlines(keepends=True)
    data = read(tmp_path, head + "".join(rows[:: -1 if newest_first else 1]), units={"time": "s"})
    assert_array_equal([data.time, data.flux[:, 2]], [seconds, np.arange(count)])


def test_a_clock_without_dates_that_goes_back_is_refused(tmp_path):
    with pytest.raises(heatmpi.InputError, match=r"row 44, column 'Time'.*same day or on the next.*data\.time_step"):
        read(tmp_path, wide(local(AUTUMN, 260 * np.arange(100), BERLIN, "%H:%M:%S")))


@pytest.mark.parametrize("step", [7, 260, 300, 3600, 7200])
@pytest.mark.parametrize(("zone", "change"), [(zone, change) for zone in list(CHANGES)[:4] for change in CHANGES[zone]])
def test_summer_time_is_settled_by_the_zone_and_noticed_without_it(tmp_path, zone, change, step):
    seconds = step * np.arange(max(60, 4 * 3600 // step))
    text = wide(local(change, seconds - seconds[len(seconds) // 2], zone))
    data = read(tmp_path, text, time_zone=zone)
    assert_array_equal([data.time, data.flux[:, 2]], [seconds, np.arange(len(seconds))])
    assert data.notes == [] and data.calendar.moment(data.time[len(seconds) // 2]) == moments(change, [0], zone)[0]
    try:
        message = " ".join(read(tmp_path, text).notes)
    except heatmpi.InputError as error:
        message = str(error)
    assert "data.time_zone" in message


def test_an_outage_is_no_change_of_the_clocks(tmp_path):
    seconds = np.r_[0:36, 48:100] * 300
    for start in ("2026-06-10T23:00Z", "2026-03-28T06:00Z"):
        data = read(tmp_path, wide(local(start, seconds, "UTC")))
        assert list(data.time) == list(seconds) and data.notes == []


def test_a_change_outside_the_window_does_not_matter(tmp_path):
    text = wide(local(SPRING, 300 * np.arange(100), BERLIN))
    assert len(read(tmp_path, text, start="2026-03-29 04:00").time) == 52


def test_a_logger_that_ignores_summer_time(tmp_path):
    text = wide(local(SPRING, 300 * np.arange(100), "Etc/GMT-1"))
    with pytest.raises(
        heatmpi.InputError, match=r"row 38.*'2026-03-29 02:00:00' does not exist in Europe/Berlin.*\+01:00"
    ):
        read(tmp_path, text, time_zone=BERLIN)
    assert read(tmp_path, text, time_zone="+01:00").calendar.date(0) == "2026-03-28 23:00:00+01:00"


def test_readings_that_may_be_of_either_pass_are_left_out_and_counted(tmp_path):
    data = read(tmp_path, wide(local(AUTUMN, 600 * np.arange(40), "Etc/GMT-2")), time_zone=BERLIN)
    assert data.ledger.total(Fate.AMBIGUOUS_TIME) == 18 and "row 14" in data.ledger.warnings()[0]
    assert len(data.time) == 34


@pytest.mark.parametrize(
    ("title", "form", "settings"),
    [
        ("Date Time, GMT-05:00", "%m/%d/%y %I:%M:%S %p", {}),
        ("Time (America/Bogota)", "%Y-%m-%d %H:%M", {"time_zone": BERLIN}),
        ("Time", "%Y-%m-%dT%H:%M:%S%z", {"time_zone": BERLIN}),
        ("Time", "%Y-%m-%d %H:%M:%S", {"time_zone": "utc-5"}),
    ],
)
@pytest.mark.parametrize("start", ["2026-03-14 09:00", "2026-03-14T14:00Z"])
def test_the_files_zone_holds_for_the_window_too(tmp_path, title, form, settings, start):
    text = wide(local("2026-03-14T12:00Z", 3600 * np.arange(30), "America/Bogota", form), title)
    data = read(tmp_path, text, start=start, end="2026-03-14", **settings)
    assert list(data.flux[:, 2]) == list(range(2, 17))


def test_a_limit_has_the_offset_that_the_file_names_at_that_date(tmp_path):
    text = wide(local(SPRING, 3600 * np.arange(30), BERLIN, "%Y-%m-%dT%H:%M%z"))
    for zone in (None, BERLIN):
        data = read(tmp_path, text, start="2026-03-29 00:00", end="2026-03-29", time_zone=zone)
        assert list(data.flux[:, 2]) == list(range(1, 24))


@pytest.mark.parametrize("zone", ["-06:00", "-6:00", "-0600"])
def test_the_zone_in_cf_units(tmp_path, zone):
    time = ("time", 3600.0 * np.arange(10), {"units": f"seconds since 2026-03-02 00:00:00 {zone}"})
    xarray.Dataset(dict.fromkeys(NAMES, ("time", np.arange(10.0))), {"time": time}).to_netcdf(tmp_path / "log.nc")
    case = slab({"start": "2026-03-02 03:00", "end": "2026-03-02T11:00Z"}, tmp_path)
    assert list(read_measurements(tmp_path / "log.nc", case).flux[:, 2]) == [3, 4, 5]


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_unix_times(tmp_path, per_second):
    data = read(tmp_path, wide((1739862000 + 600 * row) * per_second for row in range(9)), start="2025-02-18 07:10")
    assert_allclose(np.diff(data.time), 600)
    assert data.calendar.date(data.time[0]) == "2025-02-18 07:10:00+00:00" and data.notes == []


def test_a_column_of_fractional_seconds(tmp_path):
    rows = "".join(f"{n},{20 + n},Celsius,06/17/2025,10:02:{41 + n // 4},{0.125 + n % 4 / 4:.9f}\n" for n in range(9))
    data = read(
        tmp_path, "Index,Reading,Unit,Date,Time,Fractional Seconds\n" + rows, sensors=[{"temperature": "Reading"}]
    )
    assert list(data.time) == list(np.arange(9) / 4) and data.celsius
    assert data.calendar.moment(0) == datetime.datetime(2025, 6, 17, 10, 2, 41, 125000)


def test_a_mean_stands_in_the_middle_of_its_interval(tmp_path):
    head = f'"TOA5","Wall"\nTIMESTAMP,{",".join(NAMES)}\nTS,Deg C,Deg C,W/m^2\n,Avg,Smp,Max\n'
    data = read(tmp_path, head + wide(local(SPRING, [0, 60, 120, 600], "UTC")).partition("\n")[2])
    assert list(data.time[np.isfinite(channels(data)[:, 0])]) == [0, 30, 90, 570]
    assert list(data.time[np.isfinite(channels(data)[:, 1])]) == [0, 60, 120, 600]
    assert "middle" in data.about["means"] and "'max' of each interval" in data.notes[0]


def test_messages_give_dates(tmp_path):
    data = read(tmp_path, wide(local(AUTUMN, 1800 * np.arange(9), BERLIN)), time_zone="europe/berlin")
    assert data.place("flux", 6, 2).endswith("row 8, column 'QI-103 (W/m2)' (2026-10-25 02:00:00+01:00)")


def test_an_unknown_zone(tmp_path):
    with pytest.raises(heatmpi.InputError, match=r"data\.time_zone.*did you mean 'Europe/Berlin'"):
        slab({"time_zone": "Berlin"}, tmp_path)
