"""Numbers as spreadsheets and loggers write them."""

import re

import numpy as np

from ...arrays import Array
from ...errors import InputError
from .columns import Column, Table, quoted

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
    proofs, doubtful = _evidence(table, columns)
    if len(proofs) == len(MARKS):
        if len(columns) > 1:
            return "auto"
        raise InputError(f"{proofs['comma']}, but {proofs['point']}: the decimal marks are mixed")
    if proofs:
        return next(iter(proofs))
    if doubtful is None:
        return "point"
    mark, column, index = doubtful
    if mark == "." and table.reading.delimiter == ",":
        return "point"
    raise InputError(
        f"{table.place(column, index)}: the mark in '{column.cells[index].strip()}' may set off decimals or "
        "thousands; set data.decimal to point or comma"
    )


def _evidence(table: Table, columns: list[Column]) -> tuple[dict[str, str], tuple[str, Column, int] | None]:
    """For each mark, where it surely sets off decimals; and the first mark, column and cell like 3,775."""
    proofs: dict[str, str] = {}
    doubtful = None
    for name, (mark, other) in MARKS.items():
        thousands = re.compile(rf"{_grouped(mark)}([{other}]\d*)?")
        beside_digit = re.compile(rf"\d[{mark}]|[{mark}]\d")
        for column in columns:
            marked = (index for index, cell in enumerate(column.cells) if mark in cell)
            for index in marked:
                text = _clean(column.cells[index])
                if thousands.fullmatch(text):
                    doubtful = doubtful or (mark, column, index)
                elif beside_digit.search(text) and "e" not in text:
                    proofs.setdefault(name, f"{table.place(column, index)} holds '{text}'")
                    break
    return proofs, doubtful


def parse_number(cell: str, decimal: str) -> float | None:
    """The number, NaN for a missing reading, or None."""
    text = _clean(cell)
    if text in MISSING:
        return np.nan
    mark, grouping = MARKS[decimal]
    if "e" in text:  # nobody groups thousands before an exponent
        text = text.replace(grouping, mark)
    separators = grouping + " '\u2019\u00a0\u202f\u2009"
    if whole := re.match(rf"{_grouped(separators)}(?=$|[{mark}])", text):
        text = re.sub(f"[{separators}]", "", whole[0]) + text[whole.end() :]
    if grouping in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if NUMBER.fullmatch(text) else None


def numbers(table: Table, column: Column, decimal: str, checked: Array) -> Array:
    """A column's values, with NaN for unreadable ones outside the ``checked`` rows.

    Plain ones are converted in bulk, and only the others one by one.
    """
    decimal = decimal_mark(table, [column], decimal)
    mark = MARKS[decimal][0]
    plain = re.compile(rf"-?[0-9]+(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?").fullmatch
    cells = list(column.cells)
    unusual = [index for index, cell in enumerate(cells) if not plain(cell)]
    for index in unusual:
        value = parse_number(cells[index], decimal)
        if value is None and checked[index]:
            raise InputError(f"{table.place(column, index)}: {quoted(cells[index])} is not a number")
        cells[index] = "nan" if value is None else repr(value)
    if mark == ",":
        cells = [cell.replace(",", ".") for cell in cells]
    return np.array(cells, float)
