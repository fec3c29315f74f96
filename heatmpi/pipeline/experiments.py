"""From a case's conditions and sensors, in its own units, to the dimensionless `Experiment`."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..case.conditions import INITIAL, MEASURED, Column, quantity_of
from ..case.schema import Case, GridSettings, has_section
from ..case.units import COLDEST_KELVIN, KELVIN
from ..errors import InputError
from ..physics.conditions import Condition, Entry, Exchange, Temperature, drives
from ..physics.experiment import Experiment, Sensors
from ..physics.scaling import ScaledCase
from ..physics.section import section_of
from ..physics.sources import INSTANT, UNIT, Source, find_switches
from ..physics.wear import Wear
from ..shapes.wall import Wall
from .layers import form_of, layers_of

STEFAN_BOLTZMANN = 5.670374419e-8
"""The Stefan-Boltzmann constant, in W / (m2 K4)."""
MOST_SWITCHES = 5000
CLOCK_TICKS = 4
"""Times that differ by fewer of their last bits than this are the same instant, on a clock that starts late."""
ROOM = (250, 320)
"""Temperatures that may be those of a room, in kelvin, beside a cryogenic void."""
CANCELLED = 1e-12
"""Terms whose sum is below this share of the largest cancel, but for rounding."""
Recorded = Callable[[str], Entry]
"""A function from a key to the entry that comes from a record: a rise in kelvin, or a flux in W/m2."""


@dataclass(frozen=True)
class Scales:
    """A dimensionless temperature u stands for the rise ``zero + kelvin * u``, and a flux q for ``flux * q``."""

    zero: float
    kelvin: float
    flux: float

    @classmethod
    def of(cls, scaled: ScaledCase, zero: float, kelvin: float) -> "Scales":
        return cls(zero, kelvin, scaled.conductivity * kelvin / scaled.length)

    def unit(self, reads_flux: Array) -> Array:
        return np.where(reads_flux, self.flux, self.kelvin)

    def guessed_unit(self, case: Case) -> str:
        """The unit of the case's temperatures, where no record settles it. Only radiation depends on it."""
        scale = case.body.temperature_scale
        coldest = case.body.initial_temperature + self.zero
        return "K" if scale == "kelvin" or (scale == "auto" and coldest > COLDEST_KELVIN) else "degC"

    def temperatures(self, case: Case, u: Array) -> Array:
        """Dimensionless temperatures on the case's scale."""
        return case.body.initial_temperature + self.zero + self.kelvin * u

    def restored(self, readings: Array, reads_flux: Array) -> Array:
        """Readings (times, sensors) as a rise in kelvin, or in W/m2."""
        return readings * self.unit(reads_flux) + np.where(reads_flux, 0, self.zero)


def scale_warnings(case: Case, guessed_unit: str | None) -> list[str]:
    """The warning that radiation rests on a guess at the scale, where the stated temperatures suit either."""
    if guessed_unit is None or case.body.temperature_scale != "auto" or not case.conditions.radiating():
        return []
    stated = [case.body.initial_temperature, *case.conditions.temperatures()]
    if guessed_unit != "K" and not any(ROOM[0] < temperature < ROOM[1] for temperature in stated):
        return []
    scale = "kelvin" if guessed_unit == "K" else "degrees Celsius"
    return [f"the case's temperatures were taken as {scale}, on which radiation depends; set body.temperature_scale"]


def formula_source(scaled: ScaledCase, key: str, duration: float, is_temperature: bool = False) -> Source:
    """The case's formula with its switches. A temperature becomes a rise above the initial one."""
    initial = scaled.case.body.initial_temperature
    others = {INITIAL: initial} if is_temperature else {}
    scaled.check_closed(key, **scaled.variables(scaled.checked_times(duration)), **others)
    instant = max(INSTANT * duration, CLOCK_TICKS * np.spacing(abs(scaled.origin)) / scaled.time)
    last = duration - instant  # a switch at the very end has had no time to act

    def values(times: Array, directions: Array) -> Array:
        times = np.minimum(times, last)
        return scaled.evaluate(key, times, directions, **others) - (initial if is_temperature else 0)

    def before(directions: Array) -> Array:
        with suppress(InputError):  # sqrt(t), for one, has no value there
            return values(np.array([-instant]), directions)[0]
        return values(np.zeros(1), directions)[0]

    def branches(times: Array) -> list[Array]:
        """The branches that switch the whole boundary at once. An edge that moves along it is left to the grid."""
        angles = scaled.angles(np.eye(scaled.dimension)[:2])
        found = scaled.formulas[key].branches(**scaled.variables(np.minimum(times, last)), **angles, **others)
        return [branch[:, 0] for branch in found if branch.shape == (len(times), 1)]

    values(scaled.checked_times(duration), scaled.fine.directions)  # refuses what is not finite
    switches = find_switches(branches, duration)
    if len(switches) > MOST_SWITCHES:
        raise InputError(f"{key} switches {len(switches):,} times; the limit is {MOST_SWITCHES:,}")
    return Source(values, switches, before=before)


class Drives:
    """The entries of the case's conditions by key, such as ``wall.flux``: rises in kelvin, and fluxes in W/m2."""

    def __init__(self, scaled: ScaledCase, duration: float, recorded: Recorded) -> None:
        self._scaled = scaled
        self._duration = duration
        self._conditions = scaled.case.conditions
        self.entries = {key: self._entry(key, value, recorded) for key, value in self._conditions.entries().items()}

    def _entry(self, key: str, value: float | str | Column, recorded: Recorded) -> Entry:
        is_temperature = quantity_of(key) == "temperature"
        if value == MEASURED or isinstance(value, Column):
            return recorded(key)
        if value == INITIAL and is_temperature:
            return Entry()
        if isinstance(value, str):
            return Entry(formula_source(self._scaled, f"conditions.{key}", self._duration, is_temperature))
        return Entry(UNIT, value - self._scaled.case.body.initial_temperature if is_temperature else value)

    def coldest(self) -> float | None:
        """The lowest rise at the start among the temperatures that the boundaries are tied to, if there are any."""
        found = []
        for side, condition in self._conditions.boundaries().items():
            if condition.temperature is not None or condition.exchanges:
                name = "ambient" if condition.temperature is None else "temperature"
                terms = self.entries.get(f"{side}.{name}", Entry()).terms(1)
                found.append(sum(size * source.held(self._scaled.fine.directions).mean() for size, source in terms))
        return float(min(found)) if found else None

    def experiment(
        self, scales: Scales, sensors: Sensors, grid: GridSettings, start: str, unit: str, level: float = 0.0
    ) -> Experiment:
        """The experiment for a ``grid``, unless nothing drives any heat. ``unit`` is that of the temperatures."""
        on_wall, on_void, *on_sides = conditions = [
            self._condition(key, scales) for key in self._conditions.boundaries()
        ]
        if start != "unknown" and not any(map(self._drives, conditions)):
            same = "body.initial_temperature" if start == "uniform" else "one temperature"
            raise InputError(
                f"there is no heating: conditions.wall and conditions.void keep the whole body at {same}, "
                "so the readings cannot depend on the void. Give one of them a flux, or another temperature"
            )
        base = self._scaled.case.body.initial_temperature + scales.zero
        return Experiment(
            wall=sensors.wall,
            duration=self._duration,
            on_wall=on_wall,
            on_void=on_void,
            start=start,
            sensors=sensors,
            level=level,
            layers=layers_of(self._scaled, base, scales.kelvin),
            form=form_of(self._scaled),
            absolute_zero=-(base + (0 if unit == "K" else KELVIN)) / scales.kelvin,
            section=section_of(self._scaled) if has_section(self._scaled.case, grid) else None,
            on_sides=dict(zip(self._conditions.sides, on_sides, strict=True)),
            wear=self._wear(),
        )

    def _wear(self) -> Wear | None:
        scaled, body = self._scaled, self._scaled.case.body
        built = scaled.built_radius if scaled.case.shape.as_built else None
        return Wear(self._duration, body.dimension == 1 or body.void == "inside", built) if body.deposit else None

    def _condition(self, side: str, scales: Scales) -> Condition:
        given = self._conditions.boundaries()[side]

        def entry(name: str, zero: float, unit: float) -> Entry:
            stated = self.entries.get(f"{side}.{name}", Entry())
            return Entry(stated.source, stated.scale / unit, -zero / unit)

        if given.temperature is not None:
            return Temperature(entry("temperature", scales.zero, scales.kelvin))
        return Exchange(
            flux=entry("flux", 0, scales.flux),
            transfer=(given.transfer or 0) * self._scaled.length / self._scaled.conductivity,
            ambient=entry("ambient", scales.zero, scales.kelvin),
            emissivity=(given.emissivity or 0) * STEFAN_BOLTZMANN * scales.kelvin**4 / scales.flux,
        )

    def _drives(self, condition: Condition) -> bool:
        """Whether the condition's data differ from 0 at any time, between any two switches."""
        terms = drives(condition)
        switches = np.unique(np.concatenate([[0, self._duration], *(source.switches for _, source in terms)]))
        times = np.union1d(self._scaled.checked_times(self._duration), (switches[1:] + switches[:-1]) / 2)
        parts = [size * source.values(times, self._scaled.fine.directions) for size, source in terms]
        if not parts:
            return False
        largest = max(abs(part).max() for part in parts)
        return abs(np.sum(parts, 0)).max() > CANCELLED * largest


def place_sensors(
    scaled: ScaledCase, grid: GridSettings, places: tuple[Array, Array, Array | None], reads_flux: Array, key: str
) -> Sensors:
    """Sensors at their ``places``: directions, depths, and points within an outline. ``key`` names them in a message.

    Boundary elements get a wall that knows of the embedded ones. With finite elements, the void may pass them.
    """
    directions, depths, position = places
    depths = depths / scaled.length
    if scaled.outline is not None and position is not None:
        points, sides = scaled.from_metres(position), scaled.outline.sides
        edge, feet, distances = sides.nearest(points)
        is_embedded = depths[:, None] > 0
        outward = np.divide(feet - points, distances[:, None], out=sides.normals[edge], where=is_embedded)
        return Sensors(scaled.wall, directions, depths, reads_flux, feet, outward)
    reach = scaled.wall.radius(directions)
    outside = depths >= reach if scaled.dimension == 1 else depths > reach
    if outside.any():
        sensor = int(outside.argmax())
        end = "the slab's greatest thickness" if scaled.dimension == 1 else "the origin"
        raise InputError(
            f"{key}: a sensor at the depth {depths[sensor] * scaled.length:g} lies outside the body, beyond {end} "
            f"at {reach[sensor] * scaled.length:g} (body.wall). Check the unit of the depths"
        )
    if scaled.dimension == 1 or has_section(scaled.case, grid):
        return Sensors(scaled.wall, directions, depths, reads_flux)
    probes = scaled.wall.beneath(directions[depths > 0], depths[depths > 0])
    return Sensors(Wall(scaled.dimension, scaled.wall.radius, probes), directions, depths, reads_flux)
