"""The error band of a Gauss-Newton result."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..bem.resolution import Planner
from ..forward.model import Model, jacobian_grid
from ..geometry.shape import ShapeBasis
from .gauss_newton import GaussNewton
from .objective import Evaluation, Objective
from .prior import UNKNOWN, Prior

EXTRA_DEGREES = {1: 0, 2: 6, 3: 2}
"""The true void does not end at N_K. The band takes in so many more spatial degrees, by dimension."""
MOST_EXTENDED = 2500
WIDENING = 1.5
"""Real shapes have a few large coefficients where the prior expects many small ones. The band allows for it."""


@dataclass(frozen=True)
class Band:
    """The covariance of the error in the flat coefficients of a basis."""

    basis: ShapeBasis
    covariance: Array

    def by_mode(self, times: Array) -> Array:
        """The covariance of the spatial modes at each time, (times, modes, modes)."""
        legendre = self.basis.legendre(times)
        half = legendre @ self.covariance.reshape(len(legendre.T), -1)
        return (legendre[:, None, None] @ half.reshape(len(times), -1, *self.basis.shape))[:, :, 0]


def spread(by_mode: Array, derivatives: Array) -> Array:
    """The standard deviations (times, quantities) of quantities with the derivatives (times, quantities, modes)."""
    return np.sqrt(np.vecdot(derivatives @ by_mode, derivatives).clip(0))


def unknown_band(basis: ShapeBasis) -> Band:
    """The band of a shape about which nothing was learnt."""
    return Band(basis, np.diag(basis.ball(UNKNOWN).ravel() ** 2))


def posterior_band(optimiser: GaussNewton, planner: Planner, objective: Objective, at: Evaluation) -> Band:
    """The linearised posterior in a larger basis, under the learnt prior, about the shape that was found.

    Without the extra modes, the band would be too narrow wherever the data are good enough to feel them.
    """
    problem, readings, basis = objective.problem, objective.readings, objective.problem.basis
    larger = basis.with_degree(basis.n_k + EXTRA_DEGREES[basis.dimension])
    if larger.size > MOST_EXTENDED:
        larger = basis
    unknowns = replace(problem.unknowns, basis=larger)
    parameters, start = (
        unknowns.joined(larger.embed(basis, problem.unknowns.coefficients(values)), values[basis.size :])
        for values in (at.parameters, optimiser.start)
    )

    nodes = max(planner.void_nodes, 2 * larger.n_k + 2)
    planner = replace(planner, void_nodes=nodes, wall_nodes=max(planner.wall_nodes, nodes))
    misfit = readings.relative_misfit(at.residual)
    grid = jacobian_grid(planner, larger, unknowns.coefficients(parameters), misfit, objective.grid.n_t)
    jacobian = Model(replace(problem, unknowns=unknowns), problem.ranks.agree(grid)).linearise(parameters)
    whitening = readings.whitening
    precision = jacobian.normal_matrix(whitening) / optimiser.variance
    slope = jacobian.transpose(whitening.transpose(whitening(at.residual))) / optimiser.variance

    offset = parameters - start
    prior = Prior(unknowns, learnt_up_to=basis.n_k)
    posterior = prior.posterior(optimiser.state["prior"], precision, precision @ offset - slope)
    bias = posterior.mean - offset
    covariance = prior.widened(posterior, precision, WIDENING) + np.outer(bias, bias)
    return Band(larger, covariance[unknowns.of_shape, unknowns.of_shape])
