"""The cut finite elements, against exact solutions, the two other solvers and finite differences."""

import numpy as np
import pytest
import xarray
from support import DATA, case_of, relative
from vessels import POT

import heatmpi
from heatmpi.parallel import Ranks
from heatmpi.pipeline.inputs import record_for
from heatmpi.pipeline.inversion import Inversion

EXACT = {"synthetic.noise": 0}


def simulated(document, overrides=None):
    return heatmpi.simulate(case_of(document, EXACT | (overrides or {})))


def test_an_anisotropic_dome_has_the_exact_steady_state():
    """T = 2 k_r z^2 - k_z r^2 solves the equation, and lets no heat through the base."""
    points = np.array([[0, 0.1], [0.3, 0.3], [0.5, 0.1], [0.1, 0.6], [0.4, 0]])
    dome = {
        "body": {
            "axisymmetric": True,
            "void": "outside",
            "outline": [[0, 0], [1, 0], [1, 1], [0, 1]],
            "materials": [{"name": "felt", "conductivity": [3, 0.5], "heat_capacity": 1}],
        },
        "conditions": {
            "start": "steady",
            "wall": "insulated",
            "void": {"temperature": "0.49*(6*cos(theta)^2 - 0.5*sin(theta)^2)"},
        },
        "truth": {"radius": 0.7},
        "synthetic": {"samples": 1, "sensors": [{"at": point} for point in points]},
    }
    r, z = points.T
    assert relative(simulated(dome).temperature[-1], 6 * z**2 - 0.5 * r**2) < 1e-4


LAYERS = [
    {"name": "shell", "thickness": 0.05, "conductivity": 40, "heat_capacity": 3.7e6, "contact": 300},
    {"name": "brick", "thickness": 0.3, "conductivity": "3 + 0.003*T", "heat_capacity": "2e6 + 800*T"},
    {"name": "cup", "conductivity": 8, "heat_capacity": 3e6},
]
DEPTHS = [0, 0.1, 0.25, 0.4]
RADIATING = {"transfer": 20, "emissivity": 0.8, "ambient": 20}
TURN = np.linspace(0, np.pi, 1500)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "thickness", "void"),
    [
        ("cylinder", "0.5 - 0.2*t/1e6", {"temperature": 1000}),
        ("sphere", "0.42 + 0.1*t/1e6", {"transfer": 50, "emissivity": 0.5, "ambient": 1000}),
    ],
)
def test_a_round_body_agrees_with_the_solver_for_walls(form, thickness, void):
    """The first void wears through a layer and past a sensor. From the second, the body grows back."""
    common = {
        "conditions": {"start": "steady", "wall": RADIATING, "void": void},
        "synthetic": {"duration": 1e6, "samples": 10, "quantities": ["temperature"], "grid": {"tolerance": 1e-3}},
    }
    body = {"materials": LAYERS, "temperature_scale": "celsius"}
    wall = {"body": body | {"dimension": 1, "form": form, "radius": 1, "wall": 0.9}, "truth": {"thickness": thickness}}
    expected = simulated(common | wall, {"synthetic.depths": DEPTHS, "synthetic.grid.tolerance": 1e-5})
    if form == "sphere":
        body |= {"axisymmetric": True, "outline": np.c_[np.sin(TURN), np.cos(TURN)].round(12).tolist()}
    sensors = [{"at": [0.8 * (1 - depth), 0.6 * (1 - depth)]} for depth in DEPTHS]
    found = simulated(
        common | {"body": body, "truth": {"radius": f"1 - ({thickness})"}}, {"synthetic.sensors": sensors}
    )
    assert found.grid_solver == "fem" and relative(found.temperature, expected.temperature) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [1e-2, pytest.param(1e-3, marks=pytest.mark.slow)])
def test_the_flux_of_a_moving_void_meets_the_tolerance(tolerance):
    exact = xarray.load_dataset(DATA / "drift-exact.nc")
    settings = {"synthetic.grid": {"solver": "fem", "tolerance": tolerance}} | EXACT
    found = heatmpi.simulate(heatmpi.load_case(DATA / "drift.yaml", settings))
    assert tolerance / 30 < relative(found.flux, exact.flux) < tolerance and found.grid_error <= tolerance


@pytest.mark.slow
def test_two_voids_under_a_switched_flux_agree_with_boundary_elements():
    disc = {
        "conditions": {"wall": {"flux": "(2 + cos(phi))*step(0.1 - t)", "transfer": 1}, "void": {"transfer": 3}},
        "truth": [
            {"radius": 0.25, "centre": ["0.4 - 0.3*t", 0]},
            {"radius": "0.2 + 0.03*cos(2*phi)", "centre": [-0.4, 0.2]},
        ],
        "synthetic": {"duration": 0.3, "samples": 10, "sensors": 6, "depths": [0, 0.15], "quantities": ["temperature"]},
    }
    found = simulated(disc, {"synthetic.grid": {"solver": "fem", "tolerance": 2e-3}})
    assert relative(found.temperature, simulated(disc).temperature) < 2e-3


@pytest.mark.slow
def test_a_square_wall_goes_to_finite_elements():
    """Heated along x only, and with a void too small to matter at first, the middle of a side sees a half space."""
    square = {
        "body": {"wall": "1/max(abs(cos(phi)), abs(sin(phi)))"},
        "truth": {"radius": 0.1},
        "synthetic": {"duration": 0.04, "samples": 4, "sensors": 4, "grid": {"tolerance": 0.01}},
    }
    found = simulated(square)
    assert found.grid_solver == "fem"
    assert relative(found.flux, 2 * np.sqrt(found.time.values / np.pi)[:, None] * np.ones(4)) < 0.01
    with pytest.raises(heatmpi.InputError, match=r"bem cannot apply, since body\.wall has a corner at phi = \d+ deg"):
        case_of(square, {"grid.solver": "bem"})


DISC = {
    "conditions": {"start": "unknown", "void": {"flux": "1 + cos(phi)", "transfer": 2}},
    "uncertainty": {"conductivity": "5%", "diffusivity": "5%", "void": {"transfer": "10%"}, "sensors": {"depth": 0.01}},
    "truth": {"radius": 0.3},
    "synthetic": {"samples": 10, "sensors": 5, "depths": [0, 0.2]},
    "grid": {"solver": "fem", "n_t": 4},
    "shape": {"n_k": 2, "n_l": 1},
}
DOUBTS = {"uncertainty.materials.shell.contact": "20%", "uncertainty.sides.bottom.emissivity": "10%"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("document", "overrides", "radius"),
    [
        (POT, DOUBTS, 0.5),
        (POT, {"shape.time_basis": "splines", "shape.n_l": 5, "conditions.start": "uniform"}, 0.68),
        pytest.param(DISC, {}, 0.3, marks=pytest.mark.slow),
    ],
)
def test_the_jacobian_is_the_tangent_of_the_discrete_equations(document, overrides, radius):
    case = case_of(document, overrides | {"synthetic.grid.tolerance": 0.05})
    inversion = Inversion(case, record_for(case, Ranks()), Ranks())
    operator = inversion.design.solver.restore(inversion.problem, inversion.design.recipe)
    unknowns, random = inversion.problem.unknowns, np.random.default_rng(0)
    at = unknowns.joined(unknowns.basis.ball(radius))
    at[: unknowns.of_constants.stop] += 0.003 * random.standard_normal(unknowns.of_constants.stop)
    jacobian = operator.linearise(at)
    for part in (unknowns.of_shape, unknowns.of_constants, unknowns.of_perturbations):
        change = np.zeros(unknowns.size)
        change[part] = 1e-6 * random.standard_normal(part.stop - part.start)
        if change.any():
            more, less = (operator.predict(at + sign * change).readings for sign in (1, -1))
            assert relative(jacobian.apply(change), (more - less) / 2) < 1e-3
