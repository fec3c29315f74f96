"""The files that ``data.file`` stands for: one, a list, or a pattern such as exports/*.csv."""

import re
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from .data import Data

WILDCARD = re.compile(r"[*?\[]")
HIDDEN = (".", "~$")
"""The beginnings of names that no pattern matches: hidden files, and the locks of spreadsheet programs."""


def file_names(settings: Data) -> list[str]:
    """The names and patterns in ``data.file``."""
    return [settings.file] if isinstance(settings.file, str) else settings.file or []


def data_files(settings: Data) -> list[Path]:
    """Each file of the record once. The matches of a pattern are in the order of their names."""
    return list(dict.fromkeys(path for name in file_names(settings) for path in matches(Path(name))))


def existing_files(settings: Data) -> list[Path]:
    """The `data_files`, without complaint about a pattern that matches none: other data may take their place."""
    with suppress(InputError):
        return data_files(settings)
    return []


def matches(pattern: Path) -> list[Path]:
    """The files that match. A file or a folder that exists is taken as it is spelt, whatever its name holds."""
    if not WILDCARD.search(str(pattern)) or pattern.exists():
        return [pattern]
    folder = next(parent for parent in pattern.parents if parent.exists())
    within = str(pattern.relative_to(folder))
    if not WILDCARD.search(within):
        return [pattern]
    try:
        found = [path for path in folder.glob(within) if path.is_file() and not path.name.startswith(HIDDEN)]
    except ValueError as error:
        raise InputError(f"data.file: {pattern} is no pattern: {error}") from None
    if not found:
        raise InputError(f"data.file: no file matches {pattern}")
    return sorted(found)
