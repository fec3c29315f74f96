"""What turns the best joint fit of constants and shape into the constants' posterior with the shape summed out.

Some constants trade against the shape, as a lower diffusivity does against a thinner wall. Along that valley, a
void nearer to the sensors explains the same data with smaller detail, which the prior likes. But it also needs
that detail to be more exact, so that fewer voids will do. The joint fit sees only the first, and slides towards the
wall. Laplace's approximation adds the second: the logarithm of the determinant of the posterior's precision.
"""

import numpy as np

from ..arrays import Array
from ..errors import ComputeError
from ..forward.model import Model
from ..forward.unknowns import Unknowns
from .linear import Linearised, Plan
from .normal import Arrow
from .prior import Posterior

LONGEST_MOVE = 0.01
"""Of any coefficient, in wall radii, in the difference along the valley."""
NO_TRADE = 0.05
"""A valley that holds less than this share of the shape's variance is not worth a Jacobian."""


def occam_slope(model: Model, parameters: Array, linearised: Linearised, plan: Plan) -> Array:
    """Half the slope of that logarithm in the constants, along the valley that moves the shape most."""
    unknowns, ranks, posterior = model.problem.unknowns, model.problem.ranks, plan.posterior
    none = np.zeros(len(unknowns.constants))
    valley = ranks.on_root(lambda: _valley(unknowns, posterior)) if unknowns.constants else None
    if valley is None:
        return none
    direction, gauge = valley
    length = min(1.0, LONGEST_MOVE / abs(direction[unknowns.of_shape]).max())
    try:
        ranks.on_root(lambda: model.admit(parameters + length * direction))
        normal = linearised.normal_of(model.linearise(parameters + length * direction), plan.noise)
    except ComputeError:  # the void presses against a limit, where this approximation means nothing
        return none
    further = (normal / plan.variance).with_unit_prior(posterior.prior_std)
    there, here = (_log_determinant(precision, unknowns.of_constants) for precision in (further, posterior.precision))
    return ranks.agree(gauge * (there - here) / (2 * length))


def _log_determinant(precision: Arrow, constants: slice) -> float:
    """Of the block of all else, with the constants given."""
    return precision.log_determinant() + np.linalg.slogdet(precision.shared_inverse[constants, constants])[1]


def _valley(unknowns: Unknowns, posterior: Posterior) -> tuple[Array, Array] | None:
    """One standard deviation along it, towards a smaller void; and the gauge that reads it off the constants."""
    std, constants = posterior.prior_std, unknowns.of_constants
    covariance = std[:, None] * posterior.precision.inverse_columns()[:, constants] * std[constants]
    to_standard = np.linalg.inv(np.linalg.cholesky(covariance[constants]))
    directions = covariance @ to_standard.T
    _, sizes, mixtures = np.linalg.svd(directions[unknowns.of_shape], full_matrices=False)
    if sizes[0] ** 2 < NO_TRADE * (posterior.std[unknowns.of_shape] ** 2).sum():
        return None
    growth = unknowns.basis.ball(1.0).ravel() @ directions[unknowns.of_shape] @ mixtures[0]
    mixture = -np.copysign(1, growth) * mixtures[0]
    return directions @ mixture, mixture @ to_standard
