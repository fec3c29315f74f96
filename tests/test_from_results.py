"""`heatmpi.sample`, `heatmpi.temperature` and `heatmpi.plot`, which need only a stored result."""

import functools

import numpy as np
import pytest
import xarray
from exact import FLUX, HELD, Shell, Slab, switched
from matplotlib.figure import Figure
from rigs import BRIEF, RIGS, STEEL
from scipy import special
from support import DATA, case_of

import heatmpi

pytestmark = pytest.mark.filterwarnings("ignore::heatmpi.HeatmpiWarning")

EXACT = {"conductivity": 0, "diffusivity": 0, "sensors": {"gain": 0, "offset": 0, "response_time": 0}}
WAVERING = {
    "body": {"dimension": 1},
    "conditions": {"start": "steady", "wall": {"transfer": 5}, "void": {"temperature": 1}},
    "truth": {"thickness": "0.5 + 0.1*sin(t)^3"},
    "synthetic": {"duration": 30, "samples": 200, "depths": [0.1, 0.2], "noise": 0.002},
    "shape": {"n_l": "auto"},
}
CASES = RIGS | {"splines": WAVERING}


@functools.cache
def inverted(name):
    case = case_of(CASES[name])
    data = heatmpi.simulate(case)
    return data, heatmpi.invert(case, data)


def normals_of(points):
    """Outward or inward, for a slab or a closed curve."""
    if points.shape[-1] == 1:
        return np.ones_like(points)
    tangents = np.roll(points, -1, axis=-2) - np.roll(points, 1, axis=-2)
    return tangents[..., ::-1] * [1, -1] / np.linalg.norm(tangents, axis=-1, keepdims=True)


@pytest.mark.parametrize("name", CASES)
def test_draws_spread_as_the_band(name):
    _, result = inverted(name)
    draws = heatmpi.sample(result, 1500, seed=1).void_points
    assert draws.dims == ("draw", "time", "node", "axis") and draws.units == result.void_points.units
    offsets, points = (draws - result.void_points).values, result.void_points.values
    if name == "ball":  # nearly round
        normals = points / np.linalg.norm(points, axis=-1, keepdims=True)
    else:
        normals = np.concatenate([normals_of(void) for void in np.split(points, result.voids, axis=1)], axis=1)
    across = np.vecdot(offsets, normals) / result.void_std.values
    assert abs(across.mean(0)).max() < 0.12
    np.testing.assert_allclose(across.std(0), 1, atol=0.09)
    assert ("posterior_step" in result) == (name == "splines")


def test_a_seed_fixes_the_draws_also_from_a_file(tmp_path):
    _, result = inverted("steel")
    result.to_netcdf(tmp_path / "result.nc")
    xarray.testing.assert_identical(heatmpi.sample(result, 3, seed=4), heatmpi.sample(tmp_path / "result.nc", 3, 4))
    assert not heatmpi.sample(result, 3, seed=4).equals(heatmpi.sample(result, 3, seed=5))


@pytest.mark.parametrize("name", ["thermography", "steady", "slab", "unknown start", "splines"])
@pytest.mark.slow
def test_the_field_at_the_sensors_is_the_fit(name):
    case = case_of(CASES[name], {"uncertainty.sensors": EXACT["sensors"]})
    result = heatmpi.invert(case, heatmpi.simulate(case))
    angles = result.angle.values if case.body.dimension == 2 else np.zeros(result.sizes["sensor"])
    radii = case.body.wall - np.asarray(result.get("depth", 0))
    points = (radii * np.array([np.cos(angles), np.sin(angles)])).T[:, : case.body.dimension]
    field = heatmpi.temperature(result, result.time, points)
    assert field.dims == ("time", "point")
    assert np.sqrt(np.nanmean((field.values - result.temperature_fit.values) ** 2)) < 0.3 * result.temperature_noise


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_field_is_the_exact_one_in_si_units_and_nan_outside(dimension):
    radius, scale, rise = 0.05, 0.05**2 / 1.2e-5, 2e4 * 0.05 / 45
    document = {
        "body": STEEL["body"] | {"dimension": dimension},
        "conditions": {"wall": {"flux": f"2e4*step({0.3 * scale} - t)"}, "void": {"temperature": 20}},
        "truth": {"radius": 0.5 * radius},
        "synthetic": BRIEF | {"duration": 0.5 * scale, "noise": 0.002, "quantities": ["temperature"]},
        "shape": {"n_k": 0, "n_l": 0, "centre": "fixed"},
        "uncertainty": EXACT,
    }
    case = case_of(document)
    result = heatmpi.invert(case, heatmpi.simulate(case))
    times, depths = np.array([0.43, 0.1, 0.27]), np.array([0, 0.01, 0.2, 0.4, 0.48])
    body = Slab(0.5, FLUX, HELD) if dimension == 1 else Shell(dimension, 0.5, FLUX, HELD)
    exact, _ = switched(body, times, depths, [(0, 1, 0), (0.3, -1, 0)])
    direction = np.array([[1.0], [0.6, -0.8], [2 / 3, 1 / 3, -2 / 3]][dimension - 1])
    field = heatmpi.temperature(result, scale * times, radius * np.outer(1 - np.r_[depths, -0.01, 0.52], direction))
    assert abs(field[:, :5] - 20 - rise * exact).max() < 0.01 * rise * exact.max()
    assert np.isnan(field[:, 5:]).all()


@pytest.mark.parametrize("name", ["steel", "paper"])
def test_the_field_meets_the_measured_wall_and_the_moving_void(name):
    _, result = inverted(name)
    points = result.void_points.sel(time=200).values[::8]
    field = heatmpi.temperature(result, [0, 200], np.r_[[[0.05, 0]], 1.002 * points, 0.99 * points])
    wall, beside, within = np.split(field.values, [1, 1 + len(points)], axis=1)
    np.testing.assert_allclose(wall[:, 0], [20, 50], atol=0.1)
    np.testing.assert_allclose(beside[1], 20, atol=0.3)
    np.testing.assert_allclose(within[0], 20, atol=0.01)  # the void was smaller then
    assert np.isnan(within[1]).all()


def test_a_solid_body_has_a_field_but_no_void_to_draw():
    data = heatmpi.simulate(case_of({"truth": {"radius": 0.3}, "synthetic": BRIEF}))
    zeros = special.jn_zeros(0, 400)
    solid = 1 / 2 - 2 * (np.exp(-np.outer(data.time, zeros**2)) / zeros**2).sum(1)
    data.flux[:] = solid[:, None] + 0.002 * np.random.default_rng(0).standard_normal(data.flux.shape)
    result = heatmpi.invert(case_of({"shape": {"voids": "auto"}}), data)
    centre = 0.5 - 1 / 4 + 2 * (np.exp(-0.5 * zeros**2) / (zeros**3 * special.j1(zeros))).sum()
    assert heatmpi.temperature(result, 0.5, [0, 0]).item() == pytest.approx(centre, rel=0.02)
    with pytest.raises(heatmpi.InputError, match="no void to draw"):
        heatmpi.sample(result, 5)


@pytest.mark.parametrize("name", ["steel", "slab", "ball", "two voids"])
def test_the_figure_shows_the_field(name):
    figure = heatmpi.plot(inverted(name)[1], "temperature")
    assert isinstance(figure, Figure)
    assert sum(axes.get_ylabel().startswith("fitted temperature") for axes in figure.axes) == 1


def test_the_hole_in_a_balls_field_is_where_the_field_ends():
    result = inverted("ball")[1]
    last, _ = heatmpi.plot(result, "temperature").axes
    (hole,) = last.patches
    outline = np.c_[hole.get_xy(), np.zeros(len(hole.get_xy()))]
    middle = outline.mean(0)
    within, beside = (
        heatmpi.temperature(result, result.time[-1:], middle + factor * (outline - middle)) for factor in (0.98, 1.02)
    )
    assert np.isnan(within).all() and np.isfinite(beside).all()


@pytest.mark.parametrize("format_", ["format-1", "format-2", "format-3", "format-3-voids"])
def test_an_old_result_is_drawn_and_says_what_it_lacks(format_):
    path = DATA / format_ / "result.nc"
    assert isinstance(heatmpi.plot(xarray.load_dataset(path)), Figure)
    with pytest.raises(heatmpi.InputError, match="too old to draw from its band"):
        heatmpi.sample(path, 5)
    with pytest.raises(heatmpi.InputError, match="too old to give its temperature field"):
        heatmpi.temperature(path, [0.1], xarray.load_dataset(path).void_points[0])


def test_results_on_different_grids_can_be_joined():
    data, first = inverted("steel")
    second = heatmpi.invert(case_of(STEEL, {"grid.n_t": first.grid_n_t + 7}), data)
    joined = xarray.concat([first, second], "run", join="outer")
    assert joined.void_points.shape == (2, *first.void_points.shape)
    with pytest.raises(heatmpi.InputError, match="padded to join others"):
        heatmpi.temperature(joined.isel(run=0), [100], [[0.04, 0]])


def test_the_stored_result_of_format_4_has_both():
    path = DATA / "format-4/result.nc"
    assert np.isfinite(heatmpi.sample(path, 2).void_points).all()
    assert heatmpi.temperature(path, [0.5], [[1, 0]]).item() == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda result: heatmpi.sample(result, 0), "whole number"),
        (lambda result: heatmpi.sample(result, 10**12), "memory"),
        (lambda result: heatmpi.sample(result.drop_vars("posterior_root"), 1), "has lost its variable"),
        (lambda result: heatmpi.temperature(result, [201], [[0.04, 0]]), "outside the record, from 0 to 200"),
        (lambda result: heatmpi.temperature(result, [1], [[0.04, 0, 0]]), r"points \(count, 2\)"),
        (lambda result: heatmpi.temperature(result, [np.nan], [[0.04, 0]]), "finite numbers"),
        (lambda result: heatmpi.plot(inverted("steel")[0]), "that heatmpi.invert returned"),
    ],
)
def test_bad_arguments_are_refused(call, cause):
    with pytest.raises(heatmpi.InputError, match=cause):
        call(inverted("steel")[1])
