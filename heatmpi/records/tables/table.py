"""The cells and units of the wanted columns, from the rows below a table's header."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from operator import itemgetter

from ...case.units import is_blank, recognise
from ...errors import InputError
from .header import Fit, Header, Wanted, tidy
from .rows import Reading

COMMENTS = ("#", "//", "%")
ERROR_CELL = re.compile(r"#(N/A|NV|#+|[A-Z/0]+[!?])")
NUMERIC = re.compile(r"[-+.,]?\d")
LOGGER = "TOA5"
"""The first cell of a Campbell logger's file."""
LONGEST_QUOTE = 40
"""A message shows so many characters of a cell, which in a damaged file may be of any length."""


@dataclass
class Column:
    title: str
    unit: str | None
    cells: list[str]


@dataclass(frozen=True)
class Table:
    source: str
    reading: Reading
    columns: dict[Wanted, Column]
    rows: list[int]
    """The file's number of each row of cells."""
    last: Wanted | None
    """The wanted column that ends a row, if one does."""
    broken: dict[int, str]
    """What is wrong with each row that has too many cells or too few, by the file's number of that row."""

    def place(self, column: Column, index: int | None = None) -> str:
        row = "" if index is None else f", row {self.rows[index]}"
        return f"{self.source}{row}, column '{column.title}'"

    def without_broken_rows(self) -> "Table":
        if not self.broken:
            return self
        kept = [index for index, number in enumerate(self.rows) if number not in self.broken]
        if not kept:
            raise InputError(next(iter(self.broken.values())))
        columns = {
            wanted: replace(column, cells=[column.cells[index] for index in kept])
            for wanted, column in self.columns.items()
        }
        last = None if self.rows[-1] in self.broken else self.last
        return replace(self, columns=columns, rows=[self.rows[index] for index in kept], last=last)


def quoted(cell: str) -> str:
    return f"'{cell.strip()[:LONGEST_QUOTE]}'"


def read_table(header: Header, fits: dict[Wanted, Fit], source: str, *, tolerant: bool) -> Table:
    """The columns that were located. A broken row is refused, or if ``tolerant`` is left out and listed."""
    columns = {column: Column(header.titles[fit.position], fit.unit, []) for column, fit in fits.items()}
    positions = [fit.position for fit in fits.values()]
    broken: dict[int, str] = {}

    def report(number: int, flaw: str) -> None:
        broken[number] = f"{source}, row {number}: {flaw}"
        if not tolerant:
            raise InputError(broken[number])

    rows = _fill(columns, positions, header=header, source=source, report=report)
    if not rows:
        raise InputError(f"{source} has no readings below its header in row {header.row}: it may be truncated")
    end = _width(header) - 1
    last = next((column for column, fit in fits.items() if fit.position == end), None)
    table = Table(source=source, reading=header.reading, columns=columns, rows=rows, last=last, broken=broken)
    return table.without_broken_rows()


def _width(header: Header) -> int:
    """The number of cells up to the last title."""
    return max(position for position, title in enumerate(header.titles) if title) + 1


def _fill(
    columns: dict[Wanted, Column],
    positions: list[int],
    *,
    header: Header,
    source: str,
    report: Callable[[int, str], None],
) -> list[int]:
    """Give the columns their cells and any row of units. Returns the numbers of the rows that hold readings."""
    reading = header.reading
    width = _width(header)
    pick = itemgetter(*positions)
    headings = {pick(header.titles)}
    from_logger = any(cells[:1] == [LOGGER] for _, cells in islice(reading.rows(), header.row))
    rows: list[int] = []
    picked: list[str] = []
    short: dict[int, int] = {}
    for number, cells in islice(reading.rows(), header.row, None):
        count = len(cells)
        plain = count == width and cells[0][:1].isdigit() and cells[positions[0]][:1].isdigit()
        if not plain:
            if _is_remark(cells, width):
                continue
            where = f"{source}, row {number}"
            if surplus := _surplus(cells, header):
                report(number, surplus)
            cells = cells + [""] * (width - count)
            texts = tuple(map(tidy, pick(cells)))
            if texts in headings or (from_logger and cells[0] == LOGGER):  # files that were joined
                continue
            names_processing = from_logger and not texts[0]  # a logger's row of Smp and Avg
            if not rows and (_take_units(texts, columns, where) or names_processing):
                headings.add(texts)
                continue
            if count < width and not reading.sheet:
                short[number] = count
        rows.append(number)
        picked.extend(pick(cells))
    for number, flaw in _shortfalls(short, rows=rows, needed=max(positions) + 1, header=header):
        report(number, flaw)
    for offset, column in enumerate(columns.values()):
        column.cells = picked[offset :: len(columns)]
    return rows


def _surplus(cells: list[str], header: Header) -> str | None:
    """The flaw of a line of text that holds more than a comment beyond the titles."""
    beyond = cells[len(header.titles) :]
    if header.reading.sheet or not any(cell.strip() for cell in beyond):
        return None
    if beyond[0].lstrip().startswith("#"):
        return None
    flaw = f"{len(cells)} cells under a header of {len(header.titles)}"
    if header.reading.delimiter == ",":
        flaw += "; decimal commas need quotes, or semicolons between the cells"
    return flaw


def _shortfalls(short: dict[int, int], *, rows: list[int], needed: int, header: Header) -> Iterator[tuple[int, str]]:
    """The rows that have lost cells, and their flaws. ``short`` gives the number of cells of each short row."""
    usually_short = len(short) > len(rows) / 2  # a last column, of remarks say, that most rows do without
    for number, count in short.items():
        if usually_short and count >= needed:
            continue
        cause = "the file is truncated" if number == rows[-1] else "a cell is lost, or the line is truncated"
        yield number, f"only {count} of {_width(header)} cells, up to '{header.titles[count - 1]}': {cause}"


def _is_remark(cells: list[str], width: int) -> bool:
    """A blank row, a comment, or a line of words on its own."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if not filled:
        return True
    first = filled[0]
    in_first_cell = bool(cells[0].strip())
    if in_first_cell and first.startswith(COMMENTS) and not ERROR_CELL.fullmatch(first):
        return True
    if NUMERIC.match(first):
        return False
    stands_alone = in_first_cell and len(filled) == 1
    is_sentence = len(cells) < width and first[0].isalpha()
    return stands_alone or is_sentence


def without_brackets(unit: str) -> str:
    unit = tidy(unit)
    if unit[:1] + unit[-1:] in ("[]", "()", "{}"):
        return unit[1:-1].strip()
    return unit


def _take_units(texts: tuple[str, ...], columns: dict[Wanted, Column], where: str) -> bool:
    """If the cells are a row of units, give them to their columns."""
    if set(texts) <= {"", "-"}:  # the header has the units, or nothing has
        return True
    units = {wanted: without_brackets(text) for wanted, text in zip(columns, texts, strict=True)}
    units = {wanted: text for wanted, text in units.items() if not is_blank(text)}
    if any(NUMERIC.match(text) for text in units.values()):
        return False
    if not any(recognise(wanted.quantity, text) for wanted, text in units.items()):
        return False
    for wanted, text in units.items():
        column = columns[wanted]
        if column.unit and recognise(wanted.quantity, column.unit) != recognise(wanted.quantity, text):
            raise InputError(f"{where}, column '{column.title}': the unit '{text}' contradicts the header")
        column.unit = text
    return True
