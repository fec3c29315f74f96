"""The dates of times on a record's clock, and how a result keeps them."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from ..bundle import Bundle

if TYPE_CHECKING:
    from ..records.measurements import Measurements

CALENDAR = "proleptic_gregorian"
STEPS_TOLD_APART = 100
"""A date's text tells apart this many even steps through the record."""
PRECISIONS = {86400: "%Y-%m-%d", 60: "%Y-%m-%d %H:%M"}
"""The forms of a date that leave out its seconds, by the seconds that each resolves, the coarsest first."""
TO_THE_SECOND = "%Y-%m-%d %H:%M:%S"


@dataclass(frozen=True)
class Dates:
    """A dated record's clock: time 0 is at ``zero`` in UTC, or on the logger's own clock if the ``zone`` is unknown."""

    zero: datetime
    zone: tzinfo | None

    @classmethod
    def of_record(cls, data: "Measurements") -> "Dates | None":
        """The dates of a record; None if it has none, or they are ambiguous."""
        zero = data.calendar.moment(0.0) if data.calendar else None
        if zero is None:
            return None
        return cls(zero.astimezone(UTC) if zero.tzinfo else zero.replace(tzinfo=UTC), zero.tzinfo)

    @classmethod
    def of_result(cls, result: Bundle) -> "Dates | None":
        """The dates of a result, from its variable ``date``, whether or not xarray has decoded that."""
        if "date" not in result or result["date"].shape != result["time"].shape:
            return None
        date = result["date"][0]
        if date != date:  # NaN or NaT: a gap from joining results
            return None
        if result["date"].dtype.kind in "fi":
            import cftime

            date = cftime.num2date(date, result.units("date"), CALENDAR)
        first = datetime.fromisoformat(str(date)).replace(tzinfo=UTC)
        return cls(first - timedelta(seconds=float(result["time"][0])), _zone_named(result.attrs.get("time_zone")))

    def add_to(self, result: Bundle) -> None:
        """Add the coordinate ``date`` in CF's units, and the attribute ``time_zone`` if the zone is known."""
        meaning = "date in UTC" if self.zone else "date as the data file gives it, in an unknown time zone"
        result.add("date", "time", result["time"], meaning, f"seconds since {self.zero.replace(tzinfo=None)}")
        result.variables["date"].attrs.update(standard_name="time", calendar=CALENDAR)
        result.coordinates += ("date",)
        if self.zone:
            result.attrs["time_zone"] = self.zone_name

    @property
    def zone_name(self) -> str:
        """The zone's IANA name, or its offset such as +01:00; empty if it is unknown."""
        if self.zone is None:
            return ""
        offset = f"{self.zero.astimezone(self.zone):%z}"
        return getattr(self.zone, "key", None) or f"{offset[:3]}:{offset[3:5]}"

    def moment(self, seconds: float) -> datetime | None:
        """The date of a time, in the record's zone, or naive if that is unknown. None beyond the years 1 to 9999."""
        try:
            instant = self.zero + timedelta(seconds=float(seconds))  # in UTC, since a zone's clock skips hours
            return instant.astimezone(self.zone) if self.zone else instant.replace(tzinfo=None)
        except (OverflowError, ValueError):
            return None

    def text(self, seconds: float, duration: float = 0.0) -> str:
        """The date of a time as text: to the day, minute or second, as a record of this ``duration`` needs."""
        forms = [form for step, form in PRECISIONS.items() if STEPS_TOLD_APART * step <= duration]
        moment = self.moment(seconds)
        return moment.strftime(forms[0] if forms else TO_THE_SECOND) if moment else ""


def time_in_words(data: "Measurements", seconds: float) -> str:
    """A record's time for a message, with its date if it has one: "t = 600 (2026-03-29 03:10:00 CEST)"."""
    dates = Dates.of_record(data)
    moment = dates.moment(seconds) if dates else None
    if moment is None:
        return f"t = {seconds:.12g}"
    date = moment.strftime(f"{TO_THE_SECOND} %Z").rstrip()
    return f"t = {seconds:.12g} ({date})"


def _zone_named(name: str | None) -> tzinfo | None:
    """The zone of an IANA name or an offset. UTC stands in for a name that this machine does not know."""
    if not name:
        return None
    try:
        return datetime.strptime(name, "%z").tzinfo if name[0] in "+-" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return UTC
