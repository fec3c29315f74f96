"""Runs gathered into one labelled netCDF file and one table, whatever their iterations, bases and grids."""

import csv
import io
import math
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..case.documents import parse_yaml
from ..errors import InputError
from ..storage.bundle import Bundle, Variable
from ..storage.files import check_writable, write_text

HISTORIES = ("objective", "gradient_norm", "step_length", "solves", "elapsed", "shape_error", "coefficient_error")
COLUMNS = {
    "status": "ok or failed",
    "final_shape_error": "shape error of the last iterate",
    "final_objective": "J of the last iterate",
    "misfit_ratio": "RMS residual over the noise",
    "iterations": "number of iterations",
    "seconds": "wall-clock time of the iterations",
    "n_t": "time steps of the last grid",
    "n_x": "nodes round the wall on the last grid",
    "stop_reason": "why the run stopped or failed",
    "warnings": "warnings of the run",
    "result": "result file",
    "log": "log file",
}
TEXT_COLUMNS = ("status", "stop_reason", "warnings", "result", "log")


@dataclass(frozen=True)
class Run:
    """What a summary keeps of one result: its row of `COLUMNS`, its histories and its case."""

    row: dict[str, Any]
    histories: dict[str, Variable] = field(default_factory=dict)
    case: str = ""

    @classmethod
    def read(cls, path: Path, log: str = "") -> "Run":
        record = Bundle.read(path, "result")
        attrs = record.attrs
        row = {
            "status": "ok",
            "final_shape_error": record["shape_error"][-1] if "shape_error" in record else math.nan,
            "final_objective": record["objective"][-1],
            "misfit_ratio": attrs["misfit_ratio"],
            "iterations": record["iteration"][-1],
            "seconds": record["elapsed"][-1],
            "n_t": attrs["grid_n_t"],
            "n_x": attrs["grid_n_x"],
            "stop_reason": attrs["stop_reason"],
            "warnings": " | ".join(attrs["warnings"].splitlines()),
            "result": str(path),
            "log": log,
        }
        return cls(row, {name: record.variables[name] for name in HISTORIES if name in record}, attrs["case"])

    @classmethod
    def failed(cls, reason: str, log: str) -> "Run":
        blank = {name: "" if name in TEXT_COLUMNS else math.nan for name in COLUMNS}
        return cls(blank | {"status": "failed", "stop_reason": reason, "log": log})


def _coordinate(values: list[Any]) -> Array:
    """Numbers if all the values are, else text."""
    numbers = all(isinstance(value, int | float) for value in values)
    return np.array(values if numbers else [str(value) for value in values])


def summarise(axes: dict[str, list[Any]], runs: list[Run], **attrs: Any) -> Bundle:
    """The runs at the product of the axes. Each axis is a dimension, with dots turned into underscores."""
    record = Bundle.new("summary", **attrs)
    names, shape = [key.replace(".", "_") for key in axes], [len(values) for values in axes.values()]
    for name, (key, values) in zip(names, axes.items(), strict=True):
        record.add(name, name, _coordinate(values), key, "")
    length = max((len(run.histories["objective"].values) for run in runs if run.histories), default=1)
    record.add("iteration", "iteration", np.arange(length), "iteration")
    for name in HISTORIES:
        found = {i: run.histories[name] for i, run in enumerate(runs) if name in run.histories}
        padded = np.full((len(runs), length), np.nan)
        for i, history in found.items():
            padded[i, : len(history.values)] = history.values
        units = {history.attrs["units"] for history in found.values()} or {"1"}
        long_name = next((history.attrs["long_name"] for history in found.values()), name.replace("_", " "))
        unit = units.pop() if len(units) == 1 else "mixed"
        record.add(name, " ".join([*names, "iteration"]), padded.reshape(*shape, length), long_name, unit)
    for name, long_name in COLUMNS.items():
        column = np.array([run.row[name] for run in runs], str if name in TEXT_COLUMNS else float).reshape(shape)
        unit = {"seconds": "s", "final_objective": record.units("objective")}.get(name, "1")
        record.add(name, " ".join(names), column, long_name, unit)
    return record


def points(axes: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """The swept values of each run."""
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def write_table(path: Path, labels: list[dict[str, Any]], runs: list[Run]) -> None:
    def cell(value: Any) -> Any:
        if isinstance(value, str):  # a spreadsheet would take these for formulas
            return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
        return "" if math.isnan(value) else value

    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow([*(key.replace(".", "_") for key in labels[0]), *COLUMNS])
    table.writerows(map(cell, [*label.values(), *run.row.values()]) for label, run in zip(labels, runs, strict=True))
    write_text(path, text.getvalue())


def _flat(document: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in document.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        elif value is not None:
            flat[prefix + key] = value if isinstance(value, int | float) else str(value)
    return flat


def compare(results: list[Path], output: Path) -> None:
    """`heatmpi compare`: one dimension ``run``, labelled by the files and by the settings that differ."""
    results, table = list(dict.fromkeys(results)), output.with_suffix(".csv") if output.name else output
    runs = [Run.read(path) for path in results]
    check_writable(output, *results)
    if table != output and table.is_file() and b"final_objective" not in table.read_bytes().partition(b"\n")[0]:
        raise InputError(f"the table beside the summary would overwrite {table}; choose another name")
    check_writable(table, *results)

    cases = [_flat(parse_yaml(run.case, str(path))) for run, path in zip(runs, results, strict=True)]
    columns = {key: [case.get(key, "") for case in cases] for key in dict.fromkeys(k for case in cases for k in case)}
    differing = {key: values for key, values in columns.items() if len(set(values)) > 1}
    record = summarise({"run": [str(path) for path in results]}, runs)
    record.coordinates = tuple(key.replace(".", "_") for key in differing)
    for name, (key, values) in zip(record.coordinates, differing.items(), strict=True):
        record.add(name, "run", _coordinate(values), key, "")
    if table != output:
        record.write(output)
    labels = [
        {"run": str(path)} | {key: values[i] for key, values in differing.items()} for i, path in enumerate(results)
    ]
    write_table(table, labels, runs)
    print(f"{output}: {len(runs)} runs, differing in {', '.join(differing) or 'no setting'}")
