"""The error of the readings (the sensors' noise and the model's error), and the map that whitens it."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ..arrays import Array
from ..linalg.recurrence import accumulated


@dataclass(frozen=True)
class Noise:
    """The error model, with one entry per sensor in each array.

    A sensor's noise has the covariance  white [t = s] + correlated exp(-|t - s| / time).
    The model's error has the variance ``model``, and a ``span`` of time holds one independent value of it.
    It has no spectrum that could be trusted, so every frequency is given the power that it has at the lowest.
    The fit so stays one of least squares, and does not turn to the fast detail that the model gets worst.
    """

    white: Array
    correlated: Array
    time: Array
    model: Array
    span: Array

    @classmethod
    def of_size(cls, std: Array) -> "Noise":
        return cls(std**2, 0 * std, np.ones_like(std), 0 * std, 0 * std)

    @property
    def of_sensors(self) -> Array:
        """The standard deviation of each sensor's own noise, without the model's error."""
        return np.sqrt(self.white + self.correlated)

    def without_discrepancy(self) -> "Noise":
        return replace(self, model=0 * self.model)

    def share_of_model(self, times: Array) -> float:
        """The model error's share of the variance of a mean over many readings, averaged over the sensors."""
        of_model = self.model * np.maximum(self.span / np.median(np.diff(times)), 1)
        return float(np.mean(of_model / (of_model + self.of_sensors**2)))

    def table(self) -> Array:
        """The fields as one array (5, sensors), from which ``Noise(*table)`` restores them."""
        return np.array([getattr(self, field.name) for field in fields(self)])

    def whitening(self, times: Array, counts: Array) -> "Whitening":
        """The whitening map for values that are each a mean of ``counts`` (times, sensors) readings."""
        repeats = np.maximum(self.span / widths(times)[:, None], 1)
        white = self.white + self.model * repeats * np.maximum(counts, 1)
        return Whitening(times, counts, white, self.correlated, self.time)


def widths(times: Array) -> Array:
    """The span of time that each reading stands for. One beside a pause does not stand for the pause."""
    steps = np.diff(times)
    before, after = np.r_[steps[0], steps], np.r_[steps, steps[-1]]
    return np.minimum((before + after) / 2, 2 * np.minimum(before, after))


class Whitening:
    """The map W to independent errors of unit variance: a Kalman filter's innovations, over their standard deviations.

    ``counts`` is (times, series), and the other arrays broadcast to that. A count below 1 is an outlier's weight.
    """

    def __init__(self, times: Array, counts: Array, white: Array, correlated: Array, time: Array) -> None:
        with np.errstate(divide="ignore"):
            # A suspected outlier may be off by a multiple of the whole error, however small the white part is.
            variances = np.maximum(white / counts, (white + correlated) / counts - correlated)
        self._is_white = not correlated.any()
        if not self._is_white:
            self._decay = np.exp(-np.diff(times, append=np.inf)[:, None] / time)
            renewed = correlated * (1 - self._decay**2)
            self._gain = np.empty_like(variances)
            unforeseen = correlated
            for row, variance in enumerate(variances):
                variance += unforeseen
                self._gain[row] = unforeseen / variance
                unforeseen = self._decay[row] ** 2 * unforeseen * (1 - self._gain[row]) + renewed[row]
        self._scale = variances**-0.5

    def __call__(self, values: Array, series: Array | slice = slice(None)) -> Array:
        """W @ values, for values (times, some series, ...)."""
        to_values = (slice(None), series, *(None,) * (values.ndim - 2))
        if self._is_white:
            return self._scale[to_values] * values
        decay, gain = self._decay[to_values], self._gain[to_values]
        foreseen = accumulated(decay * (1 - gain), decay * gain * values)
        innovations = values.copy()
        innovations[1:] -= foreseen[:-1]
        innovations *= self._scale[to_values]
        return innovations

    def log_determinant(self) -> Array:
        """The log determinant of each series' covariance matrix, (series,)."""
        return -2 * np.log(np.where(self._scale > 0, self._scale, 1)).sum(0)
