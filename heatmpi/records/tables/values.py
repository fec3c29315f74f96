"""A table's columns as numbers in standard units, sorted by time."""

from bisect import bisect

import numpy as np

from ...arrays import Array
from ...case.schema import Case
from ...case.units import PLAIN, Unit, unit_of
from ...errors import InputError
from ..measurements import QUANTITIES, merge_repeats
from ..window import within
from .columns import Table
from .header import Wanted
from .numbers import decimal_mark, numbers
from .timestamps import are_timestamps, seconds

ASSUMED = {"time": "s", "depth": "m", "temperature": "the unit of body.initial_temperature", "flux": "W/m2"}
NOWHERE = -1
"""The slot of a row that is not used."""
WITNESSES = 5
"""So many readings before a file's last one show how large that should be."""
LOST_DIGIT = 3
"""A number that lost a digit is ten times too small; this factor leaves room for a real change."""


class Values:
    """``times`` are the table's distinct times, and ``slots`` gives each row's index into them.

    Only the rows that are ``inside`` the case's window can be refused, once their times have been read.
    """

    def __init__(self, table: Table, case: Case, time: Wanted) -> None:
        self.table = table
        self.notes: list[str] = []
        self._case = case
        self._has_unit: dict[str, bool] = {}
        numeric = dict(table.columns)
        stamped = are_timestamps(table.columns[time])
        if stamped:
            del numeric[time]
        self._decimal = decimal_mark(table, list(numeric.values()), case.data.decimal)
        self.inside = np.ones(len(table.rows), bool)
        self.calendar = None
        if stamped:
            by_row, self.calendar = seconds(table, table.columns[time], case.data)
        else:
            by_row = self.of(time)
        self.inside = within(by_row, case.data, self.calendar, table.source)
        self._check_broken_rows()
        self.times, self.slots = np.unique(by_row, return_inverse=True)

    @property
    def celsius(self) -> bool:
        return self._has_unit.get("temperature", False)

    def of(self, wanted: Wanted) -> Array:
        """A column's value in each row."""
        column = self.table.columns[wanted]
        unit = self._unit(wanted)
        values = numbers(self.table, column, self._decimal, self.inside)
        if wanted.quantity not in QUANTITIES:
            self.refuse(wanted, ~np.isfinite(values), f"the {wanted.quantity} is missing")
        return values * unit.factor + unit.offset

    def refuse(self, wanted: Wanted, wrong: Array, cause: str) -> None:
        """Name the first of the ``wrong`` rows that matters, if one does."""
        wrong = wrong & self.inside
        if wrong.any():
            raise InputError(f"{self.table.place(self.table.columns[wanted], int(wrong.argmax()))}: {cause}")

    def merged(self, wanted: Wanted, slots: Array, sensors: int) -> Array:
        """A column's readings (times, sensors), given each row's place in that array, or NOWHERE."""
        table = self.table
        column = table.columns[wanted]
        values = self.of(wanted)
        values[slots == NOWHERE] = np.nan
        merged, clash = merge_repeats(slots, values[:, None], len(self.times) * sensors, checked=self.inside)
        if clash:
            first, second = sorted(clash)
            cause = "a duplicate for the same time and sensor"
            if wanted.series:
                cause = f"though {wanted.key} has one value at each time"
            raise InputError(
                f"{table.place(column, second)}: '{column.cells[second].strip()}' conflicts with "
                f"'{column.cells[first].strip()}' in row {table.rows[first]}, {cause}"
            )
        merged = merged.reshape(-1, sensors)
        if table.reading.unterminated and wanted == table.last and self.inside[-1]:
            row, sensor = divmod(int(slots[-1]), sensors)
            if _has_lost_digits(values[-1], earlier=merged[:row, sensor]):
                raise InputError(f"{table.place(column, -1)}: the file ends within this number: it is truncated")
        return merged

    def rows(self, slots: Array, sensors: int) -> Array:
        """The file's row of each reading (times, sensors)."""
        rows = np.zeros(len(self.times) * sensors + 1, np.int32)  # the spare one at the end is NOWHERE
        rows[slots] = self.table.rows
        return rows[:-1].reshape(-1, sensors)

    def _check_broken_rows(self) -> None:
        """The time of a broken row cannot be trusted, so it is inside the window if its neighbours are."""
        for number, message in self.table.broken.items():
            following = bisect(self.table.rows, number)
            if self.inside[max(following - 1, 0) : following + 1].all():
                raise InputError(message)

    def _unit(self, wanted: Wanted) -> Unit:
        quantity = wanted.quantity
        column = self.table.columns[wanted]
        where = self.table.place(column)
        key = f"data.units.{quantity}"
        unit = unit_of(quantity, column.unit, getattr(self._case.data.units, quantity), where)
        has_unit = unit is not None
        if not has_unit and quantity == "angle":
            raise InputError(f"{where} has no unit; write 'angle [deg]' in the header, or set {key} to deg or rad")
        first_of_its_kind = quantity not in self._has_unit
        if not has_unit and first_of_its_kind and not self._case.body.dimensionless:
            self.notes.append(f"{where} has no unit, so it is read in {ASSUMED[quantity]}; {key} settles that")
        if self._has_unit.setdefault(quantity, has_unit) != has_unit:
            raise InputError(f"{where}: some {quantity} columns have a unit and others none; set {key}")
        return unit or PLAIN


def _has_lost_digits(last: float, earlier: Array) -> bool:
    """Whether a reading is far smaller than the steady ones before it."""
    before = earlier[np.isfinite(earlier)][-WITNESSES:]
    if len(before) < WITNESSES:
        return False
    return bool(abs(before).min() > LOST_DIGIT * max(abs(last), np.ptp(before)))
