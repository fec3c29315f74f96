"""A lining's `Status` in words for a plant engineer: in millimetres, days and dates."""

import math
from datetime import datetime

from .facts import Limit, Place, Spot, Status

DAY = 86400
TIME_UNITS = {"year": 365.25 * DAY, "day": DAY, "hour": 3600, "minute": 60, "second": 1}
"""The units of spans and rates, in seconds, the longest first."""
FEWEST_UNITS = 2
"""A span is told in the longest unit of which it lasts this many."""
FEWEST_UNITS_OF_RATE = 4
"""A rate is told per the longest unit of which the record lasts this many. So it keeps its unit from day to day."""
MILLIMETRES = 1e3
"""Millimetres in a metre."""
MOST_DECIMALS = 6
"""The most decimals of a number. More would show only rounding, as in the deviation of a rate that is 0."""
PLACE_DIGITS = 3
"""The digits of a place's largest coordinate. The nodes lie too far apart for more."""
SURE = 0.01
"""A chance nearer than this to 0 or 1 is told as a bound, since a few hundred draws cannot prove certainty."""
LEAST_DEPOSIT = 0.001
"""A deposit below this share of what remains is not mentioned. Noise leaves that much on a lining that stands still."""
NOT_IN_SIGHT = "not in sight"


class Words:
    """The phrases that tell a status. Each ± is one standard deviation."""

    def __init__(self, status: Status) -> None:
        self.status = status
        self.unit, self.scale = ("", 1.0) if status.dimensionless else ("mm", MILLIMETRES)
        """The unit of thicknesses, and how many of it make the result's own."""

    def lines(self, now: datetime) -> list[tuple[str, str]]:
        """The topic and the text of each line, but for the warnings."""
        status, spot = self.status, self.status.thinnest
        lines = [("remaining", self.remaining(spot))]
        if has_deposit(spot):
            lines.append(("deposit", f"{self.length(spot.deposit, spot.deposit_std)} on top of that"))
        lines.append(("wear", self.rate(spot)))
        if status.limit is None:
            lines.append(("limit", "none; set watch.limit in the case to get its date"))
        else:
            lines.append(("limit", self.limit(status.limit)))
            lines.append(("chance", self.chance(status.limit) + (": ALARM" if status.alarm else "")))
        return [*lines, ("last reading", self.last_reading(now))]

    def length(self, value: float, std: float | None = None) -> str:
        number = f"{value * self.scale:g}" if std is None else _plus_minus(value * self.scale, std * self.scale)
        return f"{number} {self.unit}".rstrip()

    def remaining(self, spot: Spot) -> str:
        return self.length(spot.remaining, spot.remaining_std) + self.at(spot.place)

    def at(self, place: Place | None) -> str:
        """A place as the end of a phrase, such as " at r 4.75, z 1.5 m". Empty for a slab."""
        if place is None:
            return ""
        if place.angle_deg is not None:
            return f" at {round(place.angle_deg) % 360}°"
        decimals = _decimals(max(map(abs, place.at)), PLACE_DIGITS)
        point = ", ".join(f"{axis} {value:z.{decimals}f}" for axis, value in zip(place.axes, place.at, strict=True))
        return f" at {point}" if self.status.dimensionless else f" at {point} m"

    def rate(self, spot: Spot) -> str:
        if self.status.dimensionless:
            return f"{_plus_minus(spot.wear_rate, spot.wear_rate_std)} per unit of time"
        unit = _time_unit(self.status.duration / FEWEST_UNITS_OF_RATE)
        seconds = TIME_UNITS[unit]
        return f"{self.length(spot.wear_rate * seconds, spot.wear_rate_std * seconds)}/{unit}"

    def span(self, seconds: float) -> str:
        """A span of time, such as "36.5 days"."""
        if self.status.dimensionless:
            return f"{seconds:.3g}"
        unit = _time_unit(seconds / FEWEST_UNITS)
        count = f"{float(f'{seconds / TIME_UNITS[unit]:.3g}'):g}"
        return f"{count} {unit}" if count == "1" else f"{count} {unit}s"

    def when(self, lead: float) -> str:
        """A time after the last reading: as a date if it has one, else as a span."""
        status = self.status
        if math.isinf(lead):
            return NOT_IN_SIGHT
        if lead == 0:
            return "already"
        date = status.dates.text(status.last + lead, status.duration) if status.dates else ""
        return date or self.span(lead)

    def reached(self, limit: Limit) -> str:
        """The median time of the limit."""
        median = limit.time.p50
        if median == 0:
            return "reached already"
        if math.isinf(median):
            return NOT_IN_SIGHT
        if self.status.moment(median):
            return f"on {self.when(median)}"
        return f"{self.span(median)} after the last reading"

    def bounds(self, limit: Limit) -> str:
        """The 5% and 95% times of the limit. Empty if they say no more than the median."""
        early, _, late = limit.time
        if math.isinf(early) or late == 0:
            return ""
        return f"5%: {self.when(early)}, 95%: {self.when(late)}"

    def limit(self, limit: Limit) -> str:
        place = "" if math.isinf(limit.time.p05) else self.at(limit.first.place)
        bounds = self.bounds(limit)
        text = f"{self.length(limit.thickness)}{place}, {self.reached(limit)}"
        return f"{text} ({bounds})" if bounds else text

    def chance(self, limit: Limit) -> str:
        anywhere = "" if limit.first.place is None else " anywhere"
        horizon = self.span(self.status.horizon)
        return f"{percent(limit.chance)} of the limit{anywhere} within {horizon} of the last reading"

    def ago(self, age: float) -> str:
        return f"{self.span(age)} ago" if age >= 0 else f"{self.span(-age)} ahead of this computer's clock"

    def last_reading(self, now: datetime) -> str:
        moment, age = self.status.moment(), self.status.age(now)
        if moment is None or age is None:
            unit = "" if self.status.dimensionless else " s"
            return f"t = {self.status.last:.10g}{unit}; its age is unknown, since the record has no dates"
        date = f"{moment:%Y-%m-%d %H:%M %Z}".rstrip()
        return f"{date}, {self.ago(age)}" + ("" if moment.tzinfo else ", if the record is in this computer's time zone")


def has_deposit(spot: Spot) -> bool:
    return spot.deposit > LEAST_DEPOSIT * spot.remaining


def percent(chance: float) -> str:
    """A chance in whole percent, rounded down so that one short of the alarm does not read as 5%."""
    if chance < SURE:
        return f"under {SURE:.0%}"
    if chance > 1 - SURE:
        return f"over {1 - SURE:.0%}"
    return f"{math.floor(round(100 * chance, MOST_DECIMALS))}%"


def _time_unit(longest: float) -> str:
    """The longest unit of time that lasts at most so many seconds, or else the second."""
    return next((unit for unit, seconds in TIME_UNITS.items() if seconds <= longest), "second")


def _decimals(size: float, digits: int) -> int:
    """The decimals that show so many digits of a number."""
    return min(max(digits - 1 - math.floor(math.log10(size)), 0), MOST_DECIMALS) if size > 0 else 0


def _plus_minus(value: float, std: float) -> str:
    """A text such as "0.213 ± 0.012": the deviation to two digits, and the value to the same place."""
    if not std > 0:  # as for the rate beneath a deposit
        return f"{value:z.4g}"
    decimals = _decimals(std, 2)
    return f"{value:z.{decimals}f} ± {std:.{decimals}f}"
