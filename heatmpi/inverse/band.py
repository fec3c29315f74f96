"""The error band of a Gauss-Newton result."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..bem.resolution import Planner
from ..forward.model import Evaluation, Model
from ..geometry.shape import ShapeBasis
from ..geometry.surface import Surface
from .gauss_newton import GaussNewton, jacobian_grid
from .prior import UNKNOWN, Prior

EXTRA_DEGREES = {2: 6, 3: 2}
"""The true void does not end at N_K. The band takes in so many more spatial degrees, by dimension."""
MOST_EXTENDED = 2500
WIDENING = 1.5
"""Real shapes have a few large coefficients where the prior expects many small ones. The band allows for it."""


@dataclass(frozen=True)
class Band:
    """The covariance of the error in the flat coefficients of a basis."""

    basis: ShapeBasis
    covariance: Array

    def std(self, void: Surface, times: Array) -> Array:
        """Standard deviation along the normal at the void's nodes, (times, nodes)."""
        legendre, shift = self.basis.legendre(times), self.basis.normal_shift(void)
        half = (legendre @ self.covariance.reshape(len(legendre.T), -1)).reshape(len(times), -1, *self.basis.shape)
        by_mode = (legendre[:, None, None] @ half)[:, :, 0]
        return np.sqrt(np.vecdot(shift @ by_mode, shift).clip(0))


def unknown_band(basis: ShapeBasis) -> Band:
    """The band of a shape about which nothing was learnt."""
    return Band(basis, np.diag(basis.ball(UNKNOWN).ravel() ** 2))


def posterior_band(optimiser: GaussNewton, planner: Planner, model: Model, at: Evaluation) -> Band:
    """The linearised posterior in a larger basis, under the learnt prior, about the shape that was found.

    Without the extra modes, the band would be too narrow wherever the data are good enough to feel them.
    """
    problem, basis, readings = model.problem, model.problem.basis, model.problem.readings
    larger = basis.with_degree(basis.n_k + EXTRA_DEGREES[basis.dimension])
    larger = larger if np.prod(larger.shape) <= MOST_EXTENDED else basis
    coefficients, start = (larger.embed(basis, values) for values in (at.coefficients, optimiser.start))

    nodes = max(planner.void_nodes, 2 * larger.n_k + 2)
    planner = replace(planner, void_nodes=nodes, wall_nodes=max(planner.wall_nodes, nodes))
    grid = problem.ranks.agree(
        jacobian_grid(planner, larger, coefficients, readings.relative_misfit(at.residual), model.grid.n_t)
    )
    jacobian = Model(replace(problem, basis=larger), grid).linearise(coefficients)
    precision, slope = (
        jacobian.normal_matrix() / optimiser.variance,
        jacobian.transpose(at.residual) / optimiser.variance,
    )

    offset, prior = (coefficients - start).ravel(), Prior(larger, basis.n_k)
    posterior = prior.posterior(optimiser.state["prior"], precision, precision @ offset - slope)
    bias = posterior.mean - offset
    return Band(larger, prior.widened(posterior, precision, WIDENING) + np.outer(bias, bias))
