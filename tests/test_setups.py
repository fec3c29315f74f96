"""Inversions of set-ups other than the paper's, through the public interface."""

import warnings

import numpy as np
import pytest
from exact import FLUX, Shell, switched
from recovery import FURNACE, assert_fits, inverted, without_truth
from support import case_of, distance_from_truth, relative

import heatmpi

pytestmark = pytest.mark.filterwarnings("error::heatmpi.HeatmpiWarning")

DISC = {
    "conditions": {"wall": {"flux": "step(0.3 - t)", "transfer": 0.5}, "void": "insulated"},
    "truth": {"radius": "0.55 + 0.06*cos(2*phi) + 0.04*sin(phi)"},
    "synthetic": {"duration": 0.5, "samples": 50, "sensors": 16, "noise": 0.002, "grid": {"tolerance": 3e-4}},
    "shape": {"n_k": 3, "n_l": 0, "centre": "fixed"},
}
TEMPERATURE_ONLY = {"synthetic.quantities": ["temperature"]}


def disc_radius(t, phi):
    return 0.55 + 0.06 * np.cos(2 * phi) + 0.04 * np.sin(phi) + 0 * t


def shape_error(result, radius=disc_radius):
    distance, true = distance_from_truth(result, radius)
    return relative(true + distance, true)


def test_thermography_needs_no_flux():
    result = inverted(DISC, TEMPERATURE_ONLY)
    assert_fits(result)
    assert shape_error(result) < 5e-3
    assert "flux_fit" not in result and np.isfinite(result.temperature_residual).all()
    area = np.pi * (0.55**2 + (0.06**2 + 0.04**2) / 2)
    assert abs(result.void_size - area).max() < 4 * result.void_size_std.min() < 0.01 * area


def test_a_camera_that_sees_half_of_the_wall():
    result = inverted(
        DISC, TEMPERATURE_ONLY | {"uncertainty.sensors": {"offset": 0, "response_time": 0}}, select={"sensor": slice(9)}
    )
    assert_fits(result)
    distance, _ = distance_from_truth(result, disc_radius)
    height, spread = result.void_points.values[..., 1], result.void_std.values
    assert abs(distance[height > 0]).max() < 5e-3
    hidden, seen = height < -0.3, height > 0.3
    error_ratio = np.sqrt(np.mean(distance[hidden] ** 2) / np.mean(distance[seen] ** 2))
    assert spread[hidden].mean() / spread[seen].mean() > error_ratio > 2
    assert (abs(distance) < 4 * spread).all()


def test_a_hollow_ball_from_exact_readings():
    case = case_of(
        {
            "body": {"dimension": 3},
            "conditions": {"wall": {"flux": 1}, "void": "insulated"},
            "truth": {"radius": 0.55},
            "synthetic": {"duration": 0.4, "samples": 30, "sensors": 12, "grid": {"tolerance": 0.1}},
            "shape": {"n_k": 1, "n_l": 0},
        },
        TEMPERATURE_ONLY,
    )
    data = heatmpi.simulate(case)
    exact, _ = switched(Shell(3, 0.55, FLUX, FLUX), data.time, np.zeros(12), [(0, 1, 0)])
    data.temperature[:] = exact + 0.005 * np.random.default_rng(0).standard_normal(exact.shape)
    result = heatmpi.invert(case, data)
    assert_fits(result)
    assert relative(result.thickness, 0.45 + 0 * result.thickness) < 0.01


@pytest.mark.parametrize("noisy", ["flux", "temperature"])
@pytest.mark.parametrize("stated", [False, True])
def test_flux_and_temperature_count_by_their_own_noise(noisy, stated):
    document = DISC | {"conditions": {"wall": {"temperature": "t"}, "void": {"transfer": 0.3}}}
    overrides = {"synthetic.depths": [0, 0.2], "synthetic.sensors": 10, "synthetic.noise": 0}
    data, random, noise = heatmpi.simulate(case_of(document, overrides)), np.random.default_rng(0), {}
    for quantity in ("flux", "temperature"):
        noise[quantity] = (0.05 if quantity == noisy else 0.001) * float(np.sqrt((data[quantity] ** 2).mean()))
        data[quantity] += noise[quantity] * random.standard_normal(data[quantity].shape)
    if stated:
        overrides = {"data.noise": noise["flux"], "data.temperature_noise": noise["temperature"]}
    result = heatmpi.invert(case_of(without_truth(document), overrides), data)
    assert_fits(result)
    assert (result.noise, result.temperature_noise) == pytest.approx(tuple(noise.values()), rel=0.15)
    assert shape_error(result) < 3e-3


def test_embedded_sensors_alone_find_a_void():
    result = inverted(DISC, {"synthetic.depths": [0.1, 0.3], "synthetic.sensors": 8})
    assert_fits(result)
    assert shape_error(result) < 5e-3


@pytest.mark.parametrize("method", ["gauss-newton", "lbfgs"])
def test_a_void_in_2d_never_grows_over_a_sensor(method):
    """The readings ask for a thickness of 0.4, but one sensor is said to lie at the depth 0.5."""
    document = DISC | {"truth": {"radius": 0.6}}
    overrides = {"synthetic.depths": [0, 0.35], "synthetic.sensors": 4, "shape.n_k": 0, "method.name": method}
    case = case_of(document, overrides | {"method.iterations": 12, "grid.n_t": 40} | TEMPERATURE_ONLY)
    data = heatmpi.simulate(case)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", heatmpi.HeatmpiWarning)
        result = heatmpi.invert(case, data.assign_coords(depth=data.depth.where(data.depth == 0, 0.5)))
    assert 0.48 < result.coefficients.max() < 0.5
    assert result.misfit_ratio > 3 and result.warnings


def test_a_wearing_lining_from_a_steady_start():
    def radius(t, phi):
        return 0.55 + 0.05 * t + 0.04 * t * np.cos(2 * phi)

    document = DISC | {"conditions": FURNACE | {"start": "steady"}}
    document["truth"] = {"radius": "0.55 + 0.05*t + 0.04*t*cos(2*phi)"}
    result = inverted(document, {"synthetic.duration": 1, "synthetic.depths": [0.1], "shape.n_k": 2, "shape.n_l": 1})
    assert_fits(result)
    assert shape_error(result, radius) < 2e-3


@pytest.mark.slow
def test_a_record_that_begins_in_mid_operation():
    """The lamp was switched on, from cold, long before the part that is used."""
    document = DISC | {"conditions": {"wall": {"flux": 1, "transfer": 2}, "void": "insulated"}}
    data = heatmpi.simulate(case_of(document, {"synthetic.duration": 1, "synthetic.samples": 40} | TEMPERATURE_ONLY))
    result = heatmpi.invert(
        case_of(without_truth(document), {"conditions.start": "unknown", "data.start": 0.3, "method.iterations": 8}),
        data,
    )
    assert_fits(result)
    assert result.time.values[[0, -1]] == pytest.approx([0.3, 1])
    assert shape_error(result) < 0.01


@pytest.mark.parametrize("conditions", [DISC["conditions"], FURNACE], ids=["cavity", "furnace"])
def test_lbfgs_finds_a_void(conditions):
    result = inverted(
        DISC | {"conditions": conditions}, {"method": {"name": "lbfgs", "iterations": 10}} | TEMPERATURE_ONLY
    )
    assert_fits(result)
    assert shape_error(result) < 5e-3
