"""The part of a record from ``data.start`` to ``data.end``."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...case.data import Data
from ...errors import InputError
from ..measurements import Measurements
from .dates import DAY, Calendar, Unreadable, local_times_of, offset_of, orders_for, parts_of

EDGE = 1e-3
"""A time within this share of a step from a limit lies on it: converted units and single precision round."""


def has_window(settings: Data) -> bool:
    return settings.start is not None or settings.end is not None


class Window(NamedTuple):
    """The times from ``start`` up to ``end``, in seconds on the record's clock."""

    start: float = -np.inf
    end: float = np.inf

    def holds(self, times: Array) -> Array:
        return (times >= self.start) & (times <= self.end)

    def part(self, times: Array) -> Array:
        return times[self.holds(times)]


def window_of(times: Array, settings: Data, calendar: Calendar | None, source: str) -> Window:
    """The window of a record with these times, in any order. An empty window is refused."""
    if not has_window(settings):
        return Window()
    steps = np.diff(np.unique(times))
    edge = EDGE * float(np.median(steps)) if len(steps) else 0.0
    start = (
        -np.inf
        if settings.start is None
        else seconds_on_clock(settings.start, "data.start", settings, calendar, source)
    )
    end = np.inf if settings.end is None else seconds_on_clock(settings.end, "data.end", settings, calendar, source)
    if start >= end:
        raise InputError(f"{_limits(settings)}: the start must come before the end")
    window = Window(start - edge, end - edge if _is_whole_day(settings.end) else end + edge)
    if not window.holds(times).any():
        raise InputError(
            f"{_limits(settings)}: no reading of {source} is left. "
            f"Its clock runs from {times.min():.10g} to {times.max():.10g} s{_first_date(calendar)}"
        )
    return window


def cut(data: Measurements, settings: Data) -> Measurements:
    """The record within the window, on the same clock."""
    inside = np.flatnonzero(window_of(data.time, settings, data.calendar, data.source).holds(data.time))
    first = int(inside[0])
    stop = int(inside[-1]) + 1
    if len(inside) == len(data.time):
        return data
    uncut = data.part(slice(stop)) if first > 0 else data.uncut
    return replace(data.part(slice(first, stop)), uncut=uncut)


def _is_whole_day(end: float | str | None) -> bool:
    """Whether ``data.end`` is a date alone, which includes all its day."""
    return isinstance(end, str) and bool(parts_of(end)["midnight"])


def _limits(settings: Data) -> str:
    given = {"data.start": settings.start, "data.end": settings.end}
    return " and ".join(f"{key} is {value}" for key, value in given.items() if value is not None)


def _first_date(calendar: Calendar | None) -> str:
    date = calendar.date(0) if calendar else ""
    return f", counted from {date}" if date else ""


def seconds_on_clock(limit: float | str, key: str, settings: Data, calendar: Calendar | None, source: str) -> float:
    """A time that a case key gives, as a number or a date, in seconds on the record's clock."""
    if not isinstance(limit, str):
        return limit
    if calendar is None:
        raise InputError(f"{key} is '{limit}', but {source} has no calendar dates; give a number of seconds")
    try:
        local = local_times_of(limit)
    except Unreadable as error:
        raise InputError(f"{key}: '{limit}' {error.cause}; give a date, a timestamp or a number of seconds") from None
    if key == "data.end" and _is_whole_day(limit):
        local = {order: time + DAY for order, time in local.items()}
    named = offset_of(parts_of(limit))
    instants = {order: time - (calendar.offset(time) if np.isnan(named) else named) for order, time in local.items()}
    orders = [order for order in orders_for(settings.date_order) if order in instants and order in calendar.zero]
    try:
        meanings = {calendar.of_civil(instants[order]) - calendar.zero[order] for order in orders}
    except ValueError:
        raise InputError(f"{key}: '{limit}' is no date in the {calendar.system} calendar of {source}") from None
    if not meanings:
        raise InputError(f"{key}: '{limit}' is not in the order of the record's dates; write it like 2026-03-02")
    if len(meanings) > 1:
        raise InputError(
            f"{key}: '{limit}', or the dates in {source}, may give the day or the month first; "
            "set data.date_order to day-first or month-first"
        )
    return meanings.pop()
