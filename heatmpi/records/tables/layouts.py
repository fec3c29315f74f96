"""Long tables, with a row for each time and sensor, and wide ones, with a row for each time."""

from pathlib import Path

import numpy as np

from ...arrays import Array
from ...case.schema import Case, Sensor
from ...errors import InputError
from ..measurements import ANGLE_ROUNDING, LARGEST_ANGLE, QUANTITIES, Measurements, check_size
from .columns import read_table
from .header import Wanted
from .rows import readings_of
from .values import Values

TIME = Wanted("time", ("time", "t", "timestamp", "datetime", "date time", "date/time", "elapsed time", "zeit"))
ANGLE = Wanted("angle", ("angle", "phi", "azimuth"))
POLAR_ANGLE = Wanted("angle", ("polar_angle", "theta"))
LONG = {
    "temperature": Wanted("temperature", ("temperature", "wall temperature", "temp", "T")),
    "flux": Wanted("flux", ("flux", "heat flux", "heat flux density", "q")),
}
DIGITS = 9
"""Places that agree to so many decimals differ only by rounding, and are one sensor's."""


def from_table(content: bytes, path: Path, case: Case) -> Measurements:
    """The table is wide if the case lists ``data.sensors``, and long if not."""
    settings = case.data
    readings = readings_of(content, path, settings)
    time = Wanted("time", (settings.time,), "data.time") if settings.time else TIME
    if settings.sensors:
        channels = _channels(settings.sensors)
        advice = "data.time and data.sensors name a wide table's columns"
        if not content.isascii():
            advice += ", and data.encoding its code page"
        table = read_table(readings, [time, *channels.values()], str(path), advice)
        return _wide(Values(table, case, time), settings.sensors, channels)
    angles = [ANGLE, POLAR_ANGLE] if case.body.dimension == 3 else [ANGLE]
    advice = (
        "A long table has the columns time, angle, temperature and flux; a wide one needs data.time and data.sensors"
    )
    table = read_table(readings, [time, *angles, *LONG.values()], str(path), advice)
    return _long(Values(table, case, time))


def _channels(sensors: list[Sensor]) -> dict[tuple[str, int], Wanted]:
    """A wide table's columns, by quantity and sensor."""
    channels = {}
    for index, sensor in enumerate(sensors):
        for quantity in QUANTITIES:
            name = getattr(sensor, quantity)
            if name is not None:
                channels[quantity, index] = Wanted(quantity, (name,), f"data.sensors.{index}.{quantity}")
    return channels


def _angles(values: Values) -> tuple[Array, Array | None]:
    """Each row's angle and, in 3-D, polar angle."""
    table = values.table
    phi = values.of(ANGLE)
    theta = values.of(POLAR_ANGLE) if POLAR_ANGLE in table.columns else None
    too_large = abs(phi) > LARGEST_ANGLE
    if too_large.any():
        where = table.place(table.columns[ANGLE], int(too_large.argmax()))
        raise InputError(f"{where}: more than two turns; is the unit deg?")
    if theta is None:
        return phi, None
    outside = (theta < 0) | (theta > np.pi + ANGLE_ROUNDING)
    if outside.any():
        where = table.place(table.columns[POLAR_ANGLE], int(outside.argmax()))
        raise InputError(f"{where}: must lie from 0 to 180 deg")
    return phi, theta


def _long(values: Values) -> Measurements:
    table = values.table
    phi, theta = _angles(values)
    place = np.round(phi / (2 * np.pi) * 10**DIGITS) % 10**DIGITS
    if theta is not None:
        place = place + 1j * np.round(theta, DIGITS)
    _, first_rows, sensor = np.unique(place, return_index=True, return_inverse=True)
    count = len(first_rows)
    check_size(len(values.times), count, table.source)
    slots = values.slots * count + sensor
    readings = {quantity: values.merged(wanted, slots, count) for quantity, wanted in LONG.items()}
    titles = {quantity: [table.columns[wanted].title] * count for quantity, wanted in LONG.items()}
    return Measurements(
        source=table.source,
        time=values.times,
        angle=phi[first_rows],
        polar_angle=None if theta is None else theta[first_rows],
        temperature=readings["temperature"],
        flux=readings["flux"],
        celsius=values.celsius,
        columns=titles,
        rows=values.rows(slots, count),
        notes=values.notes,
    )


def _wide(values: Values, sensors: list[Sensor], channels: dict[tuple[str, int], Wanted]) -> Measurements:
    table = values.table
    shape = (len(values.times), len(sensors))
    check_size(*shape, table.source)
    readings = {quantity: np.full(shape, np.nan) for quantity in QUANTITIES}
    titles = {quantity: [""] * len(sensors) for quantity in QUANTITIES}
    for (quantity, index), wanted in channels.items():
        readings[quantity][:, index] = values.merged(wanted, values.slots, 1)[:, 0]
        titles[quantity][index] = table.columns[wanted].title
    return Measurements(
        source=table.source,
        time=values.times,
        angle=np.radians(np.array([sensor.angle_deg for sensor in sensors], float)),
        polar_angle=_radians([sensor.polar_angle_deg for sensor in sensors]),
        temperature=readings["temperature"],
        flux=readings["flux"],
        celsius=values.celsius,
        columns=titles,
        rows=np.broadcast_to(values.rows(values.slots, 1), shape),
        notes=values.notes,
    )


def _radians(degrees: list[float | None]) -> Array | None:
    """None if the sensors have no such angle."""
    return None if None in degrees else np.radians(np.array(degrees, float))
