"""A column's unit: from its title, a row of units below or above, or a heading that spans several columns."""

import re
from collections.abc import Iterator, Mapping

from ...case.units import Unit, is_blank, recognise
from ...errors import InputError, quoted
from .block import Block
from .cells import Row
from .header import Header
from .titles import Fit, Wanted, fits_of, is_index, tidy
from .words import is_blank_row, is_comment, is_number

PROCESSING = re.compile(r"smp|avg|max|min|std|tot|tmx|tmn|med|mean|average|sample|inst\w*", re.IGNORECASE)
"""A logger's words for what it did between two rows."""
MEANS = ("avg", "mean", "average")
STATISTICS = ("max", "min", "std", "tot", "tmx", "tmn")
"""The words for a mean over the interval that ends at the row's time, and for what is no reading at any time."""
UNIT_LABEL = re.compile(r"unit|einheit", re.IGNORECASE)
BRACKETED = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\]]*)\]")
KELVIN = re.compile(r"[\[(]K[\])]($|,)")
"""A K in brackets that ends a title or a clause. Anywhere else, a K may be the thermocouple's type."""
HEADINGS = 3
"""The number of rows above the titles that may hold headings."""


def units_of(header: Header, fits: Mapping[Wanted, Fit], below: list[Row], source: str) -> dict[Wanted, str]:
    """The text of each column's unit, or nothing. ``below`` are the rows between the titles and the readings."""
    below = [row for row in below if not _names_processing(row, fits)]
    under = next((row for row in below if _count_known(row, fits)), None)
    over = next((row for row in reversed(header.above) if _is_row_of_units(row, fits)), None)
    unknown = next((row for row in below if _is_full(row, fits) and not is_comment(row[1])), None)
    units = {}
    for column, fit in fits.items():
        title = header.titles[fit.position]
        own = "" if is_blank(fit.unit) else fit.unit
        own = own or unit_in_title(title, column.quantity)
        stated = _unit_in_row(under, fit)
        if under and header.cut.sheet and not (stated or own):
            stated = _unit_in_heading([under], fit.position, column.quantity, may_be_bare=True)
        if own and stated and recognise(column.quantity, own) != recognise(column.quantity, stated):
            assert under is not None
            where = f"{source}, row {under[0]}, {header.name(fit.position)}"
            raise InputError(f"{where}: the unit '{stated}' contradicts the header")
        headings = header.above[-HEADINGS:]
        in_heading = _unit_in_heading(headings, fit.position, column.quantity, may_be_bare=bool(header.cut.sheet))
        elsewhere = _unit_in_row(over, fit) or in_heading or _unit_in_row(unknown, fit)
        if column.quantity == "time" and not recognise("time", elsewhere):  # that is the row's label
            elsewhere = ""
        units[column] = stated or own or elsewhere
    return units


def processing_of(position: int, below: list[Row]) -> str:
    """What the logger did to a column between two rows, in lower case, if one of the rows ``below`` the titles says."""
    for _, cells in below:
        words = [cell.strip() for cell in cells if cell.strip()]
        if position < len(cells) and words and all(map(PROCESSING.fullmatch, words)):
            return cells[position].strip().lower()
    return ""


def unit_in_title(title: str, quantity: str) -> str:
    """A known unit anywhere in a title, or else whatever ends it in brackets. A case may give the whole title."""
    title = re.sub(r" ?[\[(][\d, ]+[\])]$", "", title)  # an index
    groups = [match[1] or match[2] or "" for match in BRACKETED.finditer(title)]
    clauses = BRACKETED.sub(",", title).split(",")
    words = [*clauses[1:], title.rpartition(" ")[2] if " " in title else ""]
    known: dict[Unit, str] = {}
    for text in [*groups, *(word.strip() for word in words if not _is_letter(word))]:
        if unit := recognise(quantity, text):
            known.setdefault(unit, text)
    if len(known) > 1 or not KELVIN.search(title):
        known = {unit: text for unit, text in known.items() if text != "K"}
    if known:
        return " or ".join(known.values())  # two that differ are no known unit
    unknown = re.search(r"\[(.+)\]$", title)
    if unknown is None and not re.search(r" \(\S+$|\(K\)", title):  # T (left) may be a name
        unknown = re.search(r"\((.+)\)$", title)
    return unknown[1] if unknown and not is_index(unknown[1]) and ":" not in unknown[1] else ""


def letter_in_title(title: str, quantity: str) -> str:
    """A one-letter unit, as in 'Temp_C(1)' or 'T (K) 1'. It may be a sensor's letter or type, so other units win."""
    match = re.search(r"[ ,]([A-Za-z]) ?([\[(][\d, ]+[\])])?$", title)
    bracketed = "K" if re.search(r"[\[(]K[\])]", title) else ""
    letter = match[1] if match else bracketed
    return letter if recognise(quantity, letter) else ""


def _is_letter(word: str) -> bool:
    return len(word.strip()) == 1 and word.strip().isalpha()


def without_brackets(unit: str) -> str:
    unit = tidy(unit)
    if unit[:1] + unit[-1:] in ("[]", "()", "{}"):
        return unit[1:-1].strip()
    return unit


def _unit_in_row(row: Row | None, fit: Fit) -> str:
    if row is None or fit.position >= len(row[1]):
        return ""
    text = without_brackets(row[1][fit.position])
    return "" if is_blank(text) else text


def _texts(row: Row, fits: Mapping[Wanted, Fit]) -> Iterator[tuple[Wanted, str]]:
    """What the row says of each column but the time."""
    texts = ((column, _unit_in_row(row, fit)) for column, fit in fits.items() if column.quantity != "time")
    return ((column, text) for column, text in texts if text)


def _count_known(row: Row, fits: Mapping[Wanted, Fit]) -> int:
    return sum(recognise(column.quantity, _unit_in_row(row, fit)) is not None for column, fit in fits.items())


def _is_full(row: Row, fits: Mapping[Wanted, Fit]) -> bool:
    """Whether a row has a word for each column, as a row of units does even if they are unknown."""
    wanted = [column for column in fits if column.quantity != "time"]
    texts = [text for _, text in _texts(row, fits)]
    return len(texts) == len(wanted) and len(row[1]) > 1 and not any(map(is_number, texts))


def _names_processing(row: Row, fits: Mapping[Wanted, Fit]) -> bool:
    texts = [text for _, text in _texts(row, fits)]
    return bool(texts) and all(map(PROCESSING.fullmatch, texts))


def _is_row_of_units(row: Row, fits: Mapping[Wanted, Fit]) -> bool:
    """Whether a row above the titles holds units. Single letters need a fitting label: K may be a sensor's type."""
    known = [recognise(column.quantity, text) is not None for column, text in _texts(row, fits)]
    if 2 * sum(known) <= len(known):
        return False
    label = without_brackets(row[1][0])
    may_be_types = all(len(text) == 1 for _, text in _texts(row, fits))
    is_column = any(fit.position == 0 and column.quantity != "time" for column, fit in fits.items())
    is_labelled = bool(UNIT_LABEL.search(label) or recognise("time", label) or re.match("(?i)yy|dd|hh", label))
    return not may_be_types or is_column or is_labelled


def _unit_in_heading(rows: list[Row], position: int, quantity: str, *, may_be_bare: bool) -> str:
    """The unit in a heading over a column. A merged cell stands in its first column, and leaves the others blank."""
    for _, cells in reversed(rows):
        start = next((index for index in range(min(position, len(cells) - 1), -1, -1) if cells[index].strip()), None)
        if start is None or (start == 0 and is_blank_row(cells[1:])):  # that is the title of the whole table
            continue
        heading = tidy(cells[start])
        unit = unit_in_title(heading, quantity)
        if not unit and (may_be_bare or " in " in heading):
            unit = without_brackets(heading.rpartition(" in ")[2])
        if recognise(quantity, unit) and (start == position or quantity != "time"):
            return unit
    return ""


def check_repeats(
    header: Header, fits: Mapping[Wanted, Fit], units: Mapping[Wanted, str], block: Block, source: str
) -> None:
    """Refuse a header amid the readings that gives other columns or other units than the first."""
    known = {tuple(cells) for _, cells in [*header.above, *block.between.get(0, [])]}
    for number, cells in (row for index, rows in block.between.items() if index for row in rows):
        if len(cells) < 2 or tuple(cells) in known:
            continue
        known.add(tuple(cells))
        changed = _other_titles(header, fits, cells) or _other_units((number, cells), fits, units)
        if changed:
            raise InputError(
                f"{source}, row {number}: a new header has {quoted(cells[changed[0]])} for {header.name(changed[0])}. "
                "Its columns or units differ from those above: save the two parts as files of their own"
            )


def _other_titles(header: Header, fits: Mapping[Wanted, Fit], cells: list[str]) -> list[int]:
    """Where a row that has many of the wanted titles has them in other places, or with other units."""
    titles = [tidy(cell) for cell in cells]
    wanted = [
        Wanted(column.quantity, (header.titles[fit.position], *column.names), "-") for column, fit in fits.items()
    ]
    if len(fits_of(titles, wanted)) < max(2, len(wanted) / 2):
        return []
    positions = [fit.position for fit in fits.values() if fit.position < len(titles)]
    return [position for position in positions if titles[position] not in ("", header.titles[position])]


def _other_units(row: Row, fits: Mapping[Wanted, Fit], units: Mapping[Wanted, str]) -> list[int]:
    if not _is_full(row, fits) or _names_processing(row, fits):
        return []
    return [
        fits[column].position
        for column, text in _texts(row, fits)
        if recognise(column.quantity, text) not in (None, recognise(column.quantity, units[column]))
    ]
