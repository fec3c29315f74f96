"""Long tables, with a row for each time and sensor, and wide ones, with a row for each time."""

from collections import Counter
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...case.conditions import quantity_of
from ...case.data import Sensor
from ...case.schema import Case
from ...errors import InputError
from ..clocks.window import cut
from ..lookalikes import is_misspelt, resembles, unread
from ..measurements import (
    ANGLE_ROUNDING,
    LARGEST_ANGLE,
    QUANTITIES,
    Label,
    Measurements,
    check_size,
    of_sensors,
)
from .cells import Cut
from .clock import TIME
from .header import BY_POSITION, Header, find_header, lacks, locate
from .labels import letter_in_title, unit_in_title, without_brackets
from .table import read_table
from .titles import Fit, Wanted
from .values import NOWHERE, Values

LONG = {
    "angle": Wanted("angle", ("angle", "phi", "azimuth")),
    "polar_angle": Wanted("angle", ("polar_angle", "theta")),
    "depth": Wanted("depth", ("depth", "tiefe"), optional=True),
    "temperature": Wanted("temperature", ("temperature", "wall temperature", "temp", "T"), optional=True),
    "flux": Wanted("flux", ("flux", "heat flux", "heat flux density", "q"), optional=True),
}
"""The columns of a long table, unless ``data.names`` gives them other names."""
ANGLES = ("angle", "polar_angle")
DIGITS = 9
"""The decimals to which places are compared. Places that agree so far differ only by rounding, and are one sensor's."""


def from_table(cuts: list[Cut], path: Path, case: Case, *, is_ascii: bool) -> Measurements:
    """The table is wide if the case lists ``data.sensors``, and long if not."""
    settings = case.data
    if settings.sensors:
        advice = "data.time and data.sensors name a wide table's columns"
        if not is_ascii and cuts[0].delimiter:
            advice += ", and data.encoding its code page"
        data = _wide(cuts, settings.sensors, case=case, source=str(path), advice=f"{advice}. {BY_POSITION}")
    else:
        data = _long(cuts, case, str(path))
    return cut(data, settings)


def _time(case: Case) -> Wanted:
    return Wanted("time", (case.data.time,), "data.time") if case.data.time else TIME


def _series(case: Case) -> dict[str, Wanted]:
    return {
        entry: Wanted(quantity_of(entry), (name,), f"conditions.{entry}", series=True)
        for entry, name in case.conditions.columns().items()
    }


def _completed(data: Measurements, values: Values, case: Case) -> Measurements:
    """The sensors' record with what both layouts share: the series, and what reading the values showed."""
    series = {entry: values.readings(column) for entry, column in _series(case).items()}
    return replace(
        data,
        series={entry: readings[:, 0] for entry, (readings, _) in series.items()},
        labels=data.labels | {entry: [label] for entry, (_, label) in series.items()},
        celsius=values.celsius,
        calendar=values.calendar,
        notes=values.notes + data.notes,
        about=values.table.about,
        ledger=values.table.ledger,
    )


def _wide(cuts: list[Cut], sensors: list[Sensor], *, case: Case, source: str, advice: str) -> Measurements:
    def channel(name: str, quantity: str) -> Wanted:
        return Wanted(quantity, (name,), "data.sensors")

    by_sensor = [
        [channel(name, quantity) for quantity in QUANTITIES if (name := getattr(sensor, quantity)) is not None]
        for sensor in sensors
    ]
    channels = [column for columns in by_sensor for column in columns]
    if twice := [column for column, count in Counter(channels).items() if count > 1]:
        raise InputError(f"data.sensors: column '{twice[0].names[0]}' of {source} is named twice in the case")
    wanted = [_time(case), *channels, *_series(case).values()]
    header = find_header(cuts, wanted, source)
    fits = locate(header, wanted, source, advice)
    values = Values(read_table(header, fits, _time(case), case.data, source), case)

    def read(name: str, quantity: str) -> tuple[Array, Label]:
        readings, label = values.readings(channel(name, quantity))
        return readings[:, 0], label

    data = of_sensors(sensors, values.times, read, source)
    with_own_rows = by_sensor if len(values.table.times) > 1 else by_sensor[:1]
    rows = np.hstack([values.rows(columns[0]) for columns in with_own_rows])
    return _completed(replace(data, rows=np.broadcast_to(rows, data.flux.shape)), values, case)


def _long_columns(case: Case) -> dict[str, Wanted]:
    """The columns of a long table that the body's dimension needs, by role."""
    columns = {}
    for role, usual in LONG.items():
        name = getattr(case.data.names, role)
        if role not in ANGLES[case.body.dimension - 1 :]:
            columns[role] = usual if name is None else Wanted(usual.quantity, (name,), f"data.names.{role}")
    return columns


def _long(cuts: list[Cut], case: Case, source: str) -> Measurements:
    if case.body.outline:
        raise InputError(
            f"{source} is a table, so data.sensors must say where its columns' sensors lie in body.outline, "
            "as in [{at: [4.75, 1.5], temperature: T1}]"
        )
    place = "depth" if case.body.dimension == 1 else "angle"
    advice = (
        f"A long table has the columns time, {place}, temperature and flux, or those of data.names; "
        "a wide one needs data.time and data.sensors"
    )
    if case.data.time_step:
        raise InputError(f"data.time_step is for a table with one row at each time. {advice}")
    columns = _long_columns(case)
    wanted = [_time(case), *columns.values(), *_series(case).values()]
    header = find_header(cuts, wanted, source)
    fits = locate(header, wanted, source, advice)
    absent = {role: lacks(header, columns[role], source) for role in QUANTITIES if columns[role] not in fits}
    if len(absent) == len(QUANTITIES):
        raise InputError(f"{absent['temperature']} {advice}")
    missing = [column for column in columns.values() if column not in fits]
    notes = _lookalikes(header, fits, missing, case=case, source=source, advice=advice)
    values = Values(read_table(header, fits, _time(case), case.data, source), case)

    places = _places(values, {role: column for role, column in columns.items() if column in fits})
    first_rows, sensor = _sensors(places, values.inside)
    count = len(first_rows)
    check_size(len(values.times), count, source)
    found = {}
    labels: dict[str, list[Label | None]] = {}
    for quantity in QUANTITIES:
        if quantity in absent:
            found[quantity] = np.full((len(values.times), count), np.nan)
        else:
            found[quantity], label = values.readings(columns[quantity], sensor, count)
            labels[quantity] = [label] * count
    by_sensor = {role: by_row[first_rows] for role, by_row in places.items()}
    data = Measurements(
        source=source,
        time=values.times,
        angle=by_sensor.get("angle"),
        polar_angle=by_sensor.get("polar_angle"),
        depth=by_sensor.get("depth", np.zeros(count)),
        temperature=found["temperature"],
        flux=found["flux"],
        celsius=values.celsius,
        labels=labels,
        rows=values.rows(columns[next(iter(labels))], sensor, count),
        notes=notes,
        absent=absent,
    )
    return _completed(data, values, case)


def _lookalikes(
    header: Header, fits: dict[Wanted, Fit], missing: list[Wanted], *, case: Case, source: str, advice: str
) -> list[str]:
    """Refuse a misspelt title of a ``missing`` column, and warn of other columns that may stand for one."""
    taken = {fit.position for fit in fits.values()}
    units = header.below[0][1] if header.below else []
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
            unit = unit_in_title(title, quantity) or without_brackets(below) or letter_in_title(title, quantity)
            if resembles(title, unit, quantity, case):
                notes.append(unread(f"{source}, column '{title}'", quantity))
    return notes


def _places(values: Values, columns: dict[str, Wanted]) -> dict[str, Array]:
    """Each row's angles and depth, as far as the table has them."""
    places = {role: values.places(column) for role, column in columns.items() if role not in QUANTITIES}
    if "angle" in places:
        values.refuse(columns["angle"], abs(places["angle"]) > LARGEST_ANGLE, "more than two turns; is the unit deg?")
    if "polar_angle" in places:
        theta = places["polar_angle"]
        beyond = (theta < 0) | (theta > np.pi + ANGLE_ROUNDING)
        values.refuse(columns["polar_angle"], beyond, "must lie from 0 to 180 deg")
    return places


def _sensors(places: dict[str, Array], inside: Array) -> tuple[Array, Array]:
    """Each sensor's first row in the window, and each row's sensor: NOWHERE if that has no row in the window."""
    label = np.zeros(len(inside), np.int64)
    for role, by_row in places.items():
        distinct, index = np.unique(_rounded(role, by_row), return_inverse=True)
        label = label * len(distinct) + index
    used, first = np.unique(label[inside], return_index=True)
    sensor = np.searchsorted(used, label)
    sensor[~np.isin(label, used)] = NOWHERE
    return np.flatnonzero(inside)[first], sensor


def _rounded(role: str, place: Array) -> Array:
    if role != "angle":
        return np.round(place, DIGITS)
    with np.errstate(invalid="ignore"):  # outside the window, an angle may be infinite
        return np.round(place / (2 * np.pi) * 10**DIGITS) % 10**DIGITS
