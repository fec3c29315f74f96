"""Data files that the tests hold in memory."""

from pathlib import Path
from unittest import mock

from heatmpi.case.schema import Case
from heatmpi.records import reading
from heatmpi.records.measurements import Measurements


def from_content(content: bytes, path: Path, case: Case) -> Measurements:
    """The readings, not yet screened, of a file at ``path`` with this content."""
    with mock.patch.object(reading, "read_bytes", return_value=content):
        return reading.read_measurements(path, case)
