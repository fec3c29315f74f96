"""What a result says of its wall as a lining: the variables of its wear, and the warnings that go with them."""

import numpy as np

from ...arrays import Array
from ...bundle import Bundle
from ...case.schema import is_watched
from ...results.dates import time_in_words
from ...results.wear.variables import Losses, add_wear, as_built
from ..observation import Observation
from ..search.found import Found
from .sudden import SuddenLosses, follow_loss

DOUBT = 0.25
"""The standard deviation of a recent loss, as a share of it. A smooth fit lags behind it, and then overshoots."""
CLEAR_GROWTH = 3
LEAST_GROWTH = 0.02
"""A lining has clearly grown if it has by so many standard deviations of its thickness, and by this share of it."""


def add_lining(result: Bundle, observation: Observation, found: Found, noise: Array) -> list[str]:
    """Add the wear to a result of a wall, of a section or of a watched body. Returns the warnings.

    ``noise`` is each channel's.
    """
    scaled, problem, fit = observation.scaled, found.operator.problem, found.fit
    basis, watched = problem.basis, is_watched(scaled.case)
    is_lining = watched or basis.dimension == 1 or problem.experiment.section is not None
    if not is_lining or fit is None or found.laplace is None or basis.voids > 1:
        return []
    coefficients = problem.unknowns.coefficients(found.outcome.final.parameters)
    if not watched:
        add_wear(result, scaled, basis, coefficients, Losses(*np.zeros((2, *result["thickness"].shape))))
        return []
    moved = follow_loss(result, observation, fit, noise)
    sudden = SuddenLosses(result, observation, as_built(scaled, basis))
    losses = Losses(sudden.so_far, std=DOUBT * np.maximum(moved, sudden.recent))
    for name in ("thickness_std", "void_std"):
        result[name][:] = np.hypot(result[name], losses.std)
    add_wear(result, scaled, basis, coefficients, losses)
    return sudden.warnings() + _growth_warnings(result, observation)


def _growth_warnings(result: Bundle, observation: Observation) -> list[str]:
    """The warning of a lining that grows, although the case knows of no deposit."""
    deposit = result["deposit"]
    if observation.scaled.dimension > 1:  # a smooth profile cuts the corners of shape.as_built, and that is no growth
        deposit = (result["thickness"] - np.minimum.accumulate(result["thickness"])) * result.get("void_in_outline", 1)
    is_clear = (deposit > CLEAR_GROWTH * result["thickness_std"]) & (deposit > LEAST_GROWTH * result["thickness"])
    if observation.scaled.case.body.deposit or not is_clear.any():
        return []
    row, node = np.unravel_index((deposit * is_clear).argmax(), deposit.shape)
    return [
        f"the lining seems to have grown by {deposit[row, node]:.3g} m at "
        f"{time_in_words(observation.record.source, float(result['time'][row]))}. That is a deposit, which was taken "
        "to conduct like the lining, so its thickness is wrong. Add a material with deposit: true to body.materials"
    ]
