"""`heatmpi.forward_model`, as a researcher with a method of their own uses it."""

import functools

import numpy as np
import pytest
from exact import FLUX, Shell, switched
from rigs import RIGS, STEEL
from scipy.optimize import least_squares
from support import SMALL, case_of, relative

import heatmpi

pytestmark = pytest.mark.filterwarnings("error::heatmpi.HeatmpiWarning")


@functools.cache
def model_of(name):
    case = case_of(RIGS[name])
    return heatmpi.forward_model(case, heatmpi.simulate(case))


def smooth_change(model, seed):
    """Of about a hundredth of the first guess."""
    change = np.random.default_rng(seed).standard_normal(len(model.start)) / (1 + model.degrees.sum(1)) ** 2
    return 0.01 * abs(model.start).max() * change / np.linalg.norm(change)


@pytest.mark.parametrize("name", RIGS)
def test_the_jacobian_matches_differences_and_its_transpose(name):
    model = model_of(name)
    x, change = model.start + smooth_change(model, 0), smooth_change(model, 1) / 10
    jacobian = model.jacobian(x)
    difference = (model(x + change) - model(x - change)) / 2
    assert relative(jacobian @ change / model.noise, difference / model.noise) < 1e-2

    weights = jacobian @ change / model.noise**2
    assert (jacobian.T @ weights) @ change == pytest.approx(weights @ (jacobian @ change), rel=1e-6)


@pytest.mark.parametrize("name", ["steel", "thermography", "slab", "two voids"])
def test_least_squares_converges_to_the_noise(name):
    model = model_of(name)
    columns = np.eye(len(model.start))
    found = least_squares(
        lambda x: (model(x) - model.readings) / model.noise,
        model.start,
        lambda x: model.jacobian(x) @ columns / model.noise[:, None],
        x_scale="jac",
        ftol=1e-3,
    )
    assert found.success
    assert np.sqrt(np.mean(found.fun**2)) == pytest.approx(1, abs=0.15)


def test_a_round_void_reads_as_the_exact_solution_in_si_units():
    radius, diffusivity, conductivity, heating = 0.05, 1.2e-5, 45, 2e4
    document = STEEL | {"conditions": {"wall": {"flux": heating}, "void": "insulated"}, "truth": {"radius": 0.025}}
    case = case_of(document | {"synthetic": {"duration": 200, "sensors": 6, "quantities": ["temperature"]}})
    model = heatmpi.forward_model(case, data := heatmpi.simulate(case))
    x = np.where(model.degrees.any(1), 0.0, 1.0)
    x *= 0.027 / np.linalg.norm(model.void_points(x), axis=-1).mean()

    times = data.time.values * diffusivity / radius**2
    exact, _ = switched(Shell(2, 0.54, FLUX, FLUX), times, np.zeros(1), [(0, 1, 0)])
    exact = np.interp(model.times, data.time, exact[:, 0]) * heating * radius / conductivity
    assert relative(model(x) - 20, exact) < 3e-3


def test_the_readings_are_those_of_the_record_without_its_gaps():
    case = case_of(STEEL)
    data = heatmpi.simulate(case)
    data.flux[5:9, 3] = np.nan
    model = heatmpi.forward_model(case, data)
    assert model.is_flux.all() and len(model.readings) == len(model.noise) == len(model(model.start))
    assert not ((model.sensors == 3) & np.isin(model.times, data.time[5:9])).any()
    stored = data.flux.values[np.searchsorted(data.time, model.times), model.sensors]
    np.testing.assert_allclose(model.readings, stored, rtol=1e-12)
    assert model.void_points(model.start).shape[::2] == (data.sizes["time"], 2)


@pytest.mark.parametrize("factor", [-1, 3])
def test_a_void_that_cannot_be_reads_nan_and_says_why(factor):
    model = model_of("steel")
    assert model.admits(model.start) and not model.admits(factor * model.start)
    with pytest.warns(heatmpi.HeatmpiWarning, match="the readings are NaN, since this void"):
        assert np.isnan(model(factor * model.start)).all()
    with pytest.raises(heatmpi.ComputeError, match="no Jacobian"):
        model.jacobian(factor * model.start)


@pytest.mark.parametrize(("x", "cause"), [([1, 2], "flat like model.start"), ("big", "numbers"), (None, "flat like")])
def test_bad_coefficients_are_refused(x, cause):
    with pytest.raises(heatmpi.InputError, match=cause):
        model_of("steel")(x)


def test_an_open_count_of_voids_is_refused():
    case = case_of(STEEL, {"shape": {"voids": "auto"}})
    with pytest.raises(heatmpi.InputError, match="fixed number of voids"):
        heatmpi.forward_model(case, heatmpi.simulate(case))


def test_a_shape_is_scored_as_a_result_is_and_its_modes_are_named(small_data):
    case = case_of(SMALL)
    model, result = heatmpi.forward_model(case, small_data), heatmpi.invert(case, small_data)
    x = result.coefficients[-1].values.ravel()
    assert model.shape_error(x) == pytest.approx(result.shape_error.item(-1)) == model.shape_error(result.void_points)
    assert model.modes == [f"{name}, legendre {n}" for n in range(4) for name in result.mode_name.values]

    t, phi = result.time.values[:, None], np.linspace(0, 2 * np.pi, 7, endpoint=False)
    radius = 0.45 + 0.08 * np.cos(phi - 2 * t) + 0.04 * t * np.sin(2 * phi)
    assert model.shape_error(1.1 * radius[..., None] * np.c_[np.cos(phi), np.sin(phi)]) == pytest.approx(0.1)
    with pytest.raises(heatmpi.InputError, match=r"points of the shape \(31, nodes, 2\)"):
        model.shape_error(result.void_points[:5])
    with pytest.raises(heatmpi.InputError, match="needs the case's truth"):
        heatmpi.forward_model(case_of(SMALL, {"truth": None}), small_data).shape_error(x)
