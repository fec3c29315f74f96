"""Readings that no healthy sensor gives: they are left out, with a warning that says where they are."""

import numpy as np

from ..arrays import Array
from .measurements import Measurements
from .noise import noise_level

FEWEST_READINGS = 5


def without_faults(data: Measurements, quantity: str, values: Array, warnings: list[str]) -> Array:
    """``values`` (times, sensors), zero at the start of heating, with NaN put in place of the faults."""
    noise = noise_level(data.time, values)
    series = {s: np.flatnonzero(column) for s, column in enumerate(np.isfinite(values).T) if column.any()}
    sizes = {s: float(np.quantile(abs(values[rows, s]), 0.8)) for s, rows in series.items()}
    size = float(np.median(list(sizes.values())))
    leap, odd = 15 * noise + 0.1 * size, []
    # Part of a wall may really be held constant; only exact data can show that as equal readings.
    may_hold = quantity == "temperature" and noise < 1e-4 * size

    for sensor, rows in series.items():
        y = values[rows, sensor]
        starts = np.flatnonzero(np.r_[True, y[1:] != y[:-1]])
        tail = rows[starts[-1] :]
        frozen = len(tail) >= max(FEWEST_READINGS, len(rows) / 5) and not may_hold
        if frozen and _typical_change(values, tail[0], tail[-1]) > max(0.05 * size, 10 * noise):
            values[tail, sensor] = np.nan
            warnings.append(f"{data.place(quantity, tail[0], sensor)}: constant from here on, so left out as dead")
        elif quantity == "temperature" and not may_hold and _is_detached(data, sensor, sizes, noise):
            values[:, sensor] = np.nan
            warnings.append(
                f"{data.source}, {data.channel(quantity, sensor)}: cold between hot neighbours, so left out as dead"
            )
        else:
            faulty = _spikes(y, leap, size)
            for start, stop in zip(starts[1:], [*starts[2:], len(y)], strict=True) if len(starts) > 1 else ():
                if stop - start > 1 and (jump := abs(y[start] - y[start - 1])) > leap:
                    healthy = faulty[start - 1] or _typical_change(values, rows[start - 1], rows[start]) > jump / 4
                    faulty[start:stop] |= not healthy
            odd += [(row, sensor) for row in rows[faulty]]
        if quantity == "temperature" and np.isfinite(values[:, sensor]).sum() < FEWEST_READINGS:
            values[:, sensor] = np.nan
            if len(rows) < FEWEST_READINGS:
                warnings.append(f"{data.source}, {data.channel(quantity, sensor)}: too few readings, so left out")
    if odd:
        values[tuple(np.transpose(odd))] = np.nan
        warnings.append(
            f"{data.place(quantity, *odd[0])}: the reading leaps far from its neighbours, like a logger's "
            f"error code, so it is left out ({len(odd)} such in all)"
        )
    return values


def _typical_change(values: Array, first: int, last: int) -> float:
    """How much the median sensor changes between two rows."""
    span = values[first : last + 1]
    return float(np.nanmedian(np.fmax.reduce(span) - np.fmin.reduce(span)))


def _spikes(y: Array, leap: float, size: float) -> Array:
    """Which readings stand far out from the median of five. The first two may: heating can start abruptly."""
    if len(y) < 4 * FEWEST_READINGS:
        return np.zeros(len(y), bool)
    low, middle, high = np.sort(np.lib.stride_tricks.sliding_window_view(np.pad(y, 2, "reflect"), 5)).T[1:4]
    spikes = abs(y - middle) > leap + 6 * (high - low)
    spikes[:2] &= abs(y[:2]) > 10 * size
    return spikes


def _is_detached(data: Measurements, sensor: int, sizes: dict[int, float], noise: float) -> bool:
    """Whether a thermometer shows no rise, though its nearest neighbours on all sides show a large one."""
    if sizes[sensor] > 5 * noise + 0.02 * max(sizes.values()):
        return False
    others, directions = [other for other in sizes if other != sensor], data.directions
    nearest = np.argsort(-directions[others] @ directions[sensor])[: 2 * directions.shape[1]]
    rises = [sizes[others[index]] for index in nearest]
    return len(rises) > 2 and min(rises) > max(0.5 * max(sizes.values()), 50 * noise)
