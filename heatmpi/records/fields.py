"""A measured condition at any time and place, from readings at some.

Readings are (times, sensors), of order 1, and NaN where missing. A field is called with times and directions,
and gives (times, points).
"""

import numpy as np

from ..arrays import Array
from ..geometry.stencil import Stencil
from .joining import Joiner
from .smoothing import series_noise, smoothed

LEAP = 8
"""A first change this many times the next ones, noise included, is a switch at the start."""


def is_switched_on(times: Array, readings: Array) -> bool:
    """Whether the readings at t = 0 are those from before a switch."""
    if times[0] > 0 or len(times) < 4:
        return False
    changes = np.nan_to_num(np.diff(readings[:4], axis=0))
    rates = np.linalg.norm(changes, axis=1) / np.diff(times[:4])
    of_noise = series_noise(times[1:], readings[1:]) * np.sqrt(readings.shape[1]) / (times[1] - times[0])
    return bool(rates[0] > LEAP * (rates[1:].max() + of_noise))


class SmoothField:
    """Smoothed in time. A wall temperature needs that where flux is fitted, which differentiates its noise."""

    corners = np.empty(0)

    def __init__(self, times: Array, directions: Array, readings: Array, duration: float, from_zero: bool) -> None:
        self._knots, values, variances = smoothed(times, readings, duration, from_zero)
        self._joiner = Joiner(directions, values, variances)
        amplitudes = np.array([self._joiner.amplitudes(*row) for row in zip(values, variances, strict=True)])
        self._amplitudes = np.pad(amplitudes, [(len(self._knots) - len(values), 0), (0, 0)])

    def __call__(self, times: Array, directions: Array) -> Array:
        return Stencil(self._knots, times).apply(self._amplitudes) @ self._joiner.modes(directions)


class InterpolatedField:
    """Through the readings, without overshoot at a switch. Conduction itself averages their noise."""

    def __init__(self, times: Array, directions: Array, readings: Array, duration: float, from_zero: bool) -> None:
        from scipy.interpolate import PchipInterpolator

        variances = np.full(readings.shape[1], series_noise(times, readings) ** 2)
        if from_zero and times[0] > 0:
            times = np.r_[0, times]
            readings = np.pad(readings, [(1, 0), (0, 0)])
        values = np.stack([_without_gaps(times, series) for series in readings.T], -1)
        self._joiner = Joiner(directions, values, np.broadcast_to(variances, values.shape))
        self._curves = PchipInterpolator(times, self._joiner.amplitudes(values, variances))
        self.corners = times

    def __call__(self, times: Array, directions: Array) -> Array:
        # Before the first reading the field goes on for at most one more interval, and is then held.
        earliest = 2 * self.corners[0] - self.corners[1]
        return self._curves(np.maximum(times, earliest)) @ self._joiner.modes(directions)


def _without_gaps(times: Array, series: Array) -> Array:
    present = np.isfinite(series)
    return np.interp(times, times[present], series[present])
