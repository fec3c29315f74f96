"""The colour and the line of each group of runs. Within a summary, one colour always means one value of one key."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.lines import Line2D

from ...arrays import Array
from ...results.summary.comparison import Comparison, Point
from ...results.summary.rates import size_of
from .. import labels

FIXED_COLOURS = {"gauss-newton": "#0072b2", "lbfgs": "#d55e00", "corrected": "#009e73", "paper": "#cc79a7"}
"""The methods and the time rules have the same colour in every study. They are from Okabe and Ito's palette."""
CATEGORY_COLOURS = ("#882255", "#999933", "#332288", "#44aa99", "#ddaa33", "#aa4499", "#117733", "#88ccee")
"""The colours of other words. They are from Tol's muted palette, which the colour-blind can tell apart too."""
RAMPS = ("viridis", "copper", "cool")
RAMP_END = 0.85
"""The ordered colours of each key that is a number. Their ends would be too pale on white."""
PLAIN = "#333333"
LINES = (("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"), ((0, (6, 1, 1, 1, 1, 1)), "v"), ((0, (8, 3)), "P"))
"""The dashes and markers for what the colour does not tell apart. With more groups than these, all get the first."""
MOST_COLOUR_ENTRIES = 8
"""The most colours in a legend. Of more, it names an even selection."""


def is_numeric(comparison: Comparison, key: str) -> bool:
    """Whether a key's values have an order and a distance, so that a line may join them. Seeds have neither."""
    is_number = all(isinstance(value, int | float) for value in comparison.distinct(key))
    return (is_number and not key.endswith(".seed")) or size_of(comparison, key) is not None


def palette(comparison: Comparison) -> dict[str, dict[Any, Any]]:
    """The colour of each value of each key."""
    found: dict[str, dict[Any, Any]] = {}
    ramps = words = 0
    for key in comparison.keys:
        values = comparison.distinct(key)
        if all(value in FIXED_COLOURS for value in values):
            found[key] = {value: FIXED_COLOURS[value] for value in values}
        elif is_numeric(comparison, key) or words + len(values) > len(CATEGORY_COLOURS):
            ordered = values if isinstance(values[0], str) else sorted(values)
            shades = colormaps[RAMPS[ramps % len(RAMPS)]](np.linspace(0, RAMP_END, len(values)))
            found[key] = dict(zip(ordered, map(tuple, shades), strict=True))
            ramps += 1
        else:
            found[key] = dict(zip(values, CATEGORY_COLOURS[words:], strict=False))
            words += len(values)
    return found


class Styles:
    """The styles of the groups that differ in some ``keys``. One key sets the colour, and the rest set the line.

    A key whose values are words has the first claim to the colour.
    """

    def __init__(self, comparison: Comparison, keys: Sequence[str]) -> None:
        self._coloured, *self._dashed = sorted(keys, key=lambda key: is_numeric(comparison, key)) or [""]
        self._colours = palette(comparison).get(self._coloured, {})
        self._labels = comparison.labels.get(self._coloured, [])
        points = [group.point for group in comparison.groups(self._dashed)]
        self._points = points if len(points) <= len(LINES) else []

    def __call__(self, point: Point) -> dict[str, Any]:
        rest = {key: point[key] for key in self._dashed}
        linestyle, marker = LINES[self._points.index(rest) if self._points else 0]
        return {"color": self._colours.get(point.get(self._coloured), PLAIN), "linestyle": linestyle, "marker": marker}

    def legend(self, runs: Sequence[int] | None = None, **changes: Any) -> list[Artist]:
        """An entry for each colour of some ``runs``, and for each line. ``changes`` apply to the lines."""
        shown = self._labels if runs is None or not self._labels else [self._labels[run] for run in runs]
        colours = [(value, colour) for value, colour in self._colours.items() if value in shown]
        colours = colours[:: max(1, ceil(len(colours) / MOST_COLOUR_ENTRIES))]
        entries: list[Artist] = [
            Line2D([], [], color=colour, linewidth=3, label=labels.point_name({self._coloured: value}))
            for value, colour in colours
        ]
        for point, (linestyle, marker) in zip(self._points if self._dashed else [], LINES, strict=False):
            style: dict[str, Any] = {"color": PLAIN, "linestyle": linestyle, "marker": marker, "linewidth": 1}
            entries.append(Line2D([], [], label=labels.point_name(point), **style | changes))
        if self._dashed and not self._points:
            names = ", ".join(key.rpartition(".")[2] for key in self._dashed)
            entries.append(Line2D([], [], linestyle="", label=labels.plain(f"not told apart: {names}")))
        return entries


def line_of(style: dict[str, Any]) -> dict[str, Any]:
    """A style without its markers, which `mark` draws."""
    return style | {"marker": "", "linewidth": 1}


def mark(axes: Any, x: Any, y: Any, style: dict[str, Any], warns: Any) -> None:
    """Draw markers, hollow where a run ``warns``."""
    x, y, warns = np.asarray(x), np.asarray(y), np.asarray(warns, bool)
    for chosen, face in ((~warns, style["color"]), (warns, "white")):
        if chosen.any():
            axes.plot(x[chosen], y[chosen], **style | {"linestyle": "", "markerfacecolor": face, "zorder": 3})


def warning_entry(warns: Array) -> list[Artist]:
    """The legend's entry for hollow markers, if any run ``warns``."""
    hollow = Line2D([], [], color=PLAIN, linestyle="", marker="o", markerfacecolor="white", label="hollow: a run warns")
    return [hollow] if warns.any() else []
