"""Long tables, with a row for each time and sensor, and wide ones, with a row for each time."""

from pathlib import Path

import numpy as np

from ...arrays import Array
from ...case.schema import Case, Sensor
from ...case.units import PLAIN, unit_of
from ...errors import InputError
from ..measurements import QUANTITIES, Measurements, check_size, merge_repeats
from .columns import Table, Wanted, read_table
from .numbers import decimal_mark, numbers
from .rows import readings_of
from .timestamps import are_timestamps, seconds

TIME = Wanted("time", ("time", "t", "timestamp", "datetime", "date time", "date/time", "elapsed time", "zeit"))
ANGLES = (Wanted("angle", ("angle", "phi", "azimuth")), Wanted("angle", ("polar_angle", "theta")))
LONG = {
    "temperature": Wanted("temperature", ("temperature", "wall temperature", "temp", "T")),
    "flux": Wanted("flux", ("flux", "heat flux", "heat flux density", "q")),
}
ASSUMED = {"time": "s", "temperature": "the unit of body.initial_temperature", "flux": "W/m2"}


def from_table(content: bytes, path: Path, case: Case) -> Measurements:
    """The table is wide if the case lists ``data.sensors``, and long if not."""
    settings, readings = case.data, readings_of(content, path, case.data)
    time = Wanted("time", (settings.time,), "data.time") if settings.time else TIME
    if settings.sensors:
        channels = {
            (quantity, index): Wanted(quantity, (name,), f"data.sensors.{index}.{quantity}")
            for index, sensor in enumerate(settings.sensors)
            for quantity in QUANTITIES
            if (name := getattr(sensor, quantity)) is not None
        }
        advice = "data.time and data.sensors name a wide table's columns" + ", and data.encoding its code page" * (
            not content.isascii()
        )
        values = _Values(read_table(readings, [time, *channels.values()], str(path), advice), case, time)
        data = _wide(values, settings.sensors, channels)
    else:
        angles = ANGLES[: case.body.dimension - 1]
        advice = (
            "A long table has the columns time, angle, temperature and flux; "
            "a wide one needs data.time and data.sensors"
        )
        values = _Values(read_table(readings, [time, *angles, *LONG.values()], str(path), advice), case, time)
        data = _long(values, angles)
    data.notes += values.notes
    return data


class _Values:
    """A table's columns as numbers in standard units, and its rows sorted into distinct ``times``."""

    def __init__(self, table: Table, case: Case, time: Wanted) -> None:
        self.table, self._case = table, case
        self.notes: list[str] = []
        self._named: dict[str, bool] = {}
        stamped = are_timestamps(table.columns[time])
        numeric = [column for wanted, column in table.columns.items() if not (stamped and wanted == time)]
        self._decimal = decimal_mark(table, numeric, case.data.decimal)
        by_row = seconds(table, table.columns[time], case.data) if stamped else self.of(time)
        self.times, self.slots = np.unique(by_row, return_inverse=True)

    @property
    def celsius(self) -> bool:
        return self._named.get("temperature", False)

    def of(self, wanted: Wanted) -> Array:
        table, column, quantity = self.table, self.table.columns[wanted], wanted.quantity
        key, body = f"data.units.{quantity}", self._case.body
        unit = unit_of(quantity, column.unit, getattr(self._case.data.units, quantity), table.place(column))
        if unit is None and quantity == "angle":
            raise InputError(
                f"{table.place(column)} has no unit; write 'angle [deg]' in the header, or set {key} to deg or rad"
            )
        if unit is None and quantity not in self._named and not body.diffusivity == body.conductivity == 1:
            self.notes.append(
                f"{table.place(column)} has no unit, so it is read in {ASSUMED[quantity]}; {key} settles that"
            )
        if self._named.setdefault(quantity, unit is not None) != (unit is not None):
            raise InputError(f"{table.place(column)}: some {quantity} columns have a unit and others none; set {key}")
        values = numbers(table, column, self._decimal)
        if quantity not in QUANTITIES and not np.isfinite(values).all():
            raise InputError(f"{table.place(column, int(np.isfinite(values).argmin()))}: the {quantity} is missing")
        factor, offset = unit or PLAIN
        return values * factor + offset

    def merged(self, wanted: Wanted, slots: Array, sensors: int) -> Array:
        """A column's readings (times, sensors), given each row's place in that array."""
        table, column, values = self.table, self.table.columns[wanted], self.of(wanted)
        merged, clash = merge_repeats(slots, values[:, None], len(self.times) * sensors)
        if clash:
            first, second = sorted(clash)
            raise InputError(
                f"{table.place(column, second)}: '{column.cells[second].strip()}' conflicts with "
                f"'{column.cells[first].strip()}' in row {table.rows[first]}, a duplicate for the same time and sensor"
            )
        merged = merged.reshape(-1, sensors)
        if table.reading.unterminated and wanted == table.last:
            row, sensor = divmod(int(slots[-1]), sensors)
            before = merged[:row, sensor][np.isfinite(merged[:row, sensor])][-5:]
            if len(before) == 5 and abs(before).min() > 3 * max(abs(values[-1]), np.ptp(before)):
                raise InputError(f"{table.place(column, -1)}: the file ends within this number: it is truncated")
        return merged

    def rows(self, slots: Array, sensors: int) -> Array:
        rows = np.zeros(len(self.times) * sensors, np.int32)
        rows[slots] = self.table.rows
        return rows.reshape(-1, sensors)


def _long(values: _Values, angles: tuple[Wanted, ...]) -> Measurements:
    table = values.table
    phi, *polar = [values.of(wanted) for wanted in angles]
    if (turns := abs(phi) > 4 * np.pi).any():
        raise InputError(
            f"{table.place(table.columns[angles[0]], int(turns.argmax()))}: more than two turns; is the unit deg?"
        )
    if polar and (outside := (polar[0] < 0) | (polar[0] > np.pi + 1e-6)).any():
        raise InputError(f"{table.place(table.columns[angles[1]], int(outside.argmax()))}: must lie from 0 to 180 deg")
    place = np.round(phi / (2 * np.pi) * 1e9) % 1e9 + 1j * (np.round(polar[0], 9) if polar else 0)
    _, first, sensor = np.unique(place, return_index=True, return_inverse=True)
    check_size(len(values.times), len(first), table.source)
    slots = values.slots * len(first) + sensor
    temperature, flux = (values.merged(LONG[quantity], slots, len(first)) for quantity in QUANTITIES)
    titles = {quantity: [table.columns[wanted].title] * len(first) for quantity, wanted in LONG.items()}
    theta = polar[0][first] if polar else None
    rows = values.rows(slots, len(first))
    return Measurements(table.source, values.times, phi[first], theta, temperature, flux, values.celsius, titles, rows)


def _wide(values: _Values, sensors: list[Sensor], channels: dict[tuple[str, int], Wanted]) -> Measurements:
    table, shape = values.table, (len(values.times), len(sensors))
    check_size(*shape, table.source)
    readings = {quantity: np.full(shape, np.nan) for quantity in QUANTITIES}
    titles = {quantity: [""] * len(sensors) for quantity in QUANTITIES}
    for (quantity, index), wanted in channels.items():
        readings[quantity][:, index] = values.merged(wanted, values.slots, 1)[:, 0]
        titles[quantity][index] = table.columns[wanted].title
    phi, theta = np.radians(np.array([(s.angle_deg, s.polar_angle_deg) for s in sensors], float)).T
    rows = np.broadcast_to(values.rows(values.slots, 1), shape)
    polar = None if np.isnan(theta).any() else theta
    return Measurements(
        table.source, values.times, phi, polar, readings["temperature"], readings["flux"], values.celsius, titles, rows
    )
