"""When a body with a uniform start was at its initial temperature, and whether the record bears that out."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...case.conditions import MEASURED
from ...case.schema import Case, is_papers
from ...case.uncertainty import absolute
from ...case.units import KELVIN
from ...errors import InputError
from ...linalg.noise_level import noise_level
from ..clocks.dates import SHORTLY
from ..measurements import first_readings
from ..record import Record
from ..roles import has_recorded_conditions, prescribed, serving
from .offsets import without_offsets
from .onset import began_at_zero
from .stated import largest_stated
from .traces import ranges

EARLY_SHARE = 0.1
"""A sensor that begins within this share of the record tells how it started."""
SLACK_NOISES = 4
SLACK_SHARE = 2e-3
"""The wall's median thermometer may start off by `SLACK_NOISES` times the noise, plus `SLACK_SHARE` of the swing.

The swing is the largest range of any thermometer's readings.
"""
SLACK_OFFSETS = 3
"""Any thermometer may also start off by this many times the uncertainty of its offset that the case states."""
SINGLE_SLACKS = 3
SINGLE_SHARE = 0.02
"""One thermometer may start `SINGLE_SLACKS` times as far off as the median.

On the wall, it may be off by `SINGLE_SHARE` of the swing besides.
"""
LEAST_SWING = 1e-3
"""A constant wall is given this share of its absolute temperature as its swing, which covers single precision."""
FITTED_SHARE = 0.05
FITTED_KELVIN = 1.5
"""Fitted thermometers may be off by `FITTED_SHARE` of the swing, plus `FITTED_KELVIN`: the model estimates that."""
SATURATION = 3
"""A rise that levels off may be this many times larger than its later growth suggests, extrapolated like sqrt(t)."""
DRIFT_NOISES = 6
"""Two readings of a body at rest differ by less than this many times the noise, plus `SINGLE_SHARE` of the swing."""
CURE = "Correct body.initial_temperature, or give the record from before the heating starts"
OTHER_STARTS = "; if the body was not uniform then, set conditions.start to steady or unknown"


def with_uniform_start(record: Record, uncut: Record | None, case: Case, initial: float) -> Record:
    """The record with its origin. ``uncut`` also has the rows before ``data.start``, if there are any.

    ``initial`` is the initial temperature on the scale of the readings.
    """
    start = _Start(record, case, initial)
    if not has_recorded_conditions(case) and uncut is not None:
        with suppress(InputError):  # the rows may have been cut off because they are unsound
            return replace(record, origin=with_uniform_start(uncut, None, case, initial).origin)
    if uncut is not None and not case.conditions.measured() and _sets_in_before(uncut, record):
        return _with_lead(record, uncut, _Start(uncut, case, initial))
    origin = float(record.source.time[0])
    if case.conditions.wall.temperature == MEASURED:
        origin = start.origin_by_wall(may_precede=uncut is None)
        if origin == record.source.time[0]:
            rise = start.without_wall_offsets()
            record = replace(record, rise=rise, offsets=np.nan_to_num(record.rise[0] - rise[0]))
    elif uncut is None and began_at_zero(record, case):
        origin = 0.0
    start.check_fitted(origin)
    if uncut is not None and has_recorded_conditions(case):
        start.check_at_rest_since(uncut)
    return replace(record, origin=origin)


def _sets_in_before(uncut: Record, record: Record) -> bool:
    """Whether the recorded conditions are at rest in the file's first row, and no longer so before ``data.start``."""
    is_early = uncut.source.time < record.source.time[0]
    series = [abs(np.nan_to_num(uncut.readings()[entry])) for entry in uncut.series]
    if not series or not all(np.isfinite(values[0]).any() for values in uncut.series.values()):
        return False
    moves = [values.max(1) > FITTED_SHARE * values.max() for values in series]
    return not any(each[0] for each in moves) and any(each[is_early][:-1].any() for each in moves)


def _with_lead(record: Record, uncut: Record, start: "_Start") -> Record:
    """The record whose model begins at the file's first row. Its early readings may have been cut off as unsound."""
    times = uncut.source.time
    try:
        start.check_fitted(float(times[0]))
    except InputError as error:
        symptom = str(error).partition(". Correct")[0]
        record.warnings.append(f"{symptom}. The model starts uniform there all the same, and is fitted from data.start")
    is_early = times < record.source.time[0]
    lead = times[is_early], {entry: values[is_early] for entry, values in uncut.series.items()}
    return replace(record, origin=float(times[0]), lead=lead)


class _Start:
    """The first readings of the thermometers that are the wall's condition, and of those that are fitted."""

    def __init__(self, record: Record, case: Case, initial: float) -> None:
        self._record = record
        self._data = record.source
        self._case = case
        self._initial = initial
        self._on_wall = serving(self._data, case, "temperature")
        self._wall = np.where(self._on_wall, record.rise, np.nan)
        self._fitted = np.where(prescribed(self._data, case, "temperature"), np.nan, record.rise)
        self._swing = float(np.nan_to_num(ranges(record.rise)).max())
        self._stated_slack = SLACK_OFFSETS * absolute(case.uncertainty.sensors.offset or 0.0, self._swing)

    @cached_property
    def _wall_noise(self) -> float:
        return noise_level(self._data.time, self._wall)

    def origin_by_wall(self, *, may_precede: bool) -> float:
        """The origin: the first time if the wall is then at the initial temperature, or 0 if it extrapolates so."""
        time = self._data.time
        beginning = _Beginning(time, self._wall)
        swing = max(self._swing, self._outer_swing())
        slack = SLACK_NOISES * self._wall_noise + SLACK_SHARE * swing + self._stated_slack
        slack += min(SINGLE_SHARE * swing, FITTED_KELVIN)  # an ordinary thermometer's offset
        candidates = [float(time[0])]
        if may_precede and 0 < time[0] <= SHORTLY * time[-1]:
            candidates.append(0.0)
        for origin in candidates:
            back = beginning.rise_since(origin)
            offset = beginning.first - back
            typical_fits = abs(np.median(offset)) <= slack + np.median(abs(back))
            each_fits = abs(offset) <= SINGLE_SLACKS * slack + SINGLE_SHARE * swing + abs(back)
            if typical_fits and each_fits.all():
                return origin
        worst = abs(beginning.first - beginning.rise_since(time[0])).argmax()
        raise self._refusal(beginning, int(worst), offer_starts=not (is_papers(self._case) and may_precede))

    def without_wall_offsets(self) -> Array:
        wall = without_offsets(
            self._data,
            self._wall.copy(),
            noise=self._wall_noise,
            size=max(float(np.nanmax(abs(self._wall))), self._outer_swing()),
            warnings=self._record.warnings,
        )
        return np.where(self._on_wall, wall, self._record.rise)

    def check_fitted(self, origin: float) -> None:
        """Refuse a start that no offsets explain: all fitted thermometers at one depth are off, or one is far off."""
        beginning = _Beginning(self._data.time, self._fitted)
        if not len(beginning.sensors):
            return
        noise = noise_level(self._data.time, self._fitted)
        slack = SLACK_NOISES * noise + FITTED_SHARE * self._swing + self._stated_slack
        if self._data.celsius or not self._case.body.dimensionless:
            slack += FITTED_KELVIN
        most = SATURATION * beginning.rise_since(origin, power=0.5)
        offset = beginning.first - np.clip(beginning.first, np.minimum(most, 0), np.maximum(most, 0))
        depths = self._data.depth[beginning.sensors]
        typical = max(abs(np.median(offset[depths == depth])) for depth in np.unique(depths))
        if typical > slack or abs(offset).max() > SINGLE_SLACKS * slack:
            raise self._refusal(beginning, int(abs(offset).argmax()), offer_starts=True)

    def check_at_rest_since(self, uncut: Record) -> None:
        """Refuse a thermometer that has risen since the rows before the window, which show its offset."""
        beginning = _Beginning(self._data.time, self._fitted)
        if not len(beginning.sensors):
            return
        earlier = uncut.rise[:, beginning.sensors]
        at_rest = earlier[first_readings(earlier)]
        farther_off = abs(beginning.first) - abs(at_rest)
        farther_off[beginning.rows > 0] = 0  # a sensor that starts late may have risen within the window
        slack = DRIFT_NOISES * noise_level(self._data.time, self._fitted) + SINGLE_SHARE * self._swing
        if farther_off.max() > slack:
            raise self._refusal(beginning, int(farther_off.argmax()), offer_starts=True)

    def _outer_swing(self) -> float:
        """The swing that the other conditions drive, where the wall's own may be none."""
        if is_papers(self._case):
            return 0.0
        time = self._data.time
        stated = largest_stated(self._case, "temperature", time[0], time[-1])
        kelvin = self._initial + KELVIN if self._data.celsius else abs(self._initial)
        return max(stated, LEAST_SWING * kelvin)

    def _refusal(self, beginning: "_Beginning", index: int, *, offer_starts: bool) -> InputError:
        where = self._data.place("temperature", beginning.rows[index], beginning.sensors[index])
        unit = " degC" if self._data.celsius else ""
        cure = CURE + OTHER_STARTS if offer_starts else CURE
        if self._data.uncut is not None:
            cure = cure.replace("give the record from", "set data.start to")
        return InputError(
            f"{where}: the record starts at {beginning.first[index] + self._initial:.6g}{unit}, "
            f"not at the initial temperature of {self._initial:.6g}{unit}. {cure}"
        )


class _Beginning:
    """The ``first`` readings, at ``rows``, of the ``sensors`` that begin early: a sensor may start late."""

    def __init__(self, time: Array, rise: Array) -> None:
        rows, sensors = first_readings(rise)
        last_early_row = np.searchsorted(time, time[0] + EARLY_SHARE * (time[-1] - time[0]))
        has_slope = np.isfinite(rise).sum(0)[sensors] > 1
        early = has_slope & (rows <= max(rows.min(initial=len(time)) + 1, last_early_row))
        self.rows = rows[early]
        self.sensors = sensors[early]
        self.first = rise[self.rows, self.sensors]
        self._time = time
        self._rise = rise

    def rise_since(self, origin: float, power: float = 1.0) -> Array:
        """How far each sensor has come at its first reading, if it rises like (t - origin)^power."""
        later = [self._as_far_ahead(sensor, origin) for sensor in self.sensors]
        at_first = (self._time[self.rows] - origin) ** power
        at_later = (self._time[later] - origin) ** power
        change = self._rise[later, self.sensors] - self.first
        return change * at_first / (at_later - at_first)

    def _as_far_ahead(self, sensor: int, origin: float) -> int:
        """The row of the reading that follows a sensor's first one by as long as that follows the origin."""
        rows = np.flatnonzero(np.isfinite(self._rise[:, sensor]))
        times = self._time[rows]
        index = np.searchsorted(times, 2 * times[0] - origin)
        return int(rows[np.clip(index, 1, len(rows) - 1)])
