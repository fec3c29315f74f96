"""The readings that the parameters are to explain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..forward.jacobian import Whitening


@dataclass(frozen=True)
class Readings:
    """``values`` (times, sensors), NaN where there is no reading."""

    times: Array
    values: Array
    noise: Array
    """The standard deviation of each sensor's error."""
    weights: Array
    """Of the squared residuals in J, (times, sensors)."""

    @cached_property
    def present(self) -> Array:
        return np.isfinite(self.values)

    @cached_property
    def count(self) -> int:
        return int(self.present.sum())

    @cached_property
    def whitening(self) -> Whitening:
        return Whitening(self.present / self.noise)

    @cached_property
    def signal(self) -> float:
        """The root mean square of the readings, in units of their noise."""
        return float(np.sqrt(np.nanmean((self.values / self.noise) ** 2)))

    def residual(self, fit: Array) -> Array:
        """fit - values, and 0 where there is no reading."""
        return np.where(self.present, fit - self.values, 0.0)

    def misfit_ratio(self, residual: Array) -> float:
        """The root mean square of the residual, in units of the noise."""
        return float(np.linalg.norm(residual / self.noise) / np.sqrt(self.count))

    def relative_misfit(self, residual: Array) -> float:
        """The residual, or the noise if that is larger, over the signal."""
        return max(1.0, self.misfit_ratio(residual)) / self.signal
