"""The flux readings that a shape is to explain, and the noise in a record."""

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

    def misfit_ratio(self, residual: Array) -> float:
        """The RMS residual over the noise."""
        return float(np.sqrt(self.mean_square(residual)) / self.noise)


def noise_level(times: Array, values: Array) -> float:
    """Standard deviation of white noise in smooth series (times, sensors), found without any model.

    A fourth divided difference in sqrt(t), in which a flux starts smoothly, all but removes the signal.
    Where it does not, as at a kink, the difference stands out and is left aside.
    """
    sensor, row = np.nonzero(np.isfinite(values.T))
    t, y = np.sqrt(times - times[0])[row], values[row, sensor]
    width = 5
    windows = [slice(i, max(i, len(t) - width + 1 + i)) for i in range(width)]
    valid = sensor[windows[0]] == sensor[windows[-1]]
    if not valid.any():
        return 0.0
    total, norm = np.zeros(valid.sum()), np.zeros(valid.sum())
    for window in windows:
        weight = 1 / np.prod([(t[window] - t[other])[valid] for other in windows if other != window], 0)
        total += weight * y[window][valid]
        norm += weight**2
    differences = abs(total) / np.sqrt(norm)
    typical = np.quantile(differences, 0.75) / 1.15
    return float(np.sqrt(np.mean(differences[differences <= 4.5 * typical] ** 2)))
