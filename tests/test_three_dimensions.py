"""3-D from end to end. The solver's own 3-D checks stand beside the 2-D ones in the other files."""

from copy import deepcopy
from dataclasses import replace
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray
from numpy import cos, pi, sin
from PIL import Image
from setups import model_of
from support import DATA, case_of, distance_from_truth, heatmpi_command, reference, relative

import heatmpi
from heatmpi.bundle import Bundle
from heatmpi.parallel import Ranks
from heatmpi.physics.experiment import Sensors
from heatmpi.physics.scaling import ScaledCase
from heatmpi.pipeline.inversion import Inversion
from heatmpi.pipeline.simulation import Simulation
from heatmpi.records.reading import read_measurements, record_in_memory
from heatmpi.shapes.grids import directions_of
from heatmpi.solvers.bem.operator import BoundaryOperator
from heatmpi.solvers.bem.paper import PaperDiscretisation
from heatmpi.solvers.bem.problems import Grid


def ball(t, theta, phi):
    swirl = 0.08 * sin(theta) * cos(phi - pi * t) + 0.05 * sin(theta) ** 2 * cos(2 * phi + t)
    return 0.42 + 0.06 * sin(pi * t) + 0.03 * t * (3 * cos(theta) ** 2 - 1) + swirl


@pytest.mark.slow
@pytest.mark.parametrize(("grid", "limit"), [({"n_t": 90, "rule": "paper"}, 2e-3), ({"tolerance": 1e-4}, 1e-4)])
def test_flux_against_the_reference(grid, limit):
    """The reference's sensors are not those of `simulate`, so its chosen grid is solved again for them."""
    exact, case = reference("ball-exact"), heatmpi.load_case(DATA / "ball.yaml", {"synthetic.grid": grid})
    simulation, scaled = Simulation(case, Ranks()), ScaledCase(case)
    chosen = simulation.run().attrs
    directions = directions_of(exact.angle.values, exact.polar_angle.values)
    sensors = Sensors(scaled.wall, directions, np.zeros(len(directions)), np.ones(len(directions), bool))
    experiment = replace(simulation.experiment, sensors=sensors)
    rig = PaperDiscretisation(
        experiment, Grid(*(chosen[f"grid_{key}"] for key in ("n_t", "n_x", "n_void", "rule"))), Ranks()
    )
    void = scaled.true_void(rig.times, rig.void_grid)
    for response in (rig.solve(experiment, void, 0.0, False), rig.indirect(experiment, void)):
        assert relative(rig.reader(exact.time.values)(response), exact.flux) < limit


@pytest.mark.slow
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


RIPPLED = {
    "body": {"dimension": 3},
    "truth": {"radius": "0.5 + 0.08*cos(theta)^2 + 0.04*sin(theta)^5*cos(5*phi)"},
    "synthetic": {"duration": 0.4, "samples": 12, "sensors": 120, "noise": 0.003, "grid": {"tolerance": 1e-3}},
    "uncertainty": {"sensors": {"gain": 0, "response_time": 0}},
}


@pytest.fixture(scope="module")
def rippled():
    return heatmpi.simulate(case_of(RIPPLED))


@pytest.mark.filterwarnings("error::heatmpi.HeatmpiWarning")
@pytest.mark.slow
def test_the_default_basis_rises_to_a_ripple_of_degree_five_with_no_warning(rippled):
    result = heatmpi.invert(case_of(RIPPLED), rippled)
    assert (result.n_k, result.n_l) == (6, 9)
    assert result.shape_error[-1] < 0.01  # the ripple alone is 0.03


@pytest.mark.filterwarnings("ignore::heatmpi.HeatmpiWarning")
@pytest.mark.parametrize("iterations", [0, 1])
@pytest.mark.slow
def test_a_short_run_still_ends_in_the_named_basis(rippled, iterations):
    result = heatmpi.invert(case_of(RIPPLED, {"shape": {"n_k": 5, "n_l": 0}, "method.iterations": iterations}), rippled)
    assert result.coefficients.shape == (iterations + 1, 1, 36)


@pytest.mark.slow
def test_a_named_basis_resumes_to_the_bit_from_its_approach_and_after_it(rippled):
    case = case_of(RIPPLED, {"shape": {"n_k": 5, "n_l": 0}})
    inversion = partial(Inversion, case)
    data, states = record_in_memory(Bundle.from_xarray(rippled), case), []
    whole = inversion(data, Ranks()).run(save=lambda state: states.append(deepcopy(state)))
    assert (states[0].degrees[0], states[-1].degrees[0]) == (4, 5) and whole["shape_error"][-1] < 0.01
    for state in (states[0], states[-1]):
        assert (resumed := inversion(data, Ranks())).can_resume(state)
        assert np.array_equal(resumed.run(state)["void_points"], whole["void_points"])


def test_columns_taken_over_from_a_smaller_basis_are_those_of_a_march():
    model, parameters = model_of(3, "cooled", "unknown", Grid(8, 14, 10))
    unknowns = model.problem.unknowns
    basis = unknowns.basis.with_degrees(3, 3)
    larger = BoundaryOperator(replace(model.problem, unknowns=replace(unknowns, basis=basis)), model.grid)
    embedded = unknowns.embedded(basis, parameters)
    marched = larger.linearise(embedded).marched.values
    assert relative(larger.linearise(embedded, like=model.linearise(parameters)).marched.values, marched) < 1e-10
