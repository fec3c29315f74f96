"""Layered walls, from the case file to the pictures."""

import re
import warnings

import numpy as np
import pytest
import xarray
from recovery import without_truth
from support import DATA, ROOT, case_of, heatmpi_command, relative, snakemake, write_yaml
from walls import MATERIALS, WALL, thickness_of

import heatmpi
from heatmpi import cli
from heatmpi.physics.scaling import ScaledCase
from heatmpi.pipeline.layers import layers_of
from heatmpi.results.checkpoint import Checkpoint

TRUE = {"body.materials.brick.conductivity": "1.06*(2 + 0.002*T)", "body.materials.shell.contact": 450}
DOUBTS = {"uncertainty.materials.shell.contact": "30%"}


@pytest.fixture(scope="module")
def data():
    return heatmpi.simulate(case_of(WALL, TRUE))


def recovered(data, overrides=None, document=WALL):
    with warnings.catch_warnings(action="ignore", category=heatmpi.HeatmpiWarning):
        return heatmpi.invert(case_of(without_truth(document), overrides), data)


@pytest.fixture(scope="module")
def result(data):
    return recovered(data, DOUBTS)


def assert_found(result, limit=0.01):
    error = abs(result.thickness[:, 0] - thickness_of(result.time))
    assert result.warnings == "" and abs(result.misfit_ratio - 1) < 0.15
    assert (error < limit * thickness_of(result.time)).all() and (error < 3 * result.thickness_std).all()


def test_the_void_wears_through_a_layer_and_past_a_sensor(result):
    assert_found(result)
    assert (result.grid_solver, result.grid_rule) == ("fem", "bdf4")


def test_the_constants_are_estimated_by_name(result):
    assert [key.removeprefix("body.materials.") for key in result.parameter.values] == [
        *("shell.conductivity", "shell.heat_capacity", "shell.contact"),
        *("brick.conductivity", "brick.heat_capacity", "cup.conductivity", "cup.heat_capacity"),
    ]
    for name, true, unit in (("brick.conductivity", 1.06, "1"), ("shell.contact", 450, "W m-2 K-1")):
        found = result.sel(parameter=f"body.materials.{name}")
        assert abs(found.estimate - true) < 3 * found.estimate_std < found.stated_std
        assert found.parameter_units == unit
    assert "uncertainty.materials.cup.conductivity" in result.source


def test_a_wrong_property_is_named(data):
    result = recovered(data, DOUBTS | {"body.materials.brick.conductivity": "1.4*(2 + 0.002*T)"})
    assert "body.materials.brick.conductivity is estimated at 0.7" in result.warnings


@pytest.mark.parametrize(
    "overrides",
    [
        {"conditions.start": "unknown"},
        {"conditions.wall": {"temperature": "measured"}, "uncertainty": {}},
        {"shape": {"n_l": "auto", "initial_thickness": 0.19}},
    ],
    ids=["unknown start", "measured wall", "far first guess"],
)
def test_other_settings_find_it_too(overrides):
    assert_found(recovered(heatmpi.simulate(case_of(WALL)), overrides), limit=0.025)


def test_readings_may_end_when_the_void_passes(data):
    passed = (data.depth > 0.08) & (data.time > 1.6e5)
    assert_found(recovered(data.where(~passed), DOUBTS))


def test_readings_from_inside_a_void_of_no_given_temperature_draw_a_warning(data):
    result = recovered(data, DOUBTS | {"conditions.void": {"transfer": 1e6, "ambient": 1200}})
    assert re.search(r"from t = 16.000, the fit puts .*0.085 m deep inside the void", result.warnings)


def test_lbfgs_needs_no_adjoint():
    result = recovered(heatmpi.simulate(case_of(WALL)), {"method": {"name": "lbfgs", "iterations": 40}})
    assert relative(result.thickness[:, 0], thickness_of(result.time)) < 0.002


def test_one_named_material_is_the_plain_one():
    """Also in 2-D, where the boundary elements solve it."""
    document = {"truth": {"radius": 0.02}, "shape": {"n_k": 0, "n_l": 0}, "synthetic": {"duration": 90, "sensors": 4}}
    plain = {"body": {"wall": 0.05, "conductivity": 40, "diffusivity": 1e-5}}
    named = {"body": {"wall": 0.05, "materials": [{"name": "steel", "conductivity": 40, "heat_capacity": 4e6}]}}
    data = heatmpi.simulate(case_of(document | plain))
    assert relative(heatmpi.simulate(case_of(document | named)).flux, data.flux) < 1e-9
    result = recovered(data.assign(flux=1.04 * data.flux), document=document | named)
    assert result.grid_solver == "bem"
    assert (abs(result.estimate - [41.6, 4.16e6]) < 2 * result.estimate_std).all()
    assert (result.estimate_std < 0.7 * result.stated_std).all()


def test_the_field_passes_through_the_fit_and_jumps_at_the_contact(result):
    times = result.time.values[::10]
    at_sensors = heatmpi.temperature(result, times, 0.2 - result.depth.values[:3])
    fit = result.temperature_fit.sel(time=times)[:, :3] - result.sensor_offset[:3]
    np.testing.assert_allclose(at_sensors, fit, atol=0.1)

    wall, before, after, beyond = heatmpi.temperature(result, [0], 0.2 - np.array([0, 0.00999, 0.01001, 0.19]))[
        0
    ].values
    loss = 60 * (wall - 30) + 0.8 * 5.670374e-8 * ((wall + 273.15) ** 4 - 303.15**4)
    contact = result.estimate.sel(parameter="body.materials.shell.contact").item()
    assert after - before == pytest.approx(loss * 0.5 / 0.49 / contact, rel=0.005) and np.isnan(beyond)
    assert heatmpi.temperature(result, times[-1:], result.void_points[-1]).item() == pytest.approx(1200, abs=0.01)


def test_draws_have_the_bands_spread(result):
    spread = heatmpi.sample(result, 2000).void_points.std("draw")[:, 0, 0]
    np.testing.assert_allclose(spread, result.thickness_std[:, 0], rtol=0.1)


def test_the_forward_model_fits_with_scipy():
    from scipy.optimize import least_squares

    model = heatmpi.forward_model(case_of(WALL), heatmpi.simulate(case_of(WALL)))
    change = 1e-7 * np.array([1, -2, 0.5])
    difference = (model(model.start + change) - model(model.start - change)) / 2
    assert relative(model.jacobian(model.start) @ change, difference) < 1e-6
    fit = least_squares(lambda x: model(x) - model.readings, model.start, lambda x: model.jacobian(x) @ np.eye(3))
    assert relative(0.2 - model.void_points(fit.x)[:, 0, 0], thickness_of(np.unique(model.times))) < 1e-3


def test_the_case_in_a_result_reads_back(result, tmp_path):
    (tmp_path / "case.yaml").write_text(result.case)
    assert heatmpi.load_case(tmp_path / "case.yaml") == case_of(without_truth(WALL), DOUBTS)


@pytest.mark.slow
def test_a_run_resumes_to_the_bit_and_two_ranks_agree(data, tmp_path, monkeypatch):
    data.to_netcdf(tmp_path / "data.nc")
    case = write_yaml(tmp_path / "case.yaml", WALL | {"shape": {"n_l": 2, "initial_thickness": 0.13}})
    arguments = ["invert", str(case), "--data", str(tmp_path / "data.nc"), "-o"]
    save, kept = Checkpoint.save, []
    monkeypatch.setattr(
        Checkpoint, "save", lambda self, state: (save(self, state), kept.append(self.path.read_bytes()))
    )
    assert cli.main([*arguments, str(tmp_path / "whole.nc")]) == 0

    (tmp_path / "resumed.nc.checkpoint").write_bytes(kept[-1])
    assert "resuming from" in heatmpi_command(*arguments, tmp_path / "resumed.nc", "--resume").stderr
    heatmpi_command(*arguments, tmp_path / "shared.nc", ranks=2)
    whole, resumed, shared = (xarray.load_dataset(tmp_path / f"{name}.nc") for name in ("whole", "resumed", "shared"))
    xarray.testing.assert_equal(resumed.drop_vars("elapsed"), whole.drop_vars("elapsed"))
    assert shared.ranks == 2 and relative(shared.thickness, whole.thickness) < 1e-7
    assert "sensors:" in heatmpi_command("inspect", case, "--data", tmp_path / "data.nc").stdout


@pytest.mark.slow
def test_the_picture_names_the_layers(result):
    figure = heatmpi.plot(result, "all")
    beside = [child for axes in figure.axes for child in axes.child_axes]
    names = [[label.get_text() for label in axes.get_yticklabels()] for axes in beside]
    assert names.count(["shell", "brick", "cup"]) == 2


@pytest.mark.slow
def test_a_sweep_over_a_material_and_the_form(tmp_path):
    heatmpi_command("init", tmp_path)
    write_yaml(tmp_path / "wall.yaml", WALL)
    axes = {"body.materials.cup.conductivity": [3, {0: 5, 1300: 3}], "body.form": ["cylinder", "sphere"]}
    write_yaml(tmp_path / "study.yaml", {"case": "wall.yaml", "sweeps": {"walls": axes}})
    snakemake(tmp_path, "--configfile", "study.yaml")
    summary = xarray.load_dataset(tmp_path / "results/walls/summary.nc")
    assert summary.status.shape == (2, 2) and (summary.final_shape_error < 0.02).all()
    assert "body.materials.brick.conductivity" in (tmp_path / "results/report.html").read_text()


def test_the_example_loses_its_working_lining():
    result = heatmpi.invert(heatmpi.load_case(ROOT / "config/lining.yaml"))
    assert result.warnings == "" and result.shape_error[-1] < 0.01
    assert result.thickness[-1].item() == pytest.approx(0.34, abs=0.002)


def test_a_slabs_field_of_format_4_is_what_its_release_gave():
    stored = xarray.load_dataarray(DATA / "format-4-slab/temperature.nc")
    found = heatmpi.temperature(DATA / "format-4-slab/result.nc", stored.time.values, stored.x.values)
    np.testing.assert_allclose(found, stored, atol=1e-4 * 600)


FILLER = {"name": "slag", "conductivity": 1, "heat_capacity": 1e6}
MISTAKES = [
    (
        {"body.materials.1.conductivity": "2 - 0.004*T"},
        r"materials.1.conductivity \('brick'\) is not positive at T = 50",
    ),
    ({"body.materials.1.specific_heat": "900 - T"}, r"materials.1.specific_heat \('brick'\) is not positive at T = 90"),
    ({"body.materials.1.conductivity": "-1 - T^2"}, r"materials.1.conductivity \('brick'\) is not positive"),
    ({"body.materials.2.heat_capacity": "1e6*sqrt(1100 - T)"}, r"materials.2.heat_capacity \('cup'\) is not positive"),
    ({"body.materials.0.conductivity": 0}, r"materials.0.conductivity \('shell'\) must be positive"),
    ({"body.materials.2.conductivity": {0: 5, 900: -1}}, r"materials.2.conductivity \('cup'\) must be positive"),
    ({"body.materials.2.conductivity": {0: "five"}}, "materials.2.conductivity: a table holds numbers only"),
    ({"body.materials.2.conductivity": "4 + x"}, r"\('cup'\): unknown name 'x'; this formula may use T"),
    ({"body.materials.2.conductivity": None}, r"materials.2.conductivity \('cup'\) is missing"),
    ({"body.materials.1.density": None}, r"materials.1.heat_capacity \('brick'\) is missing"),
    ({"body.materials.0.density": 7800}, r"materials.0.density \('shell'\) stands beside heat_capacity"),
    ({"body.materials.2.contact": 100}, r"materials.2.contact \('cup'\) has no effect"),
    ({"body.materials.2.name": "brick"}, "materials.2.name is 'brick' again"),
    ({"body.materials.1.thickness": 0.3}, r"materials.1.thickness \('brick'\).* more than body.wall"),
    ({"body.materials.1.thickness": 0.19}, "leave no room for 'cup'"),
    ({"body.materials.2.thickness": 0.05}, r"materials.2.thickness \('cup'\).* less than body.wall"),
    (
        {"body.materials": [*MATERIALS, FILLER]},
        r"\('cup'\) and body.materials.3.thickness \('slag'\) are both left out",
    ),
    ({"body.materials": [FILLER, MATERIALS[1]]}, r"\('slag'\) is left out, but 'brick' follows it"),
    ({"conditions.wall.ambient": -400}, "-400 degC, which is below absolute zero"),
    ({"body.materials.0.diffusivity": 1e-5}, "diffusivity'; the choices are name"),
    ({"body.conductivity": 3}, "body.conductivity stands beside body.materials, in which 'shell'"),
    ({"grid.solver": "bem"}, r"grid.solver: bem cannot apply, since body.materials.1 \('brick'\)"),
    ({"synthetic.grid.solver": "bem"}, "synthetic.grid.solver: bem cannot apply"),
    ({"body.radius": None}, "body.radius is missing"),
    ({"body.radius": 0.15}, "reaches beyond the centre"),
    ({"body.dimension": 2}, "body.form is for body.dimension: 1"),
    ({"body": {"dimension": 3}}, "emissivity adds radiation, which can only be solved with body.dimension: 1 or 2"),
    ({"conditions.wall.emissivity": 1.2}, "conditions.wall.emissivity: should be less than or equal to 1"),
    ({"uncertainty.materials.brik.conductivity": "5%"}, "names none of body.materials; did you mean 'brick'"),
    ({"uncertainty.materials.brick.conductivity": 0.1}, "must be a share such as 5%"),
    ({"uncertainty.materials.cup.thickness": "5%"}, r"\('cup'\), which is not given"),
    ({"body.materials.slag.thickness": 1}, "named shell, brick, cup"),
]


@pytest.mark.parametrize(("overrides", "message"), MISTAKES)
def test_a_mistake_names_the_material_and_the_key(overrides, message):
    with pytest.raises(heatmpi.InputError, match=message):
        heatmpi.simulate(case_of(WALL, overrides))


def test_an_inversion_refuses_a_property_that_is_not_positive(data):
    with pytest.raises(heatmpi.InputError, match=r"materials.1.conductivity \('brick'\) is not positive"):
        recovered(data, {"body.materials.1.conductivity": "4 - 0.005*T"})


def test_a_table_beyond_its_ends_draws_a_warning(data):
    result = recovered(data, DOUBTS | {"body.materials.2.conductivity": {0: 5, 500: 4, 1100: 3.6}})
    assert result.warnings.startswith("body.materials.2.conductivity ('cup') is a table from 0 to 1100, but")


def test_radiation_warns_of_a_guess_at_kelvin():
    with pytest.warns(heatmpi.HeatmpiWarning, match="taken as kelvin"):
        heatmpi.simulate(case_of(WALL, {"body.temperature_scale": "auto", "conditions.wall.ambient": 250}))


def test_radiation_warns_of_a_guess_at_celsius_beside_a_cryogenic_void():
    cryogenic = {"body.temperature_scale": "auto", "conditions.wall.ambient": 290, "conditions.void.temperature": 77}
    with pytest.warns(heatmpi.HeatmpiWarning, match="taken as degrees Celsius"):
        heatmpi.simulate(case_of(WALL, cryogenic))


def test_a_specific_heat_in_place_of_a_heat_capacity_draws_a_warning():
    with pytest.warns(heatmpi.HeatmpiWarning, match=r"heat_capacity \('cup'\) is 900 J/\(m3 K\), like that of a gas"):
        heatmpi.simulate(case_of(WALL, {"body.materials.2.heat_capacity": 900}))


def test_a_sensor_in_a_joint_stays_there_when_the_layer_is_estimated():
    joint = {"synthetic.depths": [0, 0.01, 0.03, 0.06]}
    data = heatmpi.simulate(case_of(WALL, joint | TRUE))
    result = recovered(data, DOUBTS | {"uncertainty.materials.shell.thickness": 0.001})
    assert result.stop_reason == "converged" and result.misfit_ratio < 1.1


def test_a_narrow_peak_of_a_formula_keeps_its_heat():
    peak = {"body.materials.2.heat_capacity": "2.5e6*(1 + 1000*exp(-((T - 1500)/0.5)^2))"}
    layers = layers_of(ScaledCase(case_of(WALL, peak)), base=0.0, kelvin=1.0)
    (plain, _), (before, after) = layers[2].heat_capacity(np.array([1400.0, 1600.0]))
    assert (after - before) / plain == pytest.approx(200 + 1000 * 0.5 * np.sqrt(np.pi), rel=1e-4)
