"""The forward model of several voids, against exact solutions, another solver and differences."""

import sys

import numpy as np
import pytest
from exact import fitted_order, heat_kernel
from support import DATA, ROOT, launch, reference, relative, run, wall_of
from voids import papers_objective, rig_model

import heatmpi
from heatmpi.errors import ComputeError, InadmissibleShape
from heatmpi.parallel import Ranks
from heatmpi.shapes.grids import unit_grid
from heatmpi.shapes.surface import Surface, together
from heatmpi.solvers.bem.march import Layer
from heatmpi.solvers.bem.probes import Probes
from heatmpi.solvers.bem.problems import Grid, Solver

PULSES = np.array([[-0.4, 0.02, 0.0], [0.38, 0.0, 0.03]])
STRENGTHS = (1.0, -0.6)
"""Heat is released in one void, and taken up in the other."""


def moving_pair(solver):
    """They come within 0.14 of each other."""
    t, to = solver.times[:, None], solver.void_grid.directions
    dimension = to.shape[1]
    along, across = np.eye(dimension)[:2]
    first = 0.28 + 0.05 * t + 0.03 * to[:, 0] * to[:, 1], PULSES[0, :dimension] + 0.05 * np.sin(4 * t) * along
    second = 0.28 - 0.04 * t + 0.02 * to[:, 0] * np.cos(3 * t), PULSES[1, :dimension] + 0.15 * t * across
    return together([Surface(solver.void_grid, *void, -1) for void in (first, second)])


def field(times, points):
    parts = [heat_kernel(times, points - pulse[: points.shape[-1]]) for pulse in PULSES]
    return [sum(strength * part[i] for strength, part in zip(STRENGTHS, parts, strict=True)) for i in (0, 1)]


def traces(times, surface):
    temperature, gradient = field(times, surface.points)
    return temperature, np.vecdot(gradient, surface.normals)


def pulse_errors(dimension, grid, transfer):
    """On the wall, on the voids and between them. ``transfer`` None holds the voids at their temperature."""
    wall = wall_of(dimension, 0.08)
    solver = Solver(wall, 0.4, grid, Ranks())
    voids, times = moving_pair(solver), solver.times
    (on_wall, wall_flux), (on_voids, void_flux) = traces(times, solver.wall), traces(times, voids)
    data = on_voids if transfer is None else void_flux + transfer * on_voids
    between = 0.01 * np.eye(dimension)[:1]
    layers = [Layer(solver.wall, on_wall, free_trace=True), Layer(voids, data, transfer, free_trace=True)]
    (outer, inner), probed = solver.single_layer(layers, Probes(between, wall.distance(between)))
    pairs = [
        (outer.flux, wall_flux),
        (inner.flux, void_flux) if transfer is None else (inner.temperature, on_voids),
        (probed, field(times, between[None])[0]),
    ]
    late = times >= 0.2
    return [relative(found[late], exact[late]) for found, exact in pairs]


@pytest.mark.parametrize("transfer", [None, 0.0, 2.5])
def test_point_sources_in_two_moving_voids(transfer):
    steps = [100, 200, 400]
    errors = [max(pulse_errors(2, Grid(n, 144, 56, history_tolerance=1e-8), transfer)) for n in steps]
    assert errors[-1] < 1e-4
    assert fitted_order(steps, errors) > 2.4


@pytest.mark.parametrize(("rule", "limit"), [("paper", 2e-2), ("corrected", 1e-3)])
def test_greens_equation_for_point_sources_in_two_moving_voids(rule, limit):
    solver = Solver(wall_of(2, 0.08), 0.4, Grid(200, 112, 48, rule), Ranks())
    voids, late = moving_pair(solver), solver.times >= 0.2
    data, exact = zip(*(traces(solver.times, surface) for surface in (solver.wall, voids)), strict=True)
    for found, flux in zip(solver.dirichlet(voids, *data), exact, strict=True):
        assert relative(found[late], flux[late]) < limit


def test_point_sources_in_three_dimensions():
    assert max(pulse_errors(3, Grid(50, 36, 16, history_tolerance=1e-5), 0.0)) < 2e-2


@pytest.mark.parametrize("name", ["pair", "three"])
def test_voids_at_rest_match_the_method_of_fundamental_solutions(name):
    exact = reference(f"{name}-exact")
    case = heatmpi.load_case(DATA / f"{name}.yaml", {"synthetic": {"noise": 0, "sensors": exact.sizes["sensor"]}})
    assert relative(heatmpi.simulate(case).flux, exact.flux) < 2e-4


@pytest.mark.parametrize("rule", ["paper", "corrected"])
def test_both_histories_agree(rule):
    fluxes = []
    for history in ("fast", "direct"):
        objective, shape = papers_objective(2, Grid(50, 48, 20, rule, history))
        fluxes.append(objective.evaluate(shape).prediction.readings)
    assert relative(*fluxes) < 1e-6


@pytest.mark.parametrize("rule", ["paper", "corrected"])
def test_the_discrete_gradient_is_exact(rule):
    objective, shape = papers_objective(2, Grid(50, 48, 20, rule, history_tolerance=1e-9))
    direction = np.random.default_rng(0).standard_normal(shape.size)
    ahead, behind = (objective.evaluate(shape + step * direction).objective for step in (1e-6, -1e-6))
    assert objective.gradient(objective.evaluate(shape)) @ direction == pytest.approx((ahead - behind) / 2e-6, rel=1e-6)


@pytest.mark.parametrize(("void", "start"), [("insulated", "uniform"), ("cooled", "unknown"), ("hot", "steady")])
def test_the_jacobian_matches_differences(void, start):
    model, parameters = rig_model(2, void, start, Grid(160, 88, 28))
    direction = model.problem.unknowns.joined(np.random.default_rng(0).standard_normal(model.problem.basis.shape))
    ahead, behind = (model.predict(parameters + step * direction).readings for step in (1e-5, -1e-5))
    assert relative(model.linearise(parameters).apply(direction), (ahead - behind) / 2e-5) < 3e-3


@pytest.mark.slow
def test_one_two_and_three_ranks_agree(tmp_path):
    answers = []
    for ranks in (1, 2, 3):
        run(*launch(ranks), sys.executable, ROOT / "tests" / "voids.py", tmp_path / "answers.npz")
        answers.append(dict(np.load(tmp_path / "answers.npz")))
        assert answers[-1].pop("ranks") == ranks
    assert len(answers[0]) == 9
    for name, serial in answers[0].items():
        assert max(relative(other[name], serial) for other in answers[1:]) < 1e-10, name


def ball(dimension, radius, x, levels=1):
    grid = unit_grid(dimension, 24)
    return Surface(grid, np.full((levels, grid.size), radius), np.tile(x * np.eye(dimension)[0], (levels, 1)), -1)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_gap_between_voids(dimension):
    large = ball(dimension, 0.3, -0.2)
    assert large.gap_from(ball(dimension, 0.1, 0.3)) == pytest.approx(0.1, abs=0.005)
    assert wall_of(dimension).gap(together([large, ball(dimension, 0.1, 0.3)])) == pytest.approx(0.1, abs=0.005)
    for inside_or_across in (-0.2, 0.15):
        with pytest.raises(InadmissibleShape, match="two voids touch"):
            wall_of(dimension).admit(together([large, ball(dimension, 0.1, inside_or_across)]))


def test_a_lobe_that_reaches_into_another_void_is_an_overlap():
    grid = unit_grid(2, 48)
    lobed = Surface(grid, 0.2 + 0.15 * grid.directions[None, :, 0] ** 8, np.zeros((1, 2)), -1)
    beside, above = (Surface(grid, np.full((1, 48), 0.1), 0.4 * axis[None], -1) for axis in np.eye(2))
    assert lobed.gap_from(beside) < 0
    assert lobed.gap_from(above) == pytest.approx(0.1, abs=0.005)


def test_a_step_too_long_for_the_gap_between_voids_is_refused():
    solver = Solver(wall_of(2), 1.0, Grid(40, 48, 24), Ranks())
    with pytest.raises(ComputeError, match="too few for a void this near another"):
        solver.check_stable(together([ball(2, 0.2, -0.25, 41), ball(2, 0.2, 0.25, 41)]))
