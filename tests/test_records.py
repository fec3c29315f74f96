"""netCDF records as they come, the checks for the usual mistakes, and the smoothing of wall temperatures."""

import numpy as np
import pytest
from support import DATA, SMALL, case_of, relative

import heatmpi
from heatmpi.linalg.noise_level import noise_level
from heatmpi.physics.measured.fields import SmoothField
from heatmpi.records.reading import read_measurements
from heatmpi.records.screening.checks import screen
from heatmpi.shapes.grids import directions_of, spread_evenly

CASE = case_of(SMALL, {"truth": None})


def dated(data):
    return data.assign_coords(
        time=np.datetime64("2026-03-02T23:59:59.5") + np.round(data.time.values * 1e9).astype("m8[ns]")
    )


FORMS = {
    "transposed": (lambda data: data.transpose(), {}),
    "float32": (
        lambda data: data,
        {"encoding": {name: {"dtype": "f4", "_FillValue": -9999} for name in ("flux", "temperature")}},
    ),
    "packed": (lambda data: data, {"encoding": {"flux": {"dtype": "i4", "scale_factor": 1e-8, "_FillValue": -1}}}),
    "classic": (lambda data: data.drop_attrs(), {"format": "NETCDF3_CLASSIC"}),
    "dated": (dated, {}),
    "shuffled with a repeat": (lambda data: data.isel(time=[*range(30, -1, -1), 7]), {}),
    "degrees": (lambda data: data.assign_coords(angle=np.degrees(data.angle).assign_attrs(units="degrees")), {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_netcdf_forms(small_data, tmp_path, form):
    data = small_data.copy(deep=True)
    data.flux[3, 4] = np.nan
    FORMS[form][0](data).to_netcdf(tmp_path / "data.nc", **FORMS[form][1])
    record = read_measurements(tmp_path / "data.nc", CASE)
    for name in ("time", "angle", "temperature", "flux"):
        np.testing.assert_allclose(getattr(record, name), data[name], atol=1e-6)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_truncated_netcdf_file(small_data, tmp_path, form):
    small_data.drop_attrs().to_netcdf(path := tmp_path / "data.nc", format=form)
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(heatmpi.InputError, match="truncated"):
        read_measurements(path, CASE)


def test_a_clock_that_starts_anywhere(small_data):
    plain = heatmpi.invert(CASE, small_data).void_points.values
    for data in (dated(small_data), small_data.assign_coords(time=small_data.time + 1000)):
        assert abs(heatmpi.invert(CASE, data).void_points.values - plain).max() < 1e-6
    without_first = heatmpi.invert(CASE, small_data.isel(time=slice(1, None)))
    assert without_first.start_time == 0 and abs(without_first.void_points.values - plain[1:]).max() < 2e-3


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.drop_vars("flux"), "no variable 'flux'.*conditions.wall"),
        (lambda d: d.assign(flux=d.flux.isel(sensor=0)), "'flux' has dimensions"),
        (lambda d: d.assign(flux=-d.flux), "wrong sign.*data.flux_direction"),
        (lambda d: d.assign(flux=d.flux * np.where(np.arange(16) == 3, -1, 1)), "sensor 3 .*wrong sign"),
        (lambda d: d.assign(flux=d.flux / 1000), "body.conductivity"),
        (lambda d: d.assign(flux=0 * d.flux), "zero throughout"),
        (lambda d: d.assign(flux=np.nan * d.flux), "no sensor has"),
        (lambda d: d.assign(flux=d.flux.where(d.time < 0.1, np.inf)), r"no sensor has.*an error code \(inf\)"),
        (lambda d: d.assign(temperature=d.temperature + 0.05), "starts at 0.05.*body.initial_temperature"),
        (lambda d: d.isel(time=slice(12, None)), "not at the initial temperature"),
        (lambda d: d.assign(temperature=0 * d.temperature), "no heating"),
        (lambda d: d.assign_coords(time=d.time.where(d.time < 1, 100)), "the time 100 s lies"),
        (lambda d: d.assign_coords(time=d.time / 1000), "too short for heat"),
        (lambda d: d.assign_coords(time=d.time.clip(0, 0.95)), "conflicting readings"),
        (lambda d: d.assign_coords(angle=("sensor", np.degrees(d.angle.values))), "data.units.angle"),
        (lambda d: d.assign_coords(polar_angle=d.angle / 2), "body.dimension is 2"),
    ],
)
def test_mistakes(small_data, spoil, message):
    with pytest.raises(heatmpi.InputError, match=message):
        heatmpi.invert(CASE, spoil(small_data))


def test_mistakes_in_a_table_name_the_row_and_column():
    with pytest.raises(heatmpi.InputError, match=r"sheet.csv, row 4, column 'T\d+ \(°C\)'.*initial_temperature"):
        heatmpi.invert(heatmpi.load_case(DATA / "steel-disc-sheet.yaml", {"body.initial_temperature": 21}))
    with pytest.raises(heatmpi.InputError, match=r"logger.dat, row \d+, column 'q\d+'.*wrong sign"):
        heatmpi.invert(heatmpi.load_case(DATA / "steel-disc-logger.yaml", {"data.flux_direction": "out"}))


def test_kelvin_error_codes_and_dead_channels():
    case = heatmpi.load_case(DATA / "steel-disc.yaml", {"body.initial_temperature": 293.15})
    data = read_measurements(DATA / "steel-disc.csv", case)
    assert screen(data, case).warnings == [] and abs(screen(data, case).rise[0]).max() < 0.1
    data.flux[50, 2], data.flux[:, 7] = -9999, 0.0
    record = screen(data, case)
    assert np.isnan(record.flux[50, 2]) and np.isnan(record.flux[:, 7]).all()
    assert "164 deg: constant" in record.warnings[0] and "row 804" in record.warnings[1]


@pytest.mark.parametrize(("rows", "value"), [(slice(40, 43), -9999), (slice(88, None), 0), (slice(None), "detached")])
def test_a_faulty_thermometer_is_left_out(rows, value):
    case = heatmpi.load_case(DATA / "steel-disc.yaml")
    data = read_measurements(DATA / "steel-disc.csv", case)
    present = np.isfinite(data.temperature).sum() - np.isfinite(data.temperature[rows, 4]).sum()
    data.temperature[rows, 4] = np.random.default_rng(0).normal(20, 0.02, 101) if value == "detached" else value
    record = screen(data, case)
    assert np.isfinite(record.rise).sum() == present and "column 'temperature [degC]' at 97 deg" in record.warnings[0]


def test_offsets_of_the_thermometers_are_taken_off():
    case = heatmpi.load_case(DATA / "steel-disc.yaml")
    data = read_measurements(DATA / "steel-disc.csv", case)
    clean = screen(data, case).rise
    data.temperature += np.random.default_rng(0).normal(0.1, 0.2, 16)
    record = screen(data, case)
    assert np.nanmax(abs(record.rise - clean)) < 0.06 and record.warnings == []
    data.temperature[:, 3] += 1
    assert "offset was subtracted" in screen(data, case).warnings[0]


def test_coarsely_rounded_temperatures_and_a_thermometer_that_dies_at_once():
    data = heatmpi.simulate(case_of(SMALL, {"synthetic.samples": 1500}))
    data["temperature"] = (data.temperature * 150).round() / 150
    data.temperature[8:, 3] = np.nan
    result = heatmpi.invert(case_of(SMALL), data)
    assert 0.95 < result.misfit_ratio < 1.1 and result.shape_error[-1] < 0.01


@pytest.mark.slow
def test_a_corner_in_the_heating_is_located():
    settings = {"heating": "min(max(t - 0.2, 0), 0.05)", "samples": 80, "grid": {"n_t": 320}}
    with pytest.warns(heatmpi.HeatmpiWarning, match=r"near t = 0.2\d*\. .* whether the readings resolve the heating"):
        assert heatmpi.invert(case_of(SMALL, {"synthetic": settings})).shape_error[-1] < 0.06


def test_noise_is_estimated_on_uneven_times_with_gaps():
    random = np.random.default_rng(0)
    times = np.sort(random.random(300))
    values = (np.sqrt(times) + np.sin(9 * times))[:, None] + 0.003 * random.standard_normal((300, 20))
    values[random.random(values.shape) < 0.2] = np.nan
    assert noise_level(times, values) == pytest.approx(0.003, rel=0.04)


@pytest.mark.parametrize(("noise", "limit"), [(0, 1e-5), (0.01, 0.005)])
def test_wall_temperature_is_smoothed_as_much_as_it_needs(noise, limit):
    def exact(t, to):
        return np.sin(5 * t)[:, None] * (1 + 0.3 * to[:, 0]) + 0.2 * np.outer(t**2, to[:, 0] * to[:, 1])

    random = np.random.default_rng(0)
    times, sensors = np.linspace(0, 1, 101), directions_of(np.sort(random.uniform(0, 6.28, 20)))
    heating = SmoothField(times, sensors, exact(times, sensors) + noise * random.standard_normal((101, 20)), 1.0, True)
    between, everywhere = np.linspace(0, 1, 77), spread_evenly(2, 64)
    assert relative(heating(between, everywhere), exact(between, everywhere)) < limit


@pytest.mark.slow
def test_the_grid_does_not_follow_the_sampling_rate():
    sparse, dense = (heatmpi.invert(case_of(SMALL, {"synthetic.samples": samples})) for samples in (100, 10_000))
    assert dense.grid_n_t < 1.3 * sparse.grid_n_t and dense.sizes["time"] == 10_001
    assert dense.shape_error[-1] < sparse.shape_error[-1] and 0.97 < dense.misfit_ratio < 1.03
