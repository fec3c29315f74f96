"""The Gaussian posterior of a linearised problem."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from .correlation import Correlation
from .direct import DirectData
from .normal import Normal


@dataclass(frozen=True)
class Posterior:
    """The posterior of the parameters less the prior's mean, given the logarithms of the ``hyperparameters``."""

    hyperparameters: Array
    prior_std: Array
    correlation: Correlation
    precision: Normal
    """The posterior precision in units of ``prior_std``, in which it is well scaled. Its inverse is called C."""
    mean: Array
    deviance: float
    """-2 log of the evidence times the hyperprior, up to a constant."""
    occam: float
    """The Occam factor's part of the deviance, which does not depend on how well the mean fits."""
    direct: DirectData | None = None

    @cached_property
    def std(self) -> Array:
        return self.prior_std * np.sqrt(self.precision.inverse_diagonal.clip(0))

    def inverse_columns(self, index: slice) -> Array:
        """A few columns of C, (parameters, columns)."""
        everyone = np.arange(len(self.mean))
        return self.precision.solve(1.0 * (everyone[:, None] == everyone[index]))

    def covariance(self, index: Array) -> Array:
        """The covariance (..., n, n) within each row of parameters (..., n). Splines in one row must be neighbours."""
        rows, columns = index[..., None], index[..., None, :]
        return self.prior_std[rows] * self.precision.inverse_at(rows, columns) * self.prior_std[columns]

    def held_covariance(self, rows: Array, columns: Array) -> Array:
        """Entries of the covariance in rows that this rank holds. All ranks must call it, each for its own."""
        return self.prior_std[rows] * self.precision.held_inverse_at(rows, columns) * self.prior_std[columns]

    def draws(self, standard: Array) -> Array:
        """Departures from the mean (parameters, count), for as many standard normal numbers."""
        return self.prior_std[:, None] * self.precision.draws(standard)

    def times_covariance(self, rows: Array, columns: Array, values: Array) -> Array:
        """The diagonal of M @ C, for a sparse matrix M with entries where the correlation has its."""
        size = len(self.mean)
        covariances = np.r_[self.precision.inverse_diagonal, self.precision.inverse_at(rows[size:], columns[size:])]
        return np.bincount(rows, values * covariances)

    @cached_property
    def resolved(self) -> Array:
        """The diagonal of the resolution matrix: the share of each parameter that the data decide, not the prior."""
        return 1 - self.times_covariance(*self.correlation.entries)

    def penalty(self, offset: Array) -> float:
        """-2 log of the prior times the direct data's likelihood, at parameters that differ so from its mean."""
        scaled = offset / self.prior_std
        of_direct = (self.direct.residual(offset) ** 2).sum() if self.direct else 0.0
        return float(scaled @ (self.correlation @ scaled) + of_direct)
