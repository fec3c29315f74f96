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
from .columns import Column, Table

DAY = 86400
STAMP = re.compile(
    r"(?:(?P<date>.*?\d\.?)(?:t|,? +))??(?P<hour>\d+):(?P<minute>\d\d)(?::(?P<second>\d\d+))?(?P<fraction>[.,]\d+)?"
    r" *(?P<half>[ap])?(?(half)\.?m\.?) *(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minute>\d\d)?)?"
    r"|(?P<midnight>\d+[-/. ]+\w+[-/., ]+\d+)",
    re.ASCII,
)
UNAMBIGUOUS = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
ORDERS = {"day-first": ("%d %m %Y", "%d %m %y"), "month-first": ("%m %d %Y", "%m %d %y"), "year-first": ("%y %m %d",)}


def are_timestamps(column: Column) -> bool:
    return any(":" in cell for cell in column.cells[:20])


@cache
def _day(date: str, order: str) -> int | None:
    words = " ".join(re.findall(r"\w+", date))
    for form in (*UNAMBIGUOUS, *ORDERS[order]):
        with suppress(ValueError):
            return datetime.datetime.strptime(words, form).toordinal()
    return None


def _clock(match: re.Match[str], minutes_first: bool) -> tuple[int, float] | None:
    """Whole seconds after midnight UTC, and the fraction: kept apart so that no digit is lost."""
    hour, minute, second, zone, zone_minute = (
        int(match[f] or 0) for f in ("hour", "minute", "second", "zone", "zone_minute")
    )
    if minute > 59 or (match["date"] and (hour > 24 or second > 60)) or (match["half"] and hour > 12):
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    if minutes_first and not match["second"]:
        hour, minute, second = 0, hour, minute
    offset = (zone * 60 + zone_minute) * (-1 if match["sign"] == "-" else 1)
    return (hour * 60 + minute - offset) * 60 + second, float("0" + (match["fraction"] or "").replace(",", "."))


def seconds(table: Table, column: Column, settings: Data) -> Array:
    """Seconds from the earliest timestamp, for each row."""

    def refuse(text: str, cause: str) -> InputError:
        return InputError(f"{table.place(column, column.cells.index(text))}: '{text.strip()[:40]}' {cause}")

    matches = {}
    for text in dict.fromkeys(column.cells):
        if not (match := STAMP.fullmatch(" ".join(text.lower().split()))):
            raise refuse(text, "is not a timestamp such as 2026-03-02 23:58:30")
        matches[text] = match
    dates = {text: match["date"] or match["midnight"] for text, match in matches.items()}
    if any(dates.values()) and (undated := next((text for text, date in dates.items() if not date), None)):
        raise refuse(undated, "has no date, unlike other rows")

    minutes_first = False
    if not any(dates.values()) and (
        pair := next((t for t, m in matches.items() if not (m["second"] or m["half"])), None)
    ):
        last_field = recognise("time", settings.units.time or "")
        if last_field not in (Unit(1), Unit(60)):
            raise refuse(pair, "may be minutes and seconds, or hours and minutes; set data.units.time to s or min")
        minutes_first = last_field == Unit(1)
    clocks = {text: _clock(match, minutes_first) for text, match in matches.items()}
    if invalid := next((text for text, clock in clocks.items() if clock is None), None):
        raise refuse(invalid, "is not a time of day")
    whole, fraction = np.array(list(clocks.values())).T

    turn = 3600 if minutes_first else DAY
    if any(dates.values()):
        orders = list(ORDERS) if settings.date_order == "auto" else [settings.date_order]
        days = {order: [_day(date, order) for date in dates.values()] for order in orders}
        valid = [np.array(found) - np.array(found).min() for found in days.values() if None not in found]
        if not valid:
            fewest = min(days.values(), key=lambda found: found.count(None))
            raise refuse(
                list(dates)[fewest.index(None)], "is not a date" + f" in {orders[0]} order" * (len(orders) == 1)
            )
        valid = [found for found in valid if found.max() < 300] or valid  # no record lasts a year
        # Dots are written day first everywhere. Otherwise the order matters once the record passes midnight.
        if any(not np.array_equal(valid[0], other) for other in valid) and "." not in next(iter(dates.values())):
            raise refuse(
                column.cells[0], "may give the day or the month first; set data.date_order to day-first or month-first"
            )
        whole += DAY * valid[0]
    elif whole.max() < turn and np.diff(ordered := np.sort(whole), append=ordered[-1]).max() > turn / 2:
        whole[whole <= ordered[np.diff(ordered).argmax()]] += turn  # a clock that passed midnight, or the hour
    elapsed = whole - whole.min() + fraction
    by_text = dict(zip(matches, elapsed - elapsed.min(), strict=True))
    return np.array([by_text[text] for text in column.cells])
