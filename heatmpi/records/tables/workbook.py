"""The sheets of an .xlsx workbook as numbered rows of text cells."""

import datetime
import io
import re
import warnings
import zipfile
from functools import cache, partial
from pathlib import Path
from typing import Any

from ... import memory
from ...errors import InputError, hint
from .cells import Cut, Rows

MEMORY_PER_XML_BYTE = 4
"""The memory needed for each byte of a workbook's XML. Most of that is markup, which is not kept."""
FORMULA_TAG = re.compile(rb"<(\w+:)?f[ >/]")


def cuts_of_workbook(content: bytes, path: Path, wanted: str | None) -> list[Cut]:
    """A `Cut` for each sheet, or for the ``wanted`` one. A formula with no stored value is given as its text."""
    import openpyxl

    damaged = InputError(f"{path} is not a whole .xlsx workbook: it is truncated, damaged or of another kind")

    @cache
    def book(*, of_values: bool) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=of_values)

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        size = sum(entry.file_size for entry in archive.infolist())
        memory.require(MEMORY_PER_XML_BYTE * size, f"reading {path}, which unpacks to {size:,} bytes,")
        sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(FORMULA_TAG.search(sheet) for sheet in sheets)
        titles = [sheet.title for sheet in book(of_values=True).worksheets]
    except InputError:
        raise
    except Exception:  # a damaged archive fails in openpyxl, zipfile, zlib or the XML parser, each in its own way
        raise damaged from None

    def cells(title: str, *, of_values: bool) -> Any:
        sheet = book(of_values=of_values)[title]
        sheet.reset_dimensions()  # some programs state them wrongly
        return sheet.iter_rows(values_only=not (of_values and has_formulas))

    def rows(title: str) -> Rows:
        try:
            found = cells(title, of_values=True)
            if has_formulas:
                found = map(_values_or_formulas, found, cells(title, of_values=False))
            for number, values in enumerate(found, 1):
                yield number, [_text(value) for value in values]
        except Exception:
            raise damaged from None

    chosen = titles
    if wanted is not None:
        chosen = [title for title in titles if title.strip().lower() == wanted.strip().lower()]
    if not chosen:
        raise InputError(f"data.sheet: {path} has no sheet '{wanted}'{hint(str(wanted), titles)}")
    return [Cut(partial(rows, title), sheet=title) for title in chosen]


def _values_or_formulas(cells: Any, formulas: Any) -> list[object]:
    """A row's values, with the formula where one was never computed. A formula that gave empty text is no such case."""
    row = []
    for cell, formula in zip(cells, formulas, strict=True):
        was_never_computed = cell.value is None and formula is not None and cell.data_type == "n"
        row.append("=" + str(getattr(formula, "text", formula)).lstrip("=") if was_never_computed else cell.value)
    return row


def _text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        return f"0:00:{cell.total_seconds():09.6f}"
    if isinstance(cell, float):
        return f"{cell:.17e}"  # in a form that cannot be taken for grouped thousands
    return "" if cell is None else str(cell)
