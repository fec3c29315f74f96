"""Reading users' text, and writing files so that none is ever seen half-written."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import ComputeError, InputError

LARGEST_FILE = 2**31
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, largest: int = LARGEST_FILE) -> bytes:
    """The content of an input file."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is {'a folder' if path.is_dir() else 'not a regular file'}")
        if (size := path.stat().st_size) > largest:
            raise InputError(f"{path} has {size:,} bytes; the limit is {largest:,}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"cannot read {str(path)!r}: {error}") from None


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with plain line ends: by its byte-order mark, else as UTF-16, UTF-8 or Windows-1252."""
    marked = next((name for mark, name in MARKS if content.startswith(mark)), None)
    head = content[:200]
    if not (marked or encoding) and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(marked or encoding or "utf-8")
    except UnicodeError as error:
        if marked or encoding:
            raise InputError(f"{path} is not valid {marked or encoding} text: it may be truncated ({error})") from None
        text = content.decode("cp1252", "replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _temporary(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{os.getpid()}.part")


def check_writable(path: Path, *inputs: Path | None) -> None:
    """Make the output's folder and prove that it takes a file, before anything is computed."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"the output {path} is {'a folder' if path.is_dir() else 'not a regular file'}")
        if path.exists() and any(other and other.exists() and path.samefile(other) for other in inputs):
            raise InputError(f"the output {path} is also an input, which would be lost: choose another name")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            _temporary(path).write_bytes(b"\0")
        finally:
            with suppress(OSError):
                _temporary(path).unlink()
    except OSError as error:
        cause = f"{error.filename} is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write {path}: {cause}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name to write to, which replaces ``path`` once it is complete and on disk."""
    temporary = _temporary(path)
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise ComputeError(f"cannot write {path}: {error.strerror or error}. Any earlier file is untouched") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")
