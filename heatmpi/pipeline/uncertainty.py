"""The credible intervals of a Gauss-Newton fit, and the budget of their sources."""

from dataclasses import astuple, fields, replace

import numpy as np

from ..arrays import Array
from ..inference.noise import Noise
from ..inference.posterior import Posterior
from ..physics.instruments import Calibration
from ..physics.unknowns import Unknowns
from ..results.intervals import CredibleIntervals
from ..shapes.basis import ShapeBasis
from ..shapes.gram import displacement_gram
from ..shapes.grids import UnitGrid
from ..shapes.prior import UNKNOWN
from ..shapes.surface import Surface
from ..solvers.problem import Problem
from .posterior import LaplacePosterior

ALMOST_NONE = 1e-4
"""The relative change of the prior's precision in the finite difference that gives its share of the variance."""
NOISE = "noise"
SURVEYS = "surveys"
UNEVEN = "a material that is not uniform"
MODEL = "the model's error"
BASIS = "shape.n_k and shape.n_l"
UNSEEN = "detail that the sensors cannot see"


def _on_pieces(basis: ShapeBasis) -> Array:
    """The flat coefficients that act on each piece, (pieces, n)."""
    return np.arange(basis.size).reshape(basis.shape)[basis.timing.members].reshape(basis.timing.pieces, -1)


def prior_intervals(unknowns: Unknowns, sensors: int) -> CredibleIntervals:
    """The intervals of a shape about which nothing was learnt."""
    basis = unknowns.basis
    std = np.r_[basis.ball(UNKNOWN).ravel(), unknowns.by_entry("std")]
    covariance = np.array([np.diag(variances) for variances in std[_on_pieces(basis)] ** 2])
    return CredibleIntervals(
        basis, covariance, std[unknowns.of_constants], unknowns.calibration(std, sensors), {UNSEEN: 1.0}
    )


def credible_intervals(laplace: LaplacePosterior) -> CredibleIntervals:
    """The mean squared distance of the posterior from the fit, with the hyperparameters integrated out.

    It includes the distance to the best fit in the larger basis, which a constant may have taken up.
    """
    problem, offset, noise = laplace.problem, laplace.linearised.offset, laplace.step.noise
    unknowns, sensors = problem.unknowns, len(problem.experiment.sensors)
    pieces = _on_pieces(problem.basis)
    held = laplace.mode.precision.holds(pieces)
    rows, columns = pieces[held][:, None], pieces[held.nonzero()[0]]
    of_held = np.zeros(columns.shape)
    of_constants = np.zeros(len(unknowns.constants))
    of_sensors = np.zeros((len(fields(Calibration)), sensors))
    total = np.zeros(1)
    for weight, posterior in laplace.at_nodes():
        total += weight
        shift = posterior.mean - offset
        of_held += weight * (posterior.held_covariance(rows, columns) + shift[rows] * shift[columns])
        of_constants += weight * (posterior.std**2 + shift**2)[unknowns.of_constants]
        shifts = np.array(astuple(unknowns.calibration(shift, sensors)))
        of_sensors += weight * (_sensors_variances(unknowns, posterior, sensors) + shifts**2)
    laplace.ranks.sum(total)
    of_held, of_constants, of_sensors = (
        laplace.ranks.sum(part) / total for part in (of_held, of_constants, of_sensors)
    )

    uneven = _uneven_material(problem, laplace.parameters, noise)
    of_held += uneven[rows] * uneven[columns]
    covariance = laplace.mode.precision.ranks.whole(of_held, np.flatnonzero(held), held.size)
    further = {BASIS: (laplace.mode.mean - offset)[unknowns.of_shape], UNEVEN: uneven}
    return CredibleIntervals(
        basis=problem.basis,
        covariance=covariance.reshape(*pieces.shape, -1),
        constants_std=np.sqrt(of_constants),
        sensors_std=Calibration(*np.sqrt(of_sensors.clip(0))),
        shares=_shares(unknowns, laplace.mode, further, noise.share_of_model(problem.times)),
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
        return replace(void, radius=thickness.clip(0))

    return stated * unexplained * basis.project(beyond, basis.grid(2 * basis.n_k + 4)).ravel()


def _sensors_variances(unknowns: Unknowns, posterior: Posterior, sensors: int) -> Array:
    """The variances (kinds, sensors) of the errors. One may be the sum of a common and an own one, which covary."""
    std, own = posterior.prior_std, unknowns.of_errors
    with_common = posterior.inverse_columns(unknowns.of_common)[own].T
    variances = np.zeros(unknowns.size)
    variances[unknowns.of_common], variances[own] = posterior.std[unknowns.of_common] ** 2, posterior.std[own] ** 2
    found = vars(unknowns.calibration(variances, sensors))
    for error, column, of_common in zip(unknowns.common, with_common, std[unknowns.of_common], strict=True):
        covariances = np.zeros(unknowns.size)
        covariances[own] = std[own] * column * of_common
        found[error.kind] += 2 * error.sensors * getattr(unknowns.calibration(covariances, sensors), error.kind)
    return np.array(list(found.values()))


def _shares(unknowns: Unknowns, posterior: Posterior, further: dict[str, Array], of_model: float) -> dict[str, float]:
    """The error budget of the mean squared displacement of the void, with some ``further`` errors of its coefficients.

    In units of the prior, the covariance C is C (N + R) C. The term in N is the noise's, and each parameter's
    prior has one row of the rest. A share is the percentage by which the intervals narrow if its source does by 1%.
    """
    basis, shape = unknowns.basis, unknowns.of_shape
    gram, std, keys = displacement_gram(basis), posterior.prior_std, unknowns.by_entry("key")
    columns = std[shape, None] * posterior.precision.inverse_rows(slice(basis.size, unknowns.size), basis.size).T
    by_parameter = (columns * (gram @ columns)).sum(0)

    whole = gram.of_error(posterior.precision, std)

    def part_of(rows: Array, others: Array, values: Array) -> float:
        stiffer = posterior.precision.plus(rows, others, ALMOST_NONE * values)
        return max(whole - gram.of_error(stiffer, std), 0.0) / ALMOST_NONE

    rows, others, values = posterior.correlation.entries
    unseen = part_of(rows, others, values * (rows < basis.size))
    surveyed = {}
    if posterior.direct:
        rows, others, values = posterior.direct.normal
        surveyed[SURVEYS] = part_of(rows, others, std[rows] * values * std[others])

    of_readings = max(whole - by_parameter.sum() - unseen - sum(surveyed.values()), 0.0)
    parts = {NOISE: (1 - of_model) * of_readings, **surveyed}
    if of_model:
        parts[MODEL] = of_model * of_readings
    parts |= {str(key): by_parameter[keys == key].sum() for key in dict.fromkeys(keys)}
    parts |= {source: float(error @ (gram @ error)) for source, error in further.items() if error.any()}
    parts[UNSEEN] = unseen
    return {source: float(part / sum(parts.values())) for source, part in parts.items()}
