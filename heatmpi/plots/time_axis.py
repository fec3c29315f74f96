"""An axis of time. Its data are the numbers of the record's clock; its ticks are dates if the record has them."""

from collections.abc import Sequence
from datetime import UTC, timedelta
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num, num2date
from matplotlib.ticker import Formatter, Locator

from ..arrays import Array
from ..results.dates import Dates
from . import labels

TIME_UNITS = {"days": 86400, "h": 3600, "min": 60}
"""The units in which time may be drawn, in seconds, the longest first."""
SHORTEST_DATED = 3600
"""The seconds that a record must last to be drawn by date. In a shorter one, the elapsed time says more."""
TICK_FORMS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
ROUND_TICK_FORMS = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
"""The forms of ticks that are years, months, days, hours, minutes or seconds apart; and of a new year, day, etc."""
FEWEST_TICKS = 2
LEAST_ROOM = 5
MOST_ROOM = 13
"""Limits on the ticks that an axis has room for. Steps of dates are up to 2.5 times apart; 13 shows each month."""
MOST_ROOM_PER_TICK = 3
"""A wide axis takes a finer step before its ticks are sparser than this: months, and not two lonely years."""
ROOM_PER_DATE = 1.4
"""The width of a tick such as "28 Mar" with its margin, over the width that matplotlib allows for a number."""


def is_drawn_by_date(dates: Dates | None, times: Array) -> bool:
    return dates is not None and times[-1] - times[0] >= SHORTEST_DATED


def format_time_axis(axis: Axis, dates: Dates | None, times: Array, unit: str, name: str = "t") -> None:
    """Label and tick an axis whose data are a record's ``times`` (in seconds), drawn in ``unit``."""
    label = labels.with_unit(name, unit)
    if dates is not None:
        zone = dates.zone_name
        zone = f" ({'UTC' + zone.removeprefix('+00:00') if zone[0] in '+-' else zone})" if zone else ""
        label += f" since {dates.text(0)}{zone}"
    if dates is not None and is_drawn_by_date(dates, times):
        label = f"date{zone}, from {dates.text(times[0], duration=np.inf)}"
        locator = _DateLocator(dates, TIME_UNITS.get(unit, 1))
        axis.set_major_locator(locator)
        axis.set_major_formatter(_DateFormatter(locator))
    axis.set_label_text(labels.plain(label))


class _DateLocator(Locator):
    """Ticks at round dates in the record's ``zone``, on an axis whose unit is so many ``seconds``."""

    def __init__(self, dates: Dates, seconds: float) -> None:
        self.zone = dates.zone or UTC
        self._zero = dates.zero
        self._unit = timedelta(seconds=seconds)

    def date(self, value: float) -> Any:
        return (self._zero + float(value) * self._unit).astimezone(self.zone)

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        room = int(np.clip(self.axis.get_tick_space() / ROOM_PER_DATE, LEAST_ROOM, MOST_ROOM))
        locator = AutoDateLocator(self.zone, minticks=max(FEWEST_TICKS, room // MOST_ROOM_PER_TICK), maxticks=room)
        ticks = num2date(locator.tick_values(self.date(low), self.date(high)))
        values = {(tick - self._zero) / self._unit for tick in ticks}  # a skipped hour gives the next one twice
        return sorted(value for value in values if low <= value <= high)


class _DateFormatter(Formatter):
    """The labels of a `_DateLocator`'s ticks, each with only what tells it from its neighbours."""

    def __init__(self, locator: _DateLocator) -> None:
        self._date = locator.date
        self._concise = ConciseDateFormatter(locator, locator.zone, formats=TICK_FORMS, zero_formats=ROUND_TICK_FORMS)

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{self._date(x):%Y-%m-%d %H:%M:%S}"

    def format_ticks(self, values: list[float]) -> list[str]:
        return self._concise.format_ticks([date2num(self._date(value)) for value in values]) if len(values) else []
