"""Clocks that follow summer time: from their readings to UTC, and noticing them where no zone is given.

A local time is a clock's reading, in seconds since it read 1970-01-01. An offset is local time less UTC.
"""

import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ...arrays import Array
from ...case.zones import zone_names
from .dates import DAY, HOUR, Misplaced, offset_at
from .order import in_logging_order, rows_by_series

EVEN = 1.25
"""Steps of up to this many times the usual one leave no gap."""
USUAL_STEPS = (0.05, 0.95)
"""The quantiles between which a record's steps are usual."""
SLACK = 600
"""The most seconds of readings that a logger may lose while its clock is changed, if that is two steps or fewer."""
SHIFTS = (HOUR, -HOUR, HOUR // 2, -HOUR // 2)
"""The seconds by which clocks are put forward or back."""
MOST_ODD_STEPS = 100
"""The most odd steps that are looked up in every zone. With more, some would meet a change of the clocks by chance."""


def offsets_in(zone: datetime.tzinfo, local: Array, series: Array) -> Array:
    """The offset of each local time, in the order of the rows. ``series`` labels the rows of one tag or sensor.

    In the hour that repeats, the order of the rows tells the first pass from the second. Where it cannot, NaN.
    """
    first, second = both_offsets(zone, local)
    is_skipped = first < second
    if is_skipped.any():
        raise Misplaced(
            int(is_skipped.argmax()),
            f"does not exist in {zone}, whose clocks skip that hour. "
            "If the logger ignores summer time, set data.time_zone to its offset from UTC, such as +01:00",
        )
    offsets = np.where(first == second, first, np.nan)
    if np.isnan(offsets).any():
        for rows in (np.arange(len(local)), *rows_by_series(series)):
            rows = in_logging_order(rows, local)
            is_open = np.isnan(offsets[rows])
            offsets[rows[is_open]] = _by_order(local[rows], first[rows], second[rows])[is_open]
    return offsets


def both_offsets(zone: datetime.tzinfo, local: Array) -> tuple[Array, Array]:
    """Each local time's offset before a change of the clocks, and after it. They differ only within that change."""
    days = np.unique(local // DAY)
    day = days.searchsorted(local // DAY)
    before = np.array([offset_at(zone, DAY * (each - 1)) for each in days])[day]
    after = np.array([offset_at(zone, DAY * (each + 2)) for each in days])[day]
    near = before != after  # only the days around a change are looked up minute by minute
    minutes, minute = np.unique(local[near] // 60, return_inverse=True)
    for fold, offsets in enumerate((before, after)):
        offsets[near] = np.array([offset_at(zone, 60 * each, fold) for each in minutes])[minute]
    return before, after


def _by_order(local: Array, first: Array, second: Array) -> Array:
    """The offsets of one series in the order of logging. Each stretch of rows in a repeated hour is settled alone."""
    offsets = first.astype(float)
    edges = np.flatnonzero(np.diff(first != second, prepend=False, append=False))
    usual = np.median(np.diff(local)) if len(local) > 1 else 0.0
    for start, stop in edges.reshape(-1, 2):
        turn = _second_pass(local, first, second, range(start, stop), usual)
        if turn is None:
            offsets[start:stop] = np.nan
        else:
            offsets[turn:stop] = second[turn:stop]
    return offsets


def _second_pass(local: Array, first: Array, second: Array, rows: range, usual: float) -> int | None:
    """The row in which the second pass through an hour begins: where the clock goes back, or else leaves no gap."""
    steps = np.diff(local[rows.start : rows.stop])
    if (steps < 0).any():
        return rows.start + 1 + int(steps.argmin()) if (steps < 0).sum() == 1 else None
    around = np.arange(max(rows.start - 1, 0), min(rows.stop + 1, len(local)))
    turns = {rows.start, rows.stop, *(rows.start + 1 + np.flatnonzero(steps == 0)).tolist()}
    even = []
    for turn in turns:
        utc = local[around] - np.where(around < turn, first[around], second[around])
        steps = np.diff(utc)
        is_too_short = usual > HOUR / 2 and steps.min(initial=usual) < usual / EVEN  # so rare rows must be regular
        if steps.max(initial=0) <= EVEN * usual and not is_too_short:
            even.append(turn)
    return even[0] if len(even) == 1 else None


class Change(NamedTuple):
    """A step of a record, from the local time ``before``, in which the clocks of some zone went by ``shift``."""

    before: float
    shift: float
    is_sure: bool
    """Whether neither a missing row nor one of the record's other gaps could look like it."""


def change_of_clocks(local: Array) -> Change | None:
    """The first odd step that is a usual one in some zone with summer time, for local times in the order of logging."""
    steps = np.diff(local)
    if len(steps) < 2:
        return None
    shortest, longest = np.quantile(steps, USUAL_STEPS, method="inverted_cdf")
    if len(steps) * USUAL_STEPS[0] <= 1:  # the quantiles are then the extremes
        shortest = longest = np.median(steps)
    slack = min(2 * longest, SLACK)

    def is_usual(step: Array) -> Array:
        return (step >= max(shortest - slack, 0)) & (step <= longest + slack)

    is_usual_if_shifted = np.any([is_usual(steps - shift) for shift in SHIFTS], axis=0)
    odd = np.flatnonzero(~is_usual(steps) & is_usual_if_shifted)
    if shortest < 0 or not 0 < len(odd) <= MOST_ODD_STEPS:
        return None
    for zone in map(ZoneInfo, zone_names().values()):
        shifts = np.array([offset_at(zone, local[row + 1], 1) - offset_at(zone, local[row]) for row in odd])
        explained = is_usual(steps[odd] - shifts)
        if not explained.any():
            continue
        if np.less(*both_offsets(zone, local)).any():  # the record has rows in an hour that this zone skips
            continue
        index = explained.argmax()
        may_be_a_gap = shifts[index] > 0 and not explained.all()
        may_be_one_row = 2 * longest > HOUR
        return Change(local[odd[index]], shifts[index], is_sure=not (may_be_a_gap or may_be_one_row))
    return None
