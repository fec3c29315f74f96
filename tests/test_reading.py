"""Depths, slabs, series, absent quantities and windows, in tables and in netCDF."""

import datetime
from pathlib import Path

import numpy as np
import pytest
import xarray
from contents import from_content
from numpy.testing import assert_allclose, assert_array_equal
from support import case_of

import heatmpi
from heatmpi.bundle import Bundle
from heatmpi.records.reading import from_bundle, read_measurements
from heatmpi.records.screening.checks import screen

NAN = np.nan
SLAB = {"body.dimension": 1}
LAMPS = {"conditions.wall": {"flux": 1000}}
AIR = {"conditions.void": {"transfer": 10, "ambient": {"column": "air"}}}


def table(text, settings):
    return from_content(text.encode(), Path("record.csv"), case_of({}, settings))


def dataset(data, settings):
    return from_bundle(Bundle.from_xarray(data), case_of({}, settings), "the Dataset")


def test_a_long_table_tells_sensors_apart_by_angle_and_depth():
    text = """time [s],angle [deg],depth [mm],temperature [degC],air [K]
        0,90,20,3,293.15
        0,0,20,2,293.15
        0,0,0,1,
        1,360,20,5,294.15
        1,0,0,4,294.15
        2,0,0,7,
    """
    data = table(text, LAMPS | AIR)
    assert_allclose(np.c_[data.angle, data.depth], [[0, 0], [0, 0.02], [np.pi / 2, 0.02]])
    assert_array_equal(data.temperature, [[1, 2, 3], [4, 5, NAN], [7, NAN, NAN]])
    assert_allclose(data.series["void.ambient"], [20, 21, NAN])
    assert data.flux.shape == (3, 3) and np.isnan(data.flux).all() and data.notes == []
    with pytest.raises(heatmpi.InputError, match=r"row 6.*row 5.*conditions\.void\.ambient has one value"):
        table(text.replace("4,294.15", "4,295"), LAMPS | AIR)


@pytest.mark.parametrize(
    ("title", "metres"),
    [("depth_m", 2), ("Depth (cm)", 0.02), ("depth in mm", 2e-3), ("depth [µm]", 2e-6), ("depth [in]", 0.0508)],
)
def test_units_of_depth(title, metres):
    data = table(f"time [s],{title},T [K]\n0,2,300\n", SLAB)
    assert data.depth == pytest.approx([metres]) and data.angle is None and data.directions.tolist() == [[1]]


def test_a_row_of_dashes_for_units():
    assert table("time,depth [mm],T\n,-,-\n0,2,300\n", SLAB).depth == [0.002]


def test_a_depth_without_a_unit():
    text = "time [s],depth,T [K]\n0,2,300\n"
    data = table(text, SLAB | {"body.conductivity": 45})
    assert data.depth == [2] and "read in m; data.units.depth" in data.notes[0]
    assert table(text, SLAB | {"data.units.depth": "mm"}).depth == [0.002]


def test_one_column_serves_a_sensor_and_several_entries():
    air = {"transfer": 10, "ambient": {"column": "air"}}
    sensors = [{"temperature": "air"}, {"depth": 0.004, "temperature": "T"}]
    conditions = {"wall": air | {"flux": {"column": "lamp"}}, "void": air}
    text = "time;T;air;lamp\ns;°C;°F;kW/m²\n0;20,5;68;1,5\n1;21;;0\n"
    data = table(text, SLAB | {"conditions": conditions, "data.sensors": sensors})
    assert_allclose(data.temperature, [[20, 20.5], [NAN, 21]])
    assert_allclose([data.series["wall.ambient"], data.series["void.ambient"]], [[20, NAN]] * 2)
    assert list(data.series["wall.flux"]) == [1500, 0] and list(data.depth) == [0, 0.004] and data.angle is None


def test_a_column_named_by_its_whole_title_keeps_its_unit():
    data = table("time,T1 [K]\n0,300.15\n", SLAB | {"data.sensors": [{"temperature": "T1 [K]"}]})
    assert data.celsius and data.temperature[0, 0] == pytest.approx(27)


def test_a_series_called_flux_is_not_the_sensors():
    data = table("time,depth,T,flux\n0,1,2,3\n", SLAB | {"conditions.wall": {"flux": {"column": "flux"}}})
    assert data.series["wall.flux"] == [3] and np.isnan(data.flux).all()


@pytest.mark.parametrize(
    ("title", "message"),
    [
        ("flux [mV]", "'mV' is no flux unit"),
        ("flux W/m3", "no column 'flux'; did you mean 'flux W/m3'"),
        ("heatflux [W/m2]", "no column 'flux'"),
        ("dept [mm]", "no column 'depth'"),
    ],
)
def test_a_column_that_cannot_be_read_is_refused(title, message):
    with pytest.raises(heatmpi.InputError, match=message):
        table(f"time,T,{title}\n0,1,2\n", SLAB | LAMPS)


@pytest.mark.parametrize("head", ["time,T,Wärmestrom [W/m2]", "time,T,HF1\ns,K,W/m2", "time,T,z [mm]"])
def test_a_column_that_may_be_the_sensors_is_named(head):
    assert "was not read" in table(f"{head}\n0,1,2\n", SLAB | LAMPS).notes[0]


def test_an_empty_flux_column_is_named():
    data = table("time,T,flux\n" + "".join(f"{t},{t},\n" for t in range(6)), SLAB | LAMPS)
    assert "column 'flux' is empty" in screen(data, case_of({}, SLAB | LAMPS)).warnings[0]


def test_what_a_table_cannot_do_without():
    with pytest.raises(heatmpi.InputError, match=r"no column 'air' \(conditions\.void\.ambient\)"):
        table("time,T\n0,1\n", SLAB | AIR)
    with pytest.raises(heatmpi.InputError, match=r"no column 'temperature'.*data\.sensors"):
        table("time,T1\n0,1\n", SLAB)
    assert table("time,q\n0,1\n", SLAB).flux == [[1]]


def test_netcdf_with_depths_and_a_series(tmp_path):
    variables = {
        "temperature": (("sensor", "time"), [[2.0, 1.0], [4.0, 3.0]], {"units": "degC"}),
        "depth": ("sensor", [0, 5], {"units": "cm"}),
        "angle": ("sensor", [0.0, 1.0]),
        "Air": ("time", [NAN, 300.15], {"units": "K"}),
    }
    given = xarray.Dataset(variables, {"time": [1.0, 0.0]})
    given.to_netcdf(tmp_path / "data.nc")
    data = read_measurements(tmp_path / "data.nc", case_of({}, LAMPS | AIR))
    assert data.temperature.tolist() == [[1, 3], [2, 4]] and list(data.depth) == [0, 0.05]
    assert_allclose(data.series["void.ambient"], [27, NAN])
    assert np.isnan(data.flux).all() and data.notes == []
    assert "'hf' was not read" in dataset(given.assign(hf=given.temperature.assign_attrs(units="W/m2")), LAMPS).notes[0]
    for spoilt, settings, message in [
        (given.drop_vars("Air"), AIR, r"conditions\.void\.ambient.*no variable 'air'"),
        (given.assign(Air=given.Air.drop_attrs()), AIR, r"data\.units\.temperature"),
        (given.drop_vars("temperature"), {}, "no variable 'temperature'"),
        (given, SLAB, "no slab"),
    ]:
        with pytest.raises(heatmpi.InputError, match=message):
            dataset(spoilt, settings)


@pytest.mark.parametrize(
    ("variables", "depth", "temperature", "flux"),
    [
        ({"temperature": ("time", [1])}, [0], [1], [NAN]),
        ({"temperature": ("time", [1]), "flux": ("time", [2])}, [0], [1], [2]),
        ({"flux": (("time", "sensor"), [[2]])}, [0], [NAN], [2]),
        ({"temperature": ("time", [1]), "depth": 0.1}, [0.1], [1], [NAN]),
        (
            {"temperature": (("time", "depth"), [[1, 3]]), "depth": [0.1, 0.2], "flux": ("time", [2])},
            [0.1, 0.2, 0],
            [1, 3, NAN],
            [NAN, NAN, 2],
        ),
    ],
)
def test_netcdf_of_a_slab(variables, depth, temperature, flux):
    data = dataset(xarray.Dataset(variables, {"time": [0.0]}), SLAB)
    assert_array_equal([data.depth, data.temperature[0], data.flux[0]], [depth, temperature, flux])
    assert data.angle is None and data.directions.shape == (len(depth), 1)


def dated_table(stamps, **data):
    text = "time,T\n" + "".join(f"{stamp},{index}\n" for index, stamp in enumerate(stamps))
    return table(text, SLAB | {"data": data})


def every(hours, count, form):
    return [(datetime.datetime(2021, 1, 1) + datetime.timedelta(hours=hours * n)).strftime(form) for n in range(count)]


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y %H:%M", "%d.%m.%y", "%y/%m/%d", "%d-%b-%Y"])
@pytest.mark.parametrize("days", [100, 1100])
def test_dates_over_years(form, days):
    assert_array_equal(dated_table(every(24, days, form)).time, 86400 * np.arange(days))


def test_monthly_readings_are_not_taken_for_daily_ones():
    stamps = [f"01/{month:02}/2021 08:00" for month in range(1, 13)]
    with pytest.raises(heatmpi.InputError, match=r"data\.date_order"):
        dated_table(stamps)
    assert dated_table(stamps, date_order="day-first").time[-1] == 334 * 86400
    assert dated_table([stamp.replace("/", ".") for stamp in stamps]).time[-1] == 334 * 86400
    assert dated_table(every(1, 12 * 24, "%d/%m/%Y %H:%M")).time[-1] == 287 * 3600


WINDOWS = [
    ({"start": 43200, "end": 86400}, [2, 3, 4]),
    ({"start": "2021-01-02"}, [4, 5, 6, 7, 8, 9]),
    ({"start": "2 Jan 2021 06:00", "end": "2021-01-02T13:00:00+01:00"}, [5, 6]),
    ({"end": "01.01.2021"}, [0, 1, 2, 3]),
]


@pytest.mark.parametrize(("window", "rows"), WINDOWS)
def test_a_window_keeps_the_clock(tmp_path, window, rows):
    stamps = every(6, 10, "%Y-%m-%d %H:%M")
    given = xarray.Dataset({"temperature": ("time", np.arange(10))}, {"time": np.array(stamps, "M8[ns]")})
    given.to_netcdf(tmp_path / "data.nc", encoding={"time": {"units": "hours since 2000-01-01"}})
    settings = SLAB | {"data": window}
    stored = read_measurements(tmp_path / "data.nc", case_of({}, settings))
    for data in (dated_table(stamps, **window), dataset(given, settings), stored):
        assert list(data.temperature[:, 0]) == rows and list(data.time / 21600) == rows


def test_a_limit_is_in_the_zone_of_the_record():
    assert list(dated_table(every(1, 4, "%Y-%m-%dT%H:%M+02:00"), start="2021-01-01 02:00").time) == [7200, 10800]


@pytest.mark.parametrize(
    ("window", "message"),
    [
        ({"start": 5, "end": 2}, r"data\.start is 5.* data\.end is 2.*before the end"),
        ({"start": "2022-01-01"}, r"data\.start is 2022-01-01: no reading.*counted from 2021-01-01"),
        ({"end": "soon"}, r"data\.end: 'soon' is not a timestamp"),
        ({"end": "01/02/2021"}, r"data\.end.*data\.date_order"),
    ],
)
def test_bad_windows(window, message):
    with pytest.raises(heatmpi.InputError, match=message):
        dated_table(every(6, 10, "%Y-%m-%d %H:%M"), **window)


def test_a_date_cannot_cut_a_record_without_dates():
    with pytest.raises(heatmpi.InputError, match=r"data\.start.*no calendar dates"):
        dated_table([0, 1], start="2021-01-01")


@pytest.mark.parametrize("fault", ["0,0,ERR", "0,0,1\n0,0,2", "0,,1", "0,9999,1", "0,45,inf", "0,0,1,5", "0,0"])
def test_faults_outside_the_window_do_not_matter(fault):
    text = f"time [min],angle [deg],T\n{fault}\n0.05,0,1\n0.1,0,2\n0.3,0,3\n0.4,0,4\n0.5,"
    data = table(text, LAMPS | {"data": {"start": 6, "end": 18}})
    assert data.temperature.tolist() == [[2], [3]] and data.rows[0, 0] == 4 + fault.count("\n")
    with pytest.raises(heatmpi.InputError, match="truncated"):
        table(text, LAMPS | {"data": {"start": 6}})
