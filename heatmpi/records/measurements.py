"""A record of temperature and flux, whatever file it came from."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .. import memory
from ..arrays import Array
from ..case.data import MOST_SENSORS
from ..case.schema import MOST_READINGS
from ..case.units import KELVIN, PLAIN, Unit
from ..errors import InputError
from ..shapes.grids import directions_of
from .clocks.dates import Calendar, when
from .ledger import Ledger

QUANTITIES = ("temperature", "flux")
LARGEST_ANGLE = 4 * np.pi
"""Angles beyond two turns are degrees that were taken for radians."""
ANGLE_ROUNDING = 1e-6
"""The radians by which a polar angle may pass a pole, since files round pi."""
PLACE_DECIMALS = 9
"""The decimals to which places are compared. Places that agree so far differ only by rounding, and are one sensor's."""
BYTES_PER_READING = 100
"""The memory needed for each reading: screening holds about a dozen arrays of the record's size at once."""


class Label(NamedTuple):
    """Where readings come from, such as "column 'T1'", with their unit as it is ``written`` there."""

    name: str
    written: str = ""
    unit: Unit = PLAIN

    def as_written(self, values: Array) -> Array:
        """Readings in the file's own unit."""
        return (values - self.unit.offset) / self.unit.factor


@dataclass
class Measurements:
    """Increasing ``time`` in s, angles in radians, and readings (times, sensors) with NaN where missing."""

    source: str
    time: Array
    angle: Array | None
    """Each sensor's azimuth, or None for a slab."""
    polar_angle: Array | None
    temperature: Array
    flux: Array
    celsius: bool
    """True if the file named the temperature's unit. If not, it is that of ``body.initial_temperature``."""
    labels: dict[str, list[Label | None]] = field(default_factory=dict)
    """The label of each sensor, by quantity, and of each series, by entry. None where the file has no place for it."""
    rows: Array | None = None
    """For a table: the file's row of each reading, (times, sensors)."""
    notes: list[str] = field(default_factory=list)
    """The assumptions made in reading the file, for the result's warnings."""
    depth: Array = field(default_factory=lambda: np.zeros(0))
    """Each sensor's distance below the wall, in m. Zeros if it is left out."""
    position: Array | None = None
    side: Array | None = None
    """Each sensor's point (sensors, 2) in m, and the name of the nearest side, if a point or an outline places any."""
    series: dict[str, Array] = field(default_factory=dict)
    """The values (times,) for each entry of the conditions that names a column, such as ``void.ambient``."""
    series_angles: dict[str, Array] = field(default_factory=dict)
    """The angles of each series that varies along its boundary. Its values are (times, angles)."""
    absent: dict[str, str] = field(default_factory=dict)
    """For each quantity that the file lacks, a sentence that says so."""
    calendar: Calendar | None = None
    """The date of time 0, if the record is dated."""
    uncut: "Measurements | None" = None
    """The record with its rows before ``data.start``, if that cut any off. Their faults have not been checked."""
    about: dict[str, str] = field(default_factory=dict)
    """How the file was understood, by topic, for `heatmpi inspect`."""
    ledger: Ledger = field(default_factory=Ledger)
    """What reading the file has left out."""

    def __post_init__(self) -> None:
        if not len(self.depth):
            self.depth = np.zeros(self.temperature.shape[1])

    @property
    def directions(self) -> Array:
        """The sensors' directions as unit vectors, (sensors, dimension)."""
        if self.angle is None:
            return np.ones((len(self.depth), 1))
        return directions_of(self.angle, self.polar_angle)

    @property
    def was_kelvin(self) -> bool:
        """Whether the file gave its thermometers' readings in kelvin."""
        return any(label is not None and label.unit.offset == -KELVIN for label in self.labels.get("temperature", []))

    def arrays(self) -> list[Array]:
        """All the record's arrays. Checkpoints hold a digest of them, so their order must stay."""
        depths = [self.depth] if self.depth.any() else []
        places = [*([] if self.position is None else [self.position]), *self.series_angles.values()]
        return [self.time, self.directions, self.temperature, self.flux, *self.series.values(), *depths, *places]

    def part(self, times: slice) -> "Measurements":
        """The record at some of its times."""
        return replace(
            self,
            time=self.time[times],
            temperature=self.temperature[times],
            flux=self.flux[times],
            rows=None if self.rows is None else self.rows[times],
            series={entry: values[times] for entry, values in self.series.items()},
        )

    def values(self, key: str) -> Array:
        """The readings (times, sensors) of a quantity; or a series, by its entry, with a column for each angle."""
        return getattr(self, key) if key in QUANTITIES else self.series[key].reshape(len(self.time), -1)

    def label(self, key: str, sensor: int = 0) -> Label:
        label = self.labels[key][sensor] if key in self.labels else None
        return label or Label(key)

    def sensor_name(self, quantity: str, sensor: int) -> str:
        labels = self.labels.get(quantity, [])
        is_one_variable = self.rows is None and len(labels) != 1 and len(set(labels)) <= 1
        return f"{quantity} of sensor {sensor}" if is_one_variable else self.label(quantity, sensor).name

    def channel(self, key: str, sensor: int = 0) -> str:
        """The name of one sensor's readings with its place, or of a series, as a message gives it."""
        if key not in QUANTITIES:
            return self.label(key, sensor).name
        name = self.sensor_name(key, sensor)
        if self.position is not None:
            return f"{name} at [{self.position[sensor, 0]:.4g}, {self.position[sensor, 1]:.4g}]"
        if self.angle is not None:
            name += f" at {np.degrees(self.angle[sensor]):.4g} deg"
        if self.depth[sensor]:
            name += f", {self.depth[sensor]:.4g} m deep"
        return name

    def place(self, key: str, row: int, sensor: int = 0) -> str:
        """The file, the row or the time, and the channel of one reading, as a message gives them."""
        moment, channel = when(self.time[row], self.calendar), self.channel(key, sensor)
        if self.rows is None:
            return f"{self.source}, {moment}, {channel}"
        number = self.rows[row, sensor] if key in QUANTITIES else self.rows[row].max()
        return f"{self.source}, row {number}, {channel}" + (f" ({moment})" if self.calendar else "")


def first_readings(values: Array) -> tuple[Array, Array]:
    """Row and sensor of the first reading of each sensor that has any."""
    present = np.isfinite(values)
    sensors = np.flatnonzero(present.any(0))
    return present.argmax(0)[sensors], sensors


def check_size(times: int, sensors: int, source: str) -> None:
    what = f"{source} has {times:,} distinct times for {sensors:,} sensors"
    if times * sensors > MOST_READINGS or sensors > MOST_SENSORS:
        raise InputError(f"{what}; the limits are {MOST_SENSORS:,} sensors, and {MOST_READINGS:,} for the product")
    memory.require(BYTES_PER_READING * times * sensors, f"{what}, which")
