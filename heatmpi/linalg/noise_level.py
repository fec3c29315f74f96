"""The noise, the rounding and the course of a series, estimated from the series alone."""

import math

import numpy as np

from ..arrays import Array

WIDTH = 5
"""The number of readings in a fourth difference."""
QUARTILE = 1.15
"""The number of standard deviations within which three quarters of a Gaussian's values lie."""
STANDS_OUT = 4.5
"""The standard deviations beyond which a difference is signal. Gaussian noise goes so far under once in 100,000."""
SAMPLED_SENSORS = 16
"""The most sensors that are searched for rounding, since the sensors of one quantity are rounded alike."""
FEWEST_STAIRS = 5
ONE_STAIR_IN = 5
"""Rounding needs `FEWEST_STAIRS` runs of equal readings, and one in `ONE_STAIR_IN` of all runs. Fewer may be chance."""
MOST_READINGS = 500_000
STRETCHES = 100
"""The noise of a longer record is taken from `STRETCHES` stretches of `MOST_READINGS` in all, which fix it to 0.2%."""


def noise_level(times: Array, values: Array) -> float:
    """Standard deviation of white noise in smooth series (times, sensors), found without any model.

    A fourth divided difference in sqrt(t), in which a flux starts smoothly, all but removes the signal.
    Where it does not, as at a kink, the difference stands out and is left aside.
    """
    present = np.flatnonzero(np.isfinite(values.T))
    stretch = np.zeros(len(present), np.int8)
    if len(present) > MOST_READINGS:
        stretch, offset = np.divmod(np.arange(MOST_READINGS), MOST_READINGS // STRETCHES)
        present = present[stretch * (len(present) // STRETCHES) + offset]
    sensor, row = np.divmod(present, len(times))
    t = np.sqrt(times[row] - times[0])
    y = values[row, sensor]
    windows = [slice(i, max(i, len(t) - WIDTH + 1 + i)) for i in range(WIDTH)]
    valid = (sensor[windows[0]] == sensor[windows[-1]]) & (stretch[windows[0]] == stretch[windows[-1]])
    if not valid.any():
        return 0.0
    nodes = [t[window][valid] for window in windows]
    total, norm = np.zeros((2, len(nodes[0])))
    for node, window in zip(nodes, windows, strict=True):
        weight = 1 / math.prod(node - other for other in nodes if other is not node)
        total += weight * y[window][valid]
        norm += weight**2
    differences = abs(total) / np.sqrt(norm)
    typical = np.quantile(differences, 0.75) / QUARTILE
    of_noise = differences[differences <= STANDS_OUT * typical]
    level = float(np.sqrt(np.mean(of_noise**2)))
    return max(level, rounding(values)[0])


def rounding(values: Array) -> tuple[float, float]:
    """The RMS error of readings rounded so coarsely that they climb in stairs, and the mean length of a stair.

    Differences see little of that error, since neighbouring readings share it. Without stairs, the result is (0, 1).
    """
    found = []
    for column in values.T[:: 1 + values.shape[1] // SAMPLED_SENSORS]:
        changes = np.diff(column[np.isfinite(column)])
        if changes.all():
            continue
        lengths = np.diff(np.flatnonzero(changes))
        if (lengths > 1).sum() >= max(FEWEST_STAIRS, len(lengths) / ONE_STAIR_IN):
            found.append((abs(changes[changes != 0]).min() / np.sqrt(12), lengths.mean()))
    error, length = np.median(found, axis=0) if found else (0.0, 1.0)
    return float(error), float(length)


def running_median(values: Array, reach: int) -> Array:
    """The median of the 2 ``reach`` + 1 values round each one. Those at either end take the nearest whole window's."""
    if len(values) <= 2 * reach:
        return running_median(np.pad(values, reach, "reflect"), reach)[reach:-reach]
    windows = np.array([values[shift : len(values) - 2 * reach + shift] for shift in range(2 * reach + 1)])
    windows.sort(axis=0)
    medians = windows[reach]
    return np.concatenate([medians[:1].repeat(reach), medians, medians[-1:].repeat(reach)])


def runs_of(values: Array, gap: float = 0.0) -> tuple[Array, Array]:
    """Where each run of finite values starts, and where it stops. A step of more than ``gap`` ends a run."""
    bounds = np.concatenate([[True], abs(values[1:] - values[:-1]) > gap, [True]]).nonzero()[0]
    return bounds[:-1], bounds[1:]
