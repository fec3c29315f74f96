"""Readings that no healthy sensor gives: they are left out, with a warning that says where they are."""

import numpy as np

from ..arrays import Array
from .measurements import Measurements
from .noise import noise_level

FEWEST_READINGS = 5
SIZE_QUANTILE = 0.8
"""A sensor's size is this quantile of its readings, which a few error codes do not move."""
LEAP_NOISES = 15
LEAP_SHARE = 0.1
"""A leap is so many times the noise, plus this share of the size: more than chance or a rounded digit gives."""
EXACT = 1e-4
"""Data with less noise than this share of their size were computed, not measured."""
FROZEN_SHARE = 0.2
"""Equal readings over this share of a sensor's record are no accident of rounding."""
CHANGE_NOISES = 10
CHANGE_SHARE = 0.05
"""A change of so many times the noise, and this share of the size, shows on any living sensor."""
SHARED_JUMP = 0.25
"""A jump is real if the typical sensor makes this share of it at the same time."""
MEDIAN_WIDTH = 5
"""The median of five readings ignores two error codes in a row."""
FEWEST_FOR_SPIKES = 20
"""In fewer readings, a real feature may be as narrow as a spike."""
SPIKE_SPREADS = 6
"""On a steep curve, a spike must also stand out by so many times the spread of its neighbours."""
ABRUPT_READINGS = 2
ABRUPT_SIZES = 10
"""Heating can start abruptly, so the first readings are spikes only at so many times the size."""
COLD_NOISES = 5
COLD_SHARE = 0.02
"""A thermometer is cold within so many times the noise, plus this share of the hottest one's rise."""
HOT_NOISES = 50
HOT_SHARE = 0.5
"""A thermometer is hot beyond so many times the noise, and this share of the hottest one's rise."""


def without_faults(data: Measurements, quantity: str, values: Array, warnings: list[str]) -> Array:
    """``values`` (times, sensors), zero at the start of heating, with NaN put in place of the faults."""
    channels = _Channels(data, quantity, values)
    odd = []
    for sensor, rows in channels.rows.items():
        channel = f"{data.source}, {data.channel(quantity, sensor)}"
        frozen = channels.frozen_rows(sensor)
        if len(frozen):
            values[frozen, sensor] = np.nan
            warnings.append(f"{data.place(quantity, frozen[0], sensor)}: constant from here on, so left out as dead")
        elif quantity == "temperature" and channels.is_detached(sensor):
            values[:, sensor] = np.nan
            warnings.append(f"{channel}: cold between hot neighbours, so left out as dead")
        else:
            odd += [(row, sensor) for row in channels.leaping_rows(sensor)]
        if quantity == "temperature" and np.isfinite(values[:, sensor]).sum() < FEWEST_READINGS:
            values[:, sensor] = np.nan
            if len(rows) < FEWEST_READINGS:
                warnings.append(f"{channel}: too few readings, so left out")
    if odd:
        values[tuple(np.transpose(odd))] = np.nan
        warnings.append(
            f"{data.place(quantity, *odd[0])}: the reading leaps far from its neighbours, like a logger's "
            f"error code, so it is left out ({len(odd)} such in all)"
        )
    return values


class _Channels:
    """The sensors of one quantity, each of which is judged against the others."""

    def __init__(self, data: Measurements, quantity: str, values: Array) -> None:
        present = np.isfinite(values).T
        self.rows = {sensor: np.flatnonzero(column) for sensor, column in enumerate(present) if column.any()}
        self._values = values
        self._directions = data.directions
        self._noise = noise_level(data.time, values)
        self._sizes = {sensor: _size(values[rows, sensor]) for sensor, rows in self.rows.items()}
        self._size = float(np.median(list(self._sizes.values())))
        self._leap = LEAP_NOISES * self._noise + LEAP_SHARE * self._size
        # Part of a wall may really be held constant; only exact data can show that as equal readings.
        self._may_hold = quantity == "temperature" and self._noise < EXACT * self._size

    def frozen_rows(self, sensor: int) -> Array:
        """The rows of a long last run of equal readings, during which the other sensors change."""
        rows = self.rows[sensor]
        tail = rows[_run_starts(self._values[rows, sensor])[-1] :]
        if self._may_hold or len(tail) < max(FEWEST_READINGS, FROZEN_SHARE * len(rows)):
            return rows[:0]
        visible = max(CHANGE_SHARE * self._size, CHANGE_NOISES * self._noise)
        return tail if self._typical_change(tail[0], tail[-1]) > visible else rows[:0]

    def is_detached(self, sensor: int) -> bool:
        """Whether a thermometer shows no rise, though its nearest neighbours on all sides show a large one."""
        hottest = max(self._sizes.values())
        if self._may_hold or self._sizes[sensor] > COLD_NOISES * self._noise + COLD_SHARE * hottest:
            return False
        others = [other for other in self._sizes if other != sensor]
        closeness = self._directions[others] @ self._directions[sensor]
        dimension = self._directions.shape[1]
        nearest = np.argsort(-closeness)[: 2 * dimension]
        rises = [self._sizes[others[index]] for index in nearest]
        return len(rises) > 2 and min(rises) > max(HOT_SHARE * hottest, HOT_NOISES * self._noise)

    def leaping_rows(self, sensor: int) -> Array:
        """The rows of spikes, and of runs of equal readings into which this sensor alone jumps."""
        rows = self.rows[sensor]
        readings = self._values[rows, sensor]
        faulty = _spikes(readings, self._leap, self._size)
        starts = _run_starts(readings)
        stops = np.r_[starts[1:], len(readings)]
        repeated = (starts > 0) & (stops - starts > 1)
        for start, stop in zip(starts[repeated], stops[repeated], strict=True):
            jump = abs(readings[start] - readings[start - 1])
            recovers = faulty[start - 1]
            if jump <= self._leap or recovers:
                continue
            if not self._typical_change(rows[start - 1], rows[start]) > SHARED_JUMP * jump:
                faulty[start:stop] = True
        return rows[faulty]

    def _typical_change(self, first: int, last: int) -> float:
        """How much the median sensor changes between two rows."""
        return float(np.nanmedian(ranges(self._values[first : last + 1])))


def ranges(values: Array) -> Array:
    """Each sensor's highest reading less its lowest; NaN if it has none."""
    return np.fmax.reduce(values) - np.fmin.reduce(values)


def _size(readings: Array) -> float:
    return float(np.quantile(abs(readings), SIZE_QUANTILE))


def _run_starts(readings: Array) -> Array:
    """Where each run of equal readings begins."""
    return np.flatnonzero(np.r_[True, readings[1:] != readings[:-1]])


def _spikes(readings: Array, leap: float, size: float) -> Array:
    """Which readings stand far out from the median of those round them."""
    if len(readings) < FEWEST_FOR_SPIKES:
        return np.zeros(len(readings), bool)
    padded = np.pad(readings, MEDIAN_WIDTH // 2, "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, MEDIAN_WIDTH)
    _, low, middle, high, _ = np.sort(windows).T
    spikes = abs(readings - middle) > leap + SPIKE_SPREADS * (high - low)
    spikes[:ABRUPT_READINGS] &= abs(readings[:ABRUPT_READINGS]) > ABRUPT_SIZES * size
    return spikes
