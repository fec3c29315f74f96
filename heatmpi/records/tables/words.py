"""What a cell holds, as far as its look tells."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from ...case.units import recognise

EMPTY = {"", "nan", "+nan", "-nan", "na", "n/a", "n.a.", "null", "none", "-", "--", "---", "\u2013", "\u2014"}
"""The cells that say that there is no reading, and not that something failed."""
ERROR_WORDS = re.compile(
    r"[-+]? ?(inf|infinity|\u221e|1[.,]#[a-z]+\d*|over|under|ovf|ovld|ovr|ol|o\.l\.?)"  # beyond a range
    r"|(over|under|out of) ?(flow|load|range)|burn ?out|open( ?(tc|t/c|circuit))?|short|break"  # a broken sensor
    r"|err(or)?[ :]*\d*|fault|fail(ed)?|bad|invalid|off|missing|no ?data|-?nan\(.*\)|time ?out"
    r"|unavailable|unknown|bad input|i/o timeout|comm fail|scan off|calc failed|shutdown|not connect(ed)?"
    r"|undefined|pt created|intf shut|configure|arc off-?line|no sample|no result|unit down|equip fail"  # states
    r"|#(n/a|nv|n/d|#+|\S+[!?])"  # a spreadsheet's, in any language
    r"|\+{3,}|-{4,}|\*{3,}|\?+"
)
NUMBER = re.compile(r"[-+\u2212]? *[.,]?\d[\d.,'\u2019]*([ \u00a0\u202f]\d{3}[\d.,]*)*([ed][-+\u2212]?\d+)?")
STAMP = re.compile(r"[\w ,./-]*\d:\d\d[\w :.,+-]*|\d+[-/.]\w+[-/.]\d+")
TIMED = re.compile(r"\d:\d\d|\b1\d{9}")
"""Part of a time of day, or of a Unix time."""
STARTS_AS_NUMBER = re.compile(r"['\"]?[-+\u2212]? *[.,]?\d")
WITH_UNIT = re.compile(rf"({NUMBER.pattern})\s*(?P<unit>[^\d\s(\[].*)", re.IGNORECASE)
COMMENTS = ("#", "//", "%")


def clean(cell: str) -> str:
    return cell.strip().strip("'").lower().replace("\u2212", "-")


def is_error_word(cell: str) -> bool:
    return bool(ERROR_WORDS.fullmatch(clean(cell)))


def is_formula(cell: str) -> bool:
    return cell.lstrip().startswith("=")


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some notation. Which notation is settled later."""
    return bool(NUMBER.fullmatch(clean(cell)))


def number_and_unit(cell: str, quantities: tuple[str, ...] = ("temperature", "flux")) -> tuple[str, str]:
    """A cell as its number and its unit, if it ends with a unit of one of the quantities. Else the unit is empty."""
    parts = WITH_UNIT.fullmatch(cell.strip())
    if parts and any(recognise(quantity, parts["unit"]) for quantity in quantities):
        return parts[1], parts["unit"]
    return cell, ""


def is_reading(cell: str) -> bool:
    """Whether a cell is a number, with or without its unit, or what a program writes where it has none to give."""
    return is_number(number_and_unit(cell)[0]) or "nan" in clean(cell)[:4] or is_formula(cell) or is_error_word(cell)


def is_word(cell: str) -> bool:
    return bool(cell.strip()) and not (is_reading(cell) or STAMP.fullmatch(clean(cell)) or clean(cell) in EMPTY)


def is_comment(cells: list[str]) -> bool:
    return bool(cells) and cells[0].lstrip().startswith(COMMENTS) and not is_error_word(cells[0])


def is_blank_row(cells: list[str]) -> bool:
    return not any(map(str.strip, cells))


def count_values(cells: list[str]) -> int:
    """The number of readings and times in a row of readings; 0 for any other row.

    Such a row is mostly those, or has a timestamp and a reading among its tags, units and flags.
    """
    filled = [cell for cell in cells if cell.strip()]
    values = sum(not is_word(cell) and clean(cell) not in EMPTY - {"nan"} for cell in filled)
    is_of_readings = values > max(len(filled) / 2, 1) or (values > 1 and any(map(TIMED.search, filled)))
    return values if is_of_readings and not is_comment(cells) else 0


def codes_of(cells: Sequence[str], meaning: Callable[[str], str] = str.strip) -> tuple[list[str], Array]:
    """The distinct meanings of some cells, and the index of each cell's."""
    meanings: dict[str, int] = {}
    code = {cell: meanings.setdefault(meaning(cell), len(meanings)) for cell in dict.fromkeys(cells)}
    return list(meanings), np.fromiter(map(code.__getitem__, cells), np.int32, len(cells))
