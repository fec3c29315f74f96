"""Which title of a header is which wanted column."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...case.units import recognise

TAG = "tag"
"""What stands for the quantity of a column of words, which has no unit."""
BY_POSITION = re.compile(r"column +(?:([1-9]\d{0,5})|([a-z]{1,3}))", re.IGNORECASE)
ZONE = re.compile(r",? ?[\[(]?\b((?:gmt|utc)(?:[-+ ]+[\d:]+)?|[a-z]+/[a-z /]+(?=[\])]))[\])]?$", re.IGNORECASE)
"""A time zone that ends a title, as in 'Date Time, GMT-05:00' or 'Time (Europe/Berlin)'."""


@dataclass(frozen=True)
class Wanted:
    """A column of a quantity that goes by one of some names. ``key`` is the setting that named it, if one did."""

    quantity: str
    names: tuple[str, ...]
    key: str = ""
    optional: bool = False
    series: bool = False
    """Whether it is an entry of the conditions, which may share its column with another entry or a sensor."""

    @property
    def position(self) -> int | None:
        """The index from 0 that a name such as 'column 3' or 'column C' gives, unless a title is just that name."""
        match = BY_POSITION.fullmatch(self.names[0].strip())
        if match is None:
            return None
        number = int(match[1] or 0)
        for letter in (match[2] or "").lower():
            number = 26 * number + 1 + ord(letter) - ord("a")
        return number - 1

    def __str__(self) -> str:
        name = f"'{self.names[0]}'"
        return f"{name} ({self.key})" if self.key else name


class Fit(NamedTuple):
    """A title that fits a wanted column. Fits sort with the best one first."""

    has_suffix: bool
    other_case: bool
    position: int
    unit: str = ""
    """The unit that follows the name in the title."""

    @classmethod
    def at(cls, position: int) -> "Fit":
        """The fit of a column that was not found by its title."""
        return cls(has_suffix=False, other_case=False, position=position)


def tidy(text: str) -> str:
    """A title or a unit without the quotes, underscores and spare spaces that make no difference."""
    text = re.sub(r"(?<=[Ww])_(?=[cm]?m2)", "/", text)  # flux_W_m2, where a name may have no slash
    words = unicodedata.normalize("NFC", text).replace("_", " ").split()
    return " ".join(words).strip("\ufeff\u200b'\" #").lstrip("% ")


def fits_of(titles: list[str], wanted: Sequence[Wanted]) -> dict[Wanted, list[Fit]]:
    """For each wanted column that is there, the titles that fit it, best first."""
    index = sorted((title.lower(), position) for position, title in enumerate(titles))
    found = {column: sorted(_fits(titles, index, column)) for column in wanted}
    # A column that the case names as a series is not the sensors', even if it is called 'flux'.
    of_series = {fits[0].position for column, fits in found.items() if column.series and fits}
    for column, fits in found.items():
        if column.optional:
            found[column] = [fit for fit in fits if fit.position not in of_series]
    return {column: fits for column, fits in found.items() if fits}


def _fits(titles: list[str], index: list[tuple[str, int]], wanted: Wanted) -> Iterator[Fit]:
    """The titles that are one of the names, alone or followed by a unit. ``index`` is sorted, for wide tables."""
    seen = set()
    for name in filter(None, map(tidy, wanted.names)):
        for entry in range(bisect_left(index, (name.lower(),)), len(index)):
            lower, position = index[entry]
            if not lower.startswith(name.lower()):
                break
            fit = None if position in seen else _fit(titles[position], position, name, wanted)
            if fit is not None:
                seen.add(position)
                yield fit


def _fit(title: str, position: int, name: str, wanted: Wanted) -> Fit | None:
    other_case = not title.startswith(name)
    if other_case and len(name) == 1 and not wanted.key:  # t is a time, and T a temperature
        return None
    suffix = title[len(name) :].removeprefix(".")
    unit = _unit_in_suffix(suffix, wanted.quantity) if suffix else ""
    return None if unit is None else Fit(bool(suffix), other_case, position, unit)


def _unit_in_suffix(suffix: str, quantity: str) -> str | None:
    """The unit in what follows a name, or None. Anything in brackets but an index counts; else only a known unit."""
    if quantity == "time" and ZONE.fullmatch(suffix):
        return ""
    if bracketed := re.fullmatch(r" ?[\[({](.*)[\])}]", suffix):
        return None if is_index(bracketed[1]) and bracketed[1] != "1" else bracketed[1]
    tail = re.fullmatch(r"(?: in | ?[/,:] ?| )(.+)", suffix, re.IGNORECASE)
    if tail and quantity != TAG and recognise(quantity, tail[1]):
        return tail[1]
    return None


def is_index(text: str) -> bool:
    """Whether the text is an index, such as the 3 of T(3) or the 2,1 of T(2,1)."""
    return bool(re.fullmatch(r"[\d, ]+", text))


def is_doubtful(wanted: Wanted, best: Fit, second: Fit, titles: list[str]) -> bool:
    """Whether two titles that fit one column leave a doubt; 'time' beside 'timestamp' leaves none."""
    if wanted.key and best.other_case != second.other_case:
        return False
    return _first_word(titles[best.position]) == _first_word(titles[second.position])


def _first_word(title: str) -> str:
    return re.split(r"\W", title.lower())[0]
