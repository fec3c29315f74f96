r"""A Gaussian prior on the coefficients, whose strength the data choose.

A coefficient of spatial degree k and Legendre degree l has standard deviation a p^k rho^l, with factors
of their own for the mean radius and for the centre. These five numbers maximise the marginal likelihood
of the linearised problem, under a wide prior of their own that matters only where the data are silent.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..forward.unknowns import Unknowns

EXPECTED = np.log([0.08, 0.6, 0.4, 1, 1])
SPREAD = np.array([2, 0.5, 0.5, 1, 1])
TAIL = 0.55
UNKNOWN = 0.3
"""Standard deviation, in wall radii, of the void's mean size and mean position, which are never learnt."""


@dataclass(frozen=True)
class Posterior:
    """Of the flat coefficients less the prior's mean, for the logarithms of the prior's five numbers."""

    parameters: Array
    prior_std: Array
    mean: Array
    covariance: Array
    deviance: float
    """-2 log of the marginal likelihood times the parameters' prior, up to a constant."""


def _scaled(precision: Array, std: Array) -> Array:
    """The posterior's precision in units of the prior's standard deviations, where it is well scaled."""
    return std[:, None] * precision * std + np.eye(len(std))


class Prior:
    def __init__(self, unknowns: Unknowns, learnt_up_to: int | None = None) -> None:
        """Beyond the spatial degree ``learnt_up_to``, the modes fall by `TAIL` and not by p."""
        basis, stated = unknowns.basis, unknowns.stated_std
        in_time, degree, moves = np.broadcast_arrays(np.arange(basis.n_l + 1)[:, None], basis.degree, basis.moves)
        known = degree if learnt_up_to is None else np.minimum(degree, max(learnt_up_to, 1))
        whole = moves | (degree == 0)
        fixed = (in_time == 0) & whole
        features = np.stack([np.ones(basis.shape), known, in_time, degree == 0, moves], -1) * ~fixed[..., None]
        self._features = np.pad(features.reshape(basis.size, -1), [(0, len(stated)), (0, 0)])
        self._base = np.r_[np.where(fixed, UNKNOWN, TAIL ** (degree - known)).ravel(), stated]
        self._fixed = ~self._features.any(1)
        self.damping_scale = np.r_[(0.5**in_time * np.where(whole, 1, 0.5**degree / 2)).ravel(), stated / UNKNOWN]
        """How freely each parameter may change in a damped step."""

    def posterior(self, parameters: Array, precision: Array, load: Array) -> Posterior:
        """For data y = A z + noise of unit variance, given as precision = A.T A and load = A.T y."""
        std = self._base * np.exp((self._features @ parameters).clip(-25, 1))
        scaled = _scaled(precision, std)
        covariance = std[:, None] * np.linalg.inv(scaled) * std
        mean = std * np.linalg.solve(scaled, std * load)
        deviance = np.linalg.slogdet(scaled)[1] - load @ mean + (((parameters - EXPECTED) / SPREAD) ** 2).sum()
        return Posterior(parameters, std, mean, covariance, float(deviance))

    def widened(self, posterior: Posterior, precision: Array, factor: float) -> Array:
        """The covariance under a prior so many times wider. It is the same wherever the data decide."""
        std = posterior.prior_std * np.where(self._fixed, 1, factor)
        return std[:, None] * np.linalg.inv(_scaled(precision, std)) * std

    def learn(self, parameters: Array, precision: Array, load: Array) -> Posterior:
        """The posterior under the most likely parameters, by Fisher scoring from the given ones."""
        best = self.posterior(parameters, precision, load)
        for _ in range(12):
            resolved = np.eye(len(load)) - best.covariance / np.outer(best.prior_std, best.prior_std)
            score = self._features.T @ ((best.mean / best.prior_std) ** 2 - np.diag(resolved))
            score -= (best.parameters - EXPECTED) / SPREAD**2
            information = 2 * self._features.T @ resolved**2 @ self._features + np.diag(SPREAD**-2.0)
            change = np.linalg.solve(information, score)
            if change @ score < 0.05:
                break
            change /= max(1, abs(change / SPREAD).max())
            trials = (self.posterior(best.parameters + change / 3**i, precision, load) for i in range(3))
            better = next((trial for trial in trials if trial.deviance < best.deviance), None)
            if better is None:
                break
            best = better
        return best
