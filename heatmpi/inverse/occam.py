"""What turns the best joint fit of constants and shape into the constants' posterior with the shape summed out.

In Laplace's approximation, that is the logarithm of the determinant of the posterior's precision. `valley.py` allows
for its slope as far as all detail shrinks alike. Here a second Jacobian measures the rest.
"""

import numpy as np

from ..arrays import Array
from ..errors import ComputeError
from ..forward.model import Model
from ..forward.unknowns import Unknowns
from .gram import Gram
from .linear import Linearised, Plan
from .normal import Normal
from .prior import Posterior

LONGEST_MOVE = 0.01
"""Of any coefficient, in wall radii, in the difference along the valley."""
NO_TRADE = 0.05
"""A valley that holds less than this share of the shape's variance is not worth a Jacobian."""


def occam_slope(model: Model, parameters: Array, linearised: Linearised, plan: Plan) -> Array | None:
    """Half that slope in the constants, along the valley that moves the shape most, if any does."""
    unknowns, ranks, posterior = model.problem.unknowns, model.problem.ranks, plan.posterior
    valley = ranks.on_root(lambda: _valley(unknowns, posterior)) if unknowns.constants or unknowns.common else None
    if valley is None:
        return None
    direction, gauge = valley
    length = min(1.0, LONGEST_MOVE / abs(direction[unknowns.of_shape]).max())
    try:
        ranks.on_root(lambda: model.admit(parameters + length * direction))
        normal = linearised.normal_of(model.linearise(parameters + length * direction), plan.noise)
    except ComputeError:  # the void presses against a limit, where this approximation means nothing
        return None
    further = (normal / plan.variance).scaled(posterior.prior_std).plus(*posterior.correlation.entries)
    there, here = (_log_determinant(precision, unknowns.of_overall) for precision in (further, posterior.precision))
    allowed_for = posterior.valley.rates @ direction * posterior.penalty_of_detail
    return ranks.agree(gauge * ((there - here) / (2 * length) - allowed_for))


def _log_determinant(precision: Normal, constants: slice) -> float:
    """Of the block of all else, with the constants given."""
    covariance = precision.inverse_rows(constants, constants.stop)[:, constants]
    return precision.log_determinant() + np.linalg.slogdet(covariance)[1]


def _valley(unknowns: Unknowns, posterior: Posterior) -> tuple[Array, Array] | None:
    """One standard deviation along it, towards a smaller void; and the gauge that reads it off the constants."""
    std, constants = posterior.prior_std, unknowns.of_overall
    units = np.eye(unknowns.size, constants.stop - constants.start, -constants.start)
    covariance = std[:, None] * posterior.precision.solve(units) * std[constants]
    to_standard = np.linalg.inv(np.linalg.cholesky(covariance[constants]))
    directions = covariance @ to_standard.T
    gram, of_shape = Gram(unknowns.basis), directions[unknowns.of_shape]
    squares, mixtures = np.linalg.eigh(of_shape.T @ (gram @ of_shape))
    if squares[-1] < NO_TRADE * gram.of_error(posterior.precision, std):
        return None
    growth = unknowns.basis.ball(1.0).ravel() @ (gram @ of_shape) @ mixtures[:, -1]
    mixture = -np.copysign(1, growth) * mixtures[:, -1]
    return directions @ mixture, mixture @ to_standard
