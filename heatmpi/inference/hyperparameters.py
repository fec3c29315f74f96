"""The hyperparameters of the prior: their mode, and a quadrature rule for their posterior.

Their posterior is the evidence of the linearised problem times their hyperprior.
"""

import numpy as np

from ..arrays import Array
from .normal import Normal
from .posterior import Posterior
from .prior import Prior

SCORING_STEPS = 12
"""The most steps of Fisher scoring at one iterate. The next iterate goes on from there."""
SETTLED = 0.01
"""A fall in deviance that is not worth another step of Fisher scoring."""
DIFFERENCE = 1e-3
"""The change of the time scale's logarithm which gives the correlation's derivative."""


def most_likely(prior: Prior, start: Posterior, normal: Normal, rhs: Array, free: Array) -> Posterior:
    """The posterior at the mode of the ``free`` hyperparameters, by Fisher scoring from those of ``start``."""
    best, free = start, free & prior.is_learnt
    for _ in range(SCORING_STEPS):
        score, information = _score(prior, best)
        change = np.zeros_like(score)
        change[free] = np.linalg.solve(information[np.ix_(free, free)], score[free])
        if normal.ranks.broadcast(change @ score < SETTLED):
            break
        change /= max(1, abs(change / prior.spread(prior.expected)).max())
        trials = (prior.posterior(best.hyperparameters + change / 3**i, normal, rhs) for i in range(3))
        better = next((trial for trial in trials if trial.deviance < best.deviance), None)
        if better is None:
            break
        best = better
    return best


def with_evident_errors(prior: Prior, at: Posterior, normal: Normal, rhs: Array) -> Posterior:
    """The better of a posterior and the one whose sensors' errors have the sizes that the data show.

    The evidence is flat where a prior is far narrower than the data resolve, so scoring alone would stay there.
    """
    members, resolved = prior.features.T, at.resolved
    excess = members @ ((at.mean / at.prior_std) ** 2 - resolved)
    ratios = excess / (members @ resolved**2 + np.finfo(float).tiny)
    is_evident = normal.ranks.broadcast(prior.of_sensors & prior.is_learnt & (excess * ratios > 1) & (excess > 0))
    if not is_evident.any():
        return at
    other = prior.posterior(at.hyperparameters + np.log1p(ratios * is_evident) / 2, normal, rhs)
    return min(at, other, key=lambda trial: trial.deviance)


def covariance_root(prior: Prior, at: Posterior) -> Array:
    """A root (hyperparameters, learnt ones) of their covariance, by Laplace's approximation about the mode ``at``."""
    learnt = np.flatnonzero(prior.is_learnt)
    root = np.zeros((len(prior.expected), len(learnt)))
    root[learnt] = np.linalg.cholesky(np.linalg.inv(_score(prior, at)[1][np.ix_(learnt, learnt)]))
    return at.precision.ranks.broadcast(root)


def simplex_rule(dimension: int) -> Array:
    """Nodes (d + 2, d) of equal weight with mean 0 and covariance I: the centre and the corners of a regular simplex.

    >>> nodes = simplex_rule(3)
    >>> bool(np.allclose(nodes.sum(0), 0) and np.allclose(nodes.T @ nodes / 5, np.eye(3)))
    True
    """
    corners = dimension + 1
    angles = 2 * np.pi * np.outer(np.arange(corners), np.arange(1, corners)) / corners
    return np.r_[np.zeros((1, dimension)), np.sqrt(1 + 1 / corners) * (np.cos(angles) + np.sin(angles))]


def _score(prior: Prior, at: Posterior) -> tuple[Array, Array]:
    """The gradient of the hyperparameters' log posterior, and its information matrix."""
    scaled = at.mean / at.prior_std
    score = prior.features.T @ (scaled * (at.correlation @ scaled) - at.resolved)
    if prior.shape.chain:
        score[-1], by_time_scale = _time_scale_score(prior, at, scaled)
        information = _average_information(at, np.c_[2 * prior.features[:, :-1] * scaled[:, None], by_time_scale])
    else:
        information = _expected_information(prior, at)
    precision = prior.spread(at.hyperparameters) ** -2
    return score - precision * (at.hyperparameters - prior.expected), information + np.diag(precision)


def _expected_information(prior: Prior, at: Posterior) -> Array:
    """Fisher's information, with the channels' own errors taken as resolved one by one."""
    index = np.arange(prior.layout.of_errors.start)
    held = index[at.precision.holds(index), None]
    among_shared = (held == index) - at.precision.held_inverse_at(held, index)
    shared, own = np.split(prior.features, [len(index)])
    of_shared = at.precision.ranks.sum(shared[held[:, 0]].T @ among_shared**2 @ shared)
    of_own = own.T * at.resolved[len(index) :] ** 2 @ own
    return 2 * (of_shared + of_own)


def _time_scale_score(prior: Prior, at: Posterior, scaled: Array) -> tuple[float, Array]:
    """The score of the time scale's logarithm, and its column for `_average_information`."""
    longer, shorter = (prior.correlation(at.hyperparameters[-1] + sign * DIFFERENCE / 2) for sign in (1, -1))
    rows, columns, values = longer.entries
    trace = at.times_covariance(rows, columns, values - shorter.entries[2]).sum()
    force = longer @ scaled - shorter @ scaled
    change = trace + scaled @ force - (longer.log_determinant() - shorter.log_determinant())
    return -change / (2 * DIFFERENCE), -at.correlation.solve(force) / DIFFERENCE


def _average_information(at: Posterior, columns: Array) -> Array:
    """The mean of the observed and the expected information (Gilmour et al., 1995), which needs no whole inverse.

    For the prior's covariance K and the posterior's mean m, each of the ``columns`` is (dK / dtheta) K^-1 m.
    """
    forces = np.transpose([at.correlation @ column for column in columns.T])
    return forces.T @ (columns - at.precision.solve(forces)) / 2
