"""Times that cannot be right: two readings of a sensor at one time, and an hour that is skipped or repeated."""

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .clocks.dates import DAY, HOUR, Calendar, when
from .clocks.order import in_logging_order
from .clocks.summer_time import change_of_clocks
from .exports import Channel, Export, Slot

DUPLICATE = "a duplicate for the same time and sensor"
CURE = "Export the times with more digits; or if the rows are evenly spaced, give data.time_step"
SET_ZONE = "Set data.time_zone to the clock's zone, such as Europe/Berlin; or to UTC, if the clock is never changed"
WIDESPREAD = 0.1
"""If more than this share of a sensor's rows repeat the time before, the clock is too coarse: it is no slip."""


def check_summer_time(clocks: list[Array], export: Export) -> list[str]:
    """Refuse timestamps without a zone that follow summer time. If a gap could look the same, return a warning.

    Each of the ``clocks`` has the times of some channels, in the file's order.
    """
    calendar = export.calendar
    if calendar is None or calendar.zone is not None or calendar.system:
        return []
    notes = []
    for zero in set(calendar.zero.values()):
        for times in clocks:
            change = change_of_clocks(zero + times[in_logging_order(np.arange(len(times)), times)])
            if change is None:
                continue
            move = "forward, as when summer time begins" if change.shift > 0 else "back, as when summer time ends"
            doubt = (
                f"{export.source}: after {Calendar.at(0, None).date(change.before)}, the clock goes "
                f"{abs(change.shift) / 60:.0f} minutes {move}"
            )
            if change.is_sure:
                raise InputError(f"{doubt}. {SET_ZONE}")
            notes.append(f"{doubt}. The times were taken as they stand. {SET_ZONE}")
    return notes[:1]


def conflict(
    slot: Slot, pieces: list[tuple[str, Channel]], indices: tuple[int, int], calendar: Calendar | None
) -> InputError:
    """The error for two different readings at one time. ``indices`` count through the ``pieces``, by their sources."""
    ends = np.cumsum([len(piece.times) for _, piece in pieces])
    numbers = ends.searchsorted(indices, "right")
    (source, first), (later_source, second) = (pieces[number] for number in numbers)
    index, later = indices - ends[numbers]  # from the end of each piece
    name, time = first.label.name, first.times[index]
    one = f"'{first.label.as_written(first.values[index]):.10g}'"
    other = f"'{second.label.as_written(second.values[later]):.10g}'"
    moment = when(time, calendar)
    if source != later_source:
        return InputError(
            f"{source} and {later_source} have conflicting readings of {name} at {moment}: {one} and {other}. "
            "If the files are of different sensors, name each with its file, as in FILE/COLUMN; if not, keep one"
        )
    cause = f"though {slot.setting} has one value at each time"
    if not slot.is_series:
        cause = _cause(first.times, time, calendar)
    if first.rows is None:
        return InputError(f"{source} has conflicting readings of {name} at {moment}: {one} and {other}, {cause}")
    return InputError(
        f"{source}, row {first.rows[later]}, {name}: {other} conflicts with {one} in row {first.rows[index]}, {cause}"
    )


def _cause(times: Array, time: float, calendar: Calendar | None) -> str:
    """The likely cause of a clash at a ``time``, from the sensor's ``times`` in the file's order."""
    steps = np.diff(times)
    repeated = times[1:][steps == 0]
    lacks_zone = calendar is not None and calendar.zone is None
    if lacks_zone and np.ptp(times) > 2 * HOUR and (abs(repeated - time) % DAY < HOUR).all():
        return f"{DUPLICATE}. Summer time may have ended there. {SET_ZONE}"
    if len(repeated) > max(WIDESPREAD * len(steps), 1) and (steps >= 0).all():
        return f"because {_coarseness(times, calendar)}. {CURE}"
    if 0 < (steps < 0).sum() <= WIDESPREAD * len(steps):
        return f"{DUPLICATE}. The clock goes back, as when two runs share a file: keep one, or give data.time_step"
    return DUPLICATE


def _coarseness(times: Array, calendar: Calendar | None) -> str:
    if calendar is None or not any(calendar.zero.values()):
        return "the times have too few digits to tell the rows apart, as after rounding or single precision (float32)"
    if (times % 60).any():
        return "the timestamps have no fractions of a second, and the rows come faster"
    return "the timestamps have lost their seconds, as when a spreadsheet saves a file"
