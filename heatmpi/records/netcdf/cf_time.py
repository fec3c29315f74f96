"""A netCDF file's times: numbers, numbers since a date, dates in any CF calendar, or text."""

import datetime
import re
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Array
from ...bundle import ENCODING, Variable
from ...case.data import Data
from ...case.units import PLAIN, SINCE, unit_of
from ...case.zones import zone_named
from ...errors import InputError
from ..clocks.dates import CIVIL_CALENDARS, ONE_SECOND, SHORTLY, UNIX_SECONDS, Calendar, offset_at
from ..clocks.timestamps import are_timestamps, of_numbers, seconds
from ..ledger import CAUSES, Fate
from .cf import decoded, texts_of

ZONED = re.compile(r"(.*:\d\d?(?:\.\d*)?) *(z|(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?|utc|gmt)", re.IGNORECASE)
"""A reference date that ends with its zone."""


def times_of(variable: Variable, settings: Data, where: str) -> tuple[Array, Calendar | None]:
    """Seconds on the record's clock, and its calendar if it has one."""
    attrs = variable.attrs.get(ENCODING, {}) | variable.attrs
    unit, *reference = re.split(SINCE, str(attrs.get("units", "")), maxsplit=1)
    calendar = str(attrs.get("calendar", "standard")).strip().lower()
    values = variable.values
    texts = texts_of(variable)
    if values.dtype.kind == "M" and not reference:  # dates that were never in a file name no zone, like texts
        _finite((values - values[0]) / ONE_SECOND, where)
        texts = np.datetime_as_string(values, "ns").tolist()
    if texts is not None and are_timestamps(texts) and calendar not in CIVIL_CALENDARS:
        instants = _finite(np.array([_instant(text, calendar) for text in texts], float), where)
        return _on_clock(instants - instants.min(), float(instants.min()), 0.0, calendar)
    if texts is not None and are_timestamps(texts):
        times, dates = seconds(texts, lambda index: f"{where}, index {index}", settings)
        if np.isnan(times).any():
            raise InputError(f"{where}, index {np.isnan(times).argmax()}: {CAUSES[Fate.AMBIGUOUS_TIME]}; use UTC")
        return times, dates
    if texts is not None:
        with suppress(ValueError):
            variable = variable._replace(values=np.array(texts, float))
    elif values.dtype.kind == "m":
        return _finite(values / ONE_SECOND, where), None
    elif values.dtype.kind in "MO" and values.size:
        calendar = getattr(values.flat[0], "calendar", "proleptic_gregorian")
        earliest, elapsed = _of_dates(values, calendar, where)
        zero = _instant(reference[0], calendar) if reference else None
        times, dates = _on_clock(elapsed, earliest, 0.0 if zero is None else earliest - zero, calendar)
        return times, _in_zone(dates, "".join(reference), zero, settings)

    known = unit_of("time", unit, settings.units.time, where)
    factor, _ = known or PLAIN
    counts = _finite(decoded(variable, where).values, where)
    if not reference:
        return of_numbers(counts * factor, settings, known, is_titled=True)
    if variable.values.dtype.kind in "iu" and "scale_factor" not in attrs:  # nanoseconds have more digits than floats
        elapsed = (variable.values - variable.values.min()) * float(factor)
    else:
        elapsed = (counts - counts.min()) * factor
    first = float(counts.min() * factor)
    zero = _instant(reference[0], calendar)
    times, dates = _on_clock(elapsed, None if zero is None else zero + first, first, calendar)
    return times, _in_zone(dates, reference[0], zero, settings)


def _in_zone(calendar: Calendar | None, reference: str, zero: float | None, settings: Data) -> Calendar | None:
    """The calendar in the zone of the ``reference`` date, which was read as ``zero`` seconds since 1970.

    A reference that names no zone is in ``data.time_zone``, or else in UTC. The start of Unix time is always in UTC.
    """
    if calendar is None:
        return None
    if named := ZONED.fullmatch(reference.strip()):
        return replace(calendar, zone=zone_named(named[2]))
    zone = settings.zone or datetime.UTC
    return replace(calendar.later(-offset_at(zone, zero) if zero else 0.0), zone=zone)


def _finite(values: Array, where: str) -> Array:
    if not np.isfinite(values).all():
        raise InputError(f"{where} has no finite value at index {np.isfinite(values).argmin()}")
    return values


def _on_clock(elapsed: Array, earliest: float | None, first: float, calendar: str) -> tuple[Array, Calendar | None]:
    """The times on the record's clock, and its calendar.

    The first reading comes ``first`` seconds after the file's reference date, at ``earliest`` seconds since 1970.
    A reference shortly before it is the start of the experiment, and the clock's zero. Any other is only an epoch.
    """
    first = round(first, 6)  # instants since 1970 have no more digits
    lead = first if 0 < first <= SHORTLY * (first + elapsed.max()) else 0.0
    if earliest is None:
        return elapsed + lead, None
    system = None if calendar in CIVIL_CALENDARS else calendar
    return elapsed + lead, Calendar.at(earliest - lead, None, system)


def _of_dates(dates: Array, calendar: str, where: str) -> tuple[float, Array]:
    """The earliest date in seconds since 1970, and the seconds from there to each date."""
    if dates.dtype.kind == "M":
        _finite((dates - dates[0]) / ONE_SECOND, where)
        return float((dates.min() - np.datetime64("1970-01-01")) / ONE_SECOND), (dates - dates.min()) / ONE_SECOND
    try:
        earliest = dates.min()
        return _since_1970(earliest, calendar), np.array([(date - earliest).total_seconds() for date in dates])
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"{where} holds neither numbers nor dates") from None


def _instant(reference: str, calendar: str) -> float | None:
    """A reference date in seconds since 1970; None if it is no date, as in 'seconds since ignition'."""
    import cftime

    named = ZONED.fullmatch(reference.strip())  # cftime drops an offset such as -6:00 without a word
    local, zone = (named[1], zone_named(named[2])) if named else (reference.strip(), None)
    try:
        with warnings.catch_warnings(action="ignore"):
            date = cftime.num2date(0, f"seconds since {local}", calendar)
            return _since_1970(date, calendar) - offset_at(zone or datetime.UTC, 0)
    except (ValueError, TypeError, OverflowError):
        return None


def _since_1970(date: Any, calendar: str) -> float:
    import cftime

    return float(cftime.date2num(date, UNIX_SECONDS, calendar))
