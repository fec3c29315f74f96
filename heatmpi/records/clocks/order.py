"""What the order of a table's rows tells of its clock."""

import numpy as np

from ...arrays import Array
from .dates import Misplaced

IN_ORDER = 0.6
"""Rows are in order if this share of their steps go one way. Of shuffled rows, half do."""
NEAR = 2.5
"""A clock without dates may go back by fewer than this many usual steps, as when two rows have changed places."""
UNORDERED = (
    "has no date, and is earlier than the row before, so it may lie on the same day or on the next. "
    "Export the dates too; or if the rows are evenly spaced, give data.time_step"
)


def rows_by_series(series: Array) -> list[Array]:
    """The indices of the rows that share each label, in their order."""
    order = np.argsort(series, kind="stable")
    return np.split(order, 1 + np.flatnonzero(np.diff(series[order])))


def in_logging_order(rows: Array, times: Array) -> Array:
    """The rows, reversed if the newest comes first."""
    return rows[::-1] if np.sign(np.diff(times[rows])).sum() < 0 else rows


def unwrapped(clock: Array, turn: float, series: Array) -> Array:
    """The readings of a clock that starts again after each ``turn``, as a time that goes on.

    If the rows of each of the ``series`` stand together, the series are taken to begin within half a turn of the first.
    """
    groups = rows_by_series(series)
    if np.count_nonzero(np.diff(series)) >= len(groups):
        groups = [np.arange(len(clock))]
    times = np.empty(len(clock))
    start = None
    for rows in groups:
        own = _unwrapped(clock[rows], turn, rows)
        start = own.min() if start is None else start
        times[rows] = own + turn * np.round((start - own.min()) / turn)
    return times


def _unwrapped(clock: Array, turn: float, rows: Array) -> Array:
    """The times of one series, whose rows may run forwards or backwards. ``rows`` are their indices, for errors."""
    steps = np.diff(clock)
    shortest_way = (steps + turn / 2) % turn - turn / 2
    moves = shortest_way[shortest_way != 0]
    if not len(moves):
        return clock
    forward = (moves > 0).mean()
    if max(forward, 1 - forward) < IN_ORDER:
        return _within_half_a_turn(clock, turn, rows)
    direction = 1 if forward > 0.5 else -1
    steps = direction * steps
    usual = np.median(abs(moves))
    is_usual_after_a_turn = (steps < 0) & (steps + turn <= NEAR * usual)
    turns = (steps < -turn / 2) | is_usual_after_a_turn
    times = clock + direction * turn * np.r_[0, turns.cumsum()]
    for row in 1 + np.flatnonzero(~turns & (steps < -NEAR * usual)):
        if times[row] not in times[:row]:  # rows that are repeated will merge, or clash
            raise Misplaced(int(rows[row]), UNORDERED)
    return times


def _within_half_a_turn(clock: Array, turn: float, rows: Array) -> Array:
    """The times of rows in no order. They are known only if the clock stood unread for half a turn."""
    ordered = np.sort(clock)
    gaps = np.diff(ordered, append=ordered[0] + turn)
    if gaps.max() <= turn / 2:
        raise Misplaced(int(rows[1 + (np.diff(clock) < 0).argmax()]), UNORDERED)
    return np.where(clock <= ordered[gaps.argmax()], clock + turn, clock)
