"""A summary's runs and rates as CSV files, in which users' text is never taken for a formula."""

import csv
import io
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...files import write_text
from .comparison import Point, variable_name
from .rates import Rate
from .run import COLUMNS, Run

FORMULA_STARTS = ("=", "+", "-", "@")
"""A spreadsheet takes text that starts with one of these for a formula."""
RATE_DECIMALS = 3


def write_runs(path: Path, labels: list[Point], runs: list[Run]) -> None:
    """Write a row for each run: its labels, then its `COLUMNS`."""
    rows = ([*label.values(), *run.row.values()] for label, run in zip(labels, runs, strict=True))
    _write(path, [*map(variable_name, labels[0]), *COLUMNS], rows)


def write_rates(path: Path, rates: list[Rate]) -> None:
    """Write a row for each rate. The keys that are held have a column each."""
    held = list(dict.fromkeys(key for each in rates for key in each.held))

    def row(fit: Rate) -> list[Any]:
        values = [fit.held.get(key, "") for key in held]
        rate = [round(each, RATE_DECIMALS) + 0.0 for each in (fit.rate, fit.std)]
        return [fit.column, fit.size.h, *values, *rate, fit.points, fit.seeds, fit.warned, fit.note]

    header = ["error", "against", *map(variable_name, held), "rate", "rate_std", "points", "seeds", "warned", "note"]
    _write(path, header, map(row, rates))


def _write(path: Path, header: list[str], rows: Iterable[list[Any]]) -> None:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(header)
    table.writerows([_cell(value) for value in row] for row in rows)
    write_text(path, text.getvalue())


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return "" if math.isnan(value) else value
    return "'" + value if value.lstrip().startswith(FORMULA_STARTS) else value
