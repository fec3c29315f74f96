"""The exports of one record, one for each day or each sensor, brought to one clock and one list of sensors."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ..case.schema import Case
from ..errors import InputError
from .clocks.dates import DAY, Calendar
from .clocks.timestamps import DAY_OR_MONTH, likely_orders
from .exports import Export, Slot, named_channels
from .ledger import Ledger
from .measurements import PLACE_DECIMALS

DECIMALS = 6
"""The decimals of a second to which the files' clocks agree: a time since 1970 has no more."""


def aligned(exports: list[Export], case: Case) -> list[Export]:
    """The exports with the same zero of time and the same sensors. Together they must have every named channel."""
    found = {slot for export in exports for slot in export.channels}
    for slot, name in named_channels(case).items():
        if slot not in found:
            raise InputError(f"{slot.setting}: none of {source_of(exports)} has '{name}'")
    scales = {export.celsius: export for export in exports if "temperature" in {s.quantity for s in export.channels}}
    if len(scales) > 1:
        raise InputError(
            f"the temperatures in {scales[True].source} have a unit, and those in {scales[False].source} have none; "
            "set data.units.temperature"
        )
    return _with_all_sensors(_on_one_clock(exports))


def summed(exports: list[Export]) -> Export:
    """What aligned exports say together, but for their channels. A note that several files share is given once."""
    ledger = Ledger()
    notes: dict[str, str] = {}
    for export in exports:
        ledger.include(export.ledger)
        for note in export.notes:
            notes.setdefault(note.replace(export.source, ""), note)
    first = exports[0]
    return replace(
        first,
        source=source_of(exports),
        celsius=any(export.celsius for export in exports),
        ledger=ledger,
        notes=list(notes.values()),
        absent={key: text for key, text in first.absent.items() if all(key in export.absent for export in exports)},
        series_angles={key: angles for export in exports for key, angles in export.series_angles.items()},
        is_by_row=False,
    )


def source_of(exports: list[Export]) -> str:
    return f"the {len(exports):,} files from {exports[0].source} to {exports[-1].source}"


def _on_one_clock(exports: list[Export]) -> list[Export]:
    """The exports with times from the earliest date. Plain numbers are taken to be on one clock already."""
    calendars = [export.calendar for export in exports if export.calendar is not None]
    for export in exports:
        if export.is_undated or (calendars and export.calendar is None):
            raise InputError(f"{export.source} has no dates, so its readings cannot be placed among the other files'")
    if not calendars:
        return exports
    kinds = {(calendar.zone is None, calendar.system): each for calendar, each in zip(calendars, exports, strict=True)}
    if len(kinds) > 1:
        one, other, *_ = (export.source for export in kinds.values())
        raise InputError(f"{one} and {other} do not both name a zone, or differ in calendar; set data.time_zone")
    zeros = _zeros(exports, calendars)
    starts = next(iter(zeros.values()))
    by_date = [calendars[index] for index in np.argsort(starts)]
    calendar = replace(by_date[0], zero={order: each.min() for order, each in zeros.items()})
    if len({each.zone for each in calendars}) > 1 or any(each.offsets for each in calendars):
        calendar = replace(calendar, offsets=_named_offsets(by_date, next(iter(zeros))))
    delays = starts - starts.min()
    return [_later(export, delay, calendar) for export, delay in zip(exports, delays, strict=True)]


def _zeros(exports: list[Export], calendars: list[Calendar]) -> dict[str, Any]:
    """Each file's zero in seconds since 1970, for the date orders that suit them all. They differ by a constant."""
    orders = [order for order in calendars[0].zero if all(order in calendar.zero for calendar in calendars)]
    zeros = {order: np.array([calendar.zero[order] for calendar in calendars]) for order in orders}
    readings = sum(max(len(channel.times) for channel in export.channels.values()) for export in exports)
    likely = likely_orders({order: each // DAY for order, each in zeros.items()}, readings)
    zeros = {order: zeros[order] for order in likely}
    if len({(each - each[0]).round(DECIMALS).tobytes() for each in zeros.values()}) != 1:
        raise InputError(f"the dates in {source_of(exports)} {DAY_OR_MONTH}")
    return zeros


def _named_offsets(calendars: list[Calendar], order: str) -> tuple[tuple[float, float], ...]:
    """`Calendar.offsets` for files that follow each other."""
    offsets: list[tuple[float, float]] = []
    for calendar in calendars:
        zero = calendar.zero[order]
        offset = replace(calendar, offsets=()).offset(zero)
        offsets += [(zero + offset, offset), *calendar.offsets]
    return tuple(offsets)


def _later(export: Export, delay: float, calendar: Calendar) -> Export:
    """The export on a clock whose zero is earlier by the ``delay``. Channels that shared their times still do."""
    distinct = {id(channel.times): channel.times for channel in export.channels.values()}
    moved = {key: np.round(times + delay, DECIMALS) for key, times in distinct.items()}
    channels = {slot: replace(channel, times=moved[id(channel.times)]) for slot, channel in export.channels.items()}
    return replace(export, channels=channels, calendar=calendar)


def _with_all_sensors(exports: list[Export]) -> list[Export]:
    """The exports with the sensors of them all. Files that place their own sensors know them by their places."""
    roles = [role for role, values in exports[0].places.items() if values is not None]
    numbers: dict[tuple[bytes, int], int] = {}
    places: dict[str, list[Any]] = {role: [] for role in roles}
    renumbered = []
    for export in exports:
        if any(export.places[role] is None for role in roles):
            raise InputError(f"{export.source} places its sensors in another way than {exports[0].source}")
        seen: Counter[bytes] = Counter()
        own = []
        for sensor, place in enumerate(np.column_stack([export.places[role] for role in roles])):
            key = place.round(PLACE_DECIMALS).tobytes()
            seen[key] += 1  # two sensors may share a place
            if (key, seen[key]) not in numbers:
                for role in roles:
                    places[role].append(export.places[role][sensor])
            own.append(numbers.setdefault((key, seen[key]), len(numbers)))
        channels = export.channels.items()
        renumbered.append({s if s.is_series else Slot(s.key, own[s.number]): each for s, each in channels})
    of_all = exports[0].places | {role: np.array(values) for role, values in places.items()}
    return [replace(each, channels=channels, places=of_all) for each, channels in zip(exports, renumbered, strict=True)]
