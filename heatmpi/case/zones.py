"""Time zones by name."""

import datetime
import re
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from ..errors import hint

OFFSET = re.compile(r"(?:utc|gmt|z)? ?(?:([-+]?) ?(0?\d|1[0-4])(?::?([0-5]\d))?)?", re.IGNORECASE)
"""A zone that keeps one offset all year, such as UTC, GMT-05:00 or +1."""


@cache
def zone_names() -> dict[str, str]:
    """The names in the IANA database, by their lower case."""
    return {name.lower(): name for name in sorted(available_timezones())}


def zone_named(text: str) -> datetime.tzinfo | None:
    """The zone with this IANA name or this offset from UTC; None if the text is neither."""
    text = text.strip().replace("\u2212", "-")
    if text and (offset := OFFSET.fullmatch(text)):
        ahead = datetime.timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        return datetime.timezone(-ahead if offset[1] == "-" else ahead)
    name = zone_names().get(text.lower().replace(" ", "_"))
    return None if name is None else ZoneInfo(name)


def checked_zone(text: str) -> str:
    """The text of ``data.time_zone``, once it is known to name a zone."""
    if zone_named(text) is not None:
        return text
    cities = [name for lower, name in zone_names().items() if lower.endswith("/" + text.strip().lower())]
    nearest = hint(cities[0] if cities else text, zone_names().values())
    nearest = nearest if "did you" in nearest else ""
    raise ValueError(f"'{text}' is no name such as Europe/Berlin, and no offset such as +01:00{nearest}")
