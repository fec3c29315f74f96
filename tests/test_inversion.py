"""Whole inversions of data that heatmpi did not make, and what they warn of."""

import re

import numpy as np
import pytest
import xarray
from numpy import cos, pi, sin
from support import DATA, ROOT, SMALL, case_of, distance_from_truth, heatmpi_command, reference

import heatmpi

pytestmark = pytest.mark.filterwarnings("error::heatmpi.HeatmpiWarning")

TRUTHS = {
    "drift": [
        lambda t, phi: (
            0.4 + 0.08 * sin(pi * t) + 0.1 * cos(phi - pi * t) + 0.06 * t * cos(2 * phi) + 0.05 * sin(3 * phi + 2 * t)
        )
    ],
    "near-wall": [lambda t, phi: 0.55 + 0.15 * t + 0.1 * cos(2 * phi - t) + 0.04 * sin(3 * phi)],
    "off-centre": [
        lambda t, phi: 0.2 + 0.05 * t + 0.03 * cos(2 * phi + t),
        lambda t: np.stack([0.4 * cos(1.2 * t), 0.3 * sin(1.2 * t)], -1),
    ],
}


def blind(name, data=None, **overrides):
    settings = {"truth": None} | {key.replace("__", "."): value for key, value in overrides.items()}
    return heatmpi.invert(heatmpi.load_case(DATA / f"{name}.yaml", settings), reference(name) if data is None else data)


def shape_error(result, name):
    distance, radius = distance_from_truth(result, *TRUTHS[name])
    return np.linalg.norm(distance) / np.linalg.norm(radius)


@pytest.mark.slow
def test_the_papers_experiment_on_two_ranks(tmp_path):
    output = tmp_path / "result.nc"
    done = heatmpi_command("invert", ROOT / "config/paper.yaml", "--data", DATA / "drift.nc", "-o", output, ranks=2)
    result = xarray.load_dataset(output)
    assert result.ranks == 2 and result.coefficients.shape == (101, 10, 16) and "warning" not in done.stderr
    assert shape_error(result, "drift") == pytest.approx(result.shape_error[-1].item())
    assert result.shape_error[-1] <= 0.12
    assert shape_error(result.sel(time=slice(0.2, 0.9)), "drift") <= 0.025
    assert (np.diff(result.objective) < 0).all() and result.coefficient_error[-1] < result.coefficient_error[0] / 3
    integral = np.trapezoid((result.residual**2).mean("sensor"), result.time) * 2 * pi
    assert result.objective[-1] == pytest.approx(integral / 2)


@pytest.mark.parametrize(("name", "limit"), [("drift", 0.015), ("near-wall", 0.012), ("off-centre", 0.035)])
def test_default_settings(name, limit):
    result = blind(name)
    distance, _ = distance_from_truth(result, *TRUTHS[name])
    assert shape_error(result, name) <= limit and "shape_error" not in result
    assert result.iteration[-1] <= 20 and result.stop_reason == "converged"
    assert 0.95 < result.misfit_ratio < 1.05 and result.grid_error < 1e-3
    assert (abs(distance) < 1.96 * result.void_std).mean() > 0.9
    assert result.void_std[0].mean() > 2 * result.void_std[45].mean()


def test_the_truth_does_not_inform_the_inversion(drift_result):
    assert np.array_equal(blind("drift").coefficients, xarray.load_dataset(drift_result).coefficients)


def test_exact_data_give_a_better_shape_on_a_finer_grid():
    result = blind("drift", reference("drift-exact"))
    assert shape_error(result, "drift") < 2e-3 and result.grid_n_t > 100


@pytest.mark.slow
def test_lbfgs_with_the_exact_gradient_and_an_automatic_grid():
    with pytest.warns(heatmpi.HeatmpiWarning, match="more method.iterations"):
        assert blind("near-wall", method={"name": "lbfgs", "iterations": 1}).grid_n_t < 60
    result = blind("drift", method={"name": "lbfgs", "iterations": 80}, shape={"n_k": 4, "n_l": 4, "centre": "fixed"})
    assert shape_error(result, "drift") < 0.03 and result.grid_error < 1e-3 and "void_std" not in result


def test_lbfgs_stops_at_the_first_iterate_that_reaches_the_noise():
    def invert(**method):
        settings = {"method": {"name": "lbfgs", **method}, "grid": {"n_t": 30, "n_x": 32}, "shape.centre": "fixed"}
        return heatmpi.invert(case_of(SMALL, settings))

    stopped = invert(stop="discrepancy")
    last = stopped.iteration.item(-1)
    assert stopped.stop_reason == "discrepancy principle" and 2 < last < 100
    assert stopped.misfit_ratio == pytest.approx(1, abs=0.08)
    going_on = invert(iterations=last + 2)
    assert going_on.stop_reason == "iteration limit"
    np.testing.assert_array_equal(going_on.coefficients[: last + 1], stopped.coefficients)


@pytest.mark.slow
def test_a_coarse_grid_gets_a_warning_that_names_one_that_will_do():
    with pytest.warns(heatmpi.HeatmpiWarning) as caught:
        blind("near-wall", grid={"n_t": 45, "n_x": 80, "rule": "paper"})
    n_t, n_x = re.search(r"too coarse.* grid.n_t = (\d+), grid.n_x = (\d+)", str(caught[0].message)).groups()
    assert shape_error(blind("near-wall", grid={"n_t": n_t, "n_x": n_x}), "near-wall") < 0.012


@pytest.mark.parametrize("factor", [0.5, 0.7, 1.4, 2.0])
@pytest.mark.slow
def test_a_wrong_diffusivity_is_noticed_even_where_a_void_could_mimic_it(factor):
    with pytest.warns(heatmpi.HeatmpiWarning, match="stated deviations|method.iterations") as caught:
        result = blind("drift", body__diffusivity=factor, method__iterations=20)
    conductivity, diffusivity = result.estimate.values
    assert conductivity / diffusivity**0.5 == pytest.approx(1, rel=0.05)
    assert any("body.diffusivity is estimated at" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("mistake", [{"shape__n_k": 1}, {"shape__n_l": 0}])
def test_too_few_modes_are_noticed(mistake):
    with pytest.warns(heatmpi.HeatmpiWarning, match="does not explain the data"):
        assert blind("drift", **mistake).misfit_ratio > 1.2


def test_a_solid_body_is_noticed():
    from scipy.special import jn_zeros

    data, rates = reference("drift"), jn_zeros(0, 2000) ** 2
    flux = 0.5 - 2 * (np.exp(-np.outer(data.time, rates)) / rates).sum(1)
    data["flux"][:] = flux[:, None] + 0.004 * np.random.default_rng(0).standard_normal(data.flux.shape)
    with pytest.warns(heatmpi.HeatmpiWarning, match="the data show no void"):
        result = blind("drift", data)
    assert result.stop_reason == "no void" and np.isfinite(result.void_points).all() and result.void_std.min() > 0.2


@pytest.mark.parametrize("duration", [0.3, 4.0])
def test_other_durations_and_heatings(duration):
    settings = {
        "duration": duration,
        "heating": f"sin(2.5*t/{duration})*(1 + 0.4*sin(2*phi))",
        "sensors": 32,
        "samples": 80,
    }
    truth = {"radius": f"0.45 + 0.08*cos(2*phi - t/{duration})", "centre": [0.1, f"0.1*t/{duration}"]}
    result = heatmpi.invert(case_of(SMALL, {"synthetic": settings, "truth": truth}))
    assert result.shape_error[-1] < 0.02 and 0.9 < result.misfit_ratio < 1.1


@pytest.mark.slow
@pytest.mark.parametrize(("radius", "x"), [(0.2, 0.5), (0.12, -0.6), (0.85, 0)])
def test_voids_far_from_the_start(radius, x):
    result = heatmpi.invert(case_of({"truth": {"radius": radius, "centre": [x, 0]}}))
    assert result.shape_error[-1] < 0.03 and result.iteration[-1] <= 20


def test_three_quarters_of_the_wall():
    data = reference("drift").isel(sensor=np.linspace(0, 60, 24).round().astype(int))
    with pytest.warns(heatmpi.HeatmpiWarning, match="phi = 315 deg.*extrapolated"):
        result = blind("drift", data)
    assert shape_error(result, "drift") < 0.03
    towards_gap = result.void_points.sel(axis="x") - result.void_points.sel(axis="y")
    assert result.void_std.where(towards_gap > 0.3).mean() > 1.5 * result.void_std.where(towards_gap < -0.3).mean()


def test_an_untidy_record():
    """Uneven times, gaps, noisy temperatures, a dead channel, and the two kinds of sensor in different places."""
    random = np.random.default_rng(5)
    data = reference("off-centre").isel(time=np.unique([0, 90, *random.integers(0, 91, 120)]), sensor=slice(0, 80, 2))
    data["temperature"] += 0.003 * random.standard_normal(data.flux.shape)
    data.temperature[:, ::2] = data.flux[:, 1::2] = np.nan
    data["flux"] = data.flux.where(random.random(data.flux.shape) > 0.05)
    data.temperature[20:, 5] = 0.0
    with pytest.warns(heatmpi.HeatmpiWarning, match=r"temperature of sensor 5 .* an error code \(0\)\. 49 readings"):
        result = blind("off-centre", data)
    assert shape_error(result, "off-centre") < 0.08 and 0.85 < result.misfit_ratio < 1.15
    assert np.array_equal(np.isnan(result.residual), np.isnan(data.flux))


def test_si_and_dimensionless_forms_give_the_same_shape(small_data):
    length, diffusivity, conductivity, kelvin = 0.05, 1.2e-5, 45.0, 40.0
    data = small_data.assign_coords(
        time=("time", small_data.time.values * length**2 / diffusivity / 60, {"units": "min"})
    )
    data["temperature"] = (293.15 + kelvin * data.temperature).assign_attrs(units="K")
    data["flux"] = (data.flux * conductivity * kelvin / length / 1e3).assign_attrs(units="kW m-2")
    body = {"wall": length, "diffusivity": diffusivity, "conductivity": conductivity, "initial_temperature": 20}
    exact = {"conductivity": 0, "diffusivity": 0}
    physical = heatmpi.invert(case_of({"body": body, "shape": SMALL["shape"], "uncertainty": exact}), data)
    plain = heatmpi.invert(case_of(SMALL), small_data)
    assert abs(physical.void_points.values / length - plain.void_points.values).max() < 1e-8
    assert physical.void_std.values / length == pytest.approx(plain.void_std.values, rel=1e-6)
    assert (physical.void_points.units, physical.time.units, physical.flux_fit.units) == ("m", "s", "W m-2")
    assert physical.flux_fit.values == pytest.approx(1e3 * data.flux.values + physical.residual.values)
