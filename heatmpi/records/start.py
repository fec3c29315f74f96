"""When the body was at its initial temperature."""

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .measurements import Measurements

EARLY_SHARE = 0.1
"""A sensor that begins within this share of the record tells how it started."""
SHORTLY = 0.2
"""A first time within this share of the last one may follow a start at t = 0."""
SLACK_NOISES = 4
SLACK_SHARE = 2e-3
"""The median thermometer may start so many times the noise off, plus this share of the swing."""
SINGLE_SLACKS = 3
SINGLE_SHARE = 0.02
"""Any one of them may start so many times that off, plus this share of the swing."""


def first_readings(values: Array) -> tuple[Array, Array]:
    """Row and sensor of the first reading of each sensor that has any."""
    present = np.isfinite(values)
    sensors = np.flatnonzero(present.any(0))
    return present.argmax(0)[sensors], sensors


def origin_of(data: Measurements, rise: Array, *, initial: float, noise: float, swing: float) -> float:
    """The first time if the wall is then at the initial temperature; else 0, if the record leads back to it."""
    time = data.time
    beginning = _Beginning(time, rise)
    slack = SLACK_NOISES * noise + SLACK_SHARE * swing
    candidates = [float(time[0])]
    if 0 < time[0] <= SHORTLY * time[-1]:
        candidates.append(0.0)
    for origin in candidates:
        offset, doubt = beginning.taken_back(origin)
        typical_fits = abs(np.median(offset)) <= slack + np.median(doubt)
        each_fits = abs(offset) <= SINGLE_SLACKS * slack + SINGLE_SHARE * swing + doubt
        if typical_fits and each_fits.all():
            return origin
    offset, _ = beginning.taken_back(time[0])
    worst = abs(offset).argmax()
    where = data.place("temperature", beginning.rows[worst], beginning.sensors[worst])
    unit = " degC" if data.celsius else ""
    raise InputError(
        f"{where}: the record starts at {beginning.first[worst] + initial:.6g}{unit}, "
        f"not at the initial temperature of {initial:.6g}{unit}. "
        "Correct body.initial_temperature, or give the record from before the heating starts"
    )


class _Beginning:
    """The ``first`` readings, at ``rows``, of the ``sensors`` that begin early: a sensor may start late."""

    def __init__(self, time: Array, rise: Array) -> None:
        rows, sensors = first_readings(rise)
        last_early_row = np.searchsorted(time, time[0] + EARLY_SHARE * (time[-1] - time[0]))
        early = rows <= max(rows.min() + 1, last_early_row)
        self.rows = rows[early]
        self.sensors = sensors[early]
        self.first = rise[self.rows, self.sensors]
        self._time = time
        self._rise = rise

    def taken_back(self, origin: float) -> tuple[Array, Array]:
        """Each first reading, taken back to ``origin`` along its early slope, and the size of that step."""
        later = [self._as_far_ahead(sensor, origin) for sensor in self.sensors]
        begins = self._time[self.rows]
        change = self._rise[later, self.sensors] - self.first
        back = change * (begins - origin) / (self._time[later] - begins)
        return self.first - back, abs(back)

    def _as_far_ahead(self, sensor: int, origin: float) -> int:
        """The row of the reading that follows a sensor's first one by as long as that follows the origin."""
        rows = np.flatnonzero(np.isfinite(self._rise[:, sensor]))
        times = self._time[rows]
        index = np.searchsorted(times, 2 * times[0] - origin)
        return int(rows[np.clip(index, 1, len(rows) - 1)])
