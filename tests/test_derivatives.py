"""Gradients and the Jacobian against central differences."""

import numpy as np
import pytest
from problems import model_of
from support import relative

from heatmpi.bem.problems import Grid


def central(function, point, direction, step=1e-5):
    return (function(point + step * direction) - function(point - step * direction)) / (2 * step)


def difference_gradient(model, coefficients):
    axes = np.eye(coefficients.size).reshape(-1, *coefficients.shape)
    return np.array([central(lambda c: model.evaluate(c).objective, coefficients, axis) for axis in axes])


@pytest.mark.parametrize("free_centre", [False, True])
@pytest.mark.parametrize("history", ["fast", "direct"])
@pytest.mark.parametrize("rule", ["paper", "corrected"])
def test_discrete_gradient(rule, history, free_centre):
    model, coefficients = model_of(2, Grid(24, 28, 20, rule, history), free_centre)
    gradient = model.discrete_gradient(model.evaluate(coefficients))
    assert relative(gradient.ravel(), difference_gradient(model, coefficients)) < 1e-6


@pytest.mark.parametrize("rule", ["paper", "corrected"])
def test_discrete_gradient_in_three_dimensions(rule):
    model, coefficients = model_of(3, Grid(16, 16, 10, rule))
    gradient = model.discrete_gradient(model.evaluate(coefficients))
    assert relative(gradient.ravel(), difference_gradient(model, coefficients)) < 1e-6


@pytest.mark.parametrize("rule", ["paper", "corrected"])
@pytest.mark.parametrize("regular", [True, False])
def test_continuous_gradient(rule, regular):
    model, coefficients = model_of(2, Grid(90, 80, 80, rule), free_centre=not regular, regular=regular)
    gradient = model.continuous_gradient(model.evaluate(coefficients))
    assert relative(gradient.ravel(), difference_gradient(model, coefficients)) < 1e-2


@pytest.mark.parametrize(("dimension", "grid", "limit"), [(2, Grid(120, 56, 36), 1e-3), (3, Grid(48, 28, 16), 2e-2)])
def test_jacobian(dimension, grid, limit):
    model, coefficients = model_of(dimension, grid)
    jacobian = model.linearise(coefficients)
    for direction in np.random.default_rng(0).standard_normal((3, *coefficients.shape)):
        exact = central(lambda c: model.evaluate(c).fit, coefficients, direction)
        assert relative(jacobian.apply(direction), exact) < limit


def test_normal_equations_take_only_the_readings_that_exist():
    model, coefficients = model_of(2, Grid(24, 28, 20))
    jacobian, present = model.linearise(coefficients), model.problem.readings.present
    matrix = np.array([jacobian.apply(axis)[present] for axis in np.eye(coefficients.size)]).T
    residual = model.evaluate(coefficients).residual
    assert relative(jacobian.normal_matrix(), matrix.T @ matrix) < 1e-12
    assert relative(jacobian.transpose(residual), matrix.T @ residual[present]) < 1e-12


@pytest.mark.parametrize("radius", [-0.1, 1.2])
def test_an_inadmissible_trial_is_never_solved(radius):
    model, _ = model_of(2, Grid(24, 28, 20))
    assert model.trial(model.problem.basis.ball(radius)) is None
    assert model.problem.solves == 0
