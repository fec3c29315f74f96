"""The usual mistakes in a record, caught before anything is computed."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..case.schema import Case
from ..errors import InputError
from ..geometry.grids import angles_of, spread_evenly
from .faults import FEWEST_READINGS, ranges, without_faults
from .measurements import QUANTITIES, Measurements
from .noise import noise_level
from .offsets import without_offsets
from .start import first_readings, origin_of

KELVIN = 273.15
NOISE_RANGE = 12
"""Noise alone spans fewer standard deviations than this, in any record that fits into memory."""
ROUND_OFF = 1e-9
"""Changes below this share of the initial temperature come from converting units."""
STRAY_GAP = 0.6
FEWEST_STEPS = 10
"""One step that takes this share of the record is a mistake, if there are more steps than this."""
PROBES = 720
"""So many directions find the widest gap between sensors to within a few degrees."""
WIDE_GAP = 2.5
GAP_LIMITS = (25, 75)
"""A gap is wide at so many times that of evenly spread sensors, kept within these degrees."""
SPHERE_GAP = 150
"""No point of a sphere is farther than so many degrees, over the root of their number, from evenly spread sensors."""
EVEN_HEATING = 0.08
"""A wall whose rise varies by less than this share takes in heat everywhere."""
OPPOSED = -0.8
FEWEST_FOR_SIGN = 20
"""A sensor is reversed if its flux correlates so with the rise, over at least so many readings."""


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
    inward = 1 if case.data.flux_direction == "in" else -1
    rise = without_faults(data, "temperature", data.temperature - initial, warnings)
    flux = without_faults(data, "flux", data.flux * inward, warnings)

    noise = noise_level(data.time, rise)
    swing = float(np.nanmax(ranges(rise)))
    if swing <= max(NOISE_RANGE * noise, ROUND_OFF * abs(initial)):
        raise InputError(
            f"{data.source} shows no heating: {_column(data, 'temperature')} never changes by more than its noise"
        )
    if not np.nanmax(abs(flux)) > 0:
        raise InputError(f"{data.source}: {_column(data, 'flux')} is zero throughout, though the wall is heated")
    if unseen := _unseen_wall(data.directions[np.isfinite(rise).any(0)]):
        warnings.append(unseen)
    origin = origin_of(data, rise, initial=initial, noise=noise, swing=swing)
    if origin == data.time[0]:
        rise = without_offsets(data, rise, noise, warnings)
    return Screened(rise, flux, origin, warnings)


def _column(data: Measurements, quantity: str) -> str:
    names = {name for name in data.columns.get(quantity, []) if name}
    return f"column '{names.pop()}'" if len(names) == 1 else f"the {quantity}"


def _initial_temperature(data: Measurements, case: Case) -> float:
    """The case's initial temperature is in Celsius or kelvin: whichever the record starts nearer to."""
    given = case.body.initial_temperature
    start = np.median(data.temperature[first_readings(data.temperature)])
    if data.celsius and abs(start - given + KELVIN) < abs(start - given):
        return given - KELVIN
    return given


def _check_times(data: Measurements) -> None:
    """A mistyped time would leave the record as a short burst in a long silence."""
    steps = np.diff(data.time)
    gap = steps.max()
    if len(steps) <= FEWEST_STEPS or gap <= STRAY_GAP * steps.sum():
        return
    row = int(steps.argmax())
    if row > len(steps) / 2:  # the stray time lies on the side of the gap that has fewer rows
        row += 1
    sensor = int(np.isfinite(data.temperature[row]).argmax())
    raise InputError(
        f"{data.place('temperature', row, sensor)}: the time {data.time[row]:g} s lies {gap:g} s from the next "
        "reading, farther than all the rest of the record lasts. Correct it, or remove it"
    )


def _unseen_wall(directions: Array) -> str | None:
    """A warning if part of the wall is far from every temperature sensor."""
    count, dimension = directions.shape
    probes = spread_evenly(dimension, PROBES)
    closeness = (probes @ directions.T).max(1)
    distance = np.degrees(np.arccos(closeness.clip(-1, 1)))
    even = 180 / count if dimension == 2 else SPHERE_GAP / np.sqrt(count)
    if distance.max() <= np.clip(WIDE_GAP * even, *GAP_LIMITS):
        return None
    centre = angles_of(probes[distance.argmax()])
    where = ", ".join(f"{name} = {np.degrees(angle):.0f} deg" for name, angle in centre.items())
    return (
        f"no temperature sensor lies within {distance.max():.0f} deg of {where}: the wall temperature there "
        "was extrapolated, and the error band does not cover a mistake in it"
    )


def check_sign(data: Measurements, flux: Array, rise: Array) -> None:
    """Heat flows from a warm wall into a cold body: summed over the record, flux times rise is positive."""
    present = np.isfinite(flux)
    flux = np.nan_to_num(flux)
    products = flux * rise
    work = products.sum(0)
    if work.sum() < 0:
        row, sensor = np.unravel_index(products.argmin(), flux.shape)
        raise InputError(
            f"{data.place('flux', int(row), int(sensor))}: the flux has the wrong sign. It must be positive when heat "
            "enters the body; data.flux_direction says whether the file counts it 'in' or 'out'"
        )
    evenly_heated = rise.std(1).sum() < EVEN_HEATING * abs(rise.mean(1)).sum()
    if not evenly_heated:
        return
    most_work = np.sqrt((flux**2).sum(0) * (present * rise**2).sum(0))
    opposed = (work < OPPOSED * most_work) & (present.sum(0) >= FEWEST_FOR_SIGN)
    if opposed.any():
        sensor = opposed.argmax()
        row = products[:, sensor].argmin()
        raise InputError(
            f"{data.place('flux', int(row), int(sensor))}: this flux has the wrong "
            "sign, opposite to the other sensors'. Is it wired the other way round?"
        )
