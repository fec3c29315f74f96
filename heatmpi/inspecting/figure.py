"""The channels of a data file, as they were understood: the figure of `heatmpi inspect`."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..arrays import Array
from ..plots.layout import PAGE_STYLE, StyledFigure
from ..plots.panels import GRID_OPACITY, TRUTH
from ..plots.sensors import spread
from ..plots.time_axis import format_time_axis
from ..plots.vessel.setup import Setup
from ..results.dates import Dates
from .inspection import Inspection

WIDTH = 14
"""The figure's width, in inches."""
MOST_TIMES = 2000
"""The most times drawn of one channel: more than a panel has pixels."""
MOST_LINES = 200
MOST_NAMES = 16
LONGEST_NAME = 34
GAP = 1.5
"""A channel has a gap where it steps by more than this many times its usual step."""
STATES = {"used": "#b9d3ea", "no reading": "white", "left out by the checks": TRUTH}
"""The colour of each state of a reading, the least important first. A pixel that covers several shows the last."""


def channels_figure(inspection: Inspection, setup: Setup | None = None) -> Figure:
    """A row for each quantity and series, under a vessel's section if its ``setup`` is given."""
    keys = [key for key in inspection.kept if inspection.channels(key)]
    height = 0.8 + 3.4 * max(len(keys), 1)
    figure = StyledFigure(PAGE_STYLE, WIDTH, height + (setup.height if setup else 0))
    if setup is None:
        _channels(figure, inspection, keys)
    else:
        above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=[setup.height, height]).flat
        setup.draw(above)
        _channels(below, inspection, keys)
    return figure


def setup_figure(setup: Setup) -> Figure:
    """A vessel's section alone, for a case without data."""
    figure = StyledFigure(PAGE_STYLE, WIDTH, setup.height)
    setup.draw(figure)
    return figure


def _channels(figure: Any, inspection: Inspection, keys: list[str]) -> None:
    """Draw each quantity's readings over time, and a map of those that are used, in a figure or subfigure."""
    source = inspection.data.source  # a file, or a phrase that names the first and the last of several
    figure.suptitle(Path(source).name if Path(source).is_file() else re.sub(r"\S*/", "", source), parse_math=False)
    for row, key in enumerate(keys):
        series_axes = figure.add_subplot(len(keys), 2, 2 * row + 1)
        _time_series(series_axes, inspection, key)
        _states(figure.add_subplot(len(keys), 2, 2 * row + 2, sharex=series_axes), inspection, key)
    handles = [Patch(facecolor=colour, edgecolor="grey", label=state) for state, colour in STATES.items()]
    figure.legend(handles=handles, loc="outside lower right", ncols=len(STATES), frameon=False)


def _colours(count: int) -> Array:
    """A colour for each channel. The map's palest end is left out, which would not show on white."""
    return colormaps["viridis"](np.linspace(0, 0.9, count))


def _time_series(axes: Axes, inspection: Inspection, key: str) -> None:
    """Draw the readings over time. Gaps are bridged, since sensors need not share their times; the map shows them."""
    time = inspection.data.time
    sensors = inspection.channels(key)
    shown = spread(len(sensors), MOST_LINES)
    lines = []
    for place in shown:
        values = inspection.kept[key][:, sensors[place]]
        rows = np.flatnonzero(np.isfinite(values))
        rows = rows[spread(len(rows), MOST_TIMES)] if len(rows) else rows
        times, values = time[rows], values[rows]
        if key in inspection.held and len(rows):
            times, values = np.r_[time[0], times[1:].repeat(2), time[-1]], values.repeat(2)
        lines.append(np.c_[times, values])
    axes.add_collection(LineCollection(lines, colors=_colours(len(sensors))[shown], linewidths=0.8))
    axes.autoscale()
    axes.set(ylabel=f"{key} [{inspection.unit(key)}]".removesuffix(" []"))
    format_time_axis(axes.xaxis, Dates.of_record(inspection.data), time, "s", name="time")
    axes.grid(alpha=GRID_OPACITY)


def _states(axes: Axes, inspection: Inspection, key: str) -> None:
    data = inspection.data
    sensors = inspection.channels(key)
    read = data.values(key)[:, sensors]
    kept = inspection.kept[key][:, sensors]
    firsts = spread(len(data.time), MOST_TIMES // 4)
    is_covered = np.column_stack([_covered(data.time, each, is_held=key in inspection.held) for each in kept.T])
    has_any = np.logical_or.reduceat(is_covered, firsts)
    has_fault = np.logical_or.reduceat(~np.isnan(read) & np.isnan(kept), firsts)
    state = np.where(has_fault, 2, np.where(has_any, 0, 1))

    time = data.time
    halfway = np.r_[time[0], (time[1:] + time[:-1]) / 2, time[-1]]
    edges = halfway[[*firsts, -1]]
    colours = ListedColormap(list(STATES.values()))
    axes.pcolormesh(edges, np.arange(len(sensors) + 1) - 0.5, state.T, cmap=colours, vmin=0, vmax=2, rasterized=True)

    places = spread(len(sensors), MOST_NAMES)
    names = [_short(data.channel(key, sensors[place])) for place in places]
    axes.set_yticks(places, names, fontsize=8, parse_math=False)
    for tick, colour in zip(axes.get_yticklabels(), _colours(len(sensors))[places], strict=True):
        tick.set_bbox({"facecolor": "none", "edgecolor": colour, "pad": 0.8})
    axes.invert_yaxis()
    format_time_axis(axes.xaxis, Dates.of_record(data), time, "s", name="time")


def _covered(time: Array, values: Array, *, is_held: bool) -> Array:
    """At which times a channel has a reading, or only waits for its next while others are read."""
    is_read = np.isfinite(values)
    own = time[is_read]
    if is_held or len(own) < 2:
        return is_read | (is_held and is_read.any())
    steps = np.diff(own)
    is_usual = np.r_[False, steps <= GAP * np.median(steps), False]
    return is_read | is_usual[own.searchsorted(time)]


def _short(name: str) -> str:
    """A channel's name, cut to its end if it is long, since long titles differ at their ends."""
    name = name.removeprefix("column ").removeprefix("variable ")
    return name if len(name) <= LONGEST_NAME else "..." + name[-LONGEST_NAME:]
