"""One date or timestamp, as people write it."""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

HOUR = 3600
DAY = 86400
ONE_SECOND = np.timedelta64(1, "s")
EPOCH = datetime.datetime(1970, 1, 1)
UNIX_SECONDS = "seconds since 1970-01-01"
CIVIL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
SHORTLY = 0.2
"""A first time within this share of the last one may follow a start at t = 0."""
COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)[t ]?([0-2]\d)([0-5]\d)([0-5]\d(?:\.\d+)?z?)", re.IGNORECASE)
WITH_DAYS = re.compile(r"(\d+):(\d\d):(\d\d:\d\d[:.,]\d{3})")
"""An elapsed time, as days:hours:minutes:seconds and milliseconds."""
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
STAMP = re.compile(
    r"(?:(?P<date>.*?\d\.?)(?:t|,? +))??(?P<hour>\d+):(?P<minute>\d\d)(?::(?P<second>\d\d+))?"
    r"(?:(?P<fraction>[.,]\d+)|(?(second):(?P<milliseconds>(?(date)\d{1,3}|\d{3}))))?"
    r" *(?P<half>[ap])?(?(half)\.?m\.?) *(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone>[01]\d):?(?P<zone_minute>\d\d)?)?"
    r"|(?P<midnight>(?:\d+[-/. ]+\w+|[a-z]{3,}[-/. ]+\d+)[-/., ]+\d+)",
    re.ASCII,
)
UNAMBIGUOUS = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%b %d %y")
ORDERS = {"day-first": ("%d %m %Y", "%d %m %y"), "month-first": ("%m %d %Y", "%m %d %y"), "year-first": ("%y %m %d",)}


@dataclass(frozen=True)
class Calendar:
    """Where a dated record's clock has its zero."""

    zero: dict[str, float]
    """Seconds since 1970 in UTC, for each order of day, month and year in which the file can be read."""
    zone: datetime.tzinfo | None = None
    """The record's time zone. If none is known, its timestamps count as UTC."""
    system: str | None = None
    """The name of a CF calendar, such as noleap, if it is not the civil one. ``zero`` counts in it."""
    offsets: tuple[tuple[float, float], ...] = ()
    """If the timestamps name several offsets from UTC: each local time from which another holds, and that offset."""

    @classmethod
    def at(cls, zero: float, zone: datetime.tzinfo | None, system: str | None = None) -> "Calendar":
        """The calendar of dates that are the same in any order of day and month."""
        return cls(dict.fromkeys(ORDERS, float(zero)), zone, system)

    def later(self, seconds: float) -> "Calendar":
        """The calendar of a clock whose zero is so much later."""
        return replace(self, zero={order: zero + seconds for order, zero in self.zero.items()})

    def moment(self, seconds: float) -> datetime.datetime | None:
        """The date of a time on the record's clock; None if day and month are ambiguous or the calendar not civil."""
        if self.system or len(set(self.zero.values())) > 1:
            return None
        with suppress(OverflowError):
            utc = EPOCH + datetime.timedelta(seconds=next(iter(self.zero.values())) + seconds)
            return utc if self.zone is None else utc.replace(tzinfo=datetime.UTC).astimezone(self.zone)
        return None

    def date(self, seconds: float) -> str:
        """The `moment` as text; empty if there is none."""
        moment = self.moment(seconds)
        return "" if moment is None else moment.isoformat(" ", "milliseconds").replace(".000", "")

    def offset(self, local: float) -> float:
        """The seconds by which the record's zone is ahead of UTC at a local time."""
        named = [offset for since, offset in self.offsets if since <= local]
        return named[-1] if named else offset_at(self.zone or datetime.UTC, local)

    def of_civil(self, instant: float) -> float:
        """Seconds since 1970 of a civil date's year, month and day in this calendar. ValueError if it has none."""
        if self.system is None:
            return instant
        import cftime

        civil = cftime.num2date(instant, UNIX_SECONDS, "proleptic_gregorian")
        numbers = (civil.year, civil.month, civil.day, civil.hour, civil.minute, civil.second, civil.microsecond)
        return float(cftime.date2num(cftime.datetime(*numbers, calendar=self.system), UNIX_SECONDS))


def when(time: float, calendar: Calendar | None) -> str:
    """A time on a record's clock, as a message gives it: by its date, if it has one."""
    return (calendar and calendar.date(time)) or f"time {time:.12g}"


def offset_at(zone: datetime.tzinfo, local: float, fold: int = 0) -> float:
    """A zone's seconds ahead of UTC at a local time. While the clocks change, ``fold`` 1 gives the new offset."""
    moment = (EPOCH + datetime.timedelta(seconds=float(local))).replace(fold=fold)
    return (zone.utcoffset(moment) or datetime.timedelta()).total_seconds()


class Unreadable(Exception):
    """A text that gives no time, and why."""

    def __init__(self, text: str, cause: str) -> None:
        self.text = text
        self.cause = cause


class Misplaced(Exception):
    """A ``row`` whose time is readable, but cannot be placed on the record's clock, and why."""

    def __init__(self, row: int, cause: str) -> None:
        self.row = row
        self.cause = cause


def parts_of(text: str) -> re.Match[str]:
    plain = WEEKDAY.sub("", " ".join(text.lower().replace("_", " ").split()))
    if compact := COMPACT.fullmatch(plain):
        plain = compact.expand(r"\1 \2:\3:\4")
    if long := WITH_DAYS.fullmatch(plain):
        plain = f"{24 * int(long[1]) + int(long[2])}:{long[3]}"
    match = STAMP.fullmatch(plain)
    if match is None:
        raise Unreadable(text, "is not a timestamp such as 2026-03-02 23:58:30")
    return match


def date_of(parts: re.Match[str]) -> str:
    """The text of the date; empty for a time of day alone."""
    return parts["date"] or parts["midnight"] or ""


def orders_for(date_order: str) -> list[str]:
    """The orders that ``data.date_order`` leaves open."""
    return list(ORDERS) if date_order == "auto" else [date_order]


@cache
def day_of(date: str, order: str) -> int | None:
    """Days since 1970; None if the text is no date in that order."""
    words = " ".join(re.findall(r"\w+", date))
    for form in (*UNAMBIGUOUS, *ORDERS[order]):
        with suppress(ValueError):
            return datetime.datetime.strptime(words, form).toordinal() - EPOCH.toordinal()
    return None


def offset_of(parts: re.Match[str]) -> float:
    """A timestamp's seconds ahead of UTC; NaN if it names no zone."""
    if not parts["zone"]:
        return 0 if parts["utc"] else np.nan
    minutes = int(parts["zone"]) * 60 + int(parts["zone_minute"] or 0)
    return -60 * minutes if parts["sign"] == "-" else 60 * minutes


def clock_of(text: str, parts: re.Match[str], *, minutes_first: bool = False) -> tuple[int, float]:
    """Whole seconds after local midnight, and the fraction: kept apart so that no digit is lost."""
    hour, minute, second = (int(parts[field] or 0) for field in ("hour", "minute", "second"))
    beyond_day = parts["date"] and (hour > 24 or second > 60)  # without a date, it may be a duration
    beyond_half_day = parts["half"] and hour > 12
    if minute > 59 or beyond_day or beyond_half_day:
        raise Unreadable(text, "is not a time of day")
    if parts["half"]:
        hour %= 12
    if parts["half"] == "p":
        hour += 12
    if minutes_first and not parts["second"]:
        hour, minute, second = 0, hour, minute
    decimals = (parts["fraction"] or "").replace(",", ".")
    fraction = float("0" + decimals) + int(parts["milliseconds"] or 0) / 1000
    return (hour * 60 + minute) * 60 + second, fraction


def local_times_of(text: str) -> dict[str, float]:
    """A timestamp in seconds since its clock read 1970, for each date order that can read it."""
    parts = parts_of(text)
    whole, fraction = clock_of(text, parts)
    date = date_of(parts)
    days = {order: day_of(date, order) for order in ORDERS}
    if "." in date and days["day-first"] is not None:  # dots are written day first everywhere
        days = dict.fromkeys(ORDERS, days["day-first"])
    instants = {order: DAY * day + whole + fraction for order, day in days.items() if day is not None}
    if not instants:
        raise Unreadable(text, "is not a date")
    return instants
