"""One date or timestamp, as people write it."""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

HOUR = 3600
DAY = 86400
ONE_SECOND = np.timedelta64(1, "s")
UNIX_DAY = datetime.date(1970, 1, 1).toordinal()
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
    r" *(?P<half>[ap])?(?(half)\.?m\.?) *(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minute>\d\d)?)?"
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
    zone: int = 0
    """Seconds by which the file's first timestamp is ahead of UTC."""
    system: str | None = None
    """The name of a CF calendar, such as noleap, if it is not the civil one. ``zero`` counts in it."""

    def date_of_zero(self) -> str:
        """The date of time 0 in the record's zone. Empty if day and month are ambiguous or the calendar not civil."""
        if self.system or len(set(self.zero.values())) > 1:
            return ""
        return str(np.datetime64(int(next(iter(self.zero.values())) + self.zone), "s"))

    def moment(self, seconds: float) -> datetime.datetime | None:
        """The date of a time on the record's clock; None if day and month are ambiguous or the calendar not civil."""
        if not self.date_of_zero():
            return None
        return datetime.datetime.fromisoformat(self.date_of_zero()) + datetime.timedelta(seconds=seconds)

    def of_civil(self, instant: float) -> float:
        """Seconds since 1970 of a civil date's year, month and day in this calendar. ValueError if it has none."""
        if self.system is None:
            return instant
        import cftime

        civil = cftime.num2date(instant, UNIX_SECONDS, "proleptic_gregorian")
        numbers = (civil.year, civil.month, civil.day, civil.hour, civil.minute, civil.second, civil.microsecond)
        return float(cftime.date2num(cftime.datetime(*numbers, calendar=self.system), UNIX_SECONDS))


class Unreadable(Exception):
    """A text that gives no time, and why."""

    def __init__(self, text: str, cause: str) -> None:
        self.text = text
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
            return datetime.datetime.strptime(words, form).toordinal() - UNIX_DAY
    return None


def zone_of(parts: re.Match[str], default: int = 0) -> int:
    """Seconds ahead of UTC; ``default`` if the timestamp names no zone."""
    if not parts["zone"]:
        return 0 if parts["utc"] else default
    minutes = int(parts["zone"]) * 60 + int(parts["zone_minute"] or 0)
    return -60 * minutes if parts["sign"] == "-" else 60 * minutes


def clock_of(text: str, parts: re.Match[str], *, minutes_first: bool = False, zone: int = 0) -> tuple[int, float]:
    """Whole seconds after midnight UTC, and the fraction: kept apart so that no digit is lost."""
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
    return (hour * 60 + minute) * 60 + second - zone_of(parts, zone), fraction


def instants_of(text: str, zone: int = 0) -> dict[str, float]:
    """A timestamp in seconds since 1970, for each date order that can read it. ``zone`` holds unless it names one."""
    parts = parts_of(text)
    whole, fraction = clock_of(text, parts, zone=zone)
    date = date_of(parts)
    days = {order: day_of(date, order) for order in ORDERS}
    if "." in date and days["day-first"] is not None:  # dots are written day first everywhere
        days = dict.fromkeys(ORDERS, days["day-first"])
    instants = {order: DAY * day + whole + fraction for order, day in days.items() if day is not None}
    if not instants:
        raise Unreadable(text, "is not a date")
    return instants
