"""The shipped examples, as a new user meets them: in a folder from `heatmpi init`, through the command line."""

import numpy as np
import pytest
import xarray
from exact import FLUX, Slab, convection, switched
from support import ROOT, heatmpi_command, snakemake


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    heatmpi_command("init", folder)
    return folder


def inverted(study, name, *arguments):
    heatmpi_command("invert", f"config/{name}.yaml", "-o", f"{name}.nc", *arguments, cwd=study)
    result = xarray.load_dataset(study / f"{name}.nc")
    assert (result.stop_reason, result.warnings) == ("converged", "")
    assert result.misfit_ratio == pytest.approx(1, abs=0.1)
    assert "temperature_fit" in result and "flux_fit" not in result
    return result


@pytest.mark.parametrize(
    "name", ["thermography", "slab", "lining", "hearth", "furnace", "two-voids", "sensor-quality", "sensor-rig"]
)
def test_init_copies_the_example(study, name):
    assert (study / f"config/{name}.yaml").read_bytes() == (ROOT / f"config/{name}.yaml").read_bytes()


@pytest.mark.slow
def test_thermography_finds_the_cavity_without_a_data_file(study):
    result = inverted(study, "thermography")
    assert result.shape_error[-1] < 0.01
    assert result.thickness.min() == pytest.approx(0.0044, abs=2e-4)
    area = np.pi * (0.006**2 + (0.0012**2 + 0.0005**2) / 2)
    np.testing.assert_allclose(result.void_size, area, rtol=0.01)

    surface = result.temperature_fit.mean("sensor")
    np.testing.assert_allclose(surface.sel(time=slice(0, 30)), 21, atol=0.01)
    assert surface.idxmax() == 330


@pytest.mark.slow
def test_thermography_from_a_table_of_one_side(study):
    heatmpi_command("simulate", "config/thermography.yaml", "-o", "camera.nc", cwd=study)
    data = xarray.load_dataset(study / "camera.nc")
    assert list(data) == ["temperature"]

    spots = {f"T{index + 1}": 20 * index for index in range(9)}
    header = ",".join(["time [s]", *(f"{name} [degC]" for name in spots)])
    rows = np.c_[data.time, data.temperature[:, :18:2]]
    np.savetxt(study / "camera.csv", rows, fmt="%.3f", delimiter=",", header=header, comments="")
    sensors = ", ".join(f"{{angle_deg: {angle}, temperature: {name}}}" for name, angle in spots.items())
    settings = "--set", "data.time=time", "--set", f"data.sensors=[{sensors}]"
    assert inverted(study, "thermography", "--data", "camera.csv", *settings).shape_error[-1] < 0.03


@pytest.mark.slow
def test_the_slab_thins(study):
    result = inverted(study, "slab", "--set", "uncertainty={conductivity: 0, diffusivity: 0}")
    assert list(result.depth) == [0.02, 0.06, 0.10]
    true = 0.30 - 0.08 * (result.time / result.time[-1]) ** 2
    error = abs(result.thickness - true)
    assert error.max() < 5e-4
    assert (error < 4 * result.thickness_std).all()


@pytest.mark.slow
def test_the_furnace_loses_a_piece_on_day_40(study):
    result = inverted(study, "furnace")
    assert result.time_basis == "splines"
    assert result.shape_error[-1] < 0.004
    fastest = result.isel(result.thickness.diff("time").argmin(["time", "node"]))
    assert fastest.time / 86400 == pytest.approx(40, abs=1)
    x, y = fastest.void_points.values
    assert np.degrees(np.arctan2(y, x)) % 360 == pytest.approx(310, abs=10)


def test_the_sensor_quality_sweep_is_ready_to_run(study):
    planned = snakemake(study, "--configfile", "config/sensor-quality.yaml", "--dry-run")
    for name in ("gain-and-noise/summary.nc", "response-time/summary.nc", "report.html"):
        assert f"results/sensor-quality/{name}" in planned


def test_the_steel_plates_case_reads_the_layout_of_its_source(tmp_path):
    """A simulated plate of another thickness. The constants stand in the first row alone."""
    thickness, conductivity, diffusivity, transfer = 0.013, 13.5, 3.51e-6, 13.5
    times = np.arange(0, 1500, 5.0)
    flux = 2000 * np.sin(np.pi * np.minimum(times / 500, 1)) ** 2
    rises = zip((times[1:] + times[:-1]) / 2 * diffusivity, np.diff(flux) / conductivity, strict=True)
    plate = Slab(thickness, FLUX, convection(transfer / conductivity))
    rise, _ = switched(plate, times * diffusivity, [0.00445], [(time, jump, 0) for time, jump in rises])
    readings = 21.1 + rise[:, 0] + np.random.default_rng(0).normal(0, 0.01, len(times))

    rows = [f"{t},{reading:.4f},{q:.4f},21.1" for t, reading, q in zip(times, readings, flux, strict=True)]
    header = "Time,Temperature,HeatFlux,T_amb,Material_rho,Material_cp,Material_lmbd,Length,x0,RobinAlpha"
    rows[0] += f",7850,490,{conductivity},{thickness},0.00445,{transfer}"
    (tmp_path / "DATA.csv").write_text("\n".join([header, *rows]))
    heatmpi_command("invert", ROOT / "examples/steel-plate.yaml", "--data", "DATA.csv", "-o", "plate.nc", cwd=tmp_path)
    result = xarray.load_dataset(tmp_path / "plate.nc")
    assert result.warnings == ""
    np.testing.assert_allclose(result.thickness, thickness, rtol=0.01)


@pytest.mark.slow
def test_the_hearth_finds_its_worn_corner(study):
    result = inverted(study, "hearth")
    r, z = result.void_points[-1].isel(node=result.thickness[-1].argmin("node")).values
    assert result.shape_error[-1] < 0.01 and r > 3 and 2 < z < 3
