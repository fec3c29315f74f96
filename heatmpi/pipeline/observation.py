"""A clean record in dimensionless form: the experiment that it describes, and the readings to fit."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..case.conditions import MEASURED, quantity_of
from ..case.schema import Case, is_papers
from ..inference.accuracy import BELOW_NOISE
from ..inference.readings import Readings
from ..linalg.noise_level import noise_level, rounding
from ..parallel import Ranks
from ..physics.conditions import Entry
from ..physics.measured.fields import Field, InterpolatedField, SmoothField, is_switched_on
from ..physics.scaling import ScaledCase
from ..physics.sources import Source
from ..records.record import Record
from .experiments import Drives, Scales, place_sensors
from .plausibility import check_papers_flux
from .series import held_entry, is_held, tabulated_entry

SHORTEST_PAPERS = 0.01
"""The shortest record of the paper's set-up, in diffusion times: an echo returns from a fifth of the radius deep."""
SHORTEST = 4e-4
"""The shortest record of any other set-up, in diffusion times: an echo returns from the thinnest solvable wall."""
LEAST_NOISE = {1: 1e-4, 2: 1e-4, 3: 3e-4}
"""Exact data are treated as having this relative noise, which automatic grids can still stay below."""
FINEST_RESOLUTION = 1e-5


def shortest_record(case: Case) -> float:
    """The shortest record that can show a void, in diffusion times."""
    return SHORTEST_PAPERS if is_papers(case) else SHORTEST


class Frame(NamedTuple):
    """What is taken from a record's size, and so must be kept while it grows.

    ``zero`` and ``kelvin`` are as in `Scales`. The noise of a measured condition is made of waves over the ``period``.
    """

    zero: float
    kelvin: float
    period: float


class Observation:
    """A record and its case as a dimensionless experiment, with the readings to fit.

    The fitted channels are the record's flux sensors and then its thermometers, but for those of a condition.
    ``sensor`` is each channel's index in the record.
    """

    def __init__(self, case: Case, record: Record, ranks: Ranks, frame: Frame | None = None) -> None:
        self.record = record
        self.scaled = scaled = ScaledCase(case, record.origin)
        self._case = case
        self.ranks = ranks
        data = record.source
        self._times = (data.time - record.origin) / scaled.time
        what = f"the record in {data.source}"
        self._duration = scaled.duration(data.time[-1] - record.origin, what, shortest_record(case))

        self._by_quantity = {"flux": record.flux, "temperature": record.rise}
        fitted = [
            np.flatnonzero(np.isfinite(values).any(0) & ~record.serving[quantity])
            for quantity, values in self._by_quantity.items()
        ]
        self.sensor = np.concatenate(fitted)
        self.reads_flux = np.arange(len(self.sensor)) < len(fitted[0])
        values = np.concatenate([record.flux[:, fitted[0]], record.rise[:, fitted[1]]], 1)
        position = None if data.position is None else data.position[self.sensor]
        places = data.directions[self.sensor], data.depth[self.sensor], position
        sensors = place_sensors(scaled, case.grid, places, self.reads_flux, data.source)

        self.measured: dict[str, Field] = {}
        """The wall's entries that come from its sensors, by name. Each is of order 1, and its `Entry` has its size."""
        drives = Drives(scaled, self._duration, self._recorded)
        self.frame = frame or self._frame(drives)
        self.scales = Scales.of(scaled, self.frame.zero, self.frame.kelvin)
        values = (values - np.where(self.reads_flux, 0, self.scales.zero)) / self.scales.unit(self.reads_flux)
        start = case.conditions.start
        level = (self._first_rise() - self.scales.zero) / self.scales.kelvin if start == "unknown" else 0.0
        self.experiment = drives.experiment(self.scales, sensors, case.grid, start, self.temperature_unit, level)
        if self.experiment.is_papers:
            check_papers_flux(record, self.experiment, self._times, self.scales.flux)
        self.readings = self._readings(values)

    def _recorded(self, key: str) -> Entry:
        data = self.record.source
        quantity, times = quantity_of(key), self._times
        if self._case.conditions.entries()[key] == MEASURED:
            values = self._by_quantity[quantity]
            used = self.record.serving[quantity] & np.isfinite(values).any(0)
            values = values[:, used]
            directions = data.directions[used]
        else:
            seconds, values = self.record.recorded(key)
            times, directions = (seconds - self.record.origin) / self.scaled.time, data.directions[:1]
        if is_held(self._case, self.record, key):
            return held_entry(self.scaled, times, data.series_angles.get(key), values, self._duration)
        if key in data.series_angles:
            return tabulated_entry(self.scaled, times, data.series_angles[key], values)
        size = float(np.nanmax(abs(values)))
        if not size:
            return Entry()
        field = self.ranks.on_root(lambda: self._field(key, times, directions, values / size))
        if self._case.conditions.entries()[key] == MEASURED:
            self.measured[key.removeprefix("wall.")] = field
        return Entry(Source(field, corners=field.corners), size)

    def _field(self, key: str, times: Array, directions: Array, values: Array) -> Field:
        uniform = self._case.conditions.start == "uniform"
        switched_on = uniform and is_switched_on(times, values)
        if switched_on:
            times, values = times[1:], values[1:]
        from_zero = uniform and not switched_on and key.endswith(".temperature")
        kind = SmoothField if key == "wall.temperature" and self.reads_flux.any() else InterpolatedField
        return kind(times, directions, values, self._duration, from_zero)

    def _first_rise(self) -> float:
        """The typical temperature in the first row that has any."""
        rows = np.flatnonzero(np.isfinite(self.record.rise).any(1))
        return float(np.nanmedian(self.record.rise[rows[0]])) if len(rows) else 0.0

    def _frame(self, drives: Drives) -> Frame:
        """The record's own frame: temperatures count from one that the body really has, in their largest departure."""
        zero = 0.0
        if self._case.conditions.start != "uniform":
            coldest = drives.coldest()
            zero = self._first_rise() if coldest is None else coldest
        kelvin = float(np.nanmax(abs(self.record.rise - zero), initial=0))
        if not kelvin:
            largest_flux = float(np.nanmax(abs(self.record.flux), initial=0))
            kelvin = largest_flux * self.scaled.length / self.scaled.conductivity
        return Frame(float(zero), kelvin or 1.0, self._duration)

    @property
    def temperature_unit(self) -> str:
        """The unit of the case's temperatures."""
        return self.record.temperature_unit or self.scales.guessed_unit(self._case)

    @property
    def first_unit(self) -> float:
        """The unit of the first channel, in which the objective J is measured."""
        return float(self.scales.unit(self.reads_flux)[0])

    @property
    def resolution(self) -> float:
        """The relative error to which a grid's nodes must represent the conditions' data."""
        return max(1 / (self.readings.signal * BELOW_NOISE), FINEST_RESOLUTION)

    def name(self, channel: int) -> str:
        """A channel's name, in the file's words."""
        quantity = "flux" if self.reads_flux[channel] else "temperature"
        return self.record.source.channel(quantity, int(self.sensor[channel]))

    def quantities(self) -> dict[str, Array]:
        """The channels of each quantity that is fitted."""
        masks = {"flux": self.reads_flux, "temperature": ~self.reads_flux}
        return {quantity: mask for quantity, mask in masks.items() if mask.any()}

    def _readings(self, values: Array) -> Readings:
        data, sensors = self._case.data, self.experiment.sensors
        stated = np.where(self.reads_flux, data.noise or 0, data.temperature_noise or 0)
        stated = stated / self.scales.unit(self.reads_flux)
        noise, least = np.empty((2, len(sensors)))
        for channels in self.quantities().values():
            some = values[:, channels]
            size = float(np.sqrt(np.nanmean(some**2))) or 1.0
            least[channels] = max(LEAST_NOISE[self.scaled.dimension] * size, rounding(some)[0])
            noise[channels] = stated[channels][0] or max(noise_level(self._times, some), least[channels][0])
        noise, least = self.ranks.broadcast((noise, np.minimum(least, noise)))
        return Readings(
            times=self._times,
            values=values,
            weights=self._weights(np.isfinite(values)) * (noise[0] / noise) ** 2,
            noise=noise,
            least=least,
            stated=stated,
            quantity=self.reads_flux,
            places=sensors.points,
        )

    def _weights(self, present: Array) -> Array:
        """The weights that turn a sum over the readings into the integral over the wall and the record.

        They are the trapezoidal rule for a full, regular record. Missing readings pass theirs to the rest.
        """
        wall, times = self.scaled.wall.fine, self._times
        area = np.ones(present.shape[1])
        if self.experiment.section is None:  # a wall with corners has no smooth measure to interpolate
            area = wall.grid.interpolation(self.experiment.sensors.directions) @ (wall.weights[0] / wall.grid.weights)
        edges = np.r_[times[0], (times[1:] + times[:-1]) / 2, times[-1]]
        weights = np.outer(np.diff(edges), area) * present
        return weights * (wall.weights.sum() * (times[-1] - times[0]) / weights.sum())
