"""The error band of a Gauss-Newton result."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..bem.resolution import Planner
from ..forward.coarse import jacobian_grid
from ..forward.instruments import Calibration
from ..forward.model import Model, Problem
from ..forward.unknowns import Unknowns
from ..geometry.grids import UnitGrid, unit_grid
from ..geometry.shape import ShapeBasis
from ..geometry.surface import Surface
from .gauss_newton import GaussNewton
from .linear import Linearised
from .noise import Noise
from .objective import Evaluation, Objective
from .prior import UNKNOWN, Posterior, Prior

EXTRA_DEGREES = {1: (0, 3), 2: (6, 2), 3: (2, 1)}
"""The true void does not end at N_K and N_L. The band takes in so many more of each, by dimension."""
MOST_EXTENDED = 2500
NOISE = "noise"
UNEVEN = "a material that is not uniform"
MODEL = "the model's error"
BASIS = "shape.n_k and shape.n_l"
UNSEEN = "detail that the sensors cannot see"


@dataclass(frozen=True)
class Band:
    """The ``covariance`` of the error in the flat coefficients of a basis."""

    basis: ShapeBasis
    covariance: Array
    constants_std: Array
    sensors_std: Calibration
    shares: dict[str, float]
    """Of the shape's variance, by source. They add up to 1."""

    def by_mode(self, times: Array) -> Array:
        """The covariance of the spatial modes at each time, (times, modes, modes)."""
        legendre = self.basis.legendre(times)
        half = legendre @ self.covariance.reshape(len(legendre.T), -1)
        return (legendre[:, None, None] @ half.reshape(len(times), -1, *self.basis.shape))[:, :, 0]


def spread(by_mode: Array, derivatives: Array) -> Array:
    """The standard deviations (times, quantities) of quantities with the derivatives (times, quantities, modes)."""
    return np.sqrt(np.vecdot(derivatives @ by_mode, derivatives).clip(0))


def unknown_band(unknowns: Unknowns, sensors: int) -> Band:
    """The band of a shape about which nothing was learnt."""
    basis = unknowns.basis
    std = np.r_[basis.ball(UNKNOWN).ravel(), unknowns.by_entry("std")]
    covariance = np.diag(std[unknowns.of_shape] ** 2)
    return Band(basis, covariance, std[unknowns.of_constants], unknowns.calibration(std, sensors), {UNSEEN: 1.0})


def posterior_band(optimiser: GaussNewton, planner: Planner, objective: Objective, at: Evaluation) -> Band:
    """The linearised posterior in a larger basis, under the learnt prior, about the shape that was found.

    Without the extra modes, the band would be too narrow wherever the data are good enough to feel them.
    It also holds the distance to the best fit with them, which a constant may have taken up in their place.
    """
    problem, readings, basis = objective.problem, objective.readings, objective.problem.basis
    in_space, in_time = EXTRA_DEGREES[basis.dimension]
    larger = basis.with_degrees(basis.n_k + in_space, basis.n_l + in_time if basis.n_l else 0)  # 0 says it is at rest
    if larger.size > MOST_EXTENDED:
        larger = basis
    unknowns = replace(problem.unknowns, basis=larger)
    parameters, start = (
        unknowns.joined(larger.embed(basis, problem.unknowns.coefficients(values)), values[basis.size :])
        for values in (at.parameters, optimiser.start)
    )

    nodes = max(planner.void_nodes, 2 * larger.n_k + 2)
    planner = replace(
        problem.planner(planner, at.parameters), void_nodes=nodes, wall_nodes=max(planner.wall_nodes, nodes)
    )
    misfit = readings.relative_misfit(at.residual)
    coefficients, steps = unknowns.coefficients(parameters), objective.grid.n_t
    grid = jacobian_grid(planner, problem.experiment, larger, coefficients, misfit=misfit, state_steps=steps)
    jacobian = Model(replace(problem, unknowns=unknowns), problem.ranks.agree(grid)).linearise(parameters)
    plan, offset = optimiser.plan, parameters - start
    normal, slope = Linearised(jacobian, readings, at.residual, offset, 0.0, problem.ranks).equations(plan.noise)
    precision = normal / plan.variance
    load = precision @ offset - slope / plan.variance
    load[unknowns.of_constants] -= optimiser.state.get("occam", 0)

    prior, shape = Prior(unknowns, learnt_up_to=basis.n_k), unknowns.of_shape
    plain = prior.posterior(plan.posterior.numbers, precision, load)
    bias = plain.mean - offset
    wide = prior.posterior(plan.posterior.numbers, precision, load, prior.widening(plain))
    std = wide.prior_std[shape]
    covariance = std[:, None] * wide.precision.shared_inverse[shape, shape] * std
    further = {
        BASIS: bias[shape],
        UNEVEN: _uneven_material(replace(problem, unknowns=unknowns), parameters, plan.noise),
    }
    for error in further.values():
        covariance += np.outer(error, error)
    return Band(
        basis=larger,
        covariance=covariance,
        constants_std=np.hypot(plain.std, bias)[unknowns.of_constants],
        sensors_std=_sensors_std(unknowns, plain, len(readings.noise)),
        shares=_shares(unknowns, wide, further, plan.noise.share_of_model(readings.times)),
    )


def _uneven_material(problem: Problem, parameters: Array, noise: Noise) -> Array:
    """One standard deviation of the flat coefficients, for a material that differs beyond the deepest sensor.

    A uniform material's constants are found near the sensors, or cancel. Where the model does not explain the data,
    that cannot be relied on: the thickness beyond is then as uncertain as the constants were stated to be.
    """
    basis, experiment = problem.basis, problem.experiment
    stated = np.linalg.norm([constant.std for constant in problem.unknowns.constants if constant.of_material])
    unexplained = np.mean(noise.model / (noise.model + noise.of_sensors**2))
    if not stated * unexplained:
        return np.zeros(basis.size)
    tube = basis.tube(problem.unknowns.coefficients(parameters))

    def beyond(times: Array, grid: UnitGrid) -> Surface:
        void = tube(times, grid)
        thickness = experiment.wall.thickness(void.points) - experiment.sensors.depths.max()
        return Surface(grid, thickness.clip(0), void.centre, void.side)

    return stated * unexplained * basis.project(beyond, unit_grid(basis.dimension, 2 * basis.n_k + 4)).ravel()


def _sensors_std(unknowns: Unknowns, posterior: Posterior, sensors: int) -> Calibration:
    """An error may be the sum of a common one and the sensor's own, which are correlated."""
    std, own = posterior.prior_std, unknowns.of_errors
    columns = posterior.precision.inverse_columns()
    variances = np.zeros(unknowns.size)
    variances[unknowns.of_common], variances[own] = posterior.std[unknowns.of_common] ** 2, posterior.std[own] ** 2
    found = vars(unknowns.calibration(variances, sensors))
    for index, error in enumerate(unknowns.common, start=unknowns.of_common.start):
        covariances = np.zeros(unknowns.size)
        covariances[own] = std[own] * columns[own, index] * std[index]
        found[error.kind] += 2 * error.sensors * getattr(unknowns.calibration(covariances, sensors), error.kind)
    return Calibration(**{kind: np.sqrt(variance.clip(0)) for kind, variance in found.items()})


def _shares(unknowns: Unknowns, posterior: Posterior, further: dict[str, Array], of_model: float) -> dict[str, float]:
    """The error budget of the mean squared displacement of the void, with some ``further`` errors of its coefficients.

    In units of the prior, the covariance C is C (N + I) C. The term in N is the noise's, and each parameter's
    prior has one row of the rest. A share is the percentage by which the band narrows if its source does by 1%.
    """
    basis, shape = unknowns.basis, unknowns.of_shape
    grid = unit_grid(basis.dimension, 2 * basis.n_k + 4)
    mean_squares = np.average(basis.radial(grid) ** 2, axis=1, weights=grid.weights) + basis.moves / basis.dimension
    mean_squares = np.tile(mean_squares, basis.n_l + 1)
    weights = mean_squares * posterior.prior_std[shape] ** 2
    columns = posterior.precision.inverse_columns()[:, shape]
    by_parameter, keys = columns**2 @ weights, unknowns.by_entry("key")

    of_readings = max(np.diag(columns) @ weights - by_parameter.sum(), 0.0)
    parts = {NOISE: (1 - of_model) * of_readings}
    if of_model:
        parts[MODEL] = of_model * of_readings
    parts |= {str(key): by_parameter[basis.size :][keys == key].sum() for key in dict.fromkeys(keys)}
    parts |= {source: mean_squares @ error**2 for source, error in further.items() if error.any()}
    parts[UNSEEN] = by_parameter[shape].sum()
    return {source: float(part / sum(parts.values())) for source, part in parts.items()}
