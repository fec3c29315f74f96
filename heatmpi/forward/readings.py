"""The flux readings that a shape is to explain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..geometry.surface import Wall


@dataclass(frozen=True)
class Readings:
    """``flux`` (times, sensors), NaN where there is no reading, with noise of standard deviation ``noise``."""

    wall: Wall
    times: Array
    directions: Array
    flux: Array
    noise: float

    @cached_property
    def present(self) -> Array:
        return np.isfinite(self.flux)

    @cached_property
    def count(self) -> int:
        return int(self.present.sum())

    @cached_property
    def size(self) -> float:
        """The root mean square of the flux."""
        return float(np.sqrt(np.nanmean(self.flux**2)))

    @cached_property
    def weights(self) -> Array:
        """Weights (times, sensors) that turn a sum over the readings into the integral in J.

        They are the trapezoidal rule for a full, regular record. Missing readings pass theirs to the rest.
        """
        wall = self.wall.fine
        area = wall.grid.interpolation(self.directions) @ (wall.weights[0] / wall.grid.weights)
        edges = np.r_[self.times[0], (self.times[1:] + self.times[:-1]) / 2, self.times[-1]]
        weights = np.outer(np.diff(edges), area) * self.present
        return weights * (wall.weights.sum() * (self.times[-1] - self.times[0]) / weights.sum())

    def residual(self, fit: Array) -> Array:
        """fit - flux, and 0 where there is no reading."""
        return np.where(self.present, fit - self.flux, 0.0)

    def mean_square(self, residual: Array) -> float:
        return float(np.vdot(residual, residual)) / self.count

    def relative_misfit(self, residual: Array) -> float:
        """The RMS residual, or the noise if that is larger, over the RMS flux."""
        return max(self.noise, self.mean_square(residual) ** 0.5) / self.size

    def misfit_ratio(self, residual: Array) -> float:
        """The RMS residual over the noise."""
        return float(np.sqrt(self.mean_square(residual)) / self.noise)
