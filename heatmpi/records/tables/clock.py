"""Where a table keeps its times: in a column, in two, in one for each channel, or as a start and a step."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ...errors import InputError
from ..clocks.dates import Unreadable, local_times_of
from ..clocks.timestamps import are_timestamps, is_dated
from .block import Block
from .cells import Row
from .header import Header
from .titles import Fit, Wanted, fits_of, tidy
from .words import count_values, is_number

TIME = Wanted(
    "time",
    ("time", "t", "timestamp", "datetime", "date time", "date/time", "elapsed time", "zeit", "timestring"),
    optional=True,
)
OTHER_TIMES = Wanted(
    "time",
    ("x value", "flow-time", "date&time", "date & time", "time stamp", "t stamp", "elapsed", "date", "datum"),
    optional=True,
)
"""Rarer titles of a time column, which count only if none of those in `TIME` is found."""
DATE = re.compile(r"([^:]*?)(?:[ T]00:00:00)?")
"""A date alone, or with the time of midnight that a workbook gives it."""
TIME_OF_DAY = re.compile(r"\d\d?:\d\d[\d:.,]*( ?[ap]\.?m\.?)?", re.IGNORECASE)
CLOCK_TITLE = re.compile(r"time|zeit|hour|clock", re.IGNORECASE)
FRACTIONS = {
    1: re.compile(r"frac\w*\.?( of)?( sec\w*| s)?|sub-?sec\w*", re.IGNORECASE),
    1000: re.compile(r"ms|msecs?|milli\w*", re.IGNORECASE),
    10**6: re.compile(r"[uµμ]s|micro\w*", re.IGNORECASE),
}
START = re.compile(r"x0|t0", re.IGNORECASE)
STEP = re.compile(r"delta ?[xt]|dt", re.IGNORECASE)
"""LabVIEW's labels for the first time of a waveform, and for its step."""


@dataclass(frozen=True)
class Clock:
    """The positions of the columns that give the time. With no ``times``, it follows from a start and a step."""

    times: list[int] = field(default_factory=list)
    """The positions of the time columns: several, if each channel has its own."""
    date: int | None = None
    fraction: int | None = None
    parts_of_second: int = 1
    """The units of the ``fraction`` column in one second, such as 1000 for milliseconds."""

    @property
    def positions(self) -> list[int]:
        return [*self.times, *(position for position in (self.date, self.fraction) if position is not None)]

    def index_for(self, position: int) -> int:
        """Which of the ``times`` a column follows: the nearest to its left."""
        return max(sum(time < position for time in self.times) - 1, 0)


def unnamed_time(header: Header, taken: Sequence[int], source: str) -> Fit | None:
    """The time column if the case names none and no title is usual: one with a rarer title, with dates, or untitled."""
    for fit in fits_of(header.titles, [OTHER_TIMES]).get(OTHER_TIMES, []):
        if fit.position not in taken:
            return fit
    for position in range(len(header.titles)):
        cells = header.first_cells(position)
        if position not in taken and len(set(cells)) > 1 and all(map(is_dated, cells)):
            return Fit.at(position)
    cells = header.first_cells(0)
    if not cells or header.titles[0] or 0 in taken:
        return None
    if cells in ([str(count) for count in range(first, first + len(cells))] for first in (0, 1)):
        raise InputError(
            f"{source}: the untitled first column may be the time, or only count the rows. "
            "If it is the time, set data.time to 'column 1'; if the rows are evenly spaced, give data.time_step"
        )
    return Fit.at(0)


def clock_of(header: Header, time: Fit | None, *, is_by_position: bool) -> Clock:
    """The columns that together give the time. ``time`` is the one that the case names, or that was found."""
    if time is None or (not header.first_cells(time.position) and has_steps(header)):
        return Clock()
    position = time.position
    title = header.titles[position]
    if title and not is_by_position and header.titles.count(title) > 1:
        return Clock([index for index, other in enumerate(header.titles) if other == title])
    if not are_timestamps(header.first_cells(position)):
        return Clock([position])

    def holds(index: int, test: Callable[[str], object]) -> bool:
        cells = header.first_cells(index) if 0 <= index < len(header.titles) else []
        return bool(cells) and all(map(test, cells))

    date = None
    if holds(position, TIME_OF_DAY.fullmatch):
        date = next((index for index in (position - 1, position + 1) if holds(index, _is_date)), None)
    elif holds(position, _is_date) and holds(position + 1, TIME_OF_DAY.fullmatch):
        following = header.titles[position + 1]
        if not following or CLOCK_TITLE.search(following):
            date, position = position, position + 1
    units = [cells for _, cells in header.below[:1] if not count_values(cells)]
    for labels in (header.titles, *units):
        for index, label in enumerate(labels):
            for parts, pattern in FRACTIONS.items():
                if pattern.fullmatch(label.strip("[]() ")) and holds(index, is_number):
                    return Clock([position], date, index, parts)
    return Clock([position], date)


def _is_date(cell: str) -> bool:
    return bool(DATE.fullmatch(cell)) and is_dated(cell) and not is_number(cell.replace(".", "/"))


def has_steps(header: Header) -> bool:
    return _labelled(header.above, STEP) is not None


def stepped_times(header: Header, block: Block, position: int, source: str) -> list[str]:
    """A column's times, from the start and the step that the header of each segment gives for it."""
    headers = {0: header.above} | {
        index: rows for index, rows in block.between.items() if index and _labelled(rows, STEP)
    }
    bounds = [*headers, len(block.rows)]
    steps = block.steps()
    times: list[float] = []
    for (first, rows), stop in zip(headers.items(), bounds[1:], strict=True):
        start, step = (_number(rows, label, position, source) for label in (START, STEP))
        if first and start == _number(header.above, START, position, source):  # then only its date sets it apart
            start += _instant(rows, position) - _instant(header.above, position)
        times.extend(start + step * (steps[first:stop] - steps[first : first + 1]))
    return as_cells(times)


def as_cells(times: Sequence[float]) -> list[str]:
    """The times as cells, with an unmistakable decimal mark, and rounded so that equal sums of steps stay equal."""
    return [f"{time:.14e}" for time in times]


def _labelled(rows: list[Row], label: re.Pattern[str]) -> Row | None:
    """The last row that begins with the label, and goes on."""
    for number, cells in reversed(rows):
        if len(cells) > 1 and label.fullmatch(tidy(cells[0])):
            return number, cells
    return None


def _entry(row: Row, position: int) -> str:
    """A labelled row's entry for a column: its own cell, or else the nearest filled one to its left."""
    return next((cell.strip() for cell in row[1][position:0:-1] if cell.strip()), "")


def _number(rows: list[Row], label: re.Pattern[str], position: int, source: str) -> float:
    """A column's start or step, from the row with that label. A start that is a date, or is absent, is 0."""
    row = _labelled(rows, label)
    text = _entry(row, max(position, 1)) if row else ""
    if label is START and (not text or is_dated(text)):
        return 0.0
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or (label is STEP and number <= 0):
        assert row is not None
        raise InputError(f"{source}, row {row[0]}: '{text}' is no usable {row[1][0]}; give data.time_step instead")
    return number


def _instant(rows: list[Row], position: int) -> float:
    """The start of a segment in seconds since 1970; 0 if its header does not say."""
    parts = (_labelled(rows, re.compile(label, re.IGNORECASE)) for label in ("date", "time"))
    try:
        return min(local_times_of(" ".join(_entry(row, position) for row in parts if row)).values())
    except Unreadable:
        return 0.0
