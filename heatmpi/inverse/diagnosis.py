"""Tests of the readings against a solid body, which need no recovered shape."""

import numpy as np

from ..arrays import Array
from ..forward.model import Model
from ..forward.readings import Readings

NO_VOID = "no void"
EARLY = (0.025, 0.05)
"""Until the first time, a void 0.25 from the wall changes the flux by 2%. A sparse record may wait for the second."""


def within_noise(readings: Readings, residual: Array) -> bool:
    """An estimated noise level is itself uncertain, the more so the fewer the readings."""
    return readings.misfit_ratio(residual) <= 1.12 + 3 / np.sqrt(readings.count)


def abrupt_heating(model: Model, residual: Array) -> int | None:
    """The row of a corner in the heating, if the fit misses the readings only around such corners.

    There the flux depends on the wall temperature between its readings, which the record does not hold.
    """
    readings = model.problem.readings
    by_row = (residual**2).sum(1)
    worst, calm = int(by_row.argmax()), by_row <= np.quantile(by_row, 0.85)
    if not within_noise(readings, residual * calm[:, None] * np.sqrt(readings.count / readings.present[calm].sum())):
        return None
    times = np.linspace(0, readings.times[-1], 201)
    bends = abs(np.diff(model.problem.heating(times, readings.directions), 2, axis=0)).mean(1)
    near = abs(times[1:-1] - readings.times[worst]) <= 0.04 * times[-1]
    return worst if bends[near].max() > max(4 * bends.mean(), 1e-4) else None


def shows_no_void(model: Model, grid_error: float) -> bool:
    """Whether a solid body fits the readings, with no trace of the extra heat that a cold void draws."""
    readings = model.problem.readings
    excess = -readings.residual(model.solid_fit)
    allowance = (0.002 + 2 * min(grid_error, 0.005)) * readings.size
    if not (within_noise(readings, excess) or readings.mean_square(excess) < allowance**2):
        return False
    # A void's signal grows with time, on the sensors near it or on all of them.
    trace = readings.present * model.solid_fit * readings.times[:, None]
    sums, squares = (trace * excess).sum(0), (trace**2).sum(0)
    sums, squares = np.r_[sums, sums.sum()], np.r_[squares, squares.sum()]
    counts = np.r_[readings.present.sum(0), readings.count]
    return bool((sums <= np.sqrt(squares) * (5 * readings.noise + allowance * np.sqrt(counts))).all())


def early_flux_ratio(model: Model, grid_error: float) -> float | None:
    """The first readings over a solid body's, at the median sensor, if that clearly differs from 1.

    They depend on the material alone, as conductivity / sqrt(diffusivity). The misfit is a poor judge of
    that, since a void which starts at the wall and retreats can mimic too high a value.
    """
    readings = model.problem.readings
    first = readings.times[readings.times > 0][0]
    rows = (readings.times > 0) & (readings.times <= np.clip(first, *EARLY))
    solid = model.solid_fit[rows] * readings.present[rows]
    squares = (solid**2).sum(0)
    if not (used := squares > squares.max() / 10).any():
        return None
    ratio = float(np.median((solid * np.nan_to_num(readings.flux[rows])).sum(0)[used] / squares[used]))
    typical = np.sqrt(squares.sum() / readings.present[rows].sum())
    doubt = 5 * readings.noise / np.sqrt(squares[used].sum()) + 2 * grid_error * readings.size / typical
    return ratio if abs(ratio - 1) > 0.04 + doubt else None
