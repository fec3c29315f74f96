"""What a table says beside a reading, in a column of its own: its unit, and its quality."""

import re

import numpy as np

from ...arrays import Array
from ...case.data import Data, Quality
from ...case.units import is_unit, recognise
from ...errors import InputError
from ..ledger import some_of
from ..measurements import QUANTITIES
from .header import Header, lacks, present
from .titles import TAG, Fit, Wanted, tidy
from .words import clean, codes_of, is_number

UNIT_TITLE = re.compile(r"(.* )?(units?|uom|einheit)( of \w+)?", re.IGNORECASE)
TRUE_IF_GOOD = ("good", "is good", "isgood", "valid", "ok")
TRUE_IF_BAD = ("bad", "questionable", "error", "err", "invalid", "fault")
GRADES = ("quality", "qual", "qc", "quality code", "qualitydetail", "opcquality", "qualität")
VAGUE = ("status", "status code", "statuscode", "flag", "flags")
"""The titles of quality flags. A vague one may hold the state of the rig, unless it is plainly one channel's."""
GOOD_WORDS = re.compile(r"good.*|ok|valid|normal|gut|pass(ed)?")
BAD_WORDS = re.compile(r"bad.*|uncertain.*|invalid|questionable|suspect|doubtful|err.*|fa[iu]l.*|schlecht|nok")
TRUTH = {"true": True, "yes": True, "wahr": True, "1": True, "false": False, "no": False, "falsch": False, "0": False}
OPC_GOOD = range(192, 220)
"""The codes with which OPC's data access marks a good value. Its 0 is bad, where most other programs' 0 is good."""


def beside(
    header: Header, fits: dict[Wanted, Fit], settings: Data, source: str
) -> tuple[dict[Wanted, int], dict[Wanted, int]]:
    """The positions of the units and of the quality flags, for each column of readings that has them."""
    readings = {column: fit.position for column, fit in fits.items() if column.quantity in QUANTITIES}
    units = unit_columns(header, readings)
    if not isinstance(settings.quality, Quality):
        return units, {}
    flags = _flag_columns(header, readings, settings.quality.column, by_tag=any(each.quantity == TAG for each in fits))
    if settings.quality.column and not flags:
        raise InputError(lacks(header, Wanted(TAG, (settings.quality.column,), "data.quality.column"), source))
    return units, flags


def unit_columns(header: Header, readings: dict[Wanted, int]) -> dict[Wanted, int]:
    """Each reading's column of units: the table's only one, or else the one next to it, if that has such units."""
    titled = [position for position, title in enumerate(header.titles) if UNIT_TITLE.fullmatch(title)]
    if len(titled) == 1 and len(set(readings.values())) == 1:
        return dict.fromkeys(readings, titled[0]) if any(map(is_unit, header.first_cells(titled[0]))) else {}
    units_follow = bool(titled) and titled[0] > 0 and any(map(is_number, header.first_cells(titled[0] - 1)))
    side = 1 if units_follow else -1
    found: dict[Wanted, int] = {}
    for column, position in readings.items() if titled else ():
        for near in [position + side, position - side] if len(titled) > 1 else titled:
            if near in titled and any(recognise(column.quantity, cell) for cell in header.first_cells(near)):
                found.setdefault(column, near)
    return found


def _flag_columns(header: Header, readings: dict[Wanted, int], named: str | None, *, by_tag: bool) -> dict[Wanted, int]:
    """Each reading's column of flags: the one under its name, or else the next after it, or the one for the row."""
    endings = (tidy(named).lower(),) if named else (*TRUE_IF_GOOD, *TRUE_IF_BAD, *GRADES, *VAGUE)
    pattern = re.compile(rf"(?:(.*?)[-.: ]+)??({'|'.join(map(re.escape, endings))})")
    titles = {
        position: match.groups("")
        for position, title in enumerate(header.titles)
        if position not in readings.values() and (match := pattern.fullmatch(title.lower()))
    }
    if named and not titles:
        titles = {fits[0].position: ("", "") for fits in present(header, [Wanted(TAG, (named,))]).values()}
    bare = [position for position, (stem, _) in titles.items() if not stem]
    is_repeated = len({titles[position] for position in bare}) < len(bare)
    found: dict[Wanted, int] = {}
    for column, position in readings.items() if titles else ():
        title = header.titles[position].lower()
        names = (tidy(column.names[0]).lower(), title, re.sub(r" ?[\[(][^\[(]*$", "", title))
        own = [each for each, (stem, _) in titles.items() if stem and stem in names]
        for each in own + [each for each in bare if each > position or not is_repeated]:
            is_a_sensors = by_tag or (each in own and not column.series)
            if named or _are_flags(header.first_cells(each), titles[each][1], is_a_sensors=is_a_sensors):
                found.setdefault(column, each)
    return found


def _are_flags(cells: list[str], title: str, *, is_a_sensors: bool) -> bool:
    """Whether the first cells under a title of flags are such. 'T1 error' may be a tolerance, and 'status' a pump's."""
    words = set(map(_plain, cells))
    if title in TRUE_IF_GOOD + TRUE_IF_BAD:
        return words <= TRUTH.keys()
    if any(GOOD_WORDS.fullmatch(word) or BAD_WORDS.fullmatch(word) for word in words):
        return True
    return (title in GRADES or is_a_sensors) and all(map(str.isdigit, words))


def flagged(flags: list[str], name: str, quality: Quality, source: str) -> Array:
    """Which of the ``flags`` are not good. ``name`` is their column's, such as "column 'T1 Good'"."""
    words, codes = codes_of(flags, _plain)
    good = set(map(_plain, quality.good)) or _good_flags(words, words[np.bincount(codes).argmax()], name, source)
    return np.array([bool(word) and word not in good for word in words])[codes]


def _plain(flag: str) -> str:
    """A flag in lower case, and a whole number without decimals."""
    word = clean(flag)
    is_whole = re.fullmatch(r"\d+\.\d*(e[-+]\d+)?", word) and float(word).is_integer()
    return f"{float(word):.0f}" if is_whole else word


def _good_flags(words: list[str], commonest: str, name: str, source: str) -> set[str]:
    """The flags that mean good, by the conventions of historians. Flags that fit none of them are refused."""
    title, filled = name.lower().rstrip("'"), set(words) - {""}
    for endings, meaning in ((TRUE_IF_BAD, False), (TRUE_IF_GOOD, True)):
        if title.endswith(endings) and filled <= TRUTH.keys():
            return {word for word in filled if TRUTH[word] == meaning}
    good, bad = ({word for word in filled if pattern.fullmatch(word)} for pattern in (GOOD_WORDS, BAD_WORDS))
    if good or bad:
        return filled - bad if title.endswith(VAGUE) else good
    if opc := {word for word in filled if word.isdecimal() and int(word) in OPC_GOOD}:
        return opc
    if len(words) == 1 or commonest in ("", "0"):
        return {commonest}
    raise InputError(
        f"{source}, {name}: it is not clear which of the quality flags {some_of(sorted(filled))} mean good. "
        "List those in data.quality.good, or set data.quality to ignore"
    )
