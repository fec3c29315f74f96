"""What the fast history saves on thin walls and on many columns, against the direct sum and the kernel itself."""

import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, launch, relative, run
from thin import GRID, column_answers, heating_of, papers_answers, thin_solver, thin_void

from heatmpi.parallel import Ranks
from heatmpi.shapes.grids import spread_evenly
from heatmpi.shapes.surface import Surface
from heatmpi.solvers.bem import tiling
from heatmpi.solvers.bem.march import Layer, March
from heatmpi.solvers.bem.polar import PolarModes
from heatmpi.solvers.bem.problems import Grid
from heatmpi.solvers.bem.scheme import scheme_for

LAWS = [(None, None), (None, 0.0), (0.0, 2.0), (2.0, None)]
"""The transfer on the wall and on the void."""


@pytest.fixture
def windows(monkeypatch):
    """What each search for windows has found."""
    found = []
    search = tiling._windows

    def recorded(*arguments):
        found.append(search(*arguments))
        return found[-1]

    monkeypatch.setattr(tiling, "_windows", recorded)
    return found


def worst_column(answers, exact):
    errors = [np.linalg.norm(answers[name] - exact[name], axis=(0, 1)) for name in exact]
    sizes = [np.linalg.norm(exact[name], axis=(0, 1)) for name in exact]
    return np.max(np.divide(errors, sizes))


@pytest.mark.parametrize("rule", ["paper", "corrected"])
def test_windows_leave_out_nothing_that_matters(rule, windows, monkeypatch):
    monkeypatch.setattr("heatmpi.solvers.bem.balance.TYPICAL_RANKS", 1)  # so that the paper's rule gets a dense lag too
    grid = replace(GRID, rule=rule)
    fast = papers_answers(thin_solver(grid))
    assert windows and all(found is not None for found in windows)
    direct = papers_answers(thin_solver(replace(grid, history="direct")))
    for name in direct:
        assert relative(fast[name], direct[name]) < 1e-6, name


@pytest.mark.parametrize("laws", LAWS)
@pytest.mark.parametrize("columns", [0, 4])
def test_any_condition_in_a_thin_wall(laws, columns):
    def answers(**changes):
        solver = thin_solver(replace(GRID, **changes))
        return column_answers(solver, thin_void(solver), *laws, columns)

    direct = answers(history="direct")
    for tolerance in (1e-3, 1e-5, 1e-7):
        assert worst_column(answers(history_tolerance=tolerance), direct) < tolerance


def test_a_column_does_not_depend_on_those_that_are_marched_with_it():
    solver = thin_solver(replace(GRID, history_tolerance=1e-5))
    alone, among_others = (column_answers(solver, thin_void(solver), None, None, count)["wall"] for count in (1, 3))
    assert relative(alone[..., 0], among_others[..., 0]) < 1e-12


@pytest.mark.slow
def test_windows_on_a_sphere(windows):
    def answers(**changes):
        solver = thin_solver(Grid(8, 48, 44, **changes), duration=0.016, dimension=3)
        return column_answers(solver, thin_void(solver), None, 0.0, columns=2)

    fast = answers(history_tolerance=1e-3)
    assert any(found is not None for found in windows)
    assert worst_column(fast, answers(history="direct")) < 1e-3


def test_columns_for_a_void_that_passes_through_the_origin():
    def answers(history):
        solver = thin_solver(Grid(40, 40, 24, history=history), duration=1.0)
        centres = np.linspace(0.2, 0.4, 41)[:, None] * [-1, 0]
        return column_answers(solver, Surface(solver.void_grid, np.full((41, 24), 0.3), centres, -1), 0.0, 0.0, 3)

    assert worst_column(answers("fast"), answers("direct")) < 1e-6


def test_the_reversed_march_is_the_transpose_whatever_the_windows_leave_out(windows):
    solver = thin_solver()
    void, march = thin_void(solver), March(solver.wall, Ranks(), tolerance=1e-2)
    first, second = np.random.default_rng(0).standard_normal((2, *void.radius.shape))
    forward = march(solver.rule, Layer(solver.wall), Layer(void, first))[1].density
    backward = march(solver.rule.transposed(), Layer(solver.wall), Layer(void.reversed(), second[::-1]))[1].density
    assert all(found is not None for found in windows)
    products = np.vdot(second, forward * void.weights), np.vdot(first, backward[::-1] * void.weights)
    assert products[0] == pytest.approx(products[1], rel=1e-11)


def test_the_exact_gradient_in_a_thin_wall():
    solver = thin_solver()
    void, heating = thin_void(solver), heating_of(solver)
    flux, state = solver.state(void, heating, gradient=True)
    by_point, by_weight = solver.sensitivity(void, state, flux)
    change = 1e-5 * (1 + np.cos(50 * solver.times[:, None]) * void.grid.directions[:, 1])
    more, less = (replace(void, radius=void.radius + sign * change) for sign in (1, -1))
    predicted = np.vdot(by_point, more.points - less.points) + np.vdot(by_weight, more.weights - less.weights)
    difference = solver.state(more, heating)[0] - solver.state(less, heating)[0]
    assert predicted == pytest.approx(np.vdot(flux, difference), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("laws", [(None, None), (0.0, 0.0)])
def test_single_precision_lasts_through_a_long_march(laws):
    """An insulated body is the worst case, since it forgets no error."""

    def answers(tolerance):
        solver = thin_solver(Grid(3000, 56, 48, history_tolerance=tolerance), duration=15.0)
        t = solver.times[:, None]
        void = Surface(solver.void_grid, 0.8 + 0.03 * np.sin(3 * t) * solver.void_grid.directions[:, 0], t * [0, 0], -1)
        return column_answers(solver, void, *laws, columns=2)

    single, double = answers(1e-4), answers(1e-8)
    assert (single["wall"].dtype, double["wall"].dtype) == (np.float32, np.float64)
    assert worst_column(single, double) < 1e-4 / 3


@pytest.mark.slow
def test_ranks_agree_on_a_thin_wall(tmp_path):
    answers = []
    for ranks in (1, 2, 3):
        run(*launch(ranks), sys.executable, ROOT / "tests" / "thin.py", tmp_path / "answers.npz")
        answers.append(dict(np.load(tmp_path / "answers.npz")))
    for name, serial in answers[0].items():
        assert max(relative(other[name], serial) for other in answers[1:]) < 1e-10, name


@pytest.mark.parametrize(("inner", "shortest", "longest"), [(0.9, 2e-3, 1), (0, 0.02, 0.01), (0.4, 0.1, 300)])
def test_polar_modes_reproduce_the_heat_kernel(inner, shortest, longest):
    random = np.random.default_rng(0)
    places = np.linspace(inner, 1.1, 60) * np.exp(2j * np.pi * random.random(60))
    normals = np.exp(2j * np.pi * random.random(60))
    points, normals = (np.stack([z.real, z.imag], -1) for z in (places, normals))
    modes = PolarModes(2, inner, 1.1, shortest, longest, 1e-8)
    psi, slope = (next(modes.tables(points[None], along, float)).T for along in (None, normals[None]))
    offsets = points[:, None] - points
    for lag in np.geomspace(shortest, max(shortest, longest), 9):
        kernel = np.exp(-np.vecdot(offsets, offsets) / (4 * lag)) / (4 * np.pi * lag)
        derivative = -np.vecdot(offsets, normals[:, None]) / (2 * lag) * kernel
        decay = np.exp(-modes.rates * (lag - shortest))
        assert abs(psi * decay @ psi.T - kernel).max() < 1e-7 * kernel.max()
        assert abs(slope * decay @ psi.T - derivative).max() < 1e-6 / shortest


@pytest.mark.parametrize(("inner", "shortest", "longest"), [(0.9, 0.02, 1), (0, 0.05, 0.01), (0, 0.1, 300)])
def test_modes_in_a_shell_reproduce_the_heat_kernel_at_the_poles_and_the_origin_too(inner, shortest, longest):
    random = np.random.default_rng(0)
    directions, normals = (random.permutation(spread_evenly(3, 60)) for _ in range(2))
    directions[-4:] = [[0, 0, 1], [0, 0, -1], [1e-9, 0, 1], [0, -1e-200, -1]]
    radii = np.linspace(inner, 1.1, 60)
    radii[1:3] = inner + np.array([1e-170, 1e-9])
    points = radii[:, None] * directions
    modes = PolarModes(3, inner, 1.1, shortest, longest, 1e-8)
    psi, slope = (next(modes.tables(points[None], along, float)).T for along in (None, normals[None]))
    offsets = points[:, None] - points
    peak = (4 * np.pi * shortest) ** -1.5
    for lag in np.geomspace(shortest, max(shortest, longest), 9):
        kernel = np.exp(-np.vecdot(offsets, offsets) / (4 * lag)) / (4 * np.pi * lag) ** 1.5
        derivative = -np.vecdot(offsets, normals[:, None]) / (2 * lag) * kernel
        decay = np.exp(-modes.rates * (lag - shortest))
        assert abs(psi * decay @ psi.T - kernel).max() < 1e-7 * kernel.max()
        assert abs(slope * decay @ psi.T - derivative).max() < 1e-7 * peak / shortest**0.5


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("with_normals", [False, True])
def test_a_levels_modes_depend_neither_on_the_other_levels_nor_on_the_precision(dimension, with_normals):
    points, normals = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 70, 50, dimension))
    modes = PolarModes(dimension, 0, 1, 0.1, 1, 1e-3)
    together = list(modes.tables(points, normals if with_normals else None, np.float32))
    assert len(together) == len(points)
    for n, table in enumerate(together):
        (alone,) = modes.tables(points[[n]], normals[[n]] if with_normals else None, float)
        assert table.dtype == np.float32
        assert relative(table, alone) < 1e-6


def drifting_void(solver, radius, offset):
    """A void in 3-D that changes its shape, and whose centre moves out to the ``offset``."""
    t, to = solver.times[:, None] / solver.times[-1], solver.void_grid.directions
    radii = radius * (1 + 0.05 * to[:, 0] * to[:, 2] * np.cos(3 * t))
    return Surface(solver.void_grid, radii, offset * (0.8 + 0.2 * t) * [0.6, 0, 0.8], -1)


@pytest.mark.parametrize("laws", [*LAWS, (0.0, 0.0)])
@pytest.mark.parametrize(
    ("radius", "offset", "n_t", "duration"), [(0.6, 0, 24, 0.6), (0.3, 0.3, 24, 1), (0.4, 0.1, 100, 20)]
)
def test_columns_in_a_ball_meet_the_tolerance(laws, radius, offset, n_t, duration):
    def answers(**changes):
        solver = thin_solver(Grid(n_t, 14, 8, **changes), duration, dimension=3)
        return column_answers(solver, drifting_void(solver, radius, offset), *laws, columns=3)

    direct = answers(history="direct")
    for tolerance in (1e-3, 1e-6):
        assert worst_column(answers(history_tolerance=tolerance), direct) < tolerance / 2


@pytest.mark.parametrize("radius", [0.3, 0.6])
def test_columns_in_a_ball_need_few_modes_and_no_more_dense_lags_than_the_rule(radius):
    solver = thin_solver(Grid(40, 24, 16), duration=1.0, dimension=3)
    scheme = scheme_for([solver.wall, drifting_void(solver, radius, 0)], None, solver.rule, 1e-3, many=True)
    assert scheme.lags == 3
    assert len(scheme.modes.rates) < 300
    assert len(pickle.dumps(scheme)) < 20_000
