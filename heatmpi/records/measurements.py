"""A record of wall temperature and flux, whatever file it came from."""

from dataclasses import dataclass, field

import numpy as np

from .. import memory
from ..arrays import Array
from ..case.schema import MOST_READINGS, MOST_SENSORS
from ..errors import InputError
from ..geometry.grids import directions_of

QUANTITIES = ("temperature", "flux")
LARGEST_ANGLE = 4 * np.pi
"""Angles beyond two turns are degrees that were taken for radians."""
ANGLE_ROUNDING = 1e-6
"""By so much a polar angle may pass a pole, since files round pi."""
BYTES_PER_READING = 100
"""Screening holds about a dozen arrays of the record's size at once."""


@dataclass
class Measurements:
    """Increasing ``time`` in s, angles in radians, and readings (times, sensors) with NaN where missing."""

    source: str
    time: Array
    angle: Array
    polar_angle: Array | None
    temperature: Array
    flux: Array
    celsius: bool
    """True if the file named the temperature's unit. If not, it is that of ``body.initial_temperature``."""
    columns: dict[str, list[str]] = field(default_factory=dict)
    """For a table: each sensor's column, by quantity."""
    rows: Array | None = None
    """For a table: the file's row of each reading, (times, sensors)."""
    notes: list[str] = field(default_factory=list)
    """What was assumed in reading it, for the result's warnings."""

    @property
    def directions(self) -> Array:
        return directions_of(self.angle, self.polar_angle)

    def channel(self, quantity: str, sensor: int) -> str:
        """One sensor's series, in the file's words."""
        name = f"column '{self.columns[quantity][sensor]}'" if self.columns else f"{quantity} of sensor {sensor}"
        return f"{name} at {np.degrees(self.angle[sensor]):.4g} deg"

    def place(self, quantity: str, row: int, sensor: int) -> str:
        """Where one reading stands."""
        when = f"time {self.time[row]:g}" if self.rows is None else f"row {self.rows[row, sensor]}"
        return f"{self.source}, {when}, {self.channel(quantity, sensor)}"


def check_size(times: int, sensors: int, source: str) -> None:
    what = f"{source} has {times:,} distinct times for {sensors:,} sensors"
    if times * sensors > MOST_READINGS or sensors > MOST_SENSORS:
        raise InputError(f"{what}; the limits are {MOST_SENSORS:,} sensors, and {MOST_READINGS:,} for the product")
    memory.require(BYTES_PER_READING * times * sensors, f"{what}, which")


def merge_repeats(slots: Array, values: Array, size: int) -> tuple[Array, tuple[int, int] | None]:
    """Put values (entries, columns) into ``size`` slots. Equal repeats merge; NaN yields to a reading.

    Returns the result, or with it the flat indices of two values that claim one place and differ.
    """
    merged = np.full((size, values.shape[1]), np.nan)
    entry, column = np.nonzero(~np.isnan(values))
    merged[slots[entry], column] = values[entry, column]
    lost = np.flatnonzero(merged[slots[entry], column] != values[entry, column])
    if not len(lost):
        return merged, None
    loser = entry[lost[0]]
    contested = column[lost[0]]
    slot = slots[loser]
    winner = np.flatnonzero((slots == slot) & (values[:, contested] == merged[slot, contested]))[0]
    width = values.shape[1]
    return merged, (int(loser * width + contested), int(winner * width + contested))
