"""The estimated constants and sensors' errors, and what each adds to the void's variance. Sizes are in inches."""

import math
import textwrap
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from ..results.estimates import Estimate, estimates_of
from . import labels, panels, sensors
from .layout import Panels, is_column, legend_below, on_axes
from .view import View

DEVIATIONS = 2
"""Bars and written numbers reach this many standard deviations to either side."""
SURPRISING_FROM = 3
"""An estimate this many stated deviations away contradicts the case."""
STATED = "#8a8a8a"
SURPRISE = "#b91c1c"
PAIR_GAP = 0.14
"""An estimate and its stated value lie this share of a line above and below it."""
LINE_HEIGHT = 0.4
FRAME_HEIGHT = 1.3
"""The heights of the line of one constant or source, and of the title, ticks and legend round those lines."""
COLUMN_SHARE = 0.75
"""The share of those heights that a column needs, with its smaller font."""
NAME_LETTERS = {True: 24, False: 36}
"""A longer name of a constant or a source is broken into lines, by whether it stands in a column."""
NEGLIGIBLE = 0.005
"""Sources with a smaller share of the void's variance, which would read 0%, are drawn as one."""


class SensorError(NamedTuple):
    variable: str
    title: str
    perfect: float
    """The variable's value for a sensor without this error."""


SENSOR_ERRORS = (
    SensorError("sensor_gain", "gain", 1),
    SensorError("sensor_offset", "offset", 0),
    SensorError("sensor_response_time", "response time", 0),
    SensorError("sensor_depth", "depth less stated", 0),
)


def panels_of(view: View) -> Panels:
    """The panels of the estimates; none for a result without any."""
    found = {}
    if constants := estimates_of(view.result):
        found["constants"] = on_axes(_constants, constants, thirds=2, **_room_for(len(constants)))
    if "band_share" in view.result:
        found["budget"] = on_axes(_shares, view, **_room_for(len(_budget(view))))
    for error in SENSOR_ERRORS:
        if _is_estimated(view, error):
            found[error.variable.replace("_", "-")] = on_axes(_sensor_panel, view, error)
    return found


def _room_for(lines: int) -> dict[str, float]:
    height = FRAME_HEIGHT + LINE_HEIGHT * lines
    return {"height": height, "column_height": COLUMN_SHARE * height}


def interval(value: float, std: float, like: float = 0) -> str:
    return labels.plus_minus(value, DEVIATIONS * std, like)


def is_surprising(estimate: Estimate) -> bool:
    return abs(estimate.deviation) > SURPRISING_FROM


def _constants(axes: Axes, constants: list[Estimate]) -> None:
    """Draw a line for each constant, on which the stated value is 0 and its standard deviation 1."""
    for line, estimate in enumerate(constants):
        if math.isnan(estimate.deviation):
            continue
        colour = SURPRISE if is_surprising(estimate) else panels.VOID
        reach = DEVIATIONS * estimate.std / estimate.stated_std
        axes.errorbar(estimate.deviation, line - PAIR_GAP, xerr=reach, fmt="o", color=colour, capsize=3, markersize=4)
        axes.errorbar(0, line + PAIR_GAP, xerr=DEVIATIONS, fmt="s", color=STATED, capsize=3, markersize=4)
    _name_lines(axes, [estimate.key for estimate in constants])
    if not is_column(axes.figure):
        numbers = axes.secondary_yaxis("right")
        numbers.set_ticks(range(len(constants)), [_in_words(estimate) for estimate in constants], fontsize="small")
        numbers.tick_params(length=0)

    axes.set(xlabel="(value - stated) / stated std")
    axes.set_title(f"constants ± {DEVIATIONS} std", loc="left")
    handles = [
        Line2D([], [], color=panels.VOID, marker="o", markersize=4, label="estimated"),
        Line2D([], [], color=STATED, marker="s", markersize=4, label="stated"),
    ]
    legend_below(axes.figure, handles)


def _in_words(estimate: Estimate) -> str:
    found = interval(estimate.value, estimate.std, like=estimate.stated)
    stated = interval(estimate.stated, estimate.stated_std)
    return f"{found} {labels.plain(labels.unit(estimate.unit))}\nstated {stated}"


def _name_lines(axes: Axes, names: list[str]) -> None:
    """Label a panel's lines with the names, from the top down."""
    letters = NAME_LETTERS[is_column(axes.figure)]
    axes.set_yticks(range(len(names)), [_in_lines(labels.plain(name), letters) for name in names], fontsize="small")
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="x", alpha=panels.GRID_OPACITY)
    axes.set_axisbelow(True)


def _in_lines(name: str, letters: int) -> str:
    """A name broken at its spaces, or a case key after its dots."""
    if len(name) <= letters:
        return name
    return textwrap.fill(name.replace(".", ". "), letters, break_long_words=False).replace(". ", ".")


def _budget(view: View) -> dict[str, float]:
    """The shares of the void's variance by source, the largest first."""
    shares = np.nan_to_num(view.result["band_share"])
    ranked = {str(view.result["source"][index]): float(shares[index]) for index in np.argsort(-shares, kind="stable")}
    small = [source for source, share in ranked.items() if share < NEGLIGIBLE]
    if len(small) > 1:
        ranked[f"{len(small)} other sources"] = sum(ranked.pop(source) for source in small)
    return ranked


def _shares(axes: Axes, view: View) -> None:
    budget = _budget(view)
    sources = list(budget)
    limiting = view.result.attrs.get("limiting_uncertainty")
    colours = [panels.VOID if source == limiting else panels.SOLID_VOID for source in sources]
    bars = axes.barh(range(len(sources)), list(budget.values()), height=0.6, color=colours)
    axes.bar_label(bars, fmt="{:z.0%}", padding=3, fontsize="small")
    _name_lines(axes, sources)
    if limiting in sources:
        handle = Patch(color=panels.VOID, label="the largest that better measuring can reduce")
        legend_below(axes.figure, [handle])
    axes.set(title="what limits the band", xlabel="share of the void's variance")
    axes.set(xlim=(0, 1.15), xticks=[0, 0.5, 1])  # with room for the label of a full bar
    axes.xaxis.set_major_formatter(PercentFormatter(xmax=1))


def _is_estimated(view: View, error: SensorError) -> bool:
    return error.variable in view.result and bool(np.isfinite(view.result[error.variable]).any())


def _sensor_panel(axes: Axes, view: View, error: SensorError) -> None:
    values = view.result[error.variable]
    std = view.result[f"{error.variable}_std"]
    unit = view.result.units(error.variable)
    if error.variable == "sensor_depth":
        values = values * view.scale - view.depths
        std = std * view.scale
        unit = view.unit

    estimated = sensors.in_order(view, np.isfinite(values))
    places = np.arange(len(estimated))
    bars = DEVIATIONS * std[estimated]
    axes.axhline(error.perfect, color=STATED, linewidth=1)
    axes.errorbar(places, values[estimated], yerr=bars, fmt="o", color=panels.VOID, markersize=3, linewidth=1)
    sensors.name_ticks(axes.xaxis, view, estimated)
    for label in axes.get_xticklabels():
        label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor")
    axes.set_title(f"the sensors' errors ± {DEVIATIONS} std")
    axes.set(ylabel=view.label(error.title, unit), xlim=(-0.5, len(places) - 0.5))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(axis="y", alpha=panels.GRID_OPACITY)
