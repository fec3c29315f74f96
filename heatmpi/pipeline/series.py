"""A condition's series from the data file as an `Entry`: interpolated between its readings, or held."""

from functools import partial

import numpy as np

from ..arrays import Array
from ..case.schema import Case
from ..physics.conditions import Entry
from ..physics.measured.fields import TabulatedField
from ..physics.scaling import ScaledCase
from ..physics.sources import INSTANT, Source
from ..physics.unknowns import BoundaryPerturbations, WallGrid
from ..records.record import Record
from .experiments import MOST_SWITCHES

SWITCH = 0.1
"""A held series is switched where it steps by this share of its range. A historian's dead band gives smaller steps."""
HEATER = "wall.flux"
STEPWISE = 0.25
"""A heater is switched, and not turned, if its series changes at fewer than this share of its readings."""
EARLIER = 2 / np.sqrt(3)
"""The root mean square time by which a switch precedes the first reading that shows it, in half intervals."""


def is_held(case: Case, record: Record, key: str) -> bool:
    """Whether each value of an entry lasts until the next: if the case says so, or if it is a switched heater's."""
    series = case.conditions.series().get(key)
    if series is None or series.hold is not None or key != HEATER:
        return bool(series and series.hold)
    _, values = record.recorded(key)
    changes = np.count_nonzero(np.diff(values[np.isfinite(values).all(1)], axis=0), axis=1) > 0
    return bool(0 < changes.sum() < min(STEPWISE * len(changes), MOST_SWITCHES))


def switch_timing(scaled: ScaledCase, record: Record, heater: Entry) -> tuple[BoundaryPerturbations, ...]:
    """The unknown timing of a ``heater`` that was switched between readings, unless the case says that it is held.

    The amplitude 1 turns the held series into the interpolated one, whose switches are half an interval earlier.
    """
    if HEATER in scaled.case.conditions.held() or not is_held(scaled.case, record, HEATER):
        return ()
    seconds, values = record.recorded(HEATER)
    _, field = _tabulated(
        scaled, (seconds - record.origin) / scaled.time, record.source.series_angles.get(HEATER), values
    )
    on_wall = partial(_interpolated_less_held, field, heater)
    return (BoundaryPerturbations(f"the timing of conditions.{HEATER}", np.array([EARLIER]), on_wall, "flux"),)


def _interpolated_less_held(field: TabulatedField, held: Entry, grid: WallGrid) -> Array:
    source = held.source
    assert source is not None
    difference = Source(lambda times, to: field(times, to) - source.values(times, to), corners=field.corners)
    return held.scale * grid.on_wall(difference)[..., None]


def tabulated_entry(scaled: ScaledCase, times: Array, angles: Array, values: Array) -> Entry:
    """The entry of a recorded series (times, angles) that varies along its boundary."""
    size, field = _tabulated(scaled, times, angles, values)
    return Entry(Source(field, corners=field.corners), size)


def _tabulated(scaled: ScaledCase, times: Array, angles: Array | None, values: Array) -> tuple[float, TabulatedField]:
    """A series' largest size, and its field in units of that. Without ``angles`` it is the same everywhere."""
    size = float(np.nanmax(abs(values))) or 1.0
    name = "phi" if scaled.axis is None else "theta"
    if angles is None:
        return size, TabulatedField(times, np.zeros(1), values / size, lambda directions: np.zeros(len(directions)))
    return size, TabulatedField(times, angles, values / size, lambda directions: scaled.angles(directions)[name])


def held_entry(scaled: ScaledCase, times: Array, angles: Array | None, values: Array, duration: float) -> Entry:
    """The entry of a recorded series (times, angles) in which each value lasts until the next.

    The first value also holds before its time. Large steps are switches, which the time levels follow.
    """
    is_read = np.isfinite(values)
    latest = np.maximum.accumulate(np.where(is_read, np.arange(len(times))[:, None], -1))
    values = np.take_along_axis(values, np.where(latest < 0, is_read.argmax(0), latest), 0)
    steps = np.nanmax(abs(np.diff(values, axis=0)), axis=1)
    is_change = (steps > 0) & (times[1:] > 0) & (times[1:] < duration * (1 - 2 * INSTANT))
    changes, steps = times[1:][is_change], steps[is_change]
    is_switch = steps > SWITCH * np.nanmax(np.ptp(values, axis=0))
    if is_switch.sum() > MOST_SWITCHES:
        is_switch[:] = False

    size, field = _tabulated(scaled, times, angles, values)
    starts = np.r_[times[max(int(times.searchsorted(0, "right")) - 1, 0)], changes]

    def held(at: Array, directions: Array) -> Array:
        return field(starts[changes.searchsorted(at, "right")], directions)

    return Entry(Source(held, changes[is_switch], corners=changes), size)
