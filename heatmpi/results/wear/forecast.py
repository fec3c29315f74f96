"""Future wear, drawn from the wear so far.

The rate of wear is a stationary Gaussian process about an unknown mean. Its size, its time scale and its smoothness
are learnt from the mean rates over some spans of the record, and all are integrated out. So a steady rate is carried
on within a narrow band, and one that has changed before may change again.
Times are in lengths of the record, and count from its end.
"""

from itertools import product

import numpy as np

from ...arrays import Array

PAST = -np.array([1, 0.8, 0.6, 0.45, 0.3, 0.2, 0.1, 0.04, 0])
"""The edges of the spans over which the past is averaged. They are short where it matters most, at the end."""
TIME_SCALES = 2.0 ** np.arange(-3, 4)
"""The time scales of the rate, which are all alike a priori."""
SIZES = 2.0 ** np.arange(-8, 4)
"""The deviations of the rate, as shares of its root mean square. Their prior is half of a standard Cauchy's."""
UNRESOLVED = 0.4
"""The error of each span's rate that is its own, as a share of all that the draws show from span to span.

A fit is smoother than the truth where the data are weak, and with 0 that would pass for a steady rate.
"""
NUGGET = 1e-8
"""The share by which the variances are raised, since long time scales make their matrix singular."""


def _rough(x: Array) -> Array:
    """The double integral of the correlation exp(-x)."""
    return x + np.expm1(-x)


def _smooth(x: Array) -> Array:
    """The double integral of the correlation (1 + x + x^2 / 3) exp(-x), which is Matern's of order 5/2."""
    return 5 * x + x**2 / 3 + (5 + 7 * x / 3 + x**2 / 3) * np.expm1(-x)


def _correlations(edges: Array) -> Array:
    """The covariances (processes, spans, spans) of the mean rates between some edges, for processes of unit size."""
    found = []
    for integral, scale in product((_rough, _smooth), TIME_SCALES):
        twice_differenced = np.diff(np.diff(integral(abs(edges[:, None] - edges) / scale), axis=0), axis=1)
        found.append(-twice_differenced * scale**2 / np.outer(np.diff(edges), np.diff(edges)))
    return np.array(found) + NUGGET * np.eye(len(edges) - 1)


def _roots(covariances: Array) -> Array:
    variances, directions = np.linalg.eigh(covariances)
    return directions * np.sqrt(variances.clip(0))[..., None, :]


def _about_the_mean(precision: Array, rates: Array) -> tuple[Array, Array]:
    """The generalised least-squares mean of rates (..., spans), and the precision times their departures from it."""
    weights = precision.sum(-1)
    mean = (np.vecdot(weights, rates) / weights.sum(-1))[..., None]
    return mean, (precision @ (rates - mean)[..., None])[..., 0]


def future_wear(worn: Array, leads: Array, random: np.random.Generator) -> Array:
    """The further wear (draws, nodes, leads) at increasing ``leads``, from the wear (draws, nodes, times) at `PAST`.

    The scatter among the draws is the error of the past rates. All nodes of a draw share their random numbers, as
    neighbours in a lining share their fate.
    """
    rates = np.diff(worn) / np.diff(PAST)
    draws, nodes, known = rates.shape
    unit = np.sqrt((rates**2).mean((0, 2))).clip(np.finfo(np.float32).tiny)[:, None]
    rates = rates / unit
    unresolved = UNRESOLVED * (rates - rates.mean(-1, keepdims=True)).std(0)
    rates, estimate = rates + unresolved * random.standard_normal((draws, 1, known)), rates.mean(0)
    errors = (rates - estimate).transpose(1, 2, 0)
    correlations = _correlations(np.r_[PAST, leads])

    of_process = SIZES[:, None, None] ** 2 * correlations[:, None, :known, :known]
    covariances = of_process[:, :, None] + errors @ errors.mT / draws  # (processes, sizes, nodes, spans, spans)
    precisions = np.linalg.inv(covariances)
    deviances = np.vecdot(_about_the_mean(precisions, estimate)[1], estimate)
    deviances += np.linalg.slogdet(covariances)[1] + np.log(precisions.sum((-2, -1)))
    deviances += 2 * np.log(SIZES + 1 / SIZES)[:, None]
    cumulative = np.cumsum(np.exp((deviances.min((0, 1)) - deviances) / 2).reshape(-1, nodes), axis=0)
    shares = random.permutation(draws) + 1 / 2
    chosen = np.transpose([each.searchsorted(shares / draws * each[-1]) for each in cumulative.T])
    process, size = np.divmod(chosen, len(SIZES))

    # Matheron's rule: a draw from the prior, plus the kriging of what it misses of the past.
    standard = random.standard_normal((correlations.shape[1], draws))
    prior = SIZES[size, None] * (_roots(correlations) @ standard).mT[process, np.arange(draws)[:, None]]
    mean, forces = _about_the_mean(precisions[process, size, np.arange(nodes)], rates - prior[..., :known])
    future = prior[..., known:] + mean
    for index in np.unique(process):
        its = process == index
        future[its] += (SIZES[size[its], None] ** 2 * forces[its]) @ correlations[index, :known, known:]
    return np.cumsum(unit * future.clip(0) * np.diff(leads, prepend=0), axis=-1)
