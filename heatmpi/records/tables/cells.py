"""A file as numbered rows of text cells. How it divides into cells is settled by where its header is found."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ... import memory
from ...case.schema import Data
from ...errors import InputError, hint
from ...storage.files import decode

MOST_ROWS = 20_000_000
DELIMITERS = ",;\t| "
MEMORY_PER_TEXT_BYTE = 20
"""Each cell becomes a Python string, which is many times larger than its text."""
MEMORY_PER_XML_BYTE = 4
"""Most of a workbook's XML is markup, which is not kept."""
Rows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Reading:
    """One way to read a file: a delimiter of a text file, or a sheet of a workbook."""

    rows: Callable[[], Rows]
    delimiter: str = ""
    sheet: str = ""
    unterminated: bool = False
    """The last line has no line end, so the file may have been cut within it."""


def readings_of(content: bytes, path: Path, settings: Data) -> list[Reading]:
    if content.startswith(b"PK"):
        return _sheets(content, path, settings.sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old Excel workbook; save it as .xlsx or .csv")
    memory.require(MEMORY_PER_TEXT_BYTE * len(content), f"reading {path}")
    text = decode(content, path, settings.encoding)
    if not text.strip():
        raise InputError(f"{path} is empty")
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise InputError(f"{path}, row {line}: not text; the file is binary, or truncated and padded with zeros")
    if (count := text.count("\n")) > MOST_ROWS:
        raise InputError(f"{path} has {count:,} rows; the limit is {MOST_ROWS:,}")
    lines = text.split("\n")
    unterminated = bool(lines[-1].strip())
    return [
        Reading(rows=partial(_split, lines, delimiter, path), delimiter=delimiter, unterminated=unterminated)
        for delimiter in DELIMITERS
    ]


def _split(lines: list[str], delimiter: str, path: Path) -> Rows:
    """Each line is one row, so a stray quote in a title cannot swallow the lines after it."""
    for number, line in enumerate(lines, 1):
        if delimiter == " ":
            yield number, _words(line)
        elif '"' not in line:
            yield number, line.split(delimiter)
        else:
            try:
                yield number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"{path}, row {number}: {error}") from None


def _words(line: str) -> list[str]:
    """The cells between spaces. A bracketed unit stays with its name, and a line with other delimiters is one cell."""
    if re.search(r"[;|]|,\D", line):
        return [line]
    words = re.findall(r'"[^"]*"|\S+(?: +[\[(][^\])]*[\])])?', re.sub("^# +", "#", line))
    return [word.strip('"') for word in words] or [line]


def _sheets(content: bytes, path: Path, wanted: str | None) -> list[Reading]:
    import openpyxl

    damaged = InputError(f"{path} is not a whole .xlsx workbook: it is truncated, damaged or of another kind")
    try:
        size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
        memory.require(MEMORY_PER_XML_BYTE * size, f"reading {path}, which unpacks to {size:,} bytes,")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception:  # a damaged archive fails in openpyxl, zipfile, zlib or the XML parser, each in its own way
        raise damaged from None

    def rows(title: str) -> Rows:
        book[title].reset_dimensions()  # some programs state them wrongly
        try:
            for number, cells in enumerate(book[title].iter_rows(values_only=True), 1):
                yield number, [_text(cell) for cell in cells]
        except Exception:
            raise damaged from None

    titles = [sheet.title for sheet in book.worksheets]
    chosen = titles
    if wanted is not None:
        chosen = [title for title in titles if title.strip().lower() == wanted.strip().lower()]
    if not chosen:
        raise InputError(f"data.sheet: {path} has no sheet '{wanted}'{hint(str(wanted), titles)}")
    return [Reading(partial(rows, title), sheet=title) for title in chosen]


def _text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        return f"0:00:{cell.total_seconds():09.6f}"
    if isinstance(cell, float):
        return f"{cell:.17e}"  # in a form that cannot be taken for grouped thousands
    return "" if cell is None else str(cell)
