"""Long tables, with a row for each time and sensor, and wide ones, with a row for each time."""

from dataclasses import replace
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...case.schema import Case, Sensor
from ...errors import InputError
from ..lookalikes import is_misspelt, resembles, unread
from ..measurements import ANGLE_ROUNDING, LARGEST_ANGLE, QUANTITIES, Measurements, check_size, quantity_of
from ..window import cut, has_window
from .columns import read_table, without_brackets
from .header import Fit, Header, Wanted, find_header, lacks, locate, unit_in_name
from .rows import Reading, readings_of
from .values import NOWHERE, Values

TIME = Wanted("time", ("time", "t", "timestamp", "datetime", "date time", "date/time", "elapsed time", "zeit"))
ANGLE = Wanted("angle", ("angle", "phi", "azimuth"))
POLAR_ANGLE = Wanted("angle", ("polar_angle", "theta"))
DEPTH = Wanted("depth", ("depth", "tiefe"), optional=True)
ANGLES = {1: [], 2: [ANGLE], 3: [ANGLE, POLAR_ANGLE]}
"""The columns that a long table needs, by dimension."""
LONG = {
    "temperature": Wanted("temperature", ("temperature", "wall temperature", "temp", "T"), optional=True),
    "flux": Wanted("flux", ("flux", "heat flux", "heat flux density", "q"), optional=True),
}
DIGITS = 9
"""Places that agree to so many decimals differ only by rounding, and are one sensor's."""


def from_table(content: bytes, path: Path, case: Case) -> Measurements:
    """The table is wide if the case lists ``data.sensors``, and long if not."""
    settings = case.data
    readings = readings_of(content, path, settings)
    if settings.sensors:
        advice = "data.time and data.sensors name a wide table's columns"
        if not content.isascii():
            advice += ", and data.encoding its code page"
        data = _wide(readings, settings.sensors, case=case, source=str(path), advice=advice)
    else:
        data = _long(readings, case, str(path))
    return cut(data, settings)


def _time(case: Case) -> Wanted:
    return Wanted("time", (case.data.time,), "data.time") if case.data.time else TIME


def _series(case: Case) -> dict[str, Wanted]:
    return {
        entry: Wanted(quantity_of(entry), (name,), f"conditions.{entry}", series=True)
        for entry, name in case.conditions.columns().items()
    }


def _values(header: Header, fits: dict[Wanted, Fit], case: Case, source: str) -> Values:
    table = read_table(header, fits, source, tolerant=has_window(case.data))
    return Values(table, case, _time(case))


def _completed(data: Measurements, values: Values, case: Case) -> Measurements:
    """The sensors' record with what both layouts share: the series, and what reading the values showed."""
    wanted = _series(case)
    series = {entry: values.merged(column, values.slots, 1)[:, 0] for entry, column in wanted.items()}
    return replace(
        data,
        series=series,
        series_names={entry: f"column '{values.table.columns[column].title}'" for entry, column in wanted.items()},
        celsius=values.celsius,
        calendar=values.calendar,
        notes=values.notes + data.notes,
    )


def _wide(readings: list[Reading], sensors: list[Sensor], *, case: Case, source: str, advice: str) -> Measurements:
    channels = _channels(sensors)
    wanted = [_time(case), *channels.values(), *_series(case).values()]
    header = find_header(readings, wanted, source, advice)
    values = _values(header, locate(header, wanted, source), case, source)
    shape = (len(values.times), len(sensors))
    check_size(*shape, source)
    found = {quantity: np.full(shape, np.nan) for quantity in QUANTITIES}
    titles = {quantity: [""] * len(sensors) for quantity in QUANTITIES}
    for (quantity, index), column in channels.items():
        found[quantity][:, index] = values.merged(column, values.slots, 1)[:, 0]
        titles[quantity][index] = values.table.columns[column].title
    unnamed = [quantity for quantity in QUANTITIES if not any(titles[quantity])]
    data = Measurements(
        source=source,
        time=values.times,
        angle=_radians([sensor.angle_deg for sensor in sensors]),
        polar_angle=_radians([sensor.polar_angle_deg for sensor in sensors]),
        depth=np.array([sensor.depth for sensor in sensors]),
        temperature=found["temperature"],
        flux=found["flux"],
        celsius=values.celsius,
        columns=titles,
        rows=np.broadcast_to(values.rows(values.slots, 1), shape),
        absent={quantity: f"data.sensors names no '{quantity}' column of {source}" for quantity in unnamed},
    )
    return _completed(data, values, case)


def _channels(sensors: list[Sensor]) -> dict[tuple[str, int], Wanted]:
    """A wide table's columns, by quantity and sensor."""
    channels = {}
    for index, sensor in enumerate(sensors):
        for quantity in QUANTITIES:
            name = getattr(sensor, quantity)
            if name is not None:
                channels[quantity, index] = Wanted(quantity, (name,), f"data.sensors.{index}.{quantity}")
    return channels


def _radians(degrees: list[float | None]) -> Array | None:
    """None if the sensors have no such angle."""
    return None if None in degrees else np.radians(np.array(degrees, float))


def _long(readings: list[Reading], case: Case, source: str) -> Measurements:
    place = "depth" if case.body.dimension == 1 else "angle"
    advice = (
        f"A long table has the columns time, {place}, temperature and flux; a wide one needs data.time and data.sensors"
    )
    wanted = [_time(case), *ANGLES[case.body.dimension], DEPTH, *LONG.values(), *_series(case).values()]
    header = find_header(readings, wanted, source, advice)
    fits = locate(header, wanted, source)
    absent = {quantity: lacks(header, column, source) for quantity, column in LONG.items() if column not in fits}
    if len(absent) == len(LONG):
        raise InputError(f"{absent['temperature']} {advice}")
    notes = _lookalikes(header, fits, case=case, source=source, advice=advice)
    values = _values(header, fits, case, source)

    places = _places(values)
    first_rows, sensor = _sensors(places, values.inside)
    count = len(first_rows)
    check_size(len(values.times), count, source)
    slots = np.where(sensor == NOWHERE, NOWHERE, values.slots * count + sensor)
    found = {}
    titles = {}
    for quantity, column in LONG.items():
        if quantity in absent:
            found[quantity] = np.full((len(values.times), count), np.nan)
            titles[quantity] = [""] * count
        else:
            found[quantity] = values.merged(column, slots, count)
            titles[quantity] = [values.table.columns[column].title] * count
    of_sensors = {column: by_row[first_rows] for column, by_row in places.items()}
    data = Measurements(
        source=source,
        time=values.times,
        angle=of_sensors.get(ANGLE),
        polar_angle=of_sensors.get(POLAR_ANGLE),
        depth=of_sensors.get(DEPTH, np.zeros(count)),
        temperature=found["temperature"],
        flux=found["flux"],
        celsius=values.celsius,
        columns=titles,
        rows=values.rows(slots, count),
        notes=notes,
        absent=absent,
    )
    return _completed(data, values, case)


def _lookalikes(header: Header, fits: dict[Wanted, Fit], *, case: Case, source: str, advice: str) -> list[str]:
    """Refuse a misspelt title of an optional column, and warn of other columns that may stand for one."""
    missing = [column for column in (DEPTH, *LONG.values()) if column not in fits]
    taken = {fit.position for fit in fits.values()}
    _, units = next(islice(header.reading.rows(), header.row, None), (0, []))
    notes = []
    for position, (title, below) in enumerate(zip_longest(header.titles, units, fillvalue="")):
        if position in taken or not title:
            continue
        for column in missing:
            quantity = column.quantity
            if is_misspelt(title, column.names):
                raise InputError(
                    f"{source}, row {header.row}: no column '{quantity}'; did you mean '{title}'? "
                    f"If that holds something else, give it another name. {advice}"
                )
            unit = unit_in_name(title, quantity) or without_brackets(below)
            if resembles(title, unit, quantity, case):
                notes.append(unread(f"{source}, column '{title}'", quantity))
    return notes


def _places(values: Values) -> dict[Wanted, Array]:
    """Each row's angles and depth, as far as the table has them."""
    places = {column: values.of(column) for column in (ANGLE, POLAR_ANGLE, DEPTH) if column in values.table.columns}
    if ANGLE in places:
        values.refuse(ANGLE, abs(places[ANGLE]) > LARGEST_ANGLE, "more than two turns; is the unit deg?")
    if POLAR_ANGLE in places:
        theta = places[POLAR_ANGLE]
        values.refuse(POLAR_ANGLE, (theta < 0) | (theta > np.pi + ANGLE_ROUNDING), "must lie from 0 to 180 deg")
    return places


def _sensors(places: dict[Wanted, Array], inside: Array) -> tuple[Array, Array]:
    """Each sensor's first row in the window, and each row's sensor: NOWHERE if that has no row in the window."""
    label = np.zeros(len(inside), np.int64)
    for column, by_row in places.items():
        distinct, index = np.unique(_rounded(column, by_row), return_inverse=True)
        label = label * len(distinct) + index
    used, first = np.unique(label[inside], return_index=True)
    sensor = np.searchsorted(used, label)
    sensor[~np.isin(label, used)] = NOWHERE
    return np.flatnonzero(inside)[first], sensor


def _rounded(column: Wanted, place: Array) -> Array:
    if column != ANGLE:
        return np.round(place, DIGITS)
    with np.errstate(invalid="ignore"):  # outside the window, an angle may be infinite
        return np.round(place / (2 * np.pi) * 10**DIGITS) % 10**DIGITS
