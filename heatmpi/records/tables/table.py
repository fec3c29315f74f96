"""The cells and units of a table's wanted columns, with their times."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Array
from ...case.data import Data
from ...case.units import recognise
from ...errors import InputError
from ..clocks.window import has_window
from ..ledger import Fate, Ledger, channels
from .beside import Annotations, Flags
from .block import Block, read_block
from .cells import DELIMITERS, Cut
from .clock import Clock, as_cells, clock_of, has_steps, stepped_times, unnamed_time
from .header import BY_POSITION, Header, lacks
from .labels import check_repeats, letter_in_title, processing_of, units_of, without_brackets
from .parquet import PARQUET
from .titles import TAG, Fit, Wanted

BY_STEP = "data.time_step"
"""The name of the column of times that is made from this setting."""


@dataclass(frozen=True)
class Column:
    name: str
    """The column's name in messages, such as "column 'T1'"."""
    unit: str
    cells: list[str]
    clock: int = 0
    """The index, in `Table.times`, of the times that this column follows."""
    at: Array | slice = field(default_factory=lambda: slice(None))
    """The rows of the table that the cells stand in: all, unless they are one tag's."""
    units: list[str] | None = None
    """Each row's unit, if a column beside this one gives it."""
    flags: tuple[Flags, ...] = ()
    """The quality flags that apply to it, for all the rows of the table."""
    processing: str = ""
    """What the logger did between two rows, such as 'avg'."""

    def part(self, at: Array) -> "Column":
        """The column in some of its rows."""
        rows = at.tolist()
        units = self.units and [self.units[row] for row in rows]
        return replace(self, cells=[self.cells[row] for row in rows], at=at, units=units)


@dataclass(frozen=True)
class Table:
    source: str
    cut: Cut
    columns: dict[Wanted, Column]
    times: list[Column]
    """The columns of times: one, unless the channels were read at different times."""
    rows: Array
    """The file's number of each row of cells."""
    ledger: Ledger
    dates: Column | None = None
    fractions: Column | None = None
    parts_of_second: int = 1
    about: dict[str, str] = field(default_factory=dict)
    time_title: str = ""
    series: Array | None = None
    """If the rows are of several tags or sensors: a number for each row, which those of one share."""
    last: Wanted | None = None
    """The wanted column that ends a row, if one does."""
    broken: dict[int, str] = field(default_factory=dict)
    """What is wrong with each row that was taken out for having too many cells or too few, by its number."""

    def place(self, column: Column, index: int | None = None) -> str:
        row = "" if index is None else f", row {self.rows[column.at][index]}"
        return f"{self.source}{row}, {column.name}"


def read_table(header: Header, fits: dict[Wanted, Fit], time: Wanted, settings: Data, source: str) -> Table:
    """The table of the columns that were located. A broken row is refused, unless a window may yet leave it out."""
    readings = [fit.position for column, fit in fits.items() if column != time and column.quantity != TAG]
    if time not in fits and not settings.time_step:
        if found := unnamed_time(header, readings, source):
            fits = fits | {time: found}
        elif not has_steps(header):
            raise InputError(
                f"{lacks(header, time, source)} data.time names the times. {BY_POSITION}; "
                "and rows that are evenly spaced need only data.time_step"
            )
    clock = clock_of(header, fits.get(time), is_by_position=time.position is not None)
    others = [*clock.positions, *(fit.position for column, fit in fits.items() if column.quantity == TAG)]
    beside = Annotations(header, fits, settings, source)
    block = read_block(
        header,
        time=next(iter(clock.times), None),
        readings=readings,
        others=others,
        extras=beside.positions,
        source=source,
    )
    is_stepped = bool(settings.time_step) or not clock.times
    if block.broken and (is_stepped or not has_window(settings)):
        raise InputError(block.broken[min(block.broken)])
    last_is_whole = block.rows[-1] not in block.broken
    _take_out_broken_rows(block, header, readings)

    below = block.between.get(0, [])
    of_quantities = {column: fit for column, fit in fits.items() if column.quantity != TAG}
    units = units_of(header, of_quantities, below, source)
    check_repeats(header, of_quantities, units, block, source)
    for column, fit in of_quantities.items():
        if not units[column] and getattr(settings.units, column.quantity) is None:
            units[column] = letter_in_title(header.titles[fit.position], column.quantity)

    times, followed = _times(
        header, block, clock, readings=readings, unit=units.get(time, ""), settings=settings, source=source
    )
    columns = {
        column: Column(
            name=header.name(fit.position),
            unit=units.get(column, ""),
            cells=block.cells[fit.position],
            clock=followed.get(fit.position, 0),
            units=beside.units(column, block),
            flags=beside.flags(column, block),
            processing=processing_of(fit.position, below),
        )
        for column, fit in fits.items()
        if column != time
    }
    end = max((position for position, title in enumerate(header.titles) if title), default=len(header.titles) - 1)
    last = next((column for column in columns if fits[column].position == end and last_is_whole), None)
    about = _about(header, clock, times[0], [*readings, *others, *beside.read_units, *beside.read_flags])
    if beside.read_flags:
        about["quality flags"] = channels(list(map(header.name, beside.read_flags)))
    rows = np.array(block.rows, np.int32)
    table = Table(source, header.cut, columns, times, rows, block.ledger, about=about, last=last, broken=block.broken)
    if is_stepped:
        return table

    def plain(position: int | None) -> Column | None:
        return None if position is None else Column(header.name(position), "", block.cells[position])

    return replace(
        table,
        dates=plain(clock.date),
        fractions=plain(clock.fraction),
        parts_of_second=clock.parts_of_second,
        time_title=header.titles[clock.times[0]],
    )


def _about(header: Header, clock: Clock, time: Column, taken: list[int]) -> dict[str, str]:
    cut = header.cut
    layout = f"sheet '{cut.sheet}'" if cut.sheet else f"text, with {DELIMITERS[cut.delimiter]} between the cells"
    layout = PARQUET if cut.sheet == PARQUET else layout
    parts = [header.name(position) for position in (clock.date, clock.fraction) if position is not None]
    timing = " with ".join([time.name, *parts])
    if len(clock.times) > 1:
        timing += ", and its like before each channel"
    if recognise("time", time.unit):
        timing += f", in {time.unit}"
    others = [header.name(position) for position, title in enumerate(header.titles) if title and position not in taken]
    return {
        "layout": f"{layout}; " + (f"titles in row {header.row}" if header.row else "no titles"),
        "time": timing,
        "not read": channels(others) if others else "nothing",
    }


def _take_out_broken_rows(block: Block, header: Header, readings: list[int]) -> None:
    """Remove the broken rows from the block. They count as outside the window, or are refused once times are known."""
    if not block.broken:
        return
    kept = [index for index, number in enumerate(block.rows) if number not in block.broken]
    if not kept:
        raise InputError(block.broken[min(block.broken)])
    block.rows = [block.rows[index] for index in kept]
    block.cells = {position: [cells[index] for index in kept] for position, cells in block.cells.items()}
    for position in readings:
        block.ledger.add(Fate.OUTSIDE_WINDOW, header.name(position), len(block.broken))


def _unit_of_time(block: Block, position: int) -> str:
    """A time column's unit in the row below the titles. Columns of times that share a title may differ there."""
    _, cells = next(iter(block.between.get(0, [])), (0, []))
    text = without_brackets(cells[position]) if position < len(cells) else ""
    return text if recognise("time", text) else ""


def _times(
    header: Header, block: Block, clock: Clock, *, readings: list[int], unit: str, settings: Data, source: str
) -> tuple[list[Column], dict[int, int]]:
    """The columns of times that differ, and which of them each column of readings follows."""
    if settings.time_step:
        cells = as_cells(list(settings.time_step * (block.steps() - block.steps()[0])))
        return [Column(BY_STEP, "s", cells)], dict.fromkeys(readings, 0)
    times: list[Column] = []
    followed = {}
    for position in readings:
        if clock.times:
            own = clock.times[clock.index_for(position)]
            column = Column(header.name(own), _unit_of_time(block, own) or unit, block.cells[own])
        else:
            column = Column("the header's start and step", unit, stepped_times(header, block, position, source))
        known = (
            index for index, other in enumerate(times) if other.unit == column.unit and other.cells == column.cells
        )
        followed[position] = next(known, len(times))
        if followed[position] == len(times):
            times.append(column)
    return times, followed
