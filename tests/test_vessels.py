"""Vessels, from the case file to the result."""

import numpy as np
import pytest
import xarray
from recovery import without_truth
from support import DATA, case_of, heatmpi_command, relative, snakemake, write_yaml
from vessels import POT, SENSORS, SIDES

import heatmpi
from heatmpi import cli
from heatmpi.case.points import MOST_POINTS
from heatmpi.results.checkpoint import Checkpoint


@pytest.fixture(scope="module")
def data():
    return heatmpi.simulate(case_of(POT, {"body.materials.brick.conductivity": "1.04*(8 + 0.004*T)"}))


@pytest.fixture(scope="module")
def result(data):
    return heatmpi.invert(case_of(without_truth(POT)), data)


def errors_of(result):
    r, z = np.moveaxis(result.void_points.values - [0, 1], -1, 0)
    theta, t = np.arctan2(r, z), result.time.values[:, None]
    return np.hypot(r, z) - (0.55 + 0.04 * np.cos(2 * theta) + 0.08 * t / 3e6 * np.sin(theta) ** 2)


def test_a_pot_is_found_with_no_first_guess(result):
    error, std = (np.sqrt(np.mean(each**2)) for each in (errors_of(result), result.void_std.values))
    assert result.warnings == "" and abs(result.misfit_ratio - 1) < 0.15
    assert error < 0.015 and error < 2.5 * std < 0.1


def test_the_result_is_in_the_axes_of_the_case(result):
    r, z = result.void_points[-1].values.T
    assert list(result.axis) == ["r", "z"] and np.allclose(result.position, SENSORS)
    assert r[0] == 0 and z[-1] == pytest.approx(1) and result.void_in_outline.all()
    assert np.allclose(result.thickness[-1], np.minimum(1 - r, z))
    assert result.void_size[-1, 0] == pytest.approx(np.trapezoid(np.pi * r**2, z), rel=1e-3)


def test_the_stored_field_is_the_fitted_one(result):
    field = heatmpi.temperature(result, result.time, [*SENSORS, [0.1, 0.9], [1.1, 0.5]])
    fitted = result.temperature_fit - result.sensor_offset
    assert abs(field[:, :-2].values - fitted.values).max() < 0.05 and field[:, -2:].isnull().all()


def test_draws_spread_as_the_band_says(result):
    on_axis = heatmpi.sample(result, 400, seed=0).void_points.sel(axis="z").isel(node=0, time=-1)
    assert float(on_axis.std()) == pytest.approx(float(result.void_std[-1, 0]), rel=0.15)


def test_a_forward_model_has_the_nodes_of_the_result(data, result):
    model = heatmpi.forward_model(case_of(without_truth(POT)), data)
    x = result.coefficients[-1].values.ravel()
    assert np.allclose(model.void_points(x), result.void_points) and relative(model(x), model.readings) < 0.05


@pytest.mark.slow
def test_the_search_starts_from_the_profile_as_built(data, tmp_path):
    theta = np.linspace(np.pi / 2, np.pi, 30)
    points = (0.55 + 0.04 * np.cos(2 * theta))[:, None] * np.c_[np.sin(theta), np.cos(theta)] + [0, 1]
    np.savetxt(tmp_path / "built.csv", 1000 * points, delimiter=";", header="r [mm];z [mm]", comments="")
    case = heatmpi.load_case(write_yaml(tmp_path / "case.yaml", without_truth(POT)), {"shape.as_built": "built.csv"})
    found = heatmpi.invert(case, data)
    assert np.allclose(found.coefficients[0, 0], [0.55, 0.04, 0, 0], atol=1e-3)
    assert abs(errors_of(found)).max() < 0.04 and "built.csv" not in found.case


@pytest.mark.slow
def test_a_run_resumes_and_three_ranks_agree(data, tmp_path, monkeypatch):
    table = data.temperature.to_pandas().add_prefix("T").rename_axis("time")
    table.to_csv(tmp_path / "data.csv")
    sensors = [{"at": point, "temperature": name} for point, name in zip(SENSORS, table, strict=True)]
    case = write_yaml(tmp_path / "case.yaml", POT | {"data": {"file": "data.csv", "time": "time", "sensors": sensors}})
    save, kept = Checkpoint.save, []
    monkeypatch.setattr(
        Checkpoint, "save", lambda self, state: (save(self, state), kept.append(self.path.read_bytes()))
    )
    assert cli.main(["invert", str(case), "-o", str(tmp_path / "whole.nc")]) == 0

    (tmp_path / "resumed.nc.checkpoint").write_bytes(kept[-1])
    assert "resuming from" in heatmpi_command("invert", case, "-o", tmp_path / "resumed.nc", "--resume").stderr
    heatmpi_command("invert", case, "-o", tmp_path / "shared.nc", ranks=3)
    whole, resumed, shared = (xarray.load_dataset(tmp_path / f"{name}.nc") for name in ("whole", "resumed", "shared"))
    xarray.testing.assert_equal(resumed.void_points, whole.void_points)
    assert shared.ranks == 3 and abs(shared.void_points - whole.void_points).max() < 1e-3 * whole.void_std.mean()
    assert "band: it " in heatmpi_command("diagnose", tmp_path / "whole.nc").stdout


@pytest.mark.slow
def test_a_sweep_simulates_about_the_origin(tmp_path):
    heatmpi_command("init", tmp_path)
    write_yaml(tmp_path / "pot.yaml", POT)
    write_yaml(tmp_path / "study.yaml", {"case": "pot.yaml", "sweeps": {"pots": {"shape.n_k": [2]}}})
    snakemake(tmp_path, "--configfile", "study.yaml")
    summary = xarray.load_dataset(tmp_path / "results" / "pots" / "summary.nc")
    assert summary.misfit_ratio < 1.2 and summary.band_coverage > 0.7


def test_a_series_may_run_over_theta_and_begin_before_the_fit(tmp_path):
    """A recorded face gives the readings of its formula, and the model runs through the rows that are not fitted."""
    heated = {"conditions.start": "uniform", "body.initial_temperature": 30, "synthetic.duration": 4e4}
    heated |= {
        "truth.radius": 0.55,
        "grid.n_t": 8,
        "synthetic.grid": {"n_t": 8, "tolerance": 0.05},
        "synthetic.noise": 0,
    }
    data = heatmpi.simulate(case_of(POT, heated | {"conditions.void.temperature": "30 + t/100*theta"}))
    theta = xarray.DataArray(np.linspace(1.5, 3.2, 5), dims="theta")
    data = data.assign_coords(theta=theta).assign(face=(30 + data.time / 100 * theta).assign_attrs(units="degC"))
    recorded = heated | {"conditions.void.temperature": {"column": "face"}, "data.start": 1e4, "grid.tolerance": 0.05}
    model = heatmpi.forward_model(case_of(POT, recorded | {"shape.n_k": 0, "shape.n_l": 0}), data)
    assert model.times.min() == 1e4 and relative(model([0.55]) - 30, model.readings - 30) < 0.02


def test_an_outline_of_ten_thousand_points_is_the_smooth_wall():
    phi = np.linspace(0, 2 * np.pi, 10_000, endpoint=False)
    disc = {
        "conditions": {"start": "steady", "wall": {"transfer": 2}, "void": {"temperature": 1}},
        "truth": {"radius": 0.4},
        "synthetic": {"samples": 1, "sensors": 3, "depths": [0.2], "noise": 0, "grid": {"n_t": 4, "tolerance": 1e-3}},
    }
    found = heatmpi.simulate(case_of(disc, {"body.outline": np.c_[np.cos(phi), np.sin(phi)]}))
    assert np.allclose(found.temperature, (0.5 - np.log(0.8)) / (0.5 - np.log(0.4)), rtol=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        "0,0.4\n0.55,1\n",
        "Scan of 2 March\nz [mm];r [mm];note\n400;0;axis\n1000,0;550;rim\n",
        "R_MM,Z_MM\n0,400\n550,1000\n",
        "r\tz\ncm\tcm\n0\t40\n55\t100\n",
        "# r [mm] z [mm]\n0 400\n550  1000\n",
    ],
)
def test_a_file_of_points_is_read_by_its_titles(text, tmp_path):
    (tmp_path / "built.csv").write_text(text)
    assert np.allclose(case_of(POT, {"shape.as_built": tmp_path / "built.csv"}).shape.as_built, [[0, 0.4], [0.55, 1]])


SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
MISTAKES = [
    ({"body.outline.side": [[1, 0], [1, 1], [1.2, 0.5], [0.8, 0.6], [1, 1]]}, r"crosses itself at \[1, .* side 'side'"),
    ({"body.outline.top": [[1.1, 1], [0, 1]]}, r"the sides do not join. 'side' ends at \[1, 1\], where neither 'top'"),
    ({"body.outline.top": [[1, 1], [-0.1, 1]]}, r"has the point \[-0.1, 1\], but r cannot be negative"),
    ({"body.outline.top": [[1, 1], [0, "a"]]}, "the side 'top': a point is two numbers"),
    ({"body.outline": np.zeros((MOST_POINTS + 1, 2))}, "has 20,001 points; the limit is 20,000"),
    ({"body.outline": "none.csv"}, "body.outline: cannot read"),
    ({"body.outline": SQUARE}, "names no side of body.outline, since that has no named sides"),
    ({"conditions.sides.botom": "insulated"}, "botom names no side of body.outline; did you mean 'bottom'"),
    ({"conditions.sides.top.temperature": "measured"}, "sides.top.temperature cannot be measured"),
    ({"synthetic.sensors": [{"at": [1.2, 0.5]}]}, r"synthetic.sensors.0 lies at \[1.2, 0.5\], outside the body"),
    ({"body.materials.brick.region": [[0, 0], [1, 0], [1, 0.5], [0, 0.5]]}, r"no material lies at \["),
    ({"body.materials.pad.region": [[2, 2], [3, 2], [3, 3]]}, r"\('pad'\) has no part of the body"),
    (
        {"body.materials.pad.region": [[0, 0], [1, 1], [1, 0], [0, 1]]},
        r"region \('pad'\) crosses itself at \[0.5, 0.5\]",
    ),
    ({"body.materials.pad.thickness": 0.1}, "either a layer or a region"),
    ({"shape.origin": [0, 2]}, r"shape.origin is \[0, 2\], which lies outside body.outline"),
    ({"shape.origin": [0, 0.9995]}, r"just misses body.outline at \[0, 1\]"),
    (
        {"body.outline.top": [[1, 1], [1, 1.5], [0.7, 1.5], [0.7, 1], [0, 1]]},
        r"point \[0.7, 1.5\] lies behind the sides",
    ),
    ({"body.outline": {"top": [[0, 1], [1, 1]], "bottom": [[1, 1], [0, 1]]}}, "at least three distinct points"),
    ({"truth.radius": 3}, "has no boundary within body.outline"),
    ({"truth.radius": "0.5 + 0.1*cos(phi)"}, "unknown name 'phi'"),
    ({"body.wall": 2}, "either body.wall or body.outline"),
    ({"shape.voids": 2}, "several voids need a plane body"),
    ({"grid.solver": "bem"}, "bem cannot apply"),
    ({"uncertainty.materials.shell.thickness": "5%"}, "thickness needs body.dimension: 1"),
]


@pytest.mark.parametrize(("overrides", "message"), MISTAKES)
def test_a_mistake_names_the_side_the_region_or_the_sensor(overrides, message):
    with pytest.raises(heatmpi.InputError, match=message):
        heatmpi.simulate(case_of(POT, overrides))


def test_a_recorded_sensor_outside_the_body_is_named(data):
    with pytest.raises(heatmpi.InputError, match=r"temperature of sensor 0 lies at \[0, 150\], outside the body"):
        heatmpi.invert(case_of(POT), data.assign_coords(position=data.position.copy(data=1000 * data.position.values)))


def test_sides_may_be_listed_in_any_order_and_sense(data):
    outline = {"top": SIDES["top"][::-1], "bottom": SIDES["bottom"], "side": SIDES["side"]}
    settings = {"body.outline": outline, "body.materials.brick.conductivity": "1.04*(8 + 0.004*T)"}
    assert relative(heatmpi.simulate(case_of(POT, settings)).temperature, data.temperature) < 3e-3


def test_a_stored_vessel_still_gives_its_field_and_its_draws():
    stored = xarray.load_dataset(DATA / "format-5-vessel" / "result.nc")
    field = heatmpi.temperature(stored, stored.time, stored.position)
    assert abs(field.values - (stored.temperature_fit - stored.sensor_offset).values).max() < 0.05
    assert heatmpi.sample(stored, 2).void_points.shape == (2, *stored.void_points.shape)


def test_a_profile_as_built_must_be_star_shaped():
    case = case_of(POT, {"shape.as_built": [[0.5, 1], [0.5, 0.6], [0.8, 0.55], [0, 0.5]]})
    with pytest.raises(heatmpi.InputError, match=r"as_built is not star-shaped .* it turns back at \[0.5, 0.6\]"):
        heatmpi.invert(case)
