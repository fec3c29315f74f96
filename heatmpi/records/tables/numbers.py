"""Numbers as spreadsheets and loggers write them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from ...arrays import Array
from ...errors import InputError, quoted
from ..ledger import Fate
from ..netcdf.cf import matches
from .table import Column, Table
from .words import EMPTY, clean, is_error_word, is_formula, number_and_unit

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII)
SAMPLED_CELLS = 100
"""The number of cells, spread over a column, that show whether its numbers carry their unit."""
MARKS = {"point": (".", ","), "comma": (",", ".")}
"""The decimal mark, then the one that groups thousands."""


def _grouped(mark: str) -> str:
    return rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+"


def without_units(column: Column, quantity: str) -> Column:
    """The column with any units that end its cells, as in 20.5 °C, taken out into `Column.units`."""
    split = cache(lambda cell: number_and_unit(cell, (quantity,)))
    if not any(split(cell)[1] for cell in column.cells[:: 1 + len(column.cells) // SAMPLED_CELLS]):
        return column
    return replace(
        column, cells=[split(cell)[0] for cell in column.cells], units=[split(cell)[1] for cell in column.cells]
    )


def decimal_mark(table: Table, columns: list[Column], setting: str) -> str:
    """The decimal mark, 'point' or 'comma', from the first unambiguous cell; 'auto' if the columns differ."""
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
    if mark == "." and table.cut.delimiter == ",":
        return "point"
    raise InputError(
        f"{table.place(column, index)}: the mark in '{column.cells[index].strip()}' may set off decimals or "
        "thousands; set data.decimal to point or comma"
    )


def _evidence(table: Table, columns: list[Column]) -> tuple[dict[str, str], tuple[str, Column, int] | None]:
    """For each mark, a cell where it surely sets off decimals; and the first ambiguous cell, such as 3,775."""
    proofs: dict[str, str] = {}
    doubtful = None
    for name, (mark, other) in MARKS.items():
        thousands = re.compile(rf"{_grouped(mark)}([{other}]\d*)?")
        beside_digit = re.compile(rf"\d[{mark}]|[{mark}]\d")
        for column in columns:
            marked = (index for index, cell in enumerate(column.cells) if mark in cell)
            for index in marked:
                text = clean(column.cells[index])
                if thousands.fullmatch(text):
                    doubtful = doubtful or (mark, column, index)
                elif beside_digit.search(text) and "e" not in text:
                    proofs.setdefault(name, f"{table.place(column, index)} holds '{text}'")
                    break
    return proofs, doubtful


def parse_number(cell: str, decimal: str) -> float | None:
    """The number in a cell, or None if it holds none."""
    text = re.sub(r"^([-+]) +", r"\1", clean(cell))  # some loggers align the digits and not the sign
    text = re.sub(r"(?<=\d)d(?=[-+]\d)", "e", text)  # Fortran's exponent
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


def numbers(
    table: Table, column: Column, decimal: str, *, checked: Array, declared: Sequence[float | str] = ()
) -> tuple[Array, Array]:
    """A column's values, with NaN where there is none, and the `Fate` of each cell.

    ``declared`` are the user's marks for a missing reading. Only the ``checked`` rows can be refused.
    """
    decimal = decimal_mark(table, [column], decimal)
    words = {clean(mark) for mark in declared if isinstance(mark, str)}

    @cache
    def read(cell: str) -> tuple[float, Fate | None]:
        text = clean(cell)
        if text in EMPTY:
            return np.nan, Fate.EMPTY
        if text in words:
            return np.nan, Fate.DECLARED_MISSING
        if (number := parse_number(cell, decimal)) is not None:
            return number, Fate.USED
        if is_formula(cell):
            return np.nan, Fate.FORMULA
        return np.nan, Fate.ERROR_WORD if is_error_word(cell) else None

    values, unusual = _in_bulk(column.cells, MARKS[decimal][0])
    fates = np.zeros(len(values), np.int8)
    for index in unusual:
        values[index], fate = read(column.cells[index])
        if fate is None and checked[index]:
            raise InputError(
                f"{table.place(column, index)}: {quoted(column.cells[index])} is not a number; "
                "if it marks a missing reading, list it in data.missing"
            )
        fates[index] = Fate.EMPTY if fate is None else fate
    fates[np.isinf(values)] = Fate.ERROR_CODE
    fates[matches(values, [mark for mark in declared if not isinstance(mark, str)])] = Fate.DECLARED_MISSING
    values[fates != Fate.USED] = np.nan
    return values, fates


def _in_bulk(cells: list[str], mark: str) -> tuple[Array, list[int]]:
    """The plain numbers, and the indices of the other cells."""
    if mark == "." and not re.search(r"[^-+.\deE ]", "".join(cells), re.ASCII):
        with suppress(ValueError):
            return np.array(cells, float), []
    is_plain = re.compile(rf" *[-+]?[0-9]+(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?").fullmatch
    unusual = [index for index, cell in enumerate(cells) if not is_plain(cell)]
    plain = [cell.replace(",", ".") for cell in cells] if mark == "," else list(cells)
    for index in unusual:
        plain[index] = "nan"
    return np.array(plain, float), unusual
