"""What a table says beside a reading, in a column of its own: its unit, and its quality.

A title only makes a column a candidate. All its cells then decide, since 'Error' may be a controller's and 'Unit' a
plant's, and since the first rows may be of one tag, or from before the heating.
"""

import re
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...case.data import Data, Quality
from ...case.units import recognise
from ...errors import InputError
from ..ledger import some_of
from ..measurements import QUANTITIES
from .block import Block
from .header import Header, lacks, present
from .titles import TAG, Fit, Wanted, tidy
from .words import clean, codes_of, is_number

UNITS = ("unit", "units", "uom", "einheit", "engunits", "unitsabbreviation")
LONG_UNITS = ("unit of measure", "units of measure", "unit of measurement", "units of measurement")
TRUE_IF_GOOD = ("good", "is good", "isgood", "valid", "validity", "ok")
TRUE_IF_BAD = ("bad", "questionable", "error", "err", "invalid", "fault")
GRADES = ("quality", "qual", "qc", "quality code", "qualitydetail", "opcquality", "dataintegrity", "qualität")
VAGUE = ("status", "status code", "statuscode", "flag", "flags")
"""The titles of quality flags. A vague one may hold the state of the rig, unless it is plainly one channel's."""
GOOD_WORDS = re.compile(r"good.*|ok|valid|normal|gut|pass(ed)?")
BAD_WORDS = re.compile(r"bad.*|uncertain.*|invalid|questionable|suspect|doubtful|err.*|fa[iu]l.*|schlecht|nok")
TRUTH = {"true": True, "yes": True, "wahr": True, "1": True, "false": False, "no": False, "falsch": False, "0": False}
OPC_GOOD = range(192, 220)
"""The codes with which OPC's data access marks a good value. Its 0 is bad, where most other programs' 0 is good."""
MOST_CODES = 20
"""The most distinct numbers in a column of flags. With more, or with fractions, it holds readings."""


class Beside(NamedTuple):
    """A column whose title is an ``ending`` such as 'quality', after the ``stem`` of a channel's name or alone."""

    position: int
    stem: str
    ending: str


class Flags(NamedTuple):
    """The cells of a column of quality flags, and which of them are not good."""

    cells: list[str]
    is_bad: Array


class Annotations:
    """The columns of units and of quality flags. Titles give their ``positions``, and the cells there then decide."""

    def __init__(self, header: Header, fits: dict[Wanted, Fit], settings: Data, source: str) -> None:
        self._header = header
        self._source = source
        self._is_by_tag = any(column.quantity == TAG for column in fits)
        self._quality = settings.quality if isinstance(settings.quality, Quality) else Quality()
        self._units = self._candidates(unit_columns(header), fits)
        is_honoured = isinstance(settings.quality, Quality)
        self._flags = self._candidates(_flag_columns(header, self._quality), fits) if is_honoured else {}
        if self._quality.column and not any(self._flags.values()):
            raise InputError(lacks(header, Wanted(TAG, (self._quality.column,), "data.quality.column"), source))
        self.positions = [each.position for found in (*self._units.values(), *self._flags.values()) for each in found]
        self.read_units: set[int] = set()
        self.read_flags: dict[int, Flags] = {}

    def _candidates(self, found: list[Beside], fits: dict[Wanted, Fit]) -> dict[Wanted, list[Beside]]:
        taken = {fit.position for fit in fits.values()}
        found = [each for each in found if each.position not in taken]
        readings = [column for column in fits if column.quantity in QUANTITIES]
        return {column: belonging(found, self._header, column, fits[column].position) for column in readings}

    def units(self, column: Wanted, block: Block) -> list[str] | None:
        """Each row's unit, from the first candidate that holds any unit of the column's quantity."""
        quantities = QUANTITIES if self._is_by_tag else [column.quantity]
        for each in self._units.get(column, []):
            cells = block.cells[each.position]
            if any(recognise(quantity, cell) for cell in set(cells) for quantity in quantities):
                self.read_units.add(each.position)
                return cells
        return None

    def flags(self, column: Wanted, block: Block) -> tuple[Flags, ...]:
        """All the flags that apply to a column, such as both Good and Questionable."""
        found = []
        for position, stem, ending in self._flags.get(column, []):
            where = f"{self._source}, {self._header.name(position)}"
            is_a_sensors = self._is_by_tag or bool(stem and not column.series)
            flags = self.read_flags.get(position)
            if flags is None:
                flags = _flags_in(block.cells[position], where, ending, self._quality, is_a_sensors=is_a_sensors)
            if flags is not None:
                self.read_flags[position] = flags
                found.append(flags)
        return tuple(found)


def _titled(header: Header, endings: tuple[str, ...]) -> list[Beside]:
    """The columns whose titles have one of the endings."""
    pattern = re.compile(rf"(?:(.*?)[-.: ]+)??({'|'.join(map(re.escape, endings))})")
    matches = (pattern.fullmatch(title.lower()) for title in header.titles)
    return [Beside(position, *match.groups("")) for position, match in enumerate(matches) if match]


def unit_columns(header: Header) -> list[Beside]:
    """The columns that may hold units. A first word that begins no other title, as in 'Source unit', is no name."""
    found = _titled(header, UNITS + LONG_UNITS)
    taken = {each.position for each in found}
    others = [title.lower() for position, title in enumerate(header.titles) if position not in taken]
    return [each if any(title.startswith(each.stem) for title in others) else each._replace(stem="") for each in found]


def _flag_columns(header: Header, quality: Quality) -> list[Beside]:
    """The columns that may hold quality flags: those that ``data.quality.column`` names, or else by usual titles."""
    if not quality.column:
        return _titled(header, (*TRUE_IF_GOOD, *TRUE_IF_BAD, *GRADES, *VAGUE))
    by_position = present(header, [Wanted(TAG, (quality.column,))]).values()
    by_title = _titled(header, (tidy(quality.column).lower(),))
    return by_title or [Beside(fits[0].position, "", "") for fits in by_position]


def belonging(candidates: list[Beside], header: Header, column: Wanted, position: int) -> list[Beside]:
    """The candidates that speak of one column of readings: first those under its name, then those without a name.

    A title without a name is the whole row's. If it is repeated, each column of readings takes the nearest
    one after it; or before it, in a table where the first of them follows no numbers.
    """
    title = header.titles[position].lower()
    without_unit = re.sub(r" ?[\[(][^\[(]*$", "", title)
    names = (tidy(column.names[0]).lower(), title, without_unit)
    found = [each for each in candidates if each.stem and each.stem in names]
    for ending in dict.fromkeys(each.ending for each in candidates):
        alike = [each for each in candidates if not each.stem and each.ending == ending]
        if len(alike) > 1:
            follows_its_readings = any(map(is_number, header.first_cells(max(alike[0].position - 1, 0))))
            side = 1 if follows_its_readings else -1
            alike = [each for each in alike if side * (each.position - position) > 0][::side][:1]
        found += alike
    return [each for each in found if each.position != position]


def _flags_in(cells: list[str], where: str, ending: str, quality: Quality, *, is_a_sensors: bool) -> Flags | None:
    """The flags in a column whose title has the ``ending``; None if its cells are something else.

    ``is_a_sensors`` tells that the column is about one sensor, and not about the rig. ``where`` names it in a refusal.
    """
    words, codes = codes_of(cells, _plain)
    filled = set(words) - {""}
    commonest = words[np.bincount(codes).argmax()]
    are_codes = len(filled) <= MOST_CODES and all(word.removeprefix("-").isdecimal() for word in filled)
    are_verdicts = any(GOOD_WORDS.fullmatch(word) or BAD_WORDS.fullmatch(word) for word in filled)
    is_yes_or_no = ending in TRUE_IF_GOOD + TRUE_IF_BAD
    are_truths = is_yes_or_no and (filled <= TRUTH.keys() or (are_codes and commonest in TRUTH))
    are_grades = not is_yes_or_no and (are_verdicts or (are_codes and (ending in GRADES or is_a_sensors)))
    if not (quality.column or are_truths or are_grades):
        return None
    if quality.good:
        good = set(map(_plain, quality.good))
    elif are_truths:
        good = {word for word, truth in TRUTH.items() if truth == (ending in TRUE_IF_GOOD)}
    else:
        good = _good_grades(filled, commonest, is_vague=ending in VAGUE)
    if not good and not are_verdicts:
        raise InputError(
            f"{where}: it is not clear which of the quality flags {some_of(sorted(filled))} mean good. "
            "List those in data.quality.good, or set data.quality to ignore"
        )
    is_bad = np.array([bool(word) and word not in good for word in words])
    return Flags(cells, is_bad[codes])


def _plain(flag: str) -> str:
    """A flag in lower case, and a whole number without decimals."""
    word = clean(flag)
    is_whole = re.fullmatch(r"-?\d+\.\d*(e[-+]\d+)?", word) and float(word).is_integer()
    return f"{float(word):.0f}" if is_whole else word


def _good_grades(flags: set[str], commonest: str, *, is_vague: bool) -> set[str]:
    """The flags that mean good, by the conventions of historians. A vague column may hold the rig's states as well."""
    good = set(filter(GOOD_WORDS.fullmatch, flags))
    bad = set(filter(BAD_WORDS.fullmatch, flags))
    if good or bad:
        return flags - bad if is_vague else good
    if opc := {flag for flag in flags if flag.isdecimal() and int(flag) in OPC_GOOD}:
        return opc
    return {commonest} if len(flags) == 1 or commonest in ("", "0") else set()
