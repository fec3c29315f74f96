"""The finite elements against exact solutions, and their Jacobian against differences."""

import numpy as np
import pytest
from exact import HELD, Shell, convection, fitted_order, switched
from scipy import special
from support import case_of, relative
from walls import WALL, steady_state, two_layers

import heatmpi
from heatmpi.parallel import Ranks
from heatmpi.physics.conditions import Entry, Exchange, Temperature
from heatmpi.physics.experiment import Experiment, Sensors
from heatmpi.physics.materials import Layer, Property
from heatmpi.physics.sources import Source
from heatmpi.pipeline.inputs import record_for
from heatmpi.pipeline.inversion import Inversion
from heatmpi.shapes.wall import Wall
from heatmpi.solvers.fem.levels import Levels
from heatmpi.solvers.fem.wall.discretisation import Discretisation, Grid

SPEED = 8.0
WAVE_DEPTHS = np.array([0, 0.2, 0.45])
WAVE_DURATION = 0.8


def wave(times, depths):
    """A front that solves u_t = ((1 + u) u_x)_x: u + log u = SPEED (SPEED t - x) - 25. It starts from 1e-11."""
    return special.wrightomega(SPEED * (SPEED * times[:, None] - depths) - 25)


def wave_error(steps, rung, shortest=1.0):
    """The wall radiates, and gets the flux that drives the front. The far face moves, at the front's temperature."""

    def thickness(times):
        return 0.7 + 0.15 * np.sin(7 * times)

    def flux(times, _):
        u = wave(times, 0)
        return SPEED * u + 1e-3 * ((u + 3) ** 4 - 3**4)

    wall = Wall(1, lambda to: np.ones(to.shape[:-1]))
    experiment = Experiment(
        wall=wall,
        duration=WAVE_DURATION,
        on_wall=Exchange(Entry(Source(flux)), transfer=0, ambient=Entry(), emissivity=1e-3),
        on_void=Temperature(Entry(Source(lambda times, _: wave(times, thickness(times)[:, None])))),
        start="uniform",
        sensors=Sensors(wall, np.ones((3, 1)), WAVE_DEPTHS, np.zeros(3, bool)),
        layers=(Layer(conductivity=Property(np.array([-0.5, 100]), np.array([0.5, 101]))),),
        absolute_zero=-3,
    )
    levels = Levels(np.linspace(0, WAVE_DURATION, steps + 1), np.zeros(1))
    discretisation = Discretisation(experiment, Grid(levels, rung, shortest))
    solution = discretisation.solve(discretisation.coefficients(experiment, thickness(levels.times)))
    times = np.linspace(0, WAVE_DURATION, 47)
    return relative(discretisation.reader(times)(solution), wave(times, WAVE_DEPTHS))


def test_the_order_in_time_on_a_nonlinear_front():
    steps = [200, 400, 800]
    errors = [wave_error(n, rung=6) for n in steps]
    assert errors[-1] < 1e-7
    assert fitted_order(steps, errors) > 3.7


def test_the_order_in_space_on_a_nonlinear_front():
    """Elements of degree 8 are halved, and then those of lower degrees are compared."""
    by_degree = [wave_error(3000, rung) for rung in range(5)]
    assert (np.diff(np.log(by_degree)) < -1).all()
    assert fitted_order([1, 2], [by_degree[-1], wave_error(3000, rung=5)]) > 6


@pytest.mark.parametrize(
    ("form", "void", "power", "signed_radius"),
    [
        ("flat", "inside", 0, 1),
        ("cylinder", "inside", 1, 0.25),
        ("cylinder", "outside", 1, -0.25),
        ("sphere", "inside", 2, 0.25),
        ("sphere", "outside", 2, -0.25),
    ],
)
def test_a_steady_wall_with_a_contact_and_radiation(form, void, power, signed_radius):
    """One sensor lies on the contact, and reads the side nearer to the wall."""
    depths = [0, 0.01, 0.011, 0.06, 0.13]
    overrides = {"body.form": form, "body.void": void, "body.radius": 0.25 if power else None, "truth.thickness": 0.15}
    overrides["synthetic"] = {"duration": 2e5, "samples": 5, "depths": depths, "noise": 0, "grid": {"tolerance": 1e-6}}
    data = heatmpi.simulate(case_of(WALL, overrides))
    temperatures, flux = steady_state(depths, 0.15, power, signed_radius)
    np.testing.assert_allclose(data.temperature - temperatures, 0, atol=2e-3)
    np.testing.assert_allclose(data.flux[:, 0], flux, rtol=2e-6)


def test_kelvin_and_celsius_radiate_alike():
    materials = [{"name": "brick", "conductivity": 2, "heat_capacity": 2e6}]
    common = {"body.materials": materials, "synthetic.noise": 0}
    kelvin = {
        "body.temperature_scale": "kelvin",
        "conditions.wall.ambient": 303.15,
        "conditions.void.temperature": 1473.15,
    }
    in_celsius, in_kelvin = (heatmpi.simulate(case_of(WALL, common | each)).temperature for each in ({}, kelvin))
    np.testing.assert_allclose(in_kelvin - 273.15, in_celsius, atol=1e-6)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4, 1e-5])
def test_a_flash_on_a_coating_meets_its_tolerance(tolerance):
    materials = [
        {"name": "coat", "thickness": 3e-4, "conductivity": 0.5, "heat_capacity": 2e6, "contact": 4000},
        {"name": "metal", "conductivity": 30, "heat_capacity": 3.5e6},
    ]
    document = {
        "body": {"dimension": 1, "wall": 0.01, "materials": materials},
        "conditions": {"wall": {"flux": "1e4*step(0.73 - t)"}, "void": "insulated"},
        "truth": {"thickness": 0.0063},
        "synthetic": {"duration": 10, "samples": 200, "noise": 0, "grid": {"tolerance": tolerance}},
    }
    data = heatmpi.simulate(case_of(document, {"synthetic.quantities": ["temperature"]})).isel(time=slice(1, None))
    times, layers = data.time.values, [(3e-4, 0.5, 2e6), (0.006, 30, 3.5e6)]
    exact = 1e4 * two_layers(times, layers, 4000)
    exact[times > 0.73] -= 1e4 * two_layers(times[times > 0.73] - 0.73, layers, 4000)
    assert relative(data.temperature[:, 0], exact) < tolerance


@pytest.mark.parametrize(("form", "dimension"), [("cylinder", 2), ("sphere", 3)])
def test_a_round_shell_that_is_heated_from_within(form, dimension):
    document = {
        "body": {"dimension": 1, "form": form, "radius": 1},
        "conditions": {"wall": {"transfer": 2}, "void": {"temperature": "step(0.2537 - t)"}},
        "truth": {"thickness": 0.6},
        "synthetic": {"duration": 0.5, "samples": 50, "depths": [0, 0.3], "noise": 0},
    }
    data = heatmpi.simulate(case_of(document))
    shell = Shell(dimension, 0.4, convection(2), HELD)
    temperature, flux = switched(shell, data.time, data.depth, [(0, 0, 1), (0.2537, 0, -1)])
    assert max(relative(data.temperature, temperature), relative(data.flux[:, 0], flux)) < 1e-4


def test_a_sharp_peak_of_heat_capacity_keeps_the_heat():
    """A pulse between two readings heats an insulated plate through a latent heat, to a temperature that is known."""
    capacity = {0: 2e6, 99: 2e6, 100: 1.02e8, 101: 2e6, 400: 2e6}
    document = {
        "body": {
            "dimension": 1,
            "wall": 0.01,
            "materials": [{"name": "wax", "conductivity": 20, "heat_capacity": capacity}],
        },
        "conditions": {"wall": {"flux": "4e6*exp(-(t - 22)^2)/sqrt(pi)"}, "void": "insulated"},
        "truth": {"thickness": 0.008},
        "synthetic": {"duration": 400, "samples": 10, "noise": 0, "quantities": ["temperature"]},
    }
    data = heatmpi.simulate(case_of(document))
    assert data.temperature[-1].item() == pytest.approx((4e6 / 0.008 - 1e8) / 2e6, rel=2e-4)


def test_a_passed_sensor_reads_the_void_or_nothing():
    data = heatmpi.simulate(case_of(WALL, {"synthetic.noise": 0}))
    passed = data.time > 1.63e5
    np.testing.assert_allclose(data.temperature[passed, -1], 1200, atol=0.5)  # interpolated across the corner
    np.testing.assert_allclose(data.temperature[data.time > 1.75e5, -1], 1200, atol=1e-6)
    assert (data.temperature[~passed, -1] < 1199).all()

    data = heatmpi.simulate(case_of(WALL, {"conditions.void": {"transfer": 300, "ambient": 1200}}))
    assert np.array_equal(data.temperature[:, -1].isnull(), passed)


EVERYTHING = {
    "body.materials.1.contact": 900,
    "uncertainty.materials": {"shell": {"contact": "20%"}, "brick": {"thickness": 0.002, "contact": 100}},
    "uncertainty.wall": {"transfer": "10%", "emissivity": 0.05, "ambient": 2},
    "uncertainty.sensors": {"gain": "2%", "offset": 1, "response_time": 0, "depth": 0.001},
    "synthetic.quantities": ["temperature", "flux"],
}
RADIATING_VOID = {"conditions.void": {"flux": 2e4, "emissivity": 0.7, "ambient": 900}, "synthetic.depths": [0, 0.03]}


def operator_of(overrides, basis=None):
    case, ranks = case_of(WALL, overrides), Ranks()
    inversion = Inversion(case, record_for(case, ranks), ranks)
    problem = inversion.problem.in_basis(basis(inversion.problem.basis)) if basis else inversion.problem
    return inversion.design.solver.rough(problem, None)


def wearing(operator):
    """Parameters whose void passes a contact and a sensor, with all others off by up to a deviation."""
    unknowns, basis = operator.problem.unknowns, operator.problem.basis
    times, weights = basis.timing.quadrature()
    shape = basis.timing.fit(times, weights, 0.27 + 0.35 * times[:, None] / basis.duration)
    std = unknowns.by_entry("std")
    return unknowns.joined(shape, std * np.random.default_rng(0).uniform(-1, 1, len(std)))


def column_error(operator, parameters, jacobian, change):
    ahead, behind = (operator.predict(parameters + sign * change).readings for sign in (1, -1))
    return relative(jacobian.apply(change), (ahead - behind) / 2)


@pytest.mark.slow
@pytest.mark.parametrize("void", [{}, RADIATING_VOID], ids=["held", "radiating"])
@pytest.mark.parametrize("start", ["steady", "uniform", "unknown"])
def test_every_column_of_the_jacobian_is_exact(start, void):
    operator = operator_of(EVERYTHING | void | {"conditions.start": start, "body.initial_temperature": 30})
    parameters = wearing(operator)
    jacobian = operator.linearise(parameters)
    assert len(operator.problem.unknowns.constants) == 12 + (start == "unknown")
    for index, axis in enumerate(np.eye(len(parameters))):
        step = 1e-6 if index < operator.problem.basis.size else 1e-4
        if jacobian.apply(axis).any():
            assert column_error(operator, parameters, jacobian, step * axis) < 2e-5, index


def test_splines_that_share_their_columns_are_exact_too():
    operator = operator_of(
        {"synthetic.duration": 4e6, "truth.thickness": 0.15}, lambda basis: basis.with_degrees(0, 83, True)
    )
    parameters = wearing(operator)
    jacobian = operator.linearise(parameters)
    assert jacobian.marched.shape[-1] < 0.25 * operator.problem.basis.size
    change = 1e-7 * np.random.default_rng(1).standard_normal(len(parameters))
    assert column_error(operator, parameters, jacobian, change) < 1e-4


def test_a_formula_is_integrated_by_its_table():
    u = np.linspace(-3, 3, 60_001)
    value, integral = Property.through(u, np.exp(u))(np.array([-1.234567, 2.0, 4.0]))
    np.testing.assert_allclose(value, np.exp([-1.234567, 2, 3]), rtol=1e-8)
    np.testing.assert_allclose(integral, [np.exp(-1.234567) - 1, np.exp(2) - 1, 2 * np.exp(3) - 1], rtol=1e-8)
    assert len(Property.through(u, 5 + u).knots) == 3


def test_steps_are_short_after_a_switch_and_long_while_nothing_changes():
    overrides = {"conditions.wall.flux": "5e3*step(t - 1.01e6)", "synthetic.duration": 2e6, "truth.thickness": 0.15}
    operator = operator_of(overrides | {"synthetic.samples": 5000})
    levels = operator.grid.levels
    after = levels.times.searchsorted(levels.restarts[1])
    assert levels.steps[after] < 0.01 * levels.steps[after - 1]
    assert len(levels.times) < 400
