"""Runs gathered into one labelled netCDF file, whatever their iterations, bases and grids."""

from itertools import product
from typing import Any

import numpy as np

from ...arrays import Array
from ...bundle import Bundle
from .comparison import SEED, Comparison, mean_and_std, variable_name
from .rates import rates_of
from .run import COLUMNS, HISTORIES, RECORD_SHARES, TEXT_COLUMNS, Run, length_unit, mixed_versions

POOLED = ("final_shape_error", "final_void_std", "band_coverage", "misfit_ratio", "grid_error", "iterations", "seconds")
"""The columns whose mean and standard deviation over the seeds are kept."""


def add_labels(summary: Bundle, key: str, values: list[Any], dimension: str) -> None:
    """A key's values along a dimension: numbers if all of them are, else text."""
    if not all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        values = [str(value) for value in values]
    summary.add(variable_name(key), dimension, values, long_name=key, units="")


def summarise(
    axes: dict[str, list[Any]], runs: list[Run], labels: dict[str, list[Any]] | None = None, **attrs: Any
) -> Bundle:
    """The runs at the product of the axes. Each axis is a dimension, with dots turned into underscores.

    If there is one axis, further ``labels`` may say how its runs differ.
    """
    summary = Bundle.new("summary", mixed_versions=mixed_versions(runs), **attrs)
    for key, values in axes.items():
        add_labels(summary, key, values, dimension=variable_name(key))
    dims = " ".join(variable_name(key) for key in axes)
    shape = [len(values) for values in axes.values()]
    for key, values in (labels or {}).items():
        add_labels(summary, key, values, dimension=dims)
        summary.coordinates += (variable_name(key),)

    lengths = [len(run.histories["objective"].values) for run in runs if run.histories]
    longest = max(lengths, default=1)
    summary.add("iteration", "iteration", np.arange(longest), long_name="iteration")
    for name in HISTORIES:
        padded = _padded_histories(name, runs, longest).reshape(*shape, longest)
        long_name, units = _describe_history(name, runs)
        summary.add(name, f"{dims} iteration", padded, long_name=long_name, units=units)

    column_units = {"seconds": "s", "final_objective": summary.units("objective"), "final_void_std": length_unit(runs)}
    for name, long_name in COLUMNS.items():
        dtype = str if name in TEXT_COLUMNS else float
        column = np.array([run.row[name] for run in runs], dtype).reshape(shape)
        summary.add(name, dims, column, long_name=long_name, units=column_units.get(name, "1"))

    over_time = np.reshape([run.error_over_time for run in runs], (*shape, len(RECORD_SHARES)))
    summary.add("record_share", "record_share", RECORD_SHARES, "time, as a share of the record's duration")
    summary.add("shape_error_over_time", f"{dims} record_share", over_time, "shape error of the last iterate by time")
    if SEED in axes:
        _add_pooled(summary, axis=list(axes).index(SEED))
    _add_rates(summary)
    return summary


def _add_pooled(summary: Bundle, axis: int) -> None:
    """Add the means and standard deviations over the seeds, which lie along this axis."""
    for name in (*POOLED, "shape_error_over_time"):
        dims, values, attrs = summary.variables[name]
        others = " ".join(np.delete(dims, axis))
        mean, std = mean_and_std(values, axis)
        summary.add(f"{name}_mean", others, mean, f"{attrs['long_name']}: mean over the seeds", attrs["units"])
        summary.add(f"{name}_std", others, std, f"{attrs['long_name']}: deviation among the seeds", attrs["units"])
    dims, status, _ = summary.variables["status"]
    summary.add("seeds", " ".join(np.delete(dims, axis)), (status == "ok").sum(axis), "seeds whose run finished")


def _add_rates(summary: Bundle) -> None:
    rates = rates_of(Comparison(summary))
    if not rates:
        return
    summary.add("rate", "fit", [each.rate for each in rates], "p in error ~ h^p; NaN if too few points allow none")
    summary.add("rate_std", "fit", [each.std for each in rates], "standard error of the rate")
    summary.add("rate_of", "fit", [each.column for each in rates], "the error that is fitted")
    summary.add("rate_against", "fit", [each.size.h for each in rates], "h")
    summary.add("rate_where", "fit", [each.where for each in rates], "the values of the other keys")
    summary.coordinates += ("rate_of", "rate_against", "rate_where")


def _padded_histories(name: str, runs: list[Run], length: int) -> Array:
    """One history of all runs, (runs, length): NaN after a run's last iteration, and for a run that lacks it."""
    padded = np.full((len(runs), length), np.nan)
    for row, run in enumerate(runs):
        if name in run.histories:
            values = run.histories[name].values
            padded[row, : len(values)] = values
    return padded


def _describe_history(name: str, runs: list[Run]) -> tuple[str, str]:
    """A history's long name and its unit, from the runs that have it."""
    found = [run.histories[name].attrs for run in runs if name in run.histories]
    if not found:
        return name.replace("_", " "), "1"
    first = found[0]
    same_unit = all(attrs["units"] == first["units"] for attrs in found)
    return first["long_name"], first["units"] if same_unit else "mixed"


def points(axes: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """The swept values of each run."""
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
