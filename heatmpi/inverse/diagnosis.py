"""Tests of the readings against a solid body, which need no recovered shape."""

import numpy as np

from ..arrays import Array
from .objective import Evaluation, Objective
from .readings import Readings

NO_VOID = "no void"
EARLY = (0.025, 0.05)
"""Until the first time, a void 0.25 from the wall changes the flux by 2%. A sparse record may wait for the second."""
SIGNIFICANT = 5
"""Standard deviations by which a void's trace must stand out, on any of many sensors."""


def within_noise(readings: Readings, residual: Array) -> bool:
    """An estimated noise level is itself uncertain, the more so the fewer the readings."""
    return readings.misfit_ratio(residual) <= 1.12 + 3 / np.sqrt(readings.count)


def shows_no_void(objective: Objective, start: Evaluation, grid_error: float) -> bool:
    """Whether a solid body fits the readings, with no trace of what a void like the first guess would add."""
    readings = objective.readings
    residual = readings.residual(objective.solid_fit)
    allowance = (0.002 + 2 * min(grid_error, 0.005)) * readings.signal  # for the errors of grid and heating
    if not (within_noise(readings, residual) or readings.misfit_ratio(residual) < allowance):
        return False
    # The trace may be on the sensors near the void, or on all of them.
    trace = readings.whitening(start.prediction.readings - objective.solid_fit)
    sums = -(trace * readings.whitening(residual)).sum(0)
    squares = (trace**2).sum(0)
    counts = readings.present.sum(0)
    sums, squares, counts = (np.r_[by_sensor, by_sensor.sum()] for by_sensor in (sums, squares, counts))
    unseen = (sums <= np.sqrt(squares) * (SIGNIFICANT + allowance * np.sqrt(counts))).all()
    return objective.ranks.agree(bool(unseen))


def early_flux_ratio(objective: Objective, grid_error: float) -> float | None:
    """In the paper's set-up: the first readings over a solid body's, if that clearly differs from 1.

    They depend on the material alone, as conductivity / sqrt(diffusivity). The misfit is a poor judge of
    that, since a void which starts at the wall and retreats can mimic too high a value.
    """
    if not objective.problem.experiment.is_papers:
        return None
    readings = objective.readings
    first = readings.times[readings.times > 0][0]
    rows = (readings.times > 0) & (readings.times <= np.clip(first, *EARLY))
    solid = readings.whitening(objective.solid_fit)[rows]
    read = readings.whitening(np.nan_to_num(readings.values))[rows]
    squares = (solid**2).sum(0)
    used = squares > squares.max() / 10
    if not used.any():
        return None
    ratio = float(np.median((solid * read).sum(0)[used] / squares[used]))
    typical = np.sqrt(squares.sum() / readings.present[rows].sum())
    doubt = SIGNIFICANT / np.sqrt(squares[used].sum()) + 2 * grid_error * readings.signal / typical
    return ratio if abs(ratio - 1) > 0.04 + doubt else None
