"""Dates and clock times, as seconds from the earliest."""

import datetime
import re
from contextlib import suppress
from functools import cache

import numpy as np

from ...arrays import Array
from ...case.schema import Data
from ...case.units import Unit, recognise
from ...errors import InputError
from .columns import Column, Table, quoted

HOUR = 3600
DAY = 86400
FIRST_CELLS = 20
"""So many cells tell timestamps from numbers; a few of them may be midnights, written without a time."""
LONGEST_RECORD = 300
"""In days: no record lasts a year."""
STAMP = re.compile(
    r"(?:(?P<date>.*?\d\.?)(?:t|,? +))??(?P<hour>\d+):(?P<minute>\d\d)(?::(?P<second>\d\d+))?(?P<fraction>[.,]\d+)?"
    r" *(?P<half>[ap])?(?(half)\.?m\.?) *(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minute>\d\d)?)?"
    r"|(?P<midnight>\d+[-/. ]+\w+[-/., ]+\d+)",
    re.ASCII,
)
UNAMBIGUOUS = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
ORDERS = {"day-first": ("%d %m %Y", "%d %m %y"), "month-first": ("%m %d %Y", "%m %d %y"), "year-first": ("%y %m %d",)}


Stamps = dict[str, re.Match[str]]
"""The parts of each distinct text."""


class _Unreadable(Exception):
    """A text that gives no time, and why."""

    def __init__(self, text: str, cause: str) -> None:
        self.text = text
        self.cause = cause


def are_timestamps(column: Column) -> bool:
    return any(":" in cell for cell in column.cells[:FIRST_CELLS])


def seconds(table: Table, column: Column, settings: Data) -> Array:
    """Seconds from the earliest timestamp, for each row."""
    try:
        stamps = {text: _parts(text) for text in dict.fromkeys(column.cells)}
        whole, fraction = _dated(stamps, settings) if _have_dates(stamps) else _undated(stamps, settings)
    except _Unreadable as error:
        where = table.place(column, column.cells.index(error.text))
        raise InputError(f"{where}: {quoted(error.text)} {error.cause}") from None
    elapsed = whole - whole.min() + fraction
    by_text = dict(zip(stamps, elapsed - elapsed.min(), strict=True))
    return np.array([by_text[text] for text in column.cells])


def _parts(text: str) -> re.Match[str]:
    match = STAMP.fullmatch(" ".join(text.lower().split()))
    if match is None:
        raise _Unreadable(text, "is not a timestamp such as 2026-03-02 23:58:30")
    return match


def _date(match: re.Match[str]) -> str:
    return match["date"] or match["midnight"] or ""


def _have_dates(stamps: Stamps) -> bool:
    undated = [text for text, match in stamps.items() if not _date(match)]
    if 0 < len(undated) < len(stamps):
        raise _Unreadable(undated[0], "has no date, unlike other rows")
    return not undated


def _dated(stamps: Stamps, settings: Data) -> tuple[Array, Array]:
    whole, fraction = _clocks(stamps, minutes_first=False)
    return whole + DAY * _days(stamps, settings.date_order), fraction


def _undated(stamps: Stamps, settings: Data) -> tuple[Array, Array]:
    minutes_first = _are_minutes_first(stamps, settings)
    whole, fraction = _clocks(stamps, minutes_first=minutes_first)
    turn = HOUR if minutes_first else DAY
    ordered = np.sort(whole)
    gaps = np.diff(ordered, append=ordered[-1])
    if whole.max() < turn and gaps.max() > turn / 2:  # a clock that passed midnight, or the hour
        whole[whole <= ordered[gaps.argmax()]] += turn
    return whole, fraction


def _are_minutes_first(stamps: Stamps, settings: Data) -> bool:
    """Whether 10:30 is minutes and seconds. ``data.units.time`` gives the unit of its last field."""
    pairs = (text for text, match in stamps.items() if not match["second"] and not match["half"])
    pair = next(pairs, None)
    if pair is None:
        return False
    last_field = recognise("time", settings.units.time or "")
    if last_field not in (Unit(1), Unit(60)):
        raise _Unreadable(pair, "may be minutes and seconds, or hours and minutes; set data.units.time to s or min")
    return last_field == Unit(1)


def _clocks(stamps: Stamps, *, minutes_first: bool) -> tuple[Array, Array]:
    """Whole seconds after midnight UTC, and the fractions: kept apart so that no digit is lost."""
    whole, fraction = np.array([_clock(text, match, minutes_first) for text, match in stamps.items()]).T
    return whole, fraction


def _clock(text: str, match: re.Match[str], minutes_first: bool) -> tuple[int, float]:
    hour, minute, second = (int(match[field] or 0) for field in ("hour", "minute", "second"))
    beyond_day = match["date"] and (hour > 24 or second > 60)  # without a date, it may be a duration
    beyond_half_day = match["half"] and hour > 12
    if minute > 59 or beyond_day or beyond_half_day:
        raise _Unreadable(text, "is not a time of day")
    if match["half"]:
        hour %= 12
    if match["half"] == "p":
        hour += 12
    if minutes_first and not match["second"]:
        hour, minute, second = 0, hour, minute
    zone = int(match["zone"] or 0) * 60 + int(match["zone_minute"] or 0)
    if match["sign"] == "-":
        zone = -zone
    decimals = (match["fraction"] or "").replace(",", ".")
    return (hour * 60 + minute - zone) * 60 + second, float("0" + decimals)


def _days(stamps: Stamps, date_order: str) -> Array:
    """Each stamp's day, counted from the earliest."""
    texts = list(stamps)
    dates = [_date(match) for match in stamps.values()]
    orders = list(ORDERS) if date_order == "auto" else [date_order]
    attempts = [[_day(date, order) for date in dates] for order in orders]
    valid = [np.array(days) for days in attempts if None not in days]
    if not valid:
        nearest = min(attempts, key=lambda days: days.count(None))
        cause = "is not a date" if date_order == "auto" else f"is not a date in {date_order} order"
        raise _Unreadable(texts[nearest.index(None)], cause)
    valid = [days - days.min() for days in valid]
    likely = [days for days in valid if days.max() < LONGEST_RECORD] or valid
    # Dots are written day first everywhere. Otherwise the order matters once the record passes midnight.
    order_matters = any(not np.array_equal(likely[0], other) for other in likely)
    if order_matters and "." not in dates[0]:
        raise _Unreadable(
            texts[0], "may give the day or the month first; set data.date_order to day-first or month-first"
        )
    return likely[0]


@cache
def _day(date: str, order: str) -> int | None:
    words = " ".join(re.findall(r"\w+", date))
    for form in (*UNAMBIGUOUS, *ORDERS[order]):
        with suppress(ValueError):
            return datetime.datetime.strptime(words, form).toordinal()
    return None
