"""`heatmpi status`: a lining's state as a few lines or as JSON, and as an exit status."""

import json
import sys
from datetime import UTC, datetime
from pathlib import Path

from .document import document
from .facts import Status
from .words import Words

EXIT_ALARM = 3


def print_status(result: Path, *, as_json: bool) -> int:
    """Print the status of a result file, and return the exit status."""
    status, now = Status.read(result), datetime.now(UTC)
    if as_json:
        print(json.dumps(document(status, now), indent=2, allow_nan=False))
    else:
        print(_printable(_text(status, now)))
    return EXIT_ALARM if status.alarm else 0


def _text(status: Status, now: datetime) -> str:
    lines = Words(status).lines(now) + [("warning", warning) for warning in status.warnings]
    width = max(len(topic) for topic, _ in lines) + len(":")
    return "\n".join(f"{topic + ':':{width}} {text}" for topic, text in lines)


def _printable(text: str) -> str:
    """The text as standard output can encode it. A scheduler's may take ASCII only."""
    encoding = sys.stdout.encoding or "utf-8"
    if not "±°".encode(encoding, errors="ignore"):
        text = text.replace("±", "+/-").replace("°", " deg")
    return text.encode(encoding, errors="replace").decode(encoding)
