"""Where a constant trades against the shape, and a flaw of the numerics would pass for information."""

import numpy as np
import pytest
from lining import assert_honest, recovered, simulated
from support import case_of, distance_from_truth

import heatmpi

FURNACE = {"synthetic.depths": [0, 0.02], "synthetic.quantities": ["temperature"], "synthetic.samples": 300}
STATED = {
    "conditions": {"wall": {"transfer": 15}, "void": {"temperature": 600}},
    "uncertainty": {"wall": {"transfer": "30%"}, "void": {"temperature": "5%"}},
}
DISC = {
    "body": {"wall": 0.05, "diffusivity": 1.2e-5, "conductivity": 45, "initial_temperature": 20},
    "truth": {"radius": "0.022 + 0.004*cos(phi - t/100)"},
    "synthetic": {"duration": 200, "heating": "0.2*t", "sensors": 16, "samples": 40},
    "shape": {"n_k": 3, "n_l": 2},
}


def share_in_band(result):
    distance, _ = distance_from_truth(result, lambda t, phi: 0.022 + 0.004 * np.cos(phi - t / 100))
    return (abs(distance) < 1.96 * result.void_std).mean()


@pytest.mark.parametrize("n_l", [1, 3, 9])
def test_a_furnace_that_is_switched_on_and_hotter_than_stated(n_l):
    data = simulated(FURNACE | {"conditions": {"wall": {"transfer": 15}, "void": {"temperature": 620}}})
    result = recovered(data, STATED | {"shape.n_l": n_l})
    assert_honest(result)
    assert abs(result.estimate[-1] - 620) < 3 * result.estimate_std[-1]


def test_the_band_allows_for_what_the_diffusivity_takes_from_a_short_basis():
    result = heatmpi.invert(case_of(DISC, {"synthetic.sensors": 600}))
    assert share_in_band(result) > 0.9
    assert result.limiting_uncertainty == "shape.n_k and shape.n_l"


@pytest.mark.slow
def test_the_diffusivity_does_not_slide_towards_the_wall():
    """The joint fit of constants and shape would put it a whole deviation too low on average."""
    case = {"truth.radius": "0.02 + 0.005*cos(phi - t/70) + 0.003*sin(3*phi + t/100)", "shape": {"n_k": 5, "n_l": 5}}
    results = [heatmpi.invert(case_of(DISC, case | {"synthetic.seed": seed})) for seed in range(4)]
    deviations = [((result.estimate - result.stated) / result.estimate_std)[1] for result in results]
    assert abs(np.mean(deviations)) < 0.5


def test_a_gain_that_all_sensors_share_is_found_if_the_material_is_exact():
    case = case_of(DISC, {"uncertainty": {"conductivity": 0, "diffusivity": 0}, "shape.n_l": 4})
    data = heatmpi.simulate(case)
    result = heatmpi.invert(case, data.assign(flux=1.03 * data.flux))
    assert result.sensor_gain.mean() == pytest.approx(1.03, abs=0.01)
    assert share_in_band(result) > 0.85


def test_smoothly_filtered_noise_is_not_taken_for_model_error():
    from scipy.ndimage import gaussian_filter1d

    case = case_of(DISC, {"synthetic.noise": 0, "synthetic.samples": 90})
    data = heatmpi.simulate(case)
    noise = gaussian_filter1d(np.random.default_rng(1).standard_normal(data.flux.shape), 2, axis=0)
    result = heatmpi.invert(case, data.assign(flux=data.flux + 400 * noise / noise.std()))
    assert result.warnings == "" and result.flux_model_error == 0
    assert result.noise == pytest.approx(400, rel=0.2) and share_in_band(result) > 0.9


def test_a_stated_offset_lets_a_record_start_that_far_off():
    conditions = {"conditions": {}, "synthetic.depths": [0], "synthetic.heating": "t/40"}
    data = simulated(conditions)
    data["temperature"] += 3
    with pytest.raises(heatmpi.InputError, match=r"the record starts at 23"):
        recovered(data, conditions)
    result = recovered(data, conditions | {"uncertainty.sensors.offset": 2})
    assert "offset was subtracted" in result.warnings and abs(result.misfit_ratio - 1) < 0.15
