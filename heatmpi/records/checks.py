"""The usual mistakes in a record, caught before anything is computed."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..case.schema import Case
from ..errors import InputError
from ..geometry.grids import angles_of, spread_evenly
from .faults import FEWEST_READINGS, without_faults
from .measurements import QUANTITIES, Measurements
from .noise import noise_level

KELVIN = 273.15


@dataclass(frozen=True)
class Screened:
    """The usable readings (times, sensors): temperature above the initial one, and flux into the body."""

    rise: Array
    flux: Array
    origin: float
    """The time at which the body was last known to be at its initial temperature."""
    warnings: list[str]


def screen(data: Measurements, case: Case) -> Screened:
    """Leave out dead channels and spikes, with a warning, and refuse a record that cannot be inverted."""
    warnings = list(data.notes)
    for quantity in QUANTITIES:
        values = getattr(data, quantity)
        if np.isinf(values).any():
            raise InputError(f"{data.place(quantity, *np.argwhere(np.isinf(values))[0])}: the value is infinite")
        if np.isfinite(values).sum(0).max() < FEWEST_READINGS:
            raise InputError(f"{data.source}: no sensor has {FEWEST_READINGS} or more readings of {quantity}")
    _check_times(data)
    initial = _initial_temperature(data, case)
    rise = without_faults(data, "temperature", data.temperature - initial, warnings)
    flux = without_faults(data, "flux", data.flux * (1 if case.data.flux_direction == "in" else -1), warnings)

    noise = noise_level(data.time, rise)
    swing = np.nanmax(np.fmax.reduce(rise) - np.fmin.reduce(rise))
    if swing <= max(12 * noise, 1e-9 * abs(initial)):
        raise InputError(
            f"{data.source} shows no heating: {_column(data, 'temperature')} never changes by more than its noise"
        )
    if not np.nanmax(abs(flux)) > 0:
        raise InputError(f"{data.source}: {_column(data, 'flux')} is zero throughout, though the wall is heated")
    if unseen := _unseen_wall(data.directions[np.isfinite(rise).any(0)]):
        warnings.append(unseen)
    if (origin := _origin(data, rise, initial, noise, float(swing))) == data.time[0]:
        rise = _without_offsets(data, rise, noise, warnings)
    return Screened(rise, flux, origin, warnings)


def _column(data: Measurements, quantity: str) -> str:
    names = {name for name in data.columns.get(quantity, []) if name}
    return f"column '{names.pop()}'" if len(names) == 1 else f"the {quantity}"


def _first_readings(values: Array) -> tuple[Array, Array]:
    """Row and sensor of the first reading of each sensor that has any."""
    sensors = np.flatnonzero(np.isfinite(values).any(0))
    return np.isfinite(values).argmax(0)[sensors], sensors


def _initial_temperature(data: Measurements, case: Case) -> float:
    """The case's initial temperature is in Celsius or kelvin: whichever the record starts nearer to."""
    given, start = case.body.initial_temperature, np.median(data.temperature[_first_readings(data.temperature)])
    return given - KELVIN if data.celsius and abs(start - given + KELVIN) < abs(start - given) else given


def _check_times(data: Measurements) -> None:
    """A mistyped time would leave the record as a short burst in a long silence."""
    steps = np.diff(data.time)
    if (gap := steps.max()) > 0.6 * steps.sum() and len(steps) > 10:
        row = int(steps.argmax()) + int(steps.argmax() > len(steps) / 2)
        sensor = int(np.isfinite(data.temperature[row]).argmax())
        raise InputError(
            f"{data.place('temperature', row, sensor)}: the time {data.time[row]:g} s lies {gap:g} s from the next "
            "reading, farther than all the rest of the record lasts. Correct it, or remove it"
        )


def _without_offsets(data: Measurements, rise: Array, noise: float, warnings: list[str]) -> Array:
    """Take off what each thermometer shows before the heating starts, if that is more than noise."""
    sensors = np.isfinite(rise[0])
    if not sensors.any():
        return rise
    level = np.nan_to_num(rise[:, sensors] - rise[0, sensors]).mean(1)
    quiet = max(1, int((abs(level) > 6 * noise / np.sqrt(sensors.sum()) + 1e-300).argmax()) * 2 // 3)
    offsets, variance = np.nanmean(rise[:quiet, sensors], 0), noise**2 / quiet
    count, common, spread = len(offsets), offsets.mean(), offsets.var()
    negligible = (1e-4 * np.nanmax(abs(rise))) ** 2
    # Each part is taken only where it stands out, since the offsets are noisy themselves.
    correction = np.full(count, common * (common**2 > 20 * variance / count + negligible))
    if spread > variance * (1 + 6 * np.sqrt(2 / count)) + negligible:
        correction += (offsets - common) * (1 - variance / spread)
    if correction.any():
        rise[:, sensors] -= correction
        warnings.append(
            f"{data.source}: before the heating, the thermometers read up to {abs(correction).max():.2g} off "
            "body.initial_temperature; that offset was subtracted"
        )
    return rise


def _origin(data: Measurements, rise: Array, initial: float, noise: float, swing: float) -> float:
    """The first time if the wall is then at the initial temperature; else 0, if the record leads back to it."""
    rows, sensors = _first_readings(rise)
    time = data.time
    # Each sensor's first reading, taken back along its early slope: a sensor may start late.
    early = rows <= max(rows.min() + 1, np.searchsorted(time, time[0] + (time[-1] - time[0]) / 10))
    rows, sensors = rows[early], sensors[early]
    later = [np.flatnonzero(np.isfinite(rise[:, s])) for s in sensors]
    first, slack = rise[rows, sensors], 4 * noise + 2e-3 * swing

    def offsets(origin: float) -> tuple[Array, Array]:
        reach = [r[np.clip(np.searchsorted(time[r], 2 * time[r[0]] - origin), 1, len(r) - 1)] for r in later]
        back = (rise[reach, sensors] - first) * (time[rows] - origin) / (time[reach] - time[rows])
        return first - back, abs(back)

    for origin in (time[0], 0.0)[: 1 + (0 < time[0] <= time[-1] / 5)]:
        offset, doubt = offsets(origin)
        if (
            abs(np.median(offset)) <= slack + np.median(doubt)
            and (abs(offset) <= 3 * slack + 0.02 * swing + doubt).all()
        ):
            return float(origin)
    worst = abs(offsets(time[0])[0]).argmax()
    unit = " degC" if data.celsius else ""
    raise InputError(
        f"{data.place('temperature', rows[worst], sensors[worst])}: the record starts at "
        f"{first[worst] + initial:.6g}{unit}, not at the initial temperature of {initial:.6g}{unit}. "
        "Correct body.initial_temperature, or give the record from before the heating starts"
    )


def _unseen_wall(directions: Array) -> str | None:
    """A warning if part of the wall is far from every temperature sensor."""
    count, dimension = directions.shape
    probes = spread_evenly(dimension, 720)
    distance = np.degrees(np.arccos((probes @ directions.T).max(1).clip(-1, 1)))
    even = 180 / count if dimension == 2 else 150 / np.sqrt(count)
    if distance.max() <= np.clip(2.5 * even, 25, 75):
        return None
    centre = {name: np.degrees(a) for name, a in angles_of(probes[distance.argmax()]).items()}
    where = ", ".join(f"{name} = {a:.0f} deg" for name, a in centre.items())
    return (
        f"no temperature sensor lies within {distance.max():.0f} deg of {where}: the wall temperature there "
        "was extrapolated, and the error band does not cover a mistake in it"
    )


def check_sign(data: Measurements, flux: Array, rise: Array) -> None:
    """Heat flows from a warm wall into a cold body: summed over the record, flux times rise is positive."""
    present, flux = np.isfinite(flux), np.nan_to_num(flux)
    work = (flux * rise).sum(0)
    if work.sum() < 0:
        row, sensor = np.unravel_index((flux * rise).argmin(), flux.shape)
        raise InputError(
            f"{data.place('flux', int(row), int(sensor))}: the flux has the wrong sign. It must be positive when heat "
            "enters the body; data.flux_direction says whether the file counts it 'in' or 'out'"
        )
    if rise.std(1).sum() < 0.08 * abs(rise.mean(1)).sum():  # on an evenly heated wall it holds for each sensor
        opposed = work < -0.8 * np.sqrt((flux**2).sum(0) * (present * rise**2).sum(0))
        if (opposed := opposed & (present.sum(0) >= 20)).any():
            sensor = opposed.argmax()
            raise InputError(
                f"{data.place('flux', int((flux * rise)[:, sensor].argmin()), int(sensor))}: this flux has the wrong "
                "sign, opposite to the other sensors'. Is it wired the other way round?"
            )
