"""3-D from end to end. The solver's own 3-D checks stand beside the 2-D ones in the other files."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray
from numpy import cos, pi, sin
from PIL import Image
from support import DATA, case_of, distance_from_truth, heatmpi_command, reference, relative

import heatmpi
from heatmpi.bem.problems import Grid
from heatmpi.forward.experiment import Sensors
from heatmpi.forward.paper import PaperRig
from heatmpi.geometry.grids import directions_of
from heatmpi.parallel import Ranks
from heatmpi.records.reading import read_measurements
from heatmpi.runs.scaling import ScaledCase
from heatmpi.runs.simulation import Simulation


def ball(t, theta, phi):
    swirl = 0.08 * sin(theta) * cos(phi - pi * t) + 0.05 * sin(theta) ** 2 * cos(2 * phi + t)
    return 0.42 + 0.06 * sin(pi * t) + 0.03 * t * (3 * cos(theta) ** 2 - 1) + swirl


@pytest.mark.parametrize(("grid", "limit"), [({"n_t": 90, "rule": "paper"}, 2e-3), ({"tolerance": 1e-4}, 1e-4)])
def test_flux_against_the_reference(grid, limit):
    """The reference's sensors are not those of `simulate`, so its chosen grid is solved again for them."""
    exact, case = reference("ball-exact"), heatmpi.load_case(DATA / "ball.yaml", {"synthetic.grid": grid})
    simulation, scaled = Simulation(case, Ranks()), ScaledCase(case)
    chosen = simulation.run().attrs
    directions = directions_of(exact.angle.values, exact.polar_angle.values)
    sensors = Sensors(scaled.wall, directions, np.zeros(len(directions)), np.ones(len(directions), bool))
    experiment = replace(simulation.experiment, sensors=sensors)
    rig = PaperRig(experiment, Grid(*(chosen[f"grid_{key}"] for key in ("n_t", "n_x", "n_void", "rule"))), Ranks())
    void = scaled.true_void(rig.times, rig.void_grid)
    for response in (rig.solve(experiment, void, 0.0, False), rig.indirect(experiment, void)):
        assert relative(rig.reader(exact.time.values)(response), exact.flux) < limit


def test_the_ball_on_two_ranks_and_its_pictures(tmp_path):
    output, basis = tmp_path / "ball.nc", ["--set", "shape.n_k=4", "--set", "shape.n_l=5"]
    done = heatmpi_command("invert", DATA / "ball.yaml", "--data", DATA / "ball.nc", *basis, "-o", output, ranks=2)
    result = xarray.load_dataset(output)
    distance, radius = distance_from_truth(result, ball)
    assert np.linalg.norm(distance) <= 0.015 * np.linalg.norm(radius) and "warning" not in done.stderr
    assert (abs(distance) < 1.96 * result.void_std).mean() > 0.9 and result.coefficients.shape[1:] == (6, 25)

    result.isel(time=[0, 45, 90]).to_netcdf(tmp_path / "few.nc")
    for suffix in ("png", "gif", "pvd"):
        heatmpi_command("plot", tmp_path / "few.nc", "-o", tmp_path / f"ball.{suffix}")
    assert Image.open(tmp_path / "ball.gif").n_frames == 3
    arrays = {
        a.get("Name"): a.text.split()
        for a in ElementTree.parse(tmp_path / "ball_files/void_0001.vtp").iter("DataArray")
    }
    faces = np.split(np.array(arrays["connectivity"], int), np.array(arrays["offsets"], int)[:-1])
    edges = [(a, b) for face in faces for a, b in zip(face, np.roll(face, 1), strict=True)]
    assert sorted(edges) == sorted((b, a) for a, b in edges)  # closed, and oriented alike


def test_an_offset_void_in_a_wall_that_is_no_sphere_from_a_table(tmp_path):
    document = {
        "body": {"dimension": 3, "wall": "1 + 0.05*sin(theta)^2*cos(2*phi)"},
        "truth": {"radius": "0.38 + 0.04*t", "centre": [0.1, "0.1*t", -0.1]},
        "synthetic": {"samples": 24, "sensors": 40, "grid": {"tolerance": 1e-3}},
        "shape": {"n_k": 2, "n_l": 1},
    }
    data = heatmpi.simulate(case := case_of(document))
    table = data.to_dataframe().reset_index().drop(columns="sensor")
    table.rename(columns={name: f"{name} [rad]" for name in ("angle", "polar_angle")}).to_csv(tmp_path / "ball.csv")
    assert read_measurements(tmp_path / "ball.csv", case).flux.shape == (25, 40)
    result = heatmpi.invert(case, tmp_path / "ball.csv")
    assert result.shape_error[-1] < 0.015 and 0.9 < result.misfit_ratio < 1.1
