"""Numbers as spreadsheets and loggers write them."""

import re

import numpy as np

from ...arrays import Array
from ...errors import InputError
from .columns import Column, Table

MISSING = {"", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "#nv", "null", "none", "-", "--", "---", "\u2013", "\u2014"}
NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.ASCII)
MARKS = {"point": (".", ","), "comma": (",", ".")}
"""The decimal mark, then the one that groups thousands."""


def _grouped(mark: str) -> str:
    return rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+"


def _clean(cell: str) -> str:
    return cell.strip().strip("'").lower().replace("\u2212", "-")


def decimal_mark(table: Table, columns: list[Column], setting: str) -> str:
    """'point' or 'comma', from the first cell that can be read in only one way; 'auto' if columns differ."""
    if setting != "auto":
        return setting
    proofs: dict[str, str] = {}
    doubtful = None
    for name, (mark, other) in MARKS.items():
        thousands = re.compile(rf"{_grouped(mark)}([{other}]\d*)?")
        for column in columns:
            for index in (i for i, cell in enumerate(column.cells) if mark in cell):
                if thousands.fullmatch(text := _clean(column.cells[index])):
                    doubtful = doubtful or (mark, column, index)
                elif re.search(rf"\d[{mark}]|[{mark}]\d", text) and "e" not in text:
                    proofs.setdefault(name, f"{table.place(column, index)} holds '{text}'")
                    break
    if len(proofs) == 2 and len(columns) > 1:
        return "auto"
    if len(proofs) == 2:
        raise InputError(f"{proofs['comma']}, but {proofs['point']}: the decimal marks are mixed")
    if proofs or not doubtful or (doubtful[0] == "." and table.reading.delimiter == ","):
        return next(iter(proofs), "point")
    _, column, index = doubtful
    raise InputError(
        f"{table.place(column, index)}: the mark in '{column.cells[index].strip()}' may set off decimals or "
        "thousands; set data.decimal to point or comma"
    )


def parse_number(cell: str, decimal: str) -> float | None:
    """The number, NaN for a missing reading, or None."""
    if (text := _clean(cell)) in MISSING:
        return np.nan
    mark, grouping = MARKS[decimal]
    if "e" in text:  # nobody groups thousands before an exponent
        text = text.replace(grouping, mark)
    separators = grouping + " '\u2019\u00a0\u202f\u2009"
    if whole := re.match(rf"{_grouped(separators)}(?=$|[{mark}])", text):
        text = re.sub(f"[{separators}]", "", whole[0]) + text[whole.end() :]
    if grouping in text or not NUMBER.fullmatch(text := text.replace(mark, ".")):
        return None
    return float(text)


def numbers(table: Table, column: Column, decimal: str) -> Array:
    """A column's values. Plain ones are converted in bulk, and only the others one by one."""
    decimal = decimal_mark(table, [column], decimal)
    mark = MARKS[decimal][0]
    plain = re.compile(rf"-?[0-9]+(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?").fullmatch
    cells = list(column.cells)
    for index in [index for index, cell in enumerate(cells) if not plain(cell)]:
        if (value := parse_number(cells[index], decimal)) is None:
            raise InputError(f"{table.place(column, index)}: '{cells[index].strip()[:40]}' is not a number")
        cells[index] = repr(value)
    return np.array(cells if mark == "." else [cell.replace(",", ".") for cell in cells], float)
