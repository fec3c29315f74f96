"""A table's times in seconds."""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import chain

import numpy as np

from ...arrays import Array
from ...case.data import Data
from ...case.units import recognise
from ...case.zones import zone_named
from ...errors import InputError
from ..clocks.dates import Calendar
from ..clocks.timestamps import are_timestamps, of_numbers, seconds
from .clock import DATE
from .header import SAMPLE
from .table import Column, Table
from .titles import ZONE

COUNT = re.compile(r" *\+?(\d+([.,]\d*)?|[.,]\d+)(e[-+]\d+)? *", re.ASCII | re.IGNORECASE)
JITTER = 0.01
"""The share by which a logger's steps may vary."""
MOST_DATES_UNREAD = 2
"""The most distinct dates that may be ignored if unreadable. A clock that passes midnight once can do without them."""


Times = tuple[Array, Calendar | None]
"""Seconds (columns of times, rows), with NaN for an empty cell or a doubtful hour; and the calendar of any dates."""


def is_stamped(table: Table) -> bool:
    return are_timestamps([cell for cell in table.times[0].cells[:SAMPLE] if cell.strip()])


def times_of(table: Table, settings: Data, numbers: Callable[[Column], Array]) -> Times:
    """The times of a table's rows. ``numbers`` reads a column of numbers, in seconds."""
    if is_stamped(table):
        return _with_fractions(table, *_of_timestamps(table, settings))
    by_row = np.array([numbers(column) for column in table.times])
    unit = recognise("time", table.times[0].unit) or recognise("time", settings.units.time or "")
    return of_numbers(by_row, settings, unit, is_titled=bool(table.time_title))


def _of_timestamps(table: Table, settings: Data) -> Times:
    if table.dates is None:
        return _parsed(table, [column.cells for column in table.times], settings)
    clocks = table.times[0].cells
    dates = {cell: match[1] if (match := DATE.fullmatch(cell.strip())) else cell for cell in set(table.dates.cells)}
    joined = [
        f"{dates[date]} {clock}" if clock.strip() else "" for date, clock in zip(table.dates.cells, clocks, strict=True)
    ]
    try:
        return _parsed(table, [joined], settings)
    except InputError:
        with suppress(InputError):
            undated, _ = _parsed(table, [clocks], settings)
            if len(dates.keys() - {""}) <= MOST_DATES_UNREAD and not (np.diff(undated) < 0).any():
                return undated, None
        raise


def _parsed(table: Table, columns: list[list[str]], settings: Data) -> Times:
    texts = list(map(str.strip, chain.from_iterable(columns)))
    filled = np.arange(len(texts)) if all(texts) else np.flatnonzero(list(map(bool, texts)))
    series = filled // len(table.rows) if table.series is None else table.series[filled % len(table.rows)]
    texts = list(filter(None, texts))

    def place(index: int) -> str:
        column, row = divmod(int(filled[index]), len(table.rows))
        return table.place(table.times[column], row)

    in_title = ZONE.search(table.time_title)
    zone = zone_named(in_title[1] if in_title else table.times[0].unit)
    by_row = np.full(len(columns) * len(table.rows), np.nan)
    by_row[filled], calendar = seconds(texts, place, settings, series=series, zone=zone)
    return by_row.reshape(len(columns), -1), calendar


def _with_fractions(table: Table, by_row: Array, calendar: Calendar | None) -> Times:
    """The times plus a column of fractions of a second, unless that makes the steps less even: 'ms' may be anything."""
    whole = by_row[0]
    if table.fractions is None or len(by_row) > 1 or (np.nan_to_num(whole) % 1).any():
        return by_row, calendar
    cells = table.fractions.cells
    parts = np.array([float(cell.replace(",", ".")) if COUNT.fullmatch(cell) else np.nan for cell in cells])
    exact = whole + parts / table.parts_of_second
    timed = np.isfinite(whole)
    if not (parts[timed] < table.parts_of_second).all():
        return by_row, calendar
    coarse, fine = np.diff(whole[timed]), np.diff(exact[timed])
    can_compare = len(coarse) > 1 and coarse.all()
    if can_compare and fine.std() > coarse.std() + JITTER * abs(coarse).mean():
        return by_row, calendar
    first = float(np.nanmin(exact))
    return exact[None] - first, calendar and calendar.later(first)
