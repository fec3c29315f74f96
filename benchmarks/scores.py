"""One `heatmpi invert` of a case that knows its truth: what it cost, and how near it came."""

import math
import sys
import textwrap
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Lock
from typing import Any

from heatmpi.bundle import Bundle
from heatmpi.results.summary.run import Run

from .tools import BIN, Bench

GOOD_FIT = 1.1
"""A `misfit_ratio` below this explains the record down to its noise."""
GROWTH_NOTICE = "the default basis is too small"
"""The start of a warning that only says what the run did, and so warns of no bad fit."""
WARNING_START = 70
"""Characters, which tell the warnings apart and fit a table's cell."""
_READING = Lock()
"""Threads score their runs side by side, but netCDF's library crashes if two of them are in it at once."""


@dataclass(frozen=True)
class Score:
    """A command that failed has no ``result``, NaN for each figure, and its last message as its ``warning``."""

    warning: str
    result: Path | None = None
    basis: str = ""
    error: float = math.nan
    misfit_ratio: float = math.nan
    coverage: float = math.nan
    voids: float = math.nan
    seconds: float = math.nan
    megabytes: float = math.nan

    @property
    def fits(self) -> bool:
        return self.misfit_ratio < GOOD_FIT

    @property
    def warning_start(self) -> str:
        text = self.warning.replace("|", "/")  # a bar would end the table's cell
        return textwrap.shorten(text, WARNING_START, placeholder=" ...")


def invert(bench: Bench, case_file: Path, name: str, *settings: str, reuse: bool = False) -> Score:
    """The result stays in the cache as results/``name``.nc, to be looked at.

    With ``reuse``, one that is there already is scored instead, and has no time or memory.
    """
    result = bench.cache / "results" / f"{name}.nc"
    result.parent.mkdir(parents=True, exist_ok=True)
    if reuse and result.exists():
        return _scored(result)
    result.unlink(missing_ok=True)
    options = [part for setting in (*settings, *bench.settings) for part in ("--set", setting)]
    try:
        seconds, megabytes = bench.command(BIN / "heatmpi", "invert", case_file, *options, "-o", result)
    except RuntimeError as failure:
        last_message = str(failure).strip().rpartition("\n")[2]
        print(f"{name}: failed: {last_message}", file=sys.stderr, flush=True)
        return Score(warning=f"failed: {last_message}")

    score = replace(_scored(result), seconds=seconds, megabytes=megabytes)
    figures = f"{score.voids} voids, error {score.error:.2%}, misfit ratio {score.misfit_ratio:.3f}"
    print(f"{name}: {figures}, {seconds:.0f} s", file=sys.stderr, flush=True)
    return score


def _scored(result: Path) -> Score:
    with _READING:
        row = Run.read(result).row
        attrs = Bundle.read(result, "result").attrs
    warnings = [line for line in attrs["warnings"].splitlines() if not line.startswith(GROWTH_NOTICE)]
    return Score(
        warning=" ".join(warnings),
        result=result,
        basis=_basis(attrs),
        error=row["final_shape_error"],
        misfit_ratio=row["misfit_ratio"],
        coverage=row["band_coverage"],
        voids=row["voids"],
    )


def _basis(attrs: dict[str, Any]) -> str:
    """Such as "n_k 6, n_l 40, splines"."""
    parts = [f"{name} {attrs[name]}" for name in ("n_k", "n_l") if name in attrs]
    if "time_basis" in attrs:
        parts.append(attrs["time_basis"])
    return ", ".join(parts)


def cell(value: float, style: str) -> str:
    """Empty for a figure that a failed command lacks."""
    return "" if math.isnan(value) else format(value, style)
