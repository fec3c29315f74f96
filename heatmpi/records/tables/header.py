"""Finding the row that names a table's columns: by the names that are wanted, or else by the block of numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from ...case.units import is_unit
from ...errors import InputError, hint
from .cells import Cut, Row
from .titles import Fit, Wanted, fits_of, is_doubtful, tidy
from .words import STARTS_AS_NUMBER, TIMED, count_values, is_blank_row, is_number, is_word

HEADER_DEPTH = 2000
"""The number of leading rows searched for the header. A logger may first give each of its channels a row."""
MOST_TIMED = 300
"""The search ends after so many rows with a timestamp, which are readings. A logger's channels are fewer."""
PROBES = 8
"""The number of wanted columns by which the header is recognised. A wide table may want thousands."""
SAMPLE = 30
"""The number of rows that are sampled to see what the columns hold."""
STACK = 4
"""The number of rows before the readings that may hold the titles: units and the kind of average may come between."""
DECIMAL_COMMA = re.compile(r"(\d|^)[\t;]+[-+]?\d")
"""A number that follows a tab or a semicolon and an empty first cell or a digit. Commas on its line are decimal."""
BY_POSITION = "A column may also be given by its position, as in 'column 3'"


@dataclass(frozen=True)
class Header:
    """A row of tidied titles, in one cut of the file. Without such a row, ``row`` is 0 and the titles are empty."""

    cut: Cut
    row: int
    titles: list[str]
    above: list[Row]
    below: list[Row]
    """The first `SAMPLE` rows below the header."""

    @classmethod
    def at(cls, cut: Cut, row: int) -> "Header":
        rows = list(islice(cut.rows(), row + SAMPLE))
        if row:
            return cls(cut, row, [tidy(cell) for cell in rows[row - 1][1]], rows[: row - 1], rows[row:])
        width = max((len(cells) for _, cells in rows if count_values(cells)), default=0)
        return cls(cut, row, [""] * width, [], rows)

    @cached_property
    def labels(self) -> set[str]:
        """The words that the rows above begin with."""
        return {cells[0] for _, cells in self.above if cells and is_word(cells[0])}

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first rows of readings, without those of a header that is repeated."""
        rows = [cells for _, cells in self.below if cells and cells[0] not in self.labels]
        return [cells for cells in rows if count_values(cells)] or [
            cells for cells in rows if any(map(is_number, cells))
        ]

    def first_cells(self, position: int) -> list[str]:
        """The filled cells of a column in the `sample`."""
        return [cells[position].strip() for cells in self.sample if position < len(cells) and cells[position].strip()]

    def name(self, position: int) -> str:
        """A column, as messages call it."""
        title = self.titles[position]
        if title and self.titles.count(title) == 1:
            return f"column '{title}'"
        return f"column {position + 1}"


def find_header(cuts: list[Cut], wanted: Sequence[Wanted], source: str, probes: int = PROBES) -> Header:
    """The row that names the most wanted columns; or, if only the time goes by a name, the row above the numbers."""
    named = [column for column in wanted if column.position is None]
    is_by_position = all(column.quantity == "time" for column in named)
    if is_by_position:
        candidates = [_above_numbers(cut) for cut in cuts]
    else:
        candidates = [_naming_most(cut, named[:: 1 + len(named) // probes]) for cut in cuts]
    best_score = max(score for score, _ in candidates)
    rows = [(cut, row) for cut, (score, row) in zip(cuts, candidates, strict=True) if score == best_score]
    winners = [_stacked(Header.at(cut, row), named) for cut, row in rows]
    if winners[0].cut.sheet and len(winners) > 1 and _holds_record(winners[0], named):
        sheets = ", ".join(f"'{winner.cut.sheet}'" for winner in winners)
        raise InputError(f"{source}: the sheets {sheets} all hold a record; set data.sheet to one")
    header = winners[0]
    if header.cut.delimiter != " ":
        return header
    # A space may as well be within a title. Titles that cannot be told apart are no hindrance to positions.
    if is_by_position and header.sample:
        header = replace(header, titles=[""] * len(header.sample[0]))
    return next(filter(_is_as_wide_as_its_rows, winners), header)


def _holds_record(header: Header, named: Sequence[Wanted]) -> bool:
    fits = fits_of(header.titles, named)
    return all(column in fits or column.optional for column in named)


def _is_as_wide_as_its_rows(header: Header) -> bool:
    return bool(header.row) and any(len(cells) == len(header.titles) for cells in header.sample)


def _naming_most(cut: Cut, probes: Sequence[Wanted]) -> tuple[int, int]:
    """The best score for naming the ``probes``, and its first row. A time counts half, as many a preamble has one."""
    worth = {column: 1 if column.quantity == "time" else 2 for column in probes}
    best_score, best, timed = 0, 1, 0
    for number, cells in islice(cut.rows(), HEADER_DEPTH):
        timed += bool(TIMED.search(" ".join(cells)))
        if timed > MOST_TIMED:
            break
        if not cells or STARTS_AS_NUMBER.match(cells[0].strip()):
            continue
        score = sum(worth[column] for column in fits_of([tidy(cell) for cell in cells], probes))
        if score > best_score:
            best_score, best = score, number
        if score == sum(worth.values()):
            break
    return best_score, best


def _above_numbers(cut: Cut) -> tuple[int, int]:
    """How many numbers the cut finds in rows of the commonest shape, and the likeliest row of names above those."""
    rows: list[Row] = []
    numbers: Counter[tuple[int, bool]] = Counter()
    firsts: dict[tuple[int, bool], int] = {}
    seen: Counter[tuple[int, bool]] = Counter()
    for number, cells in islice(cut.rows(), HEADER_DEPTH):
        rows.append((number, cells))
        is_cut_wrongly = cut.delimiter == "," and DECIMAL_COMMA.search(",".join(cells))
        is_one_channel = cut.delimiter == "\t" and len(cells) == 2 and not cells[0] and is_number(cells[1])  # LabVIEW
        values = 1 if is_one_channel else count_values(cells)
        if values and not is_cut_wrongly:
            shape = len(cells), is_word(cells[0])
            numbers[shape] += values
            seen[shape] += 1
            firsts.setdefault(shape, number)
            if seen[shape] == SAMPLE:
                break
    if not numbers:
        return 0, 1
    width, has_label = max(numbers, key=lambda shape: (not shape[1] and seen[shape] > 1, numbers[shape]))
    count = numbers[width, has_label]
    start = min(first for shape, first in firsts.items() if abs(shape[0] - width) <= 1 and shape[1] == has_label)

    def likelihood(row: Row) -> tuple[bool, int, int]:
        number, cells = row
        names = {cell for cell in cells[:width] if is_word(cell) and not is_unit(cell)}
        return abs(len(cells) - width) <= 1, len(names), number

    before = [row for row in rows[: start - 1] if len(row[1]) > 1 and not is_blank_row(row[1])]
    number, titles = max(before[-STACK:], key=likelihood, default=(0, []))
    if cut.delimiter == " " and titles and len(titles) != width:  # it has cut within titles, or within timestamps
        count //= 2
    return count, number


def _stacked(header: Header, wanted: Sequence[Wanted]) -> Header:
    """The header with missing titles filled in from nearby rows: a cell merged over rows has its title in only one."""
    found = fits_of(header.titles, wanted)
    missing = [column for column in wanted if column not in found]
    titles = list(header.titles)
    for _, cells in [*reversed(header.above[-2:]), *header.below[:1]]:
        offered = [tidy(cell) if not title else "" for title, cell in zip(titles, cells, strict=False)]
        for column, (best, *_) in fits_of(offered, missing).items():
            titles[best.position] = offered[best.position]
            missing.remove(column)
    return replace(header, titles=titles)


def present(header: Header, wanted: Sequence[Wanted]) -> dict[Wanted, list[Fit]]:
    """The titles that fit each wanted column that is there, by its name or else by its position."""
    found = fits_of(header.titles, wanted)
    for column in wanted:
        if column not in found and column.position is not None and column.position < len(header.titles):
            found[column] = [Fit.at(column.position)]
    return found


def locate(header: Header, wanted: Sequence[Wanted], source: str, advice: str) -> dict[Wanted, Fit]:
    """The one title of each wanted column that is there. ``advice`` ends the message if a needed one is not."""
    found = present(header, wanted)
    missing = next((column for column in wanted if column not in found and not column.optional), None)
    if missing is not None and not found:
        raise InputError(f"{source}: found no header row with a column {missing}. {advice}")
    if missing is not None:
        raise InputError(f"{lacks(header, missing, source)} {advice}")

    taken = set()
    for column, (best, *others) in found.items():
        if others and is_doubtful(column, best, others[0], header.titles):
            _check_twins(header, column, [best, *others], source)
        if best.position in taken and not column.series:
            raise InputError(f"{column.key}: {header.name(best.position)} of {source} is named twice in the case")
        if not column.series:
            taken.add(best.position)
    return {column: fits[0] for column, fits in found.items()}


def _check_twins(header: Header, column: Wanted, fits: list[Fit], source: str) -> None:
    """Refuse a repeated title. Only a time may be repeated, as each channel's own, before that channel."""
    first, second = fits[0].position, fits[1].position
    if column.quantity == "time" and header.titles[first] == header.titles[second] and second - first > 1:
        return
    key = column.key or ("data.time" if column.quantity == "time" else f"data.names.{column.quantity}")
    raise InputError(
        f"{source}, row {header.row}: columns {first + 1} and {second + 1} are both named '{column.names[0]}'; "
        f"in {key}, give the whole title of one, or its position, as in 'column {first + 1}'"
    )


def lacks(header: Header, missing: Wanted, source: str) -> str:
    """The message that the table has no such column."""
    if missing.position is not None:
        return f"{source} has {len(header.titles)} columns, and so no {missing}."
    if not any(header.titles):
        return f"{source} has no row of titles, and so no column {missing}."
    nearest = hint(missing.names[0], filter(None, header.titles))
    if "did you" not in nearest:
        nearest += "."
    return f"{source}, row {header.row}: no column {missing}{nearest}"
