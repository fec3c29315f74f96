"""A text file as numbered rows of cells. Which of its cuts is meant is settled by where its header is found."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from operator import methodcaller
from pathlib import Path

from ... import memory
from ...errors import InputError
from ...files import decode

MOST_ROWS = 20_000_000
DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
MEMORY_PER_TEXT_BYTE = 8
"""The memory needed for each byte of text. Each cell becomes a Python string, many times larger than its text."""
PIECE = 2**16
"""The characters that are split into lines together."""
FIRST_LINES = 50
"""The number of leading lines that are examined to see whether whole lines are in quotes."""
WRAPPED = re.compile(r'"((?:[^"]|"")*[,;\t](?:[^"]|"")*)"[,;\t]*')
"""A line that a spreadsheet took for one cell, and so put into quotes as it saved the file."""
WORD = re.compile(r'"[^"]*"|\S+(?: +[\[(][^\])]*[\])])?')
PHRASE = re.compile(r"\S[^()]*\((?:[^()]|\([^()]*\))*\)(?:, [^:,()]+: (?:\([^()]*\)|\S+)|, [^:,()]*? \d+\b)*|\S.*")
"""A title that ends with its unit, or goes on as in 'Temperature (K), Point: 3' or '..., Point Probe 3'."""
DATE_AND_TIME = re.compile(r"\d+[-/.]\d+[-/.]\d+ \d+:\S+(?: [AP]M)?|\S+")

Row = tuple[int, list[str]]
Rows = Iterator[Row]


@dataclass(frozen=True)
class Cut:
    """One way to divide a file into cells: a delimiter of a text file, or a sheet of a workbook."""

    rows: Callable[[], Rows]
    delimiter: str = ""
    sheet: str = ""
    unterminated: bool = False
    """Whether the last line has no line end, so that the file may have been cut off within it."""


def cuts_of_text(content: bytes, path: Path, encoding: str | None) -> list[Cut]:
    """The ways to divide a text file into cells, the likeliest first."""
    text = _text(content, path, encoding)
    unterminated = bool(text[text.rfind("\n") + 1 :].strip())

    def cut(delimiter: str, split: Callable[[str], list[str]]) -> Cut:
        return Cut(partial(_rows, text, split), delimiter, unterminated=unterminated)

    marks = [delimiter for delimiter in DELIMITERS if delimiter != " "]
    cuts = [cut(mark, partial(_delimited, mark) if '"' in text else methodcaller("split", mark)) for mark in marks]
    if any(WRAPPED.fullmatch(line) for line in next(_pieces(text))[:FIRST_LINES]):
        cuts += [cut(mark, partial(_unwrapped, mark)) for mark in marks]
    return [*cuts, cut(" ", _words), cut(" ", _phrases)]


def _text(content: bytes, path: Path, encoding: str | None) -> str:
    memory.require(MEMORY_PER_TEXT_BYTE * len(content), f"reading {path}")
    text = decode(content, path, encoding)
    if not text.strip():
        raise InputError(f"{path} is empty")
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise InputError(f"{path}, row {line}: not text; the file is binary, or truncated and padded with zeros")
    if (count := text.count("\n")) > MOST_ROWS:
        raise InputError(f"{path} has {count:,} rows; the limit is {MOST_ROWS:,}")
    return text


def _pieces(text: str) -> Iterator[list[str]]:
    """The lines of a text, a piece at a time, since a list of them all takes three times the text's memory."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + PIECE) + 1 or len(text)
        yield text[start:stop].removesuffix("\n").split("\n")
        start = stop


def _rows(text: str, split: Callable[[str], list[str]]) -> Rows:
    """The numbered rows of cells. Each line is one row, so a stray quote cannot swallow the lines after it."""
    return enumerate(map(split, chain.from_iterable(_pieces(text))), 1)


def _delimited(delimiter: str, line: str) -> list[str]:
    if '"' in line:
        with suppress(csv.Error):  # a stray quote has made a cell too long
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def _unwrapped(delimiter: str, line: str) -> list[str]:
    wrapped = WRAPPED.fullmatch(line)
    return _delimited(delimiter, wrapped[1].replace('""', '"') if wrapped else line)


def _words(line: str) -> list[str]:
    """The cells between spaces. A bracketed unit stays with its name, and a line with other delimiters is one cell."""
    if re.search(r"[;|]|,\D", re.sub(r'"[^"]*"', "_", line)):
        return [line]
    listed = re.fullmatch(r'\s*\((".*")\)\s*', line)  # Fluent's titles are a list, in brackets
    words = WORD.findall(listed[1] if listed else re.sub("^([#%]) +", r"\1", line))
    return [word.strip('"') for word in words] or [line]


def _phrases(line: str) -> list[str]:
    """The cells between spaces, where titles may hold spaces: those end at a wider space, or after their unit."""
    if re.match(r"\s*[-+.]?\d", line):
        return DATE_AND_TIME.findall(line)
    pieces = re.split(r"\s{2,}|\t", re.sub(r"^\s*([#%]) +", r"\1", line).strip())
    return [phrase for piece in pieces for phrase in PHRASE.findall(piece)] or [line]
