r"""A Gaussian prior on the parameters, whose strength the data choose.

A coefficient of spatial degree k and Legendre degree l has standard deviation a p^k rho^l, with factors
of their own for the mean radius and for the centre. Each learnt kind of sensor error has a factor on its typical
size. These numbers maximise the marginal likelihood of the linearised problem, under a wide prior of their own
that matters only where the data are silent.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..forward.unknowns import Unknowns
from .normal import Arrow

EXPECTED = np.log([0.08, 0.6, 0.4, 1, 1])
SPREAD = np.array([2, 0.5, 0.5, 1, 1])
"""Of the logarithms of the shape's five numbers."""
SENSOR_SPREAD = 1.5
"""Of the logarithm of a kind of error: sensors twenty times better or worse than typical are still plausible."""
TAIL = 0.55
UNKNOWN = 0.3
"""Standard deviation, in wall radii, of the void's mean size and mean position, which are never learnt."""
TREND = 0.05
"""Nor is that of its steady growth: a sixth of the radius over the record.

Plain wear has nothing else in time. Were its size learnt from the higher degrees, a wall at rest would be preferred.
"""
MOST_WIDENING = 1.25
MOST_LASTING_WIDENING = 2.0
"""Of the detail that does not change, and whose error is so the same at all times."""
CONSTANTS_WIDENING = 1.25
"""A true constant then lies outside its 95% range once in 70 times."""
HIDDEN_WIDENING = 20
"""Of the typical size of an error that sensors have in common.

The fit takes one as absent unless the data show it, which spares good sensors. The band allows for one that they hide.
"""
STANDS_OUT = 5
"""Standard deviations by which errors must exceed their prior, for a leap to their size to be tried."""
SCORING_STEPS = 12
SETTLED = 0.05
"""A fall in deviance that is not worth another step."""


@dataclass(frozen=True)
class Posterior:
    """Of the parameters less the prior's mean, for the logarithms of the prior's numbers."""

    numbers: Array
    prior_std: Array
    precision: Arrow
    """In units of ``prior_std``."""
    mean: Array
    deviance: float
    """-2 log of the marginal likelihood times the numbers' own prior, up to a constant."""

    @cached_property
    def std(self) -> Array:
        return self.prior_std * np.sqrt(self.precision.inverse_diagonal.clip(0))


class Prior:
    def __init__(self, unknowns: Unknowns, learnt_up_to: int | None = None) -> None:
        """Beyond the spatial degree ``learnt_up_to``, the modes fall by `TAIL` and not by p."""
        basis, stated, learnt = unknowns.basis, unknowns.by_entry("std"), unknowns.by_entry("learnt")
        in_time, degree, moves = np.broadcast_arrays(np.arange(basis.n_l + 1)[:, None], basis.degree, basis.moves)
        known = degree if learnt_up_to is None else np.minimum(degree, max(learnt_up_to, 1))
        whole = moves | (degree == 0)
        trend = (in_time == 1) & (degree == 0)
        fixed = ((in_time == 0) & whole) | trend
        of_shape = np.stack([np.ones(basis.shape), known, in_time, degree == 0, moves], -1) * ~fixed[..., None]

        self.sizes = [str(name) for name in np.unique(learnt) if name]
        """The names of the numbers after the shape's five."""
        self.expected = np.r_[EXPECTED, np.zeros(len(self.sizes))]
        self._spread = np.r_[SPREAD, np.full(len(self.sizes), SENSOR_SPREAD)]
        self._features = np.zeros((unknowns.size, len(self.expected)))
        self._features[: basis.size, : len(EXPECTED)] = of_shape.reshape(basis.size, -1)
        self._features[basis.size :, len(EXPECTED) :] = learnt[:, None] == np.array(self.sizes, str)
        self._of_shape = self._features[:, 0] > 0
        self._most_widening = np.where(self._features[:, 2] > 0, MOST_WIDENING, MOST_LASTING_WIDENING)
        self._unknowns = unknowns

        stated = np.where(stated > 0, stated, 1.0)  # an error that a sensor cannot have has no effect, at any size
        self._base = np.r_[np.select([trend, fixed], [TREND, UNKNOWN], TAIL ** (degree - known)).ravel(), stated]
        self.damping_scale = np.r_[(0.5**in_time * np.where(whole, 1, 0.5**degree / 2)).ravel(), stated / UNKNOWN]
        """How freely each parameter may change in a damped step."""

    def posterior(self, numbers: Array, precision: Arrow, load: Array, widening: Array | float = 1.0) -> Posterior:
        """For data y = A z + noise of unit variance, given as precision = A.T A and load = A.T y.

        The prior may be made wider, which changes nothing wherever the data decide.
        """
        numbers = np.r_[numbers, self.expected[len(numbers) :]]  # format 1 holds the shape's alone
        logarithms = (self._features @ numbers).clip(-25, np.where(self._of_shape, 1, 6))  # so that nothing overflows
        std = self._base * np.exp(logarithms) * widening
        scaled = precision.with_unit_prior(std)
        mean = std * scaled.solve(std * load)
        deviance = scaled.log_determinant() - load @ mean + (((numbers - self.expected) / self._spread) ** 2).sum()
        return Posterior(numbers, std, scaled, mean, float(deviance))

    def learn(self, numbers: Array, precision: Arrow, load: Array, may_leap: bool) -> Posterior:
        """The posterior under the most likely numbers, by Fisher scoring from the given ones or from a `_leap`."""
        best = self.posterior(numbers, precision, load)
        if may_leap and (leap := self._leap(best)).any():
            best = min(best, self.posterior(best.numbers + leap, precision, load), key=lambda trial: trial.deviance)
        for _ in range(SCORING_STEPS):
            score, information = self._score(best)
            change = np.linalg.solve(information, score)
            if change @ score < SETTLED:
                break
            change /= max(1, abs(change / self._spread).max())
            trials = (self.posterior(best.numbers + change / 3**i, precision, load) for i in range(3))
            better = next((trial for trial in trials if trial.deviance < best.deviance), None)
            if better is None:
                break
            best = better
        return best

    def _leap(self, at: Posterior) -> Array:
        """To the sizes that the data show, for errors whose prior is so narrow that the likelihood is flat there."""
        members = self._features[:, len(EXPECTED) :].T
        resolved = 1 - at.precision.inverse_diagonal
        excess, squares = members @ ((at.mean / at.prior_std) ** 2 - resolved), members @ resolved**2 + 1e-300
        stands_out = excess > STANDS_OUT * np.sqrt(2 * squares)
        return np.r_[np.zeros(len(EXPECTED)), np.log1p(np.where(stands_out, excess / squares, 0)) / 2]

    def widening(self, at: Posterior) -> Array:
        """Factors on the prior's deviations that make its thin Gaussian tails good enough for a band.

        The shape's numbers are themselves uncertain, the more so the less detail the data resolve, so each
        coefficient's deviation is raised by one of its own. One constant that is far off moves all points at once.
        """
        covariance = np.linalg.inv(self._score(at)[1])
        doubt = np.sqrt(np.vecdot(self._features @ covariance, self._features))
        factors = np.where(self._of_shape, np.minimum(np.exp(doubt), self._most_widening), 1)
        factors[self._unknowns.of_constants] = CONSTANTS_WIDENING
        common = self._unknowns.of_common
        plausible = np.where(self._features[common].any(1), HIDDEN_WIDENING * self._base[common], 0)
        factors[common] = np.maximum(plausible / at.prior_std[common], 1)
        return factors

    def _score(self, at: Posterior) -> tuple[Array, Array]:
        """The slope of the log likelihood in the numbers, and its expected curvature."""
        resolved = 1 - at.precision.inverse_diagonal
        score = self._features.T @ ((at.mean / at.prior_std) ** 2 - resolved)
        score -= (at.numbers - self.expected) / self._spread**2

        # For the curvature, the sensors' own errors are taken as resolved one by one.
        among_shared = np.eye(len(at.precision.shared)) - at.precision.shared_inverse
        shared, own = np.split(self._features, [len(among_shared)])
        information = shared.T @ among_shared**2 @ shared + own.T * resolved[len(shared) :] ** 2 @ own
        return score, 2 * information + np.diag(self._spread**-2.0)
