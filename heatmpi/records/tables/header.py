"""Finding a table's header, and in it the titles of the columns that are wanted."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ...case.units import recognise
from ...errors import InputError, hint
from .rows import Reading

HEADER_DEPTH = 500
"""The header must be among the first so many rows."""
PROBES = 8
"""So many of the wanted columns are enough to know the header by; a wide table may want thousands."""
STARTS_WITH_NUMBER = re.compile(r'\s*"?[-+]?\d')


@dataclass(frozen=True)
class Wanted:
    """A column of a quantity that goes by one of some names. ``key`` is the setting that named it, if one did."""

    quantity: str
    names: tuple[str, ...]
    key: str = ""
    optional: bool = False
    series: bool = False
    """It is an entry of the conditions, and may share its column with another entry or a sensor."""


class Fit(NamedTuple):
    """A title that fits a wanted column. Fits sort with the best one first."""

    has_suffix: bool
    other_case: bool
    position: int
    unit: str | None


@dataclass(frozen=True)
class Header:
    """A row of tidied titles, in one reading of the file."""

    reading: Reading
    row: int
    titles: list[str]


def tidy(text: str) -> str:
    """A title or a unit without the quotes, underscores and spare spaces that make no difference."""
    words = unicodedata.normalize("NFC", text).replace("_", " ").split()
    return " ".join(words).strip("\ufeff\u200b'\" #")


def find_header(readings: list[Reading], wanted: Sequence[Wanted], source: str, advice: str) -> Header:
    """The row that names the most wanted columns. ``advice`` ends the message if it lacks one."""
    probes = wanted[:: 1 + len(wanted) // PROBES]
    candidates = [_best_row(reading, probes) for reading in readings]
    best_score = max(score for score, _ in candidates)
    winners = [header for score, header in candidates if score == best_score]
    header = winners[0]
    _check_complete(header, wanted, source, advice)
    if header.reading.sheet and len(winners) > 1:
        sheets = ", ".join(f"'{winner.reading.sheet}'" for winner in winners)
        raise InputError(f"{source}: the sheets {sheets} all hold a record; set data.sheet to one")
    return header


def locate(header: Header, wanted: Sequence[Wanted], source: str) -> dict[Wanted, Fit]:
    """The one title of each wanted column."""
    located: dict[Wanted, Fit] = {}
    taken = set()
    for column, (best, *others) in _fits(header.titles, wanted).items():
        if others and _is_doubtful(column, best, others[0], header.titles):
            cure = "; give the whole title of one as data.time" if column.quantity == "time" else ""
            raise InputError(
                f"{source}, row {header.row}: columns {best.position + 1} and {others[0].position + 1} "
                f"are both named '{column.names[0]}'{cure}"
            )
        located[column] = best
        if column.series:
            continue
        if best.position in taken:
            title = header.titles[best.position]
            raise InputError(f"{column.key}: column '{title}' of {source} is named twice in the case")
        taken.add(best.position)
    return located


def _best_row(reading: Reading, probes: Sequence[Wanted]) -> tuple[int, Header]:
    """The first of the rows that name the most probes, and how many those are."""
    best_score, best = -1, Header(reading, 0, [])
    for number, cells in islice(reading.rows(), HEADER_DEPTH):
        if cells and STARTS_WITH_NUMBER.match(cells[0]):
            continue
        titles = [tidy(cell) for cell in cells]
        score = len(_fits(titles, probes))
        if score > best_score:
            best_score, best = score, Header(reading, number, titles)
    return max(best_score, 0), best


def _check_complete(header: Header, wanted: Sequence[Wanted], source: str, advice: str) -> None:
    fits = _fits(header.titles, wanted)
    missing = next((column for column in wanted if column not in fits and not column.optional), None)
    if missing is None:
        return
    if not fits:
        raise InputError(f"{source}: found no header row with a column {_named(missing)}. {advice}")
    raise InputError(f"{lacks(header, missing, source)} {advice}")


def lacks(header: Header, missing: Wanted, source: str) -> str:
    """The sentence that a column is not there."""
    nearest = hint(missing.names[0], filter(None, header.titles))
    if "did you" not in nearest:
        nearest += "."
    return f"{source}, row {header.row}: no column {_named(missing)}{nearest}"


def _named(wanted: Wanted) -> str:
    name = f"'{wanted.names[0]}'"
    return f"{name} ({wanted.key})" if wanted.key else name


def _fits(titles: list[str], wanted: Sequence[Wanted]) -> dict[Wanted, list[Fit]]:
    """For each wanted column that is there, the titles that fit it, best first."""
    found = {}
    for column in wanted:
        tried = (_fit(title, position, column) for position, title in enumerate(titles) if title)
        found[column] = sorted(filter(None, tried))
    # A column that the case names as a series is not the sensors', even if it is called 'flux'.
    of_series = {fits[0].position for column, fits in found.items() if column.series and fits}
    for column, fits in found.items():
        if column.optional:
            found[column] = [fit for fit in fits if fit.position not in of_series]
    return {column: fits for column, fits in found.items() if fits}


def _fit(title: str, position: int, wanted: Wanted) -> Fit | None:
    """A title fits if it is one of the names, alone or followed by a unit."""
    for name in map(tidy, wanted.names):
        if title[: len(name)].lower() != name.lower():
            continue
        other_case = not title.startswith(name)
        if other_case and len(name) == 1 and not wanted.key:  # t is a time, and T a temperature
            continue
        suffix = title[len(name) :].removeprefix(".")
        if not suffix:
            unit = unit_in_name(title, wanted.quantity)
            return Fit(has_suffix=False, other_case=other_case, position=position, unit=unit)
        unit = _unit_in_suffix(suffix, wanted.quantity)
        if unit is not None:
            return Fit(has_suffix=True, other_case=other_case, position=position, unit=unit)
    return None


def unit_in_name(title: str, quantity: str) -> str | None:
    """The unit that ends a title. The case may name a column by its whole title, unit and all."""
    last_word = re.search(r" (\S+)$", title)
    if last_word and recognise(quantity, last_word[1]):
        return last_word[1]
    bracketed = re.search(r"\[(.+)\]$", title)
    if bracketed is None and not (last_word and last_word[1].startswith("(")):  # T (left) may be a name
        bracketed = re.search(r"\((.+)\)$", title)
    return bracketed[1] if bracketed else None


def _unit_in_suffix(suffix: str, quantity: str) -> str | None:
    """Anything in brackets counts as a unit. Without them, only a known unit does."""
    if bracketed := re.fullmatch(r" ?[\[({](.*)[\])}]", suffix):
        return bracketed[1]
    tail = re.fullmatch(r"(?: in | ?[/,:] ?| )(.+)", suffix, re.IGNORECASE)
    if tail and recognise(quantity, tail[1]):
        return tail[1]
    return None


def _is_doubtful(wanted: Wanted, best: Fit, second: Fit, titles: list[str]) -> bool:
    """Whether two titles that fit one column leave a doubt; 'time' beside 'timestamp' leaves none."""
    if wanted.key and best.other_case != second.other_case:
        return False
    return _first_word(titles[best.position]) == _first_word(titles[second.position])


def _first_word(title: str) -> str:
    return re.split(r"\W", title.lower())[0]
