"""Going on from a previous result: the daily update, and the warm start."""

import shutil
import subprocess

import numpy as np
import pytest
import xarray
from campaign import CASE, DAY, WITH_SKULL, inverted, record, steady_wear
from support import BIN, DATA, SMALL, case_of, heatmpi_command, write_yaml

import heatmpi
from heatmpi.shapes.basis import ShapeBasis
from heatmpi.solvers.fem.continued.response import Response
from heatmpi.solvers.packing import Packing

FAST = "only the end of the record was solved again"
SPLINES = {"shape": {"time_basis": "splines", "n_l": 23}}


def until(data, day):
    return data.sel(time=slice(day * DAY))


def difference(result, whole):
    """The largest, in standard deviations."""
    return float((abs(result.remaining - whole.remaining) / whole.remaining_std).max())


@pytest.fixture(scope="module")
def yesterday():
    return inverted(record(199))


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, SPLINES, WITH_SKULL | SPLINES], ids=["polynomials", "splines", "deposit"])
def test_updates_in_a_row_agree_with_the_whole_fit(settings):
    data = record()
    result = inverted(until(data, 176), settings)
    for day in range(179, 201, 3):
        result = inverted(until(data, day), settings, previous=result)
        assert result.continued == FAST
    whole = inverted(data, settings)
    assert difference(result, whole) < 0.5
    assert np.allclose(result.remaining_std, whole.remaining_std, rtol=0.2)
    fields = [heatmpi.temperature(each, data.time, [0.3, 0.45]) for each in (result, whole)]
    assert abs(fields[0] - fields[1]).max() < 1


@pytest.mark.parametrize("splines", [False, True])
def test_a_response_is_the_same_in_a_coarser_and_longer_basis(splines):
    fine = ShapeBasis(2, 3, 43 if splines else 6, 10.0, False, splines)
    coarse = ShapeBasis(2, 2, 25 if splines else 4, 11.0, False, splines)
    times, packing, random = np.linspace(0, 10, 90), Packing(fine, 1.0), np.random.default_rng(0)
    gains, coefficients = random.standard_normal((3, fine.shape[1])), random.standard_normal(coarse.shape)
    columns = np.einsum("ts,km->tksm", packing.slots(times), gains).reshape(len(times), 3, -1)
    response = Response(times, packing, columns, np.zeros((90, 3)), np.zeros((90, 3))).in_basis(coarse)
    of_coarse = gains[:, [fine.names().index(name) for name in coarse.names()]]
    assert np.allclose(response(coefficients.ravel()), coarse.timing.table(times) @ coefficients @ of_coarse.T)


def dead(data):
    data.temperature[150:, 1] = np.nan
    return data


def replaced(data):
    new = data.isel(sensor=[1]).copy(deep=True)
    new.temperature[:195] = np.nan
    data.temperature[195:, 1] = np.nan
    return xarray.concat([data, new + 0.5], "sensor")


def corrected(data):
    data.temperature[:, 0] += 1
    return data.drop_isel(time=range(50, 60))


@pytest.mark.parametrize("change", [dead, replaced, corrected])
def test_an_update_copes_with_changed_readings(change):
    data, settings = change(record()), {"uncertainty.sensors.offset": 1}
    result = inverted(data, settings, previous=inverted(record(194), settings))
    assert result.continued == FAST
    assert difference(result, inverted(data, settings)) < 0.5


def test_an_unknown_start_is_updated_as_the_readings_rise():
    settings = {"conditions.start": "unknown"}
    result = inverted(record(), settings, previous=inverted(record(190), settings))
    assert result.continued == FAST
    assert difference(result, inverted(record(), settings)) < 0.5


def test_a_new_survey_counts_in_an_update(yesterday):
    settings = {"surveys": [{"time": 100 * DAY, "thickness": 0.3605, "std": 0.0002}]}
    result = inverted(record(), settings, previous=yesterday)
    assert result.continued == FAST
    assert difference(result, inverted(record(), settings)) < 0.5


@pytest.mark.parametrize(
    ("data", "settings", "reason"),
    [
        (record(), {"conditions.void.temperature": 1210, "shape.n_l": 3}, "settings have changed"),
        (record(depths=[0.02, 0.1, 0.15]), {}, "a sensor is in a new place"),
        (record().isel(time=slice(30, None)), {}, "the record begins at another time"),
        (record(150), {}, "the record has become shorter"),
        (record(320), {}, "the record has grown"),
        (record(remaining=lambda days: 0.9 * steady_wear(days)), {}, "the fit has moved far"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_the_whole_record_is_solved_where_the_old_part_no_longer_holds(yesterday, data, settings, reason):
    result = inverted(data, settings, previous=yesterday)
    assert f"the whole record was solved again, since {reason}" in result.continued
    assert difference(result, inverted(data, settings)) < 0.5


def without_attributes(result, name):
    result = result.copy(deep=True)
    result[name].attrs = {}
    return result


EDITS = {
    "no field": lambda result: result.drop_vars([name for name in result if name.startswith("field_")]),
    "no field values": lambda result: result.drop_vars("field_values"),
    "early field": lambda result: result.isel(field_level=slice(10)),
    "late field": lambda result: result.isel(field_level=slice(10, None)),
    "no state": lambda result: without_attributes(result, "update_columns"),
    "cut times": lambda result: result.isel(update_times_0=slice(10)),
    "cut columns": lambda result: result.isel(update_columns_0=slice(10)),
    "cut noise": lambda result: result.isel(update_noise_1=[0]),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_result_is_only_a_first_guess(yesterday, edit):
    result = inverted(record(), previous=EDITS[edit](yesterday))
    assert "the whole record was solved again, since the earlier result" in result.continued
    assert difference(result, inverted(record())) < 0.5


def test_a_result_whose_void_was_cut_is_refused(yesterday):
    for edited in (yesterday.isel(field_degree=slice(2)), without_attributes(yesterday, "field_shape")):
        with pytest.raises(heatmpi.InputError, match="has lost part of field_shape"):
            inverted(record(), previous=edited)


def test_the_basis_grows_in_an_update_to_follow_a_loss(yesterday):
    result = inverted(record(220, lambda day: steady_wear(day) - 0.03 * (day > 205)), previous=yesterday)
    assert "the readings ask for more detail" in result.continued
    assert abs(result.remaining[-1, 0] - (steady_wear(220) - 0.03)) < 2 * result.remaining_std[-1, 0]


def test_a_corrected_condition_is_noticed():
    def with_melt(days, early):
        return record(days).assign(melt=("time", np.where(np.arange(days + 1) < 50, early, 1200.0), {"units": "degC"}))

    settings = {"conditions.void.temperature": {"column": "melt"}, "shape.n_l": "auto"}
    before = inverted(with_melt(199, 1200), settings)
    assert inverted(with_melt(200, 1200), settings, before).continued == FAST
    assert "the conditions in its old part have changed" in inverted(with_melt(200, 1198), settings, before).continued


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"body.wall": 0.6}, "body.wall: it is 0.6 here and 0.5 there"),
        ({"body.form": "cylinder", "body.radius": 3}, "body.form"),
    ],
)
def test_another_body_is_refused_by_name(yesterday, settings, key):
    with pytest.raises(heatmpi.InputError, match=f"the previous result is a result of another body, by {key}"):
        inverted(record(), settings, previous=yesterday)


def test_boundary_elements_start_from_the_previous_void(small_data):
    case = case_of(SMALL, {"shape.n_k": 4})
    cold = heatmpi.invert(case, small_data)
    warm = heatmpi.invert(case, small_data, previous=heatmpi.invert(case_of(SMALL), small_data))
    assert warm.objective[0] < 1.5 * cold.objective[-1] < cold.objective[0]
    assert (abs(warm.thickness - cold.thickness) < cold.thickness_std).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["format-1", "format-2", "format-3", "format-3-voids", "format-4", "format-5", "format-6"]
)
def test_a_stored_result_serves_as_the_previous_one(name, tmp_path):
    folder, output = DATA / name, tmp_path / "result.nc"
    heatmpi_command(
        "invert", folder / "case.yaml", "--data", folder / "data.nc", "-o", output, "--previous", folder / "result.nc"
    )
    result = xarray.load_dataset(output)
    assert result.shape_error[-1] < 0.05
    if name == "format-3-voids":
        assert "was not used, since only a single void can be continued" in result.warnings
    else:
        assert result.shape_error[0] < 0.05
        assert (result.continued == FAST) == (name == "format-6")


@pytest.mark.slow
def test_a_failed_or_killed_update_leaves_its_output_whole(yesterday, tmp_path):
    case, result = write_yaml(tmp_path / "case.yaml", CASE), tmp_path / "result.nc"
    yesterday.to_netcdf(result)
    record().to_netcdf(tmp_path / "data.nc")
    before = result.read_bytes()
    command = ["invert", case, "-o", result, "--previous", result, "--data"]
    heatmpi_command(*command, tmp_path / "missing.nc", status=2)
    with subprocess.Popen([BIN / "heatmpi", *command, tmp_path / "data.nc"], stderr=subprocess.PIPE) as process:
        assert process.stderr.readline().startswith(b"iteration")
        process.kill()
    assert result.read_bytes() == before

    assert FAST in heatmpi_command(*command, tmp_path / "data.nc", ranks=2).stderr
    assert difference(xarray.load_dataset(result), inverted(record(), previous=yesterday)) < 1e-3


@pytest.mark.slow
def test_a_vessel_is_updated_on_two_ranks(tmp_path):
    shutil.copy(DATA / "format-5-vessel" / "case.yaml", case := tmp_path / "case.yaml")
    longer = ["synthetic.duration=3e7", "synthetic.samples=40", "truth.radius=0.55 + 0.08*t/3e7*sin(theta)^2"]
    settings = [f"--set={each}" for each in (*longer, "watch.limit=0.2")]
    heatmpi_command("simulate", case, "-o", tmp_path / "data.nc", *settings)
    invert = ["invert", case, "--data", tmp_path / "data.nc", *settings, "-o"]
    heatmpi_command(*invert, tmp_path / "result.nc", "--set", "data.end=2.9e7")
    heatmpi_command(*invert, tmp_path / "result.nc", "--previous", tmp_path / "result.nc", ranks=2)
    heatmpi_command(*invert, tmp_path / "whole.nc")
    result, whole = (xarray.load_dataset(tmp_path / f"{name}.nc") for name in ("result", "whole"))
    assert result.continued == FAST
    assert difference(result, whole) < 0.5
    assert np.isfinite(heatmpi.temperature(result, [0, 3e7], [[0.8, 0.3]])).all()
