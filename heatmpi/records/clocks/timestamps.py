"""A column of dates and clock times, or of Unix times, as seconds from the earliest."""

import datetime
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...case.data import Data
from ...case.units import Unit, recognise
from ...errors import InputError, quoted
from .dates import (
    COMPACT,
    DAY,
    HOUR,
    Calendar,
    Misplaced,
    Unreadable,
    clock_of,
    date_of,
    day_of,
    local_times_of,
    offset_of,
    orders_for,
    parts_of,
)
from .order import unwrapped
from .summer_time import both_offsets, offsets_in

FIRST_CELLS = 20
"""The number of leading cells that are examined to tell timestamps from numbers."""
DATE_ALONE = re.compile(r"\d+[-/ ](\d\d?|[a-z]{3,})[-/ ]\d+|\d+\.\d\d?\.\d+|[a-z]{3,} \d\d?,? \d+", re.IGNORECASE)
ABBREVIATED = re.compile(r"(.*:.*) (?!GMT)([A-Z]{2,3}T)")
MINUTES_AND_SECONDS = (":00:00.000000000", ":59:59.999999999")
"""The lowest and the highest character in each place from a timestamp's first colon on."""
PLACE_VALUES = np.array([0, 600, 60, 0, 10, 1, 0, *10.0 ** -np.arange(1, 10)])
"""The seconds that a digit stands for in each of those places."""
SHORTEST_DATE = 6
"""The fewest characters before the first colon of a timestamp with a date."""
ROWS_AT_ONCE = 4000
DECIMALS = 9
"""The decimals of a second that are kept, so that equal times stay equal after sums."""
UNIX_TIMES = (1e9, 4e9)
"""The seconds since 1970 from 2001 to 2096. No experiment lasts that long, so such numbers are dates."""
UNIX_UNITS = (1, 1e3, 1e6, 1e9)
"""The counts in one second of a Unix time in s, ms, µs and ns."""
MOST_OF_A_YEAR = 300
SCATTERED = 4
"""The factor by which a record's span and its longest pause must exceed those in another date order, for its days
to count as misread years or months. The span must also reach `MOST_OF_A_YEAR` days."""
LOGGED = 4
"""The readings per day from which a record is a logger's. A logger does not run for one day in each month."""
DAY_OR_MONTH = "may give the day or the month first; set data.date_order to day-first or month-first"

Stamps = dict[str, re.Match[str]]
"""The parsed fields of each distinct timestamp, by its text."""


def are_timestamps(texts: Sequence[str]) -> bool:
    first = [text.strip() for text in texts[:FIRST_CELLS]]
    is_compact = bool(first) and all(map(COMPACT.fullmatch, first))
    return is_compact or any(":" in text or DATE_ALONE.fullmatch(text) for text in first)


def is_dated(text: str) -> bool:
    """Whether the text is a date or a timestamp with one, in some order of day and month."""
    try:
        return bool(local_times_of(text))
    except Unreadable:
        return False


def of_numbers(times: Array, settings: Data, unit: Unit | None, *, is_titled: bool) -> tuple[Array, Calendar | None]:
    """Seconds on the record's clock, and a calendar if the numbers are Unix times.

    The ``times`` are in seconds if the file has a ``unit``. Unix times count from the earliest, unless they stand
    under a title as seconds, and so are the case's own t.
    """
    if unit is not None and unit.factor > 1:  # a spreadsheet's days since 1900 have as many seconds as a Unix time
        return times, None
    known = times[np.isfinite(times)]
    for per_second in UNIX_UNITS[:1] if unit else UNIX_UNITS:
        if len(known) and UNIX_TIMES[0] < known.min() / per_second <= known.max() / per_second < UNIX_TIMES[1]:
            zero = 0.0 if is_titled and per_second == 1 else known.min()
            return (times - zero) / per_second, Calendar.at(zero / per_second, settings.zone or datetime.UTC)
    return times, None


def seconds(
    texts: Sequence[str],
    place: Callable[[int], str],
    settings: Data,
    *,
    series: Array | None = None,
    zone: datetime.tzinfo | None = None,
) -> tuple[Array, Calendar | None]:
    """Seconds from the earliest timestamp, with NaN where summer time leaves a doubt, and the calendar of any dates.

    ``place`` names a cell for errors, ``series`` labels the rows of each tag or sensor, and ``zone`` is the file's own.
    """
    hours, hour, past = _by_hour(texts)
    series = np.zeros(len(texts), int) if series is None else series
    zone = zone or settings.zone
    try:
        stamps = {text: _parts_in(zone, text) for text in hours}
        if _have_dates(stamps):
            return _dated(stamps, hour, past, series=series, zone=zone, date_order=settings.date_order)
        return _undated(stamps, hour, past, series, settings), None
    except Unreadable as error:
        row, cause = int((hour == hours.index(error.text)).argmax()), error.cause
    except Misplaced as error:
        row, cause = error.row, error.cause
    raise InputError(f"{place(row)}: {quoted(texts[row])} {cause}")


def _parts_in(zone: datetime.tzinfo | None, text: str) -> re.Match[str]:
    """A timestamp's fields. It may end with an abbreviation such as CEST, if that is one of the record's ``zone``."""
    abbreviated = ABBREVIATED.fullmatch(text)
    if abbreviated is None:
        return parts_of(text)
    seasons = (datetime.datetime(2025, month, 1) for month in (1, 7))
    if zone is None or abbreviated[2] not in map(zone.tzname, seasons):
        raise Unreadable(text, "abbreviates its zone; set data.time_zone to that zone's name, such as Europe/Berlin")
    with suppress(Unreadable):
        return parts_of(abbreviated[1])
    return parts_of(text)


def _by_hour(texts: Sequence[str]) -> tuple[list[str], Array, Array]:
    """The distinct full hours as timestamps, and for each row its hour's index and its seconds past that hour.

    Only the hours then need to be parsed in full, which is slow.
    """
    hours: dict[str, int] = {}
    hour, past = np.empty(len(texts), int), np.empty(len(texts))
    for start in range(0, len(texts), ROWS_AT_ONCE):
        rows = slice(start, start + ROWS_AT_ONCE)
        stamps = np.array(texts[rows])
        past[rows] = _take_out_minutes(stamps)
        is_new = np.r_[True, stamps[1:] != stamps[:-1]]
        indices = np.array([hours.setdefault(text, len(hours)) for text in stamps[is_new].tolist()])
        hour[rows] = indices[is_new.cumsum() - 1]
    return list(hours), hour, past


def _take_out_minutes(stamps: Array) -> Array:
    """The seconds past the hour of each timestamp with a date, whose digits become zeros. Other texts stay, with 0."""
    letters = stamps.view(np.uint32).reshape(len(stamps), -1)
    colons = (letters == ord(":")).argmax(1)
    past = np.zeros(len(stamps))
    for colon in np.unique(colons[colons >= SHORTEST_DATE]):
        rows, span = colons == colon, slice(colon, colon + len(PLACE_VALUES))
        tail = letters[rows, span]
        lowest, highest = (np.array([form]).view(np.uint32)[: tail.shape[1]] for form in MINUTES_AND_SECONDS)
        fits = np.logical_and.accumulate((tail >= lowest) & (tail <= highest), axis=1)
        digits = (tail - lowest) * fits
        past[rows] = np.round(digits @ PLACE_VALUES[: tail.shape[1]], DECIMALS)
        letters[rows, span] = np.where(fits, lowest, tail)
    return past


def _have_dates(stamps: Stamps) -> bool:
    undated = [text for text, parts in stamps.items() if not date_of(parts)]
    if 0 < len(undated) < len(stamps):
        raise Unreadable(undated[0], "has no date, unlike other rows")
    return not undated


def _dated(
    stamps: Stamps, hour: Array, past: Array, *, series: Array, zone: datetime.tzinfo | None, date_order: str
) -> tuple[Array, Calendar]:
    """The times and the calendar of dated timestamps. All the date orders that they may have must give those times."""
    clock, fraction = _clocks(stamps, minutes_first=False)
    named = np.array([offset_of(parts) for parts in stamps.values()], float)[hour]
    past = past + fraction[hour]
    readings = 1 + int(np.count_nonzero(np.diff(HOUR * hour + past)))
    by_order = _days(stamps, date_order, readings)
    distinct = {days.tobytes(): days for days in by_order.values()}  # most dates are the same in every order
    meanings = {
        key: _of_local_times((DAY * days + clock)[hour], past, named, series, zone) for key, days in distinct.items()
    }
    zeros = {order: meanings[days.tobytes()][1].zero[order] for order, days in by_order.items()}
    (times, calendar), *others = meanings.values()
    if not all(np.array_equal(times, other, equal_nan=True) for other, _ in others):
        raise Unreadable(next(iter(stamps)), DAY_OR_MONTH)
    return times, replace(calendar, zero=zeros)


def _of_local_times(
    whole: Array, past: Array, named: Array, series: Array, zone: datetime.tzinfo | None
) -> tuple[Array, Calendar]:
    """Seconds from the earliest of the local times ``whole + past``, which are apart so that no digit is lost.

    ``named`` is the offset from UTC that each names, or NaN if it is in the ``zone``.
    """
    local, offsets = whole + past, np.nan_to_num(named)
    is_named = np.isfinite(named)
    if zone is not None and not is_named.all():
        offsets = np.where(is_named, named, offsets_in(zone, local, series))
    utc = whole - offsets
    if np.isnan(utc).all():
        utc = whole
    earliest = np.nanargmin(utc + past)
    times = np.round(utc - utc[earliest] + (past - past[earliest]), DECIMALS)
    calendar = Calendar.at(utc[earliest] + past[earliest], zone)
    if not is_named.all():
        return times, calendar
    if zone is not None and np.equal(named, both_offsets(zone, local)).any(0).all():  # they name that zone's offsets
        return times, calendar
    order = np.argsort(times)
    changes = order[np.flatnonzero(np.diff(named[order])) + 1]
    own = datetime.timezone(datetime.timedelta(seconds=named[earliest]))
    return times, replace(calendar, zone=own, offsets=tuple(zip(local[changes], named[changes], strict=True)))


def _undated(stamps: Stamps, hour: Array, past: Array, series: Array, settings: Data) -> Array:
    """Seconds from the earliest of clock times without dates, or of durations."""
    minutes_first = _are_minutes_first(stamps, settings)
    whole, fraction = _clocks(stamps, minutes_first=minutes_first)
    turn = HOUR if minutes_first else DAY
    times = (whole + fraction - np.nan_to_num([offset_of(parts) for parts in stamps.values()]))[hour] + past
    if (whole + fraction).max() <= turn:  # only a duration gets further
        times = unwrapped(times, turn, series)
    return np.round(times - times.min(), DECIMALS)


def _are_minutes_first(stamps: Stamps, settings: Data) -> bool:
    """Whether 10:30 is minutes and seconds. ``data.units.time`` gives the unit of its last field."""
    pairs = (text for text, parts in stamps.items() if not parts["second"] and not parts["half"])
    pair = next(pairs, None)
    if pair is None:
        return False
    last_field = recognise("time", settings.units.time or "")
    if last_field not in (Unit(1), Unit(60)):
        raise Unreadable(pair, "may be minutes and seconds, or hours and minutes; set data.units.time to s or min")
    return last_field == Unit(1)


def _clocks(stamps: Stamps, *, minutes_first: bool) -> tuple[Array, Array]:
    clocks = [clock_of(text, parts, minutes_first=minutes_first) for text, parts in stamps.items()]
    whole, fraction = np.array(clocks).T
    return whole, fraction


def _days(stamps: Stamps, date_order: str, readings: int) -> dict[str, Array]:
    """Each timestamp's day since 1970, for every date order that a file with so many distinct times may have."""
    dates = [date_of(parts) for parts in stamps.values()]
    attempts = {order: [day_of(date, order) for date in dates] for order in orders_for(date_order)}
    valid = {order: np.array(days) for order, days in attempts.items() if None not in days}
    if not valid:
        nearest = min(attempts.values(), key=lambda days: days.count(None))
        cause = "is not a date" if date_order == "auto" else f"is not a date in {date_order} order"
        raise Unreadable(list(stamps)[nearest.index(None)], cause)
    likely = likely_orders(valid, readings)
    if "." not in dates[0]:
        return likely
    day_first = next(iter(likely.values()))  # dots are written day first everywhere
    return {order: days for order, days in likely.items() if np.array_equal(days, day_first)}


def likely_orders(days: dict[str, Array], readings: int) -> dict[str, Array]:
    """The ``days`` by date order, without the orders that scatter a record with so many distinct times."""
    return {order: each for order, each in days.items() if not _is_scattered(order, days, readings)}


def _is_scattered(order: str, valid: dict[str, Array], readings: int) -> bool:
    """Whether this order spreads over years what another one reads as a compact record."""
    days = valid[order]
    if np.ptp(days) < MOST_OF_A_YEAR:
        return False
    logged = readings >= LOGGED * len(np.unique(days))
    for rival, compact in valid.items():
        swaps_day_and_month = "year-first" not in (order, rival)
        if swaps_day_and_month and not logged:  # it may really be read once a month
            continue
        if np.ptp(days) > SCATTERED * np.ptp(compact) and _longest_pause(days) > SCATTERED * _longest_pause(compact):
            return True
    return False


def _longest_pause(days: Array) -> int:
    return int(np.diff(np.unique(days)).max(initial=0))
