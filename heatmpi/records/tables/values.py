"""A table's columns as channels: numbers in standard units, with their times."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...case.schema import Case
from ...case.units import PLAIN, Unit, is_blank, recognise, unit_of
from ...errors import InputError, quoted
from ..clocks.timestamps import UNIX_TIMES
from ..clocks.window import window_of
from ..exports import Channel
from ..ledger import Fate
from ..measurements import Label
from .labels import MEANS, STATISTICS
from .numbers import decimal_mark, numbers, without_units
from .table import BY_STEP, Column, Table
from .times import is_stamped, times_of
from .titles import Wanted
from .words import codes_of

ASSUMED = {"time": "s", "depth": "m", "temperature": "the unit of body.initial_temperature", "flux": "W/m2"}
REFERENCE_READINGS = 5
"""The number of readings before a file's last one that show how large it should be."""
LOST_DIGIT = 3
"""The factor by which a last reading must be too small. A lost digit gives ten; this leaves room for a real change."""


class Values:
    """The reader of a table's columns. Only rows in the window can be refused."""

    def __init__(self, table: Table, case: Case) -> None:
        columns = {wanted: without_units(column, wanted.quantity) for wanted, column in table.columns.items()}
        times = table.times if is_stamped(table) else [without_units(column, "time") for column in table.times]
        self.table = table = replace(table, columns=columns, times=times)
        self.notes: list[str] = []
        self._case = case
        self._has_unit: dict[str, bool] = {}
        numeric = [*([] if is_stamped(table) else times), *columns.values()]
        self._decimal = decimal_mark(table, numeric, case.data.decimal)

        by_row, self.calendar = times_of(table, case.data, self._seconds)
        self._by_row = list(by_row)  # so that the channels on one clock share one array
        timed = np.isfinite(by_row)
        self._check_untimed(timed)
        self._inside = window_of(by_row[timed], case.data, self.calendar, table.source).holds(by_row)
        self._check_broken_rows()

    @property
    def celsius(self) -> bool:
        return self._has_unit.get("temperature", False)

    @property
    def inside(self) -> Array:
        """Which rows lie in the window, by any of their times."""
        return np.asarray(self._inside.any(0))

    def places(self, wanted: Wanted) -> Array:
        """An angle or a depth for each row."""
        column = self.table.columns[wanted]
        values, _ = numbers(self.table, column, self._decimal, checked=self.inside)
        values, _ = self._converted(values, column, wanted.quantity)
        self.refuse(wanted, ~np.isfinite(values), f"the {wanted.quantity} is missing")
        return values

    def refuse(self, wanted: Wanted, wrong: Array, cause: str) -> None:
        """Raise an `InputError` that names the first of the ``wrong`` rows in the window, if there is one."""
        wrong = wrong & self.inside
        if wrong.any():
            raise InputError(f"{self.table.place(self.table.columns[wanted], int(wrong.argmax()))}: {cause}")

    def channel(self, wanted: Wanted) -> Channel:
        """A column's readings, row by row, with NaN for a time that is not known."""
        table = self.table
        column = table.columns[wanted]
        times, rows = self._by_row[column.clock], table.rows
        if not isinstance(column.at, slice):
            times, rows = times[column.at], rows[column.at]
        values = self._readings(column, times, self._inside[column.clock][column.at])
        values, label = self._converted(values, column, wanted.quantity)
        if column.processing in STATISTICS:
            self.notes.append(
                f"{table.place(column)} holds the logger's '{column.processing}' of each interval, "
                "and is used as if it were a reading at that interval's end"
            )
        return Channel(label, times, values, rows, is_mean=column.processing in MEANS)

    def check_last(self, wanted: Wanted, channel: Channel) -> None:
        """Refuse a file that ends within its last number, if that is the last of this channel."""
        table = self.table
        ends_file = wanted == table.last and channel.rows is not None and table.rows[-1] in channel.rows[-1:]
        if table.cut.unterminated and ends_file and self.inside[-1] and _has_lost_digits(channel.values):
            raise InputError(
                f"{table.place(table.columns[wanted], -1)}: the file ends within this number: it is truncated"
            )

    def _readings(self, column: Column, times: Array, inside: Array) -> Array:
        """A column's numbers, with NaN for each cell that is entered in the ledger as no reading."""
        table = self.table
        is_flagged = np.zeros(len(column.cells), bool)
        for flags in column.flags:
            is_flagged |= flags.is_bad[column.at]
        declared = self._case.data.missing
        values, fates = numbers(table, column, self._decimal, checked=inside & ~is_flagged, declared=declared)
        fates[is_flagged] = Fate.FLAGGED
        fates[np.isnan(times) & (fates == Fate.USED)] = Fate.AMBIGUOUS_TIME
        fates[np.isfinite(times) & ~inside & (fates != Fate.USED)] = Fate.OUTSIDE_WINDOW

        def mark(index: int) -> str:
            row = index if isinstance(column.at, slice) else column.at[index]
            bad_flags = [flags.cells[row] for flags in column.flags if flags.is_bad[row]]
            return quoted(bad_flags[0] if bad_flags else column.cells[index])

        table.ledger.add_unused(column.name, fates, place=lambda index: table.place(column, index), mark=mark)
        return np.where(fates == Fate.USED, values, np.nan)

    def _seconds(self, column: Column) -> Array:
        values, _ = numbers(self.table, column, self._decimal, checked=np.ones(len(column.cells), bool))
        is_unix = not column.unit and np.nanmin(values, initial=np.inf) > UNIX_TIMES[0]
        if column.name == BY_STEP or (is_unix and self._case.data.units.time is None):
            return values
        return self._converted(values, column, "time")[0]

    def _converted(self, values: Array, column: Column, quantity: str) -> tuple[Array, Label]:
        """A column's numbers in the standard unit, and its label. A row's own unit goes before the column's."""
        texts, codes = codes_of(column.units or [])
        in_rows = {texts[code]: code for code in np.unique(codes[np.isfinite(values)])} if column.units else {}
        named = [text for text in in_rows if not is_blank(text)]
        in_header = recognise(quantity, column.unit)
        if named and in_header and in_header not in [recognise(quantity, text) for text in named]:
            raise InputError(f"{self.table.place(column)}: the unit '{named[0]}' in its rows contradicts the header")
        written = named[0] if named else column.unit
        unit = self._unit(column, written, quantity)
        converted = values * unit.factor + unit.offset
        if len(named) > 1:
            for text, code in in_rows.items():
                own = self._unit(column, text, quantity)
                converted[codes == code] = values[codes == code] * own.factor + own.offset
        return converted, Label(column.name, written, unit)

    def _check_untimed(self, timed: Array) -> None:
        """Refuse a reading that lacks its time. A channel with times of its own may still end before the others."""
        table = self.table
        for column in table.columns.values():
            clock = table.times[column.clock]
            rows = np.arange(len(table.rows))[column.at]
            for index in np.flatnonzero(~timed[column.clock][rows]):
                is_in_repeated_hour = self.calendar is not None and ":" in clock.cells[rows[index]]
                if (column.cells[index].strip() and not is_in_repeated_hour) or not timed.any():
                    where = table.place(clock, int(rows[index]))
                    raise InputError(
                        f"{where}: the time is missing; if the rows are evenly spaced, give data.time_step"
                    )

    def _check_broken_rows(self) -> None:
        """Refuse a broken row in the window. Its own time is unreliable, so it is inside if its neighbours are."""
        inside = self.inside
        for number, message in self.table.broken.items():
            following = self.table.rows.searchsorted(number, "right")
            if inside[max(following - 1, 0) : following + 1].all():
                raise InputError(message)

    def _unit(self, column: Column, written: str, quantity: str) -> Unit:
        where = self.table.place(column)
        key = f"data.units.{quantity}"
        unit = unit_of(quantity, written, getattr(self._case.data.units, quantity), where)
        has_unit = unit is not None
        if not has_unit and quantity == "angle":
            raise InputError(f"{where} has no unit; write 'angle [deg]' in the header, or set {key} to deg or rad")
        first_of_its_kind = quantity not in self._has_unit
        if not has_unit and first_of_its_kind and not self._case.body.dimensionless:
            self.notes.append(f"{where} has no unit, so it is read in {ASSUMED[quantity]}; {key} settles that")
        if self._has_unit.setdefault(quantity, has_unit) != has_unit:
            raise InputError(f"{where}: some {quantity} columns have a unit and others none; set {key}")
        return unit or PLAIN


def _has_lost_digits(values: Array) -> bool:
    """Whether the last reading is far smaller than the steady ones before it. Equal ones may be an error code."""
    before = values[:-1][np.isfinite(values[:-1])][-REFERENCE_READINGS:]
    if len(before) < REFERENCE_READINGS or not np.ptp(before):
        return False
    return bool(abs(before).min() > LOST_DIGIT * max(abs(values[-1]), np.ptp(before)))
