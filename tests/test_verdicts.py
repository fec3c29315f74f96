"""Runs that must own up: no false all-clear, and a warning wherever the answer is not to be trusted."""

import numpy as np
import pytest
import xarray
from lining import LINING, assert_honest, error_of, recovered, rms, simulated
from support import case_of, heatmpi_command, write_yaml

import heatmpi
from heatmpi.parallel import Ranks
from heatmpi.pipeline.inputs import record_for
from heatmpi.pipeline.inversion import Inversion

ROD = {
    "body": {"wall": 0.04, "diffusivity": 8e-7, "conductivity": 1.5, "initial_temperature": 20},
    "conditions": {"wall": {"flux": "1500*step(800 - t)", "transfer": 6}, "void": "insulated"},
    "truth": {"radius": 0.018},
    "synthetic": {"duration": 2000, "samples": 50, "sensors": 10, "quantities": ["temperature"], "noise": 0.01},
    "shape": {"n_k": 2, "n_l": 0},
}
DISC = {"synthetic": {"sensors": 24, "samples": 40, "grid": {"tolerance": 1e-3}}}


def test_uncertain_constants_do_not_hide_a_cavity():
    result = heatmpi.invert(case_of(ROD))
    assert result.stop_reason == "converged" and result.shape_error[-1] < 0.1


def test_a_solid_body_shows_its_own_fit():
    """Heat does not reach a far face that lies ten times as deep."""
    lamp = {"conditions.void": "insulated", "uncertainty": {}}
    data = simulated(lamp | {"body.wall": 1, "truth.thickness": 0.9, "body.conductivity": 2.6})
    result = recovered(data, lamp | {"body.wall": 0.1})
    assert result.stop_reason == "no void" and result.misfit_ratio == pytest.approx(1, abs=0.1)
    assert rms(result.temperature_residual) == pytest.approx(data.temperature_noise, rel=0.1)
    assert result.estimate.sel(parameter="body.conductivity") == pytest.approx(2.6, rel=0.01)


def test_the_band_allows_for_a_lag_that_nobody_stated():
    steady = {
        "conditions": {"start": "steady", "wall": {"transfer": 50, "ambient": "20 + 20*sin(t/300)"}},
        "conditions.void": {"transfer": 500, "ambient": 150},
        "uncertainty": {},
        "synthetic.quantities": ["temperature"],
        "synthetic.errors.response_time": 25,
    }
    results = [recovered(simulated(steady | {"synthetic.seed": seed}), steady) for seed in range(4)]
    assert np.mean([abs(error_of(each)) < 1.96 * each.thickness_std for each in results]) > 0.85
    assert all((abs(each.sensor_response_time - 25) < 3 * each.sensor_response_time_std).all() for each in results)


def test_a_wall_thermometer_may_start_with_an_ordinary_offset():
    measured = {"conditions": {}, "synthetic.heating": "t/80", "synthetic.depths": [0]}
    data = simulated(measured)
    assert_honest(recovered(data.assign(temperature=data.temperature - 0.3), measured))


@pytest.mark.parametrize("clock", [0, 1.7e9])
def test_a_switch_at_the_last_time_has_not_acted_yet(clock):
    def result(flux, data, clock):
        data = data.assign_coords(time=data.time + clock)
        return heatmpi.invert(case_of(ROD, {"conditions.wall.flux": flux, "truth": None}), data)

    data = heatmpi.simulate(case_of(ROD))
    again = heatmpi.simulate(case_of(ROD, {"conditions.wall.flux": "1500*step(800 - t % 2000)"}))
    np.testing.assert_allclose(again.temperature, data.temperature, rtol=1e-8)
    plain, switched = (
        result("1500*step(800 - t)", data, 0),
        result(f"1500*step(800 - (t - {clock}) % 2000)", data, clock),
    )
    np.testing.assert_allclose(switched.temperature_fit, plain.temperature_fit, atol=data.temperature_noise / 20)
    np.testing.assert_allclose(switched.void_std, plain.void_std, rtol=0.02)


def test_a_message_tells_times_apart_on_a_late_clock():
    data = simulated()
    result = recovered(data.assign_coords(time=data.time + 1.7e9), {"conditions.void.temperature": 300})
    with pytest.raises(
        heatmpi.InputError, match="time 1700004040 lies outside the record, from 1700000000 to 1700004000"
    ):
        heatmpi.temperature(result, [1.7e9 + 4040], [0.09])


def test_a_slab_that_rests_against_its_greatest_thickness():
    assert "rests against body.wall (0.055)" in recovered(simulated(), {"body.wall": 0.055}).warnings


def test_the_iteration_limit_draws_a_warning():
    result = recovered(simulated(), {"method.iterations": 1, "shape.initial_thickness": 0.09})
    assert "reached method.iterations (1)" in result.warnings


def test_lbfgs_speaks_of_no_band():
    result = recovered(simulated(), {"method": {"name": "lbfgs", "iterations": 1}})
    assert "does not explain the data" in result.warnings and "band" not in result.warnings


def test_a_constant_that_the_data_fix_loosely_is_named_when_it_is_far_off():
    """A heated face shows only L / k and L² / diffusivity, so the error is shared among the stated constants."""
    lamp = {"conditions": {"wall": {"flux": 3000}, "void": "insulated"}, "synthetic.depths": [0]}
    lamp |= {"synthetic.quantities": ["temperature"], "uncertainty.conductivity": "5%"}
    result = recovered(simulated(lamp), lamp | {"conditions.wall.flux": 3800, "uncertainty.wall.flux": "5%"})
    off = abs(result.estimate - result.stated) / result.stated_std
    assert off.max() < 3 and "conditions.wall.flux is estimated at" in result.warnings


def test_a_misfit_in_a_long_record_shows_in_its_whiteness():
    """The noise of a record in bins is the residual's own size, so that only its whiteness can fail."""
    long = {"synthetic.samples": 4000}
    data = simulated(long)
    spell = (abs(data.time - 2000) < 100) * 1.2 * data.temperature_noise
    good, result = recovered(data), recovered(data.assign(temperature=data.temperature + spell))
    assert good.nonwhiteness < 3 and good.warnings == ""
    assert result.misfit_ratio < 1.1 and "its residual is not white" in result.warnings


@pytest.mark.slow
def test_a_void_that_is_two_names_the_assumption():
    truth = [{"radius": 0.22, "centre": [x, 0]} for x in (-0.45, 0.45)]
    result = recovered(
        None, document=DISC | {"truth": truth}, overrides={"truth": truth, "shape": {"n_k": 6, "n_l": 0}}
    )
    assert "star-shaped" in result.warnings and "shape.voids: auto" in result.warnings


@pytest.mark.slow
def test_a_shape_that_stands_in_for_a_colder_void():
    chilled = DISC | {"conditions": {"void": {"temperature": "-0.3*(1 - exp(-40*t))"}}, "truth": {"radius": 0.45}}
    result = recovered(heatmpi.simulate(case_of(chilled)), {"conditions": {}, "shape.n_k": 2}, chilled)
    assert "stands in for a wrong conditions.void" in result.warnings


def test_the_summary_names_the_largest_source_even_if_no_sensor_can_reduce_it(tmp_path):
    case = write_yaml(
        tmp_path / "case.yaml",
        LINING | {"shape": {"n_l": 9}, "conditions": {}, "prior": {"amplitude": 0.05, "temporal_decay": 0.8}},
    )
    printed = heatmpi_command("invert", case, "--set", "synthetic.depths=[0]", "-o", tmp_path / "result.nc").stdout
    largest = xarray.load_dataset(tmp_path / "result.nc").band_share.idxmax().item()
    assert largest == "detail that the sensors cannot see" and f"owes most to {largest}" in printed


@pytest.mark.slow
def test_a_jacobians_grid_resolves_a_narrow_finger():
    """The finger lies between the few nodes at which the gap is first surveyed."""
    steady = {"start": "steady", "wall": {"transfer": 3}, "void": {"temperature": 1}}
    document = {"body": {"wall": "1 - 0.25*cos(20*phi + 0.9)^8*0.3"}, "conditions": steady, "truth": {"radius": 0.5}}
    document |= {"shape": {"n_k": 2, "n_l": 0}, "synthetic": {"sensors": 8, "samples": 8, "duration": 0.05}}
    case = case_of(document, {"synthetic.grid.tolerance": 0.01})
    inversion = Inversion(case, record_for(case, Ranks()), Ranks())
    problem, solver = inversion.problem, inversion.design.solver
    for radius in np.linspace(0.8, 0.9, 6):
        parameters = problem.unknowns.joined(problem.basis.ball(radius))
        assert solver.rough(problem, parameters).clearance(parameters) >= 1
