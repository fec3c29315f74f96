"""Finding a table's header, and the cells and units of the columns that are wanted."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter

from ...case.units import is_blank, recognise
from ...errors import InputError, hint
from .rows import Reading

HEADER_DEPTH = 500
"""The header must be among the first so many rows."""
COMMENTS = ("#", "//", "%")
ERROR_CELL = re.compile(r"#(N/A|NV|#+|[A-Z/0]+[!?])")


@dataclass(frozen=True)
class Wanted:
    """A column of a quantity that goes by one of some names. ``key`` is the setting that named it, if one did."""

    quantity: str
    names: tuple[str, ...]
    key: str = ""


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

    def place(self, column: Column, index: int | None = None) -> str:
        return f"{self.source}{'' if index is None else f', row {self.rows[index]}'}, column '{column.title}'"


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).replace("_", " ").split()).strip("\ufeff\u200b'\" #")


def _bare(unit: str) -> str:
    unit = _tidy(unit)
    return unit[1:-1].strip() if unit[:1] + unit[-1:] in ("[]", "()", "{}") else unit


def _match(title: str, wanted: Wanted) -> tuple[int, str | None] | None:
    """How well a tidied title fits, 0 being best, and the unit that it names; None if it does not fit."""
    for name in map(_tidy, wanted.names):
        if title[: len(name)].lower() != name.lower() or (len(name) == 1 and not wanted.key and title[0] != name):
            continue
        rest, case = title[len(name) :].removeprefix("."), int(not title.startswith(name))
        if not rest:  # the name may include the unit
            own = re.search(r"[\[(](.*)[\])]$| (\S+)$", title)
            return case, own and (own[1] or (own[2] if recognise(wanted.quantity, own[2] or "") else None))
        if bracketed := re.fullmatch(r" ?[\[({](.*)[\])}]", rest):
            return 2 + case, bracketed[1]
        if (tail := re.fullmatch(r"(?: in | ?[/,:] ?| )(.+)", rest, re.I)) and recognise(wanted.quantity, tail[1]):
            return 2 + case, tail[1]
    return None


def _fits(titles: list[str], wanted: Sequence[Wanted]) -> dict[Wanted, list[tuple[int, int, str | None]]]:
    """For each wanted column that is there: rank, position and unit of the titles that fit, best first."""
    found = {w: sorted((m[0], i, m[1]) for i, t in enumerate(titles) if t and (m := _match(t, w))) for w in wanted}
    return {w: fits for w, fits in found.items() if fits}


def _find_header(
    readings: list[Reading], wanted: Sequence[Wanted], source: str, advice: str
) -> tuple[Reading, int, list[str]]:
    probes = wanted[:: 1 + len(wanted) // 8]
    best = [
        max(
            ((len(_fits(titles := [_tidy(c) for c in cells], probes)), -number, titles) for number, cells in head),
            default=(0, 0, []),
        )
        for head in (
            (row for row in islice(reading.rows(), HEADER_DEPTH) if not re.match(r'\s*"?[-+]?\d', "".join(row[1][:1])))
            for reading in readings
        )
    ]
    scores = [score for score, *_ in best]
    reading, (_, number, titles) = readings[(winner := scores.index(max(scores)))], best[winner]
    fits = _fits(titles, wanted)
    if missing := next((w for w in wanted if w not in fits), None):
        named = f"'{missing.names[0]}'" + f" ({missing.key})" * bool(missing.key)
        nearest = hint(missing.names[0], filter(None, titles))
        if not fits:
            raise InputError(f"{source}: found no header row with a column {named}. {advice}")
        raise InputError(
            f"{source}, row {-number}: no column {named}{nearest}{' ' if 'did you' in nearest else '. '}{advice}"
        )
    if reading.sheet and scores.count(max(scores)) > 1:
        sheets = ", ".join(f"'{r.sheet}'" for r, score in zip(readings, scores, strict=True) if score == max(scores))
        raise InputError(f"{source}: the sheets {sheets} all hold a record; set data.sheet to one")
    return reading, -number, titles


def read_table(readings: list[Reading], wanted: Sequence[Wanted], source: str, advice: str) -> Table:
    """The wanted columns. ``advice`` ends the message if one is not there."""
    reading, header, titles = _find_header(readings, wanted, source, advice)
    positions, columns = [], {}
    for column, fits in _fits(titles, wanted).items():
        rank, position, unit = fits[0]
        if (
            len(fits) > 1
            and (not column.key or fits[1][0] % 2 == rank % 2)
            and _alike(titles[position], titles[fits[1][1]])
        ):
            raise InputError(
                f"{source}, row {header}: columns {position + 1} and {fits[1][1] + 1} "
                f"are both named '{column.names[0]}'"
                + "; give the whole title of one as data.time"
                * (column.quantity == "time")
            )
        if position in positions:
            raise InputError(f"{column.key}: column '{titles[position]}' of {source} is named twice in the case")
        positions.append(position)
        columns[column] = Column(titles[position], unit, [])

    width = max(i for i, title in enumerate(titles) if title) + 1
    numbers: list[int] = []
    picked: list[str] = []
    pick = itemgetter(*positions)
    headings = {tuple(titles[p] for p in positions)}
    logger = any(cells[:1] == ["TOA5"] for _, cells in islice(reading.rows(), header))
    short: list[tuple[int, int]] = []
    for number, cells in islice(reading.rows(), header, None):
        plain = len(cells) == width and cells[0][:1].isdigit() and cells[positions[0]][:1].isdigit()
        if not plain:
            if _is_remark(cells, width):
                continue
            beyond = not reading.sheet and any(cell.strip() for cell in cells[len(titles) :])
            if beyond and not cells[len(titles)].lstrip().startswith("#"):
                raise InputError(
                    f"{source}, row {number}: {len(cells)} cells under a header of {len(titles)}"
                    + "; decimal commas need quotes, or semicolons between the cells" * (reading.delimiter == ",")
                )
            count, cells = len(cells), cells + [""] * (width - len(cells))
            texts = tuple(map(_tidy, pick(cells)))
            if texts in headings or (logger and cells[0] == "TOA5"):  # files that were joined
                continue
            if not numbers and (_take_units(texts, columns, f"{source}, row {number}") or (logger and not texts[0])):
                headings.add(texts)
                continue
            if count < width and not reading.sheet:
                short.append((number, count))
        numbers.append(number)
        picked.extend(pick(cells))
    optional = len(short) > len(numbers) / 2  # a last column, of remarks say, that most rows do without
    for number, count in short:
        if count <= max(positions) or not optional:
            cause = "the file is truncated" if number == numbers[-1] else "a cell is lost, or the line is truncated"
            raise InputError(
                f"{source}, row {number}: only {count} of {width} cells, up to '{titles[count - 1]}': {cause}"
            )
    if not numbers:
        raise InputError(f"{source} has no readings below its header in row {header}: it may be truncated")
    for offset, kept in enumerate(columns.values()):
        kept.cells = picked[offset :: len(columns)]
    last = next((w for w, position in zip(columns, positions, strict=True) if position == width - 1), None)
    return Table(source, reading, columns, numbers, last)


def _alike(first: str, second: str) -> bool:
    """Whether two titles that fit one column leave a doubt; 'time' beside 'timestamp' leaves none."""
    return re.split(r"\W", first.lower())[0] == re.split(r"\W", second.lower())[0]


def _is_remark(cells: list[str], width: int) -> bool:
    """A blank row, a comment, or a line of words on its own."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if not filled or (filled[0].startswith(COMMENTS) and cells[0].strip() and not ERROR_CELL.fullmatch(filled[0])):
        return True
    alone = len(filled) == 1 and bool(cells[0].strip())
    return (alone or (len(cells) < width and filled[0][0].isalpha())) and not re.match(r"[-+.,]?\d", filled[0])


def _take_units(texts: tuple[str, ...], columns: dict[Wanted, Column], where: str) -> bool:
    """If the cells are a row of units, give them to their columns."""
    units = [_bare(text) for text in texts]
    if any(re.match(r"[-+.,]?\d", text) and not is_blank(text) for text in units) or not any(
        recognise(wanted.quantity, text) for wanted, text in zip(columns, units, strict=True)
    ):
        return False
    for (wanted, column), text in zip(columns.items(), units, strict=True):
        if is_blank(text):
            continue
        if column.unit and recognise(wanted.quantity, column.unit) != recognise(wanted.quantity, text):
            raise InputError(f"{where}, column '{column.title}': the unit '{text}' contradicts the header")
        column.unit = text
    return True
