"""The noise in a record, estimated from the record alone."""

import numpy as np

from ..arrays import Array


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
    return max(float(np.sqrt(np.mean(differences[differences <= 4.5 * typical] ** 2))), rounding(values)[0])


def rounding(values: Array) -> tuple[float, float]:
    """The RMS error of readings rounded so coarsely that they climb in stairs, and the readings on a stair.

    Differences see little of that error, since neighbouring readings share it. Without stairs: 0 and 1.
    """
    found = []
    for column in values.T[:: 1 + values.shape[1] // 16]:
        changes = np.diff(column[np.isfinite(column)])
        lengths = np.diff(np.flatnonzero(changes))
        if (lengths > 1).sum() >= max(5, len(lengths) / 5):
            found.append((abs(changes[changes != 0]).min() / np.sqrt(12), lengths.mean()))
    error, length = np.median(found, axis=0) if found else (0.0, 1.0)
    return float(error), float(length)
