"""Sorting the rows below a header. Every row is counted: as readings, as something else, or as left out."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator, MutableSequence, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from operator import itemgetter

import numpy as np

from ...arrays import Array
from ...errors import InputError, quoted
from ..clocks.timestamps import is_dated
from ..ledger import MOST_NAMED, Fate, Ledger, RowKind
from .cells import Row
from .header import Header
from .words import (
    COMMENTS,
    STARTS_AS_NUMBER,
    count_values,
    is_blank_row,
    is_comment,
    is_formula,
    is_number,
    is_reading,
    is_word,
)

ROWS_AT_ONCE = 128
"""The rows that are sorted into columns together. So few do not wake the garbage collector."""
MOST_SHARED = 20_000
"""The most distinct texts that are remembered, so that looking one up stays fast."""
SUMMARY = re.compile(r"(mean|average|avg|median|min|max|sum|total|st(d|andard) ?dev|mittel)", re.IGNORECASE)
"""The labels of rows of statistics. Where rows have no times, nothing else tells those from readings."""


@dataclass
class Block:
    rows: MutableSequence[int] = field(default_factory=partial(array, "i"))
    """The file's number of each row of readings."""
    cells: dict[int, list[str]] = field(default_factory=dict)
    """The cells of the rows of readings, by the position of the column."""
    between: dict[int, list[Row]] = field(default_factory=dict)
    """The rows that are neither readings nor blank, by the index of the row of readings that follows them."""
    skipped: list[int] = field(default_factory=list)
    """For each row that took a step of the logger but gives no readings, the index of the next row of readings."""
    broken: dict[int, str] = field(default_factory=dict)
    """What is wrong with each row of readings that has too many cells or too few, by the file's number."""
    ledger: Ledger = field(default_factory=Ledger)

    def steps(self) -> Array:
        """How many rows the logger had written before each row of readings."""
        indices = np.arange(len(self.rows))
        return indices + np.searchsorted(self.skipped, indices, side="right")


def read_block(
    header: Header, *, time: int | None, readings: list[int], others: list[int], extras: list[int], source: str
) -> Block:
    """The cells of some columns. A row has readings if it has a ``time``; with no such column, if it has numbers.

    Every such row needs the columns of ``readings`` and the ``others``. It may end before the ``extras``.
    """
    sorter = _Sorter(header, time, readings, source)
    block = sorter.block
    needed = 1 + max([*readings, *others])
    width = max(needed, *(position + 1 for position, title in enumerate(header.titles) if title), 1)
    key, first = time or 0, readings[0]
    rows, labels = block.rows, header.labels
    not_plain = {" ", *(mark[0] for mark in COMMENTS)}
    block.cells = {position: [] for position in sorted({*readings, *others, *extras})}
    short: dict[int, int] = {}
    shared: dict[str, str] = {}  # equal texts become one object, which saves most of the memory
    lines = islice(header.cut.rows(), header.row, None)
    while batch := list(islice(lines, ROWS_AT_ONCE)):
        kept = []
        for number, cells in batch:
            is_plain = len(cells) == width and cells[key][:1].isdigit() and cells[first]
            if not is_plain or cells[0][:1] in not_plain or cells[0] in labels:
                if not sorter.takes(number, cells, width):
                    continue
                if flaw := _surplus(cells, header):
                    block.broken[number] = f"{source}, row {number}: {flaw}"
                if len(cells) < width and not header.cut.sheet:
                    short[number] = len(cells) if cells[-1].strip() else -len(cells)
                cells = cells + [""] * (width - len(cells))
            rows.append(number)
            kept.append(cells)
        if len(shared) > MOST_SHARED:
            shared.clear()
        for position, column in block.cells.items():
            texts = list(map(itemgetter(position), kept))
            column.extend(map(shared.setdefault, texts, texts))
    sorter.finish()

    for number, flaw in _shortfalls(short, rows, needed=needed, width=width, header=header):
        block.broken[number] = f"{source}, row {number}: {flaw}"
    return block


class _Sorter:
    """The classifier of the rows that are not plainly readings. It counts the rows of each kind."""

    def __init__(self, header: Header, time: int | None, readings: Sequence[int], source: str) -> None:
        self.block = Block()
        self._header = header
        self._time = time
        self._readings = readings
        self._source = source
        self._counts = dict.fromkeys(RowKind, 0)
        self._counts[RowKind.HEADER] = min(header.row, 1)
        self._preamble = set()
        for number, cells in header.above:
            if count_values(cells) and not is_word(cells[0]) and self._has_time(cells) and self._is_measured(cells):
                self._leave_out(Fate.ABOVE_HEADER, number, cells)
                continue
            self._counts[RowKind.BLANK if is_blank_row(cells) else RowKind.HEADER] += 1
            self._preamble.add(tuple(cells))

    def takes(self, number: int, cells: list[str], width: int) -> bool:
        """Whether the row is one of readings."""
        if is_blank_row(cells):
            self._counts[RowKind.BLANK] += 1
            if self._time is None and (len(cells) > max(self._readings) or self._header.cut.sheet):
                self.block.skipped.append(len(self.block.rows))
            return False
        is_timed = self._has_time(cells)
        is_whole = is_timed and self._time is not None and len(cells) >= width
        is_labelled = cells[0] in self._header.labels and not is_whole
        if is_labelled or (tuple(cells) in self._preamble and not count_values(cells)):  # files that were joined
            return self._set_aside(RowKind.HEADER, number, cells)
        if is_timed and not is_comment(cells):
            is_event = self._time is not None and self._is_event(cells, width)
            return not is_event or self._set_aside(RowKind.REMARK, number, cells)
        if not self._found(cells):
            is_cut_short = (
                len(cells) < width and STARTS_AS_NUMBER.match(cells[0].strip()) and not self._header.cut.sheet
            )
            kind = RowKind.REMARK if self.block.rows else RowKind.HEADER
            return bool(is_cut_short) or self._set_aside(kind, number, cells)
        if is_comment(cells):
            if 2 * len(self._found(cells)) < len(self._readings):
                return self._set_aside(RowKind.REMARK, number, cells)
            return self._leave_out(Fate.COMMENTED_OUT, number, cells)
        if not self._time_cell(cells):
            return True  # it may mean the time of the row before, so it is refused and not left out
        return self._leave_out(Fate.NO_TIME, number, cells)

    def finish(self) -> None:
        ledger, rows = self.block.ledger, self.block.rows
        ledger.rows = self._counts | {RowKind.READINGS: len(rows)}
        lost = ledger.fates.get(Fate.NO_TIME)
        if lost and lost.marks and self._counts[RowKind.LEFT_OUT] > len(rows):
            cure = "data.time names the column with the times"
            if is_formula(lost.marks[0].strip("'")):
                cure = "it is a formula with no stored value; a spreadsheet program stores those when it saves the file"
            raise InputError(f"{lost.first}: {lost.marks[0]} is not a number or a timestamp; {cure}")
        if not rows:
            raise InputError(
                f"{self._source} has no readings below its header in row {self._header.row}: it may be truncated"
            )

    def _is_event(self, cells: list[str], width: int) -> bool:
        """Whether a row has only words beside its time, as when a logger notes that it was stopped."""
        if any(position < len(cells) and is_reading(cells[position]) for position in self._readings):
            return False
        named = set(self._readings) if len(cells) >= width else set()
        if any(cells[position].strip() for position in named):
            return False
        return any(is_word(cell) for position, cell in enumerate(cells) if position != self._time)

    def _time_cell(self, cells: list[str]) -> str:
        position = self._time or 0
        return cells[position].strip() if position < len(cells) else ""

    def _has_time(self, cells: list[str]) -> bool:
        cell = self._time_cell(cells)
        if self._time is None:
            named = [cells[position] for position in self._readings if position < len(cells)]
            is_void = len(named) == len(self._readings) and not any(map(is_word, [cell, *named]))
            return not SUMMARY.match(cell) and bool(self._found(cells) or (is_void and self.block.rows))
        return bool(STARTS_AS_NUMBER.match(cell)) or is_dated(cell)

    def _found(self, cells: list[str]) -> list[int]:
        """The wanted columns in which the row has a reading."""
        return [position for position in self._readings if position < len(cells) and is_reading(cells[position])]

    def _is_measured(self, cells: list[str]) -> bool:
        """Whether a row above the header has readings, and not the channels' numbers or a few settings."""
        texts = [cells[position].strip() for position in self._found(cells)]
        counts_up = all(map(str.isdecimal, texts)) and set(np.diff(sorted(map(float, texts)))) == {1}
        return 2 * len(texts) > len(self._readings) and not counts_up

    def _set_aside(self, kind: RowKind, number: int, cells: list[str]) -> bool:
        skipped = self.block.skipped
        while kind == RowKind.HEADER and skipped[-1:] == [len(self.block.rows)]:  # blank rows that only set it off
            skipped.pop()
        self._counts[kind] += 1
        self.block.between.setdefault(len(self.block.rows), []).append((number, cells))
        return False

    def _leave_out(self, fate: Fate, number: int, cells: list[str]) -> bool:
        self._counts[RowKind.LEFT_OUT] += 1
        self.block.skipped.append(len(self.block.rows))
        where = f"{self._source}, row {number}"
        marks = [quoted(self._time_cell(cells))] if self._counts[RowKind.LEFT_OUT] <= MOST_NAMED else []
        for position in self._found(cells):
            self.block.ledger.add(fate, self._header.name(position), 1, first=where, marks=marks)
        return False


def _surplus(cells: list[str], header: Header) -> str | None:
    """The flaw of a line of text that holds more than a comment beyond the titles."""
    beyond = cells[len(header.titles) :]
    if header.cut.sheet or is_blank_row(beyond) or beyond[0].lstrip().startswith("#"):
        return None
    flaw = f"{len(cells)} cells under a header of {len(header.titles)}"
    if header.cut.delimiter == ",":
        flaw += "; decimal commas need quotes, or semicolons between the cells"
    return flaw


def _shortfalls(
    short: dict[int, int], rows: Sequence[int], *, needed: int, width: int, header: Header
) -> Iterator[tuple[int, str]]:
    """The rows that have lost cells, and their flaws. Last columns of remarks, which rows do without, are no loss.

    ``short`` gives each short row's number of cells, which is negative if the last of them is empty.
    """
    if not short:
        return
    usual = width
    if len(short) > len(rows) / 2:
        usual, _ = Counter(map(abs, short.values())).most_common(1)[0]
    before_remarks = width
    while before_remarks > needed and _holds_remarks(header, before_remarks - 1):
        before_remarks -= 1
    for number, count in short.items():
        is_cut_off = number == rows[-1] and header.cut.unterminated
        if abs(count) >= max(needed, usual) or (count >= before_remarks and not is_cut_off):
            continue
        cause = "the file is truncated" if number == rows[-1] else "a cell is lost, or the line is truncated"
        yield number, f"only {abs(count)} of {width} cells, up to {header.name(abs(count) - 1)}: {cause}"


def _holds_remarks(header: Header, position: int) -> bool:
    cells = header.first_cells(position)
    return not any(map(is_number, cells))
