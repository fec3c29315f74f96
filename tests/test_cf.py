"""netCDF as other programs write it. A file, its Dataset and its undecoded Dataset all give the same record."""

import warnings

import netCDF4
import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose
from support import case_of

import heatmpi
from heatmpi.bundle import Bundle
from heatmpi.records.ledger import Fate
from heatmpi.records.reading import from_bundle, read_measurements

NAN = np.nan
FLUX = ("time", "sensor"), [[1.0], [2.0], [3.0]], {}


def write(path, **variables):
    """Each is (dimensions, values, attributes), stored as it is. Two underscores part a group from a name."""
    variables = {"time": (("time",), [0.0, 1.0, 2.0], {}), "angle": (("sensor",), [0.0], {})} | variables
    with netCDF4.Dataset(path, "w") as file:
        for name, (dims, values, attrs) in ((name, given) for name, given in variables.items() if given):
            values, attrs = np.asarray(values), dict(attrs)
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            kind = str if values.dtype.kind == "U" else values.dtype
            variable = file.createVariable(
                name.replace("__", "/"), kind, dims, fill_value=attrs.pop("_FillValue", None)
            )
            variable.set_auto_maskandscale(False)
            variable[...] = values.astype(object) if kind is str else values
            variable.setncatts(attrs)
    return path


def all_ways(path, **data):
    case = case_of({"data": data})
    yield read_measurements(path, case)
    for decode in (True, False):
        with warnings.catch_warnings(action="ignore"):
            dataset = xarray.load_dataset(path, decode_cf=decode)
        yield from_bundle(Bundle.from_xarray(dataset), case, "the Dataset")


PACKED = {"scale_factor": 0.5, "add_offset": 10.0}


@pytest.mark.parametrize(
    ("stored", "attrs", "flux", "warning"),
    [
        (np.array([2, 4, -1], "i2"), PACKED | {"_FillValue": -1}, [11, 12, NAN], ""),
        (np.array([2, 4, -32767], "i2"), PACKED, [11, 12, NAN], ""),
        (np.array([1.25, 2.5, 9.969209968386869e36], "f4"), {}, [1.25, 2.5, NAN], ""),
        (np.array([1.25, 2.5, 3], "f4"), {"scale_factor": np.int32(1), "add_offset": np.int32(0)}, [1.25, 2.5, 3], ""),
        (np.array([1, -56, -1], "i1"), {"_Unsigned": "true", "_FillValue": -1}, [1, 200, NAN], ""),
        (np.array([1, 2, -999.9], "f4"), {"missing_value": "-999.9"}, [1, 2, NAN], ""),
        (np.array([1, -1, -2.0]), {"missing_value": [-1.0, -2.0]}, [1, NAN, NAN], ""),
        (np.array([1, 5, 6.0]), {"valid_max": 2.0}, [1, NAN, NAN], "valid_max of 2"),
        (np.array([-2, 4, 9], "i2"), PACKED | {"valid_range": np.array([0, 8], "i2")}, [NAN, 12, NAN], "valid_range"),
        (np.array([0, 1, 9], "i2"), PACKED | {"valid_min": 11.0}, [NAN, NAN, 14.5], "valid_min of 11"),
        (np.array([1, 77, 77.0]), {}, [1, NAN, NAN], "data.missing lists (77)"),
    ],
)
def test_packing_and_masks(tmp_path, stored, attrs, flux, warning):
    for data in all_ways(write(tmp_path / "a.nc", flux=(FLUX[0], stored[:, None], attrs)), missing=77):
        assert_allclose(data.flux[:, 0], flux)
        assert sum(map(data.ledger.total, Fate)) == np.isnan(flux).sum()
        if warning:
            (text,) = data.ledger.warnings()
            assert warning in text and "2 readings" in text
        else:
            assert list(data.ledger.warnings()) == []


STAMPS = ["2026-02-28T23:59:58", "2026-02-28T23:59:59", "2026-03-01T00:00:00"]


@pytest.mark.parametrize(
    ("dims", "stored", "attrs", "seconds"),
    [
        ("time", STAMPS, {}, [0, 1, 2]),
        ("time letters", np.array(STAMPS, "S19").view("S1").reshape(3, -1), {}, [0, 1, 2]),
        ("time", ["0", "1", "2"], {"units": "min"}, [0, 60, 120]),
        ("time", [2, 10, 20], {"units": "seconds since 2026-03-02 10:00:00"}, [2, 10, 20]),
        ("time", [100, 101, 102], {"units": "hours since 2026-3-2 0:0:0"}, [0, 3600, 7200]),
        ("time", [58, 59, 60], {"units": "days since 2024-01-01", "calendar": "noleap"}, [0, 86400, 172800]),
        ("time", [1, 5, 10], {"units": "seconds since 2024-02-30", "calendar": "360_day"}, [1, 5, 10]),
    ],
)
def test_times(tmp_path, dims, stored, attrs, seconds):
    for data in all_ways(write(tmp_path / "a.nc", flux=FLUX, time=(dims.split(), stored, attrs))):
        assert_allclose(data.time, seconds)


def test_a_date_cuts_a_record_in_its_own_calendar(tmp_path):
    time = ("time",), [58, 59, 60], {"units": "days since 2024-01-01", "calendar": "noleap"}
    for data in all_ways(write(tmp_path / "a.nc", flux=FLUX, time=time), start="2024-03-01"):
        assert list(data.flux[:, 0]) == [2, 3]


def test_units_as_other_programs_spell_them(tmp_path):
    path = write(
        tmp_path / "a.nc",
        time=(("time",), [0, 1, 2], {"units": "Minutes Since ignition"}),
        angle=(("sensor",), [90], {"units": "degrees_east"}),
        flux=(*FLUX[:2], {"units": "kJ m-2 s-1"}),
    )
    data = read_measurements(path, case_of({}))
    assert_allclose([data.time[1], data.angle[0], data.flux[0, 0]], [60, np.pi / 2, 1000])


def test_times_in_single_precision(tmp_path):
    def read(start, **data):
        time = ("time",), np.float32(start + 3.0 * np.arange(20)), {}
        path = write(tmp_path / "a.nc", time=time, flux=(FLUX[0], np.arange(20.0)[:, None], {}))
        return read_measurements(path, case_of({"data": data}))

    with pytest.raises(heatmpi.InputError, match=r"single precision.*data\.time_step"):
        read(1.77e9)
    assert "single precision" in read(2e7).notes[0] and read(1e3).notes == []
    assert_allclose(np.diff(read(1.77e9, time_step=3).time), 3)


def test_groups(tmp_path):
    def read(path, **data):
        return read_measurements(path, case_of({"data": data}))

    one = write(tmp_path / "one.nc", rig__run1__flux=FLUX)
    assert list(read(one).flux[:, 0]) == [1, 2, 3]
    later = ("time",), [5.0, 6.0, 7.0], {}
    two = write(tmp_path / "two.nc", a__flux=FLUX, b__flux=(FLUX[0], [[4], [5], [6]], {}), b__time=later)
    with pytest.raises(heatmpi.InputError, match=r"groups a, b all hold readings; set data\.group"):
        read(two)
    assert (list(read(two, group="/b").flux[:, 0]), read(two, group="b").time[0]) == ([4, 5, 6], 5)
    with pytest.raises(heatmpi.InputError, match=r"'b/flux' has other times than 'time'"):
        read(two, group="a", names={"temperature": "b/flux"})


def test_the_case_names_the_variables(tmp_path):
    path = write(
        tmp_path / "a.nc",
        time=None,
        angle=None,
        t=(("scan",), [0, 1, 2], {"units": "min"}),
        T=(("channel", "scan"), [[293.15, 294.15, 295.15], [303.15, 304.15, 305.15]], {"units": "K"}),
        phi=(("channel",), [0, 180], {"units": "deg"}),
        hf=(("scan",), [1.0, 2.0, 3.0], {"units": "kW/m2"}),
    )
    sensors = [{"angle_deg": "0..360", "temperature": "T(1..2)"}, {"angle_deg": 5, "flux": "hf"}]
    for data in all_ways(path, time="t", sensors=sensors):
        assert_allclose([data.temperature[1], data.flux[1]], [[21, 31, NAN], [NAN, NAN, 2000]])
        assert data.channel("flux", 2) == "variable 'hf' at 5 deg" and data.time[1] == 60
    for data in all_ways(path, time="t", names={"temperature": "T", "angle": "phi"}):
        assert_allclose([data.temperature[1], data.angle], [[21, 31], [0, np.pi]])
    for settings, message in [
        ({"time": None}, r"no variable 'time'.*data\.time"),
        ({}, r"no variable 'angle'.*data\.names\.angle"),
        ({"sensors": [{"angle_deg": 0, "temperature": "T"}]}, r"several sensors.*'T\(1\)'"),
        ({"sensors": [{"angle_deg": 0, "temperature": "T(3)"}]}, "holds 2 sensors"),
    ]:
        with pytest.raises(heatmpi.InputError, match=message):
            read_measurements(path, case_of({"data": {"time": "t"} | settings}))


def test_a_case_for_a_table_still_reads_the_usual_variables(tmp_path):
    settings = {"time": "TIMESTAMP", "sensors": [{"angle_deg": 45, "flux": "q1"}]}
    data = read_measurements(write(tmp_path / "a.nc", flux=FLUX), case_of({"data": settings}))
    assert list(data.flux[:, 0]) == [1, 2, 3] and data.angle == [0]
