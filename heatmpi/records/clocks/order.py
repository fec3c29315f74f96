"""What the order of a table's rows tells of its clock."""

import numpy as np

from ...arrays import Array

IN_ORDER = 0.6
"""Rows are in order if this share of their steps go one way. Of shuffled rows, half do."""
NEAR = 2.5
"""A clock without dates may go back by fewer than this many usual steps, as when two rows have changed places."""


class Unordered(Exception):
    """The time in a ``row`` goes back, and may belong to the same day or to the next."""

    def __init__(self, row: int) -> None:
        self.row = row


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
        try:
            own = _unwrapped(clock[rows], turn)
        except Unordered as error:
            raise Unordered(int(rows[error.row])) from None
        start = own.min() if start is None else start
        times[rows] = own + turn * np.round((start - own.min()) / turn)
    return times


def _unwrapped(clock: Array, turn: float) -> Array:
    steps = np.diff(clock)
    shortest_way = (steps + turn / 2) % turn - turn / 2
    moves = shortest_way[shortest_way != 0]
    if not len(moves):
        return clock
    forward = (moves > 0).mean()
    if max(forward, 1 - forward) < IN_ORDER:
        return _within_half_a_turn(clock, turn)
    direction = 1 if forward > 0.5 else -1
    steps = direction * steps
    usual = np.median(abs(moves))
    turns = (steps < -turn / 2) | ((steps < 0) & (steps + turn <= NEAR * usual))
    times = clock + direction * turn * np.r_[0, turns.cumsum()]
    for row in 1 + np.flatnonzero(~turns & (steps < -NEAR * usual)):
        if times[row] not in times[:row]:  # rows that are repeated will merge, or clash
            raise Unordered(int(row))
    return times


def _within_half_a_turn(clock: Array, turn: float) -> Array:
    """The times of rows in no order. They are known only if the clock stood unread for half a turn."""
    ordered = np.sort(clock)
    gaps = np.diff(ordered, append=ordered[0] + turn)
    if gaps.max() <= turn / 2:
        raise Unordered(1 + int((np.diff(clock) < 0).argmax()))
    return np.where(clock <= ordered[gaps.argmax()], clock + turn, clock)
