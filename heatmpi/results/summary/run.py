"""What a summary keeps of one result."""

import math
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...bundle import Variable
from ..accuracy import distances_from_truth, errors_over_time, nearest_truths
from ..estimates import Estimate, estimates_of
from ..intervals import BAND
from ..stored import Stored

HISTORIES = ("objective", "gradient_norm", "step_length", "solves", "elapsed", "shape_error", "coefficient_error")
COLUMNS = {
    "status": "ok or failed",
    "final_shape_error": "shape error of the last iterate",
    "final_objective": "J of the last iterate",
    "misfit_ratio": "RMS residual over the noise",
    "final_void_std": "RMS standard deviation of the void's points",
    "band_coverage": "share of the void's points whose 95% band holds the truth",
    "iterations": "number of iterations",
    "seconds": "wall-clock time of the iterations",
    "n_t": "time steps of the last grid",
    "n_x": "nodes round the wall on the last grid",
    "stop_reason": "why the run stopped or failed",
    "warnings": "warnings of the run",
    "result": "result file",
    "log": "log file",
    "voids": "number of voids",
    "version": "version of heatmpi that made the result",
    "grid_error": "estimated relative error of the readings on the last grid",
}
TEXT_COLUMNS = ("status", "stop_reason", "warnings", "result", "log", "version")
RECORD_SHARES = np.linspace(0, 1, 51)
"""The shares of a record's duration at which the shape error is kept, so that records of any length compare."""
POINTS_AT_ONCE = 200_000
"""The number of a void's points that are compared with the truth at once, which bounds the memory."""


def _rms_std(stored: Stored) -> float:
    result = stored.result
    if "void_std" not in result or not stored.voids:
        return math.nan
    return float(np.sqrt(np.mean(result["void_std"][_counted(stored)] ** 2)))


def _counted(stored: Stored) -> Array:
    """The mask (times, nodes) of the void's points that mean something: all but those beyond an outline."""
    return stored.result.get("void_in_outline", np.ones(stored.result["void_std"].shape)) > 0


def _interval_coverage(stored: Stored) -> float:
    """The share of the void's points that lie within `BAND` standard deviations of the truth."""
    result, scaled, times = stored.result, stored.scaled, stored.times
    if "void_std" not in result or "shape_error" not in result:
        return math.nan
    std = result["void_std"]
    span = 1 + POINTS_AT_ONCE // std.shape[1]
    points = scaled.from_metres(result["void_points"])
    truths = nearest_truths(scaled, times, points, stored.voids)
    covered, counted = 0, _counted(stored)
    for start in range(0, len(times), span):
        some = slice(start, start + span)
        distances, _ = distances_from_truth(scaled, times[some], points[some], truths)
        covered += int(np.count_nonzero((abs(distances) * scaled.length <= BAND * std[some]) & counted[some]))
    return covered / counted.sum()


def _error_over_time(stored: Stored) -> Array:
    """The shape error at the `RECORD_SHARES`; NaN without a truth."""
    if "shape_error" not in stored.result:
        return math.nan * RECORD_SHARES
    times = stored.times
    wanted = times[0] + RECORD_SHARES * (times[-1] - times[0])
    after = times.searchsorted(wanted).clip(1, len(times) - 1)
    indices = np.union1d(after - 1, after)
    return np.interp(wanted, times[indices], errors_over_time(stored, indices.tolist()))


@dataclass(frozen=True)
class Run:
    """What a summary keeps of one result: its row of `COLUMNS`, its histories, its case and its estimates."""

    row: dict[str, Any]
    histories: dict[str, Variable] = field(default_factory=dict)
    case: str = ""
    length_unit: str = ""
    estimates: list[Estimate] = field(default_factory=list)
    limiting_uncertainty: str = ""
    error_over_time: Array = field(default_factory=lambda: math.nan * RECORD_SHARES)

    @property
    def ok(self) -> bool:
        return self.row["status"] == "ok"

    @classmethod
    def read(cls, path: Path, log: str = "") -> "Run":
        return cls.of(Stored.read(path), log)

    @classmethod
    def of(cls, stored: Stored, log: str = "") -> "Run":
        result = stored.result
        attrs = result.attrs
        row = {
            "status": "ok",
            "final_shape_error": result["shape_error"][-1] if "shape_error" in result else math.nan,
            "final_objective": result["objective"][-1],
            "misfit_ratio": attrs["misfit_ratio"],
            "final_void_std": _rms_std(stored),
            "band_coverage": _interval_coverage(stored),
            "iterations": result["iteration"][-1],
            "seconds": result["elapsed"][-1],
            "n_t": attrs["grid_n_t"],
            "n_x": attrs["grid_n_x"],
            "stop_reason": attrs["stop_reason"],
            "warnings": " | ".join(attrs["warnings"].splitlines()),
            "result": stored.name,
            "log": log,
            "voids": stored.voids,
            "version": str(attrs["heatmpi_version"]),
            "grid_error": attrs.get("grid_error", math.nan),
        }
        histories = {name: result.variables[name] for name in HISTORIES if name in result}
        return cls(
            row=row,
            histories=histories,
            case=attrs["case"],
            length_unit=result.units("void_points"),
            estimates=estimates_of(result),
            limiting_uncertainty=attrs.get("limiting_uncertainty", ""),
            error_over_time=_error_over_time(stored),
        )

    @classmethod
    def failed(cls, reason: str, log: str) -> "Run":
        blank = {name: "" if name in TEXT_COLUMNS else math.nan for name in COLUMNS}
        return cls(blank | {"status": "failed", "stop_reason": reason, "log": log})


def mixed_versions(runs: list[Run]) -> str:
    """A warning, if the runs that finished were made by different versions of heatmpi; else empty."""
    counts = Counter(run.row["version"] for run in runs if run.ok)
    if len(counts) < 2:
        return ""
    versions = ", ".join(f"{count} by {version}" for version, count in sorted(counts.items()))
    return (
        f"these results were made by different versions of heatmpi ({versions}), which may be why they differ. "
        "Run them again with one version; in a study, 'snakemake --forceall' does that"
    )


def length_unit(runs: list[Run]) -> str:
    """The unit of length of the runs that finished, or "mixed" if they differ."""
    units = {run.length_unit for run in runs if run.ok}
    if len(units) > 1:
        return "mixed"
    return units.pop() if units else "1"
