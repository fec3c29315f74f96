"""Panels of a slab: its thickness over time, and a cut through it."""

from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from . import labels, panels
from .layout import Panel, Panels, on_axes
from .view import View
from .watch.styles import DEPOSIT

HEIGHT = 4.3
CURVE_TIMES = 600
"""The most times in a curve: about one for each pixel or two of a panel's width."""
HEADROOM = 1.08
"""How far the axes reach beyond the greatest thickness, so that no line lies on the frame."""
BODY = "#e4e4e4"
LAYERS = ("#d9dde3", "#efe3cd", "#d8e6d5", "#ecd9d9", "#e2dbec")
"""The layers' colours, pale enough for curves to stand out on them. More layers take them in turn."""
NAME_SPACING = 0.055
"""The least distance between two layers' names, as a share of the axes' height."""


def panels_of(view: View) -> Panels:
    """The thickness, and the credible interval magnified, since that is often thinner than the line."""
    found = {"void": Panel(partial(_thickness_panel, view=view), thirds=2, height=HEIGHT, column_height=3.0)}
    if view.has_intervals or view.has_truth:
        found["uncertainty"] = on_axes(_deviations, view, height=HEIGHT)
    return found


def _thickness_panel(part: Any, view: View) -> None:
    axes = part.subplots()
    thickness(axes, view)
    axes.set_title(f"thickness, at the end {describe(view, -1)}")
    panels.legend(part, [view])


def describe(view: View, index: int) -> str:
    """The thickness at one time as text, with the half width of its credible interval."""
    half_width = panels.BAND * view.thickness_std(index)[0] if view.has_intervals else 0
    return view.with_unit(labels.plus_minus(view.thickness(index)[0], half_width))


def thickness(axes: Axes, view: View) -> None:
    """Draw the thickness over time, with its 95% credible interval, the truth, the layers and the sensors' depths."""
    indices = view.spaced(CURVE_TIMES)
    clock = view.clock[indices]
    recovered = view.thickness(indices)[:, 0]
    if view.has_intervals:
        half_width = panels.BAND * view.thickness_std(indices)[:, 0]
        axes.fill_between(clock, recovered - half_width, recovered + half_width, **panels.INTERVAL_STYLE)
    axes.plot(clock, recovered, **panels.VOID_STYLE)
    if view.has_truth:
        axes.plot(clock, view.true_slab_thickness(indices), **panels.TRUTH_STYLE)
    for depth in np.unique(view.depths):
        axes.axhline(depth, **panels.DEPTH_STYLE)

    reach = _reach(view)
    for colour, (_, start, end) in zip(cycle(LAYERS), view.layers()):
        axes.fill_between(clock, start, recovered.clip(start, end), color=colour, linewidth=0, zorder=0)
    if view.case.body.deposit and "remaining" in view.result:
        axes.fill_between(clock, view.result["remaining"][indices, 0] * view.scale, recovered, zorder=0, **DEPOSIT)
    name_layers(axes, view, reach)
    axes.set(xlim=(clock[0], clock[-1]))
    view.time_axis(axes.xaxis)
    axes.set(ylabel=view.label("thickness"), ylim=((1 - HEADROOM) * reach / 2, reach))


def name_layers(axes: Axes, view: View, reach: float) -> None:
    """Write each layer's name beside the axes, whose depths go up to ``reach``. Thin layers' names are moved apart."""
    layers = [(name, (start + min(end, reach)) / 2) for name, start, end in view.layers() if start < reach]
    if not layers:
        return
    names, middles = zip(*layers, strict=True)
    offsets = NAME_SPACING * reach * np.arange(len(names))
    beside = axes.secondary_yaxis("right")
    beside.set_ticks(
        np.maximum.accumulate(middles - offsets) + offsets, [labels.plain(name) for name in names], fontsize="small"
    )
    beside.tick_params(length=0)


def _reach(view: View) -> float:
    """A depth beyond all that is drawn. A credible interval is cut off at the slab's greatest thickness."""
    indices = view.spaced(CURVE_TIMES)
    deepest = view.thickness(indices)
    if view.has_intervals:
        deepest = deepest + panels.BAND * view.thickness_std(indices)
    reach = min(deepest.max(), view.size)
    if view.has_truth:
        reach = max(reach, view.true_slab_thickness(indices).max())
    return HEADROOM * float(reach)


def _deviations(axes: Axes, view: View) -> None:
    indices = view.spaced(CURVE_TIMES)
    clock = view.clock[indices]
    if view.has_intervals:
        half_width = panels.BAND * view.thickness_std(indices)[:, 0]
        axes.fill_between(clock, -half_width, half_width, **panels.INTERVAL_STYLE)
    axes.axhline(0, **panels.VOID_STYLE)
    if view.has_truth:
        error = view.true_slab_thickness(indices) - view.thickness(indices)[:, 0]
        axes.plot(clock, error, **panels.TRUTH_STYLE)
    axes.set(title="magnified about the recovered thickness", ylabel=view.label("difference"))
    axes.set(xlim=(clock[0], clock[-1]))
    view.time_axis(axes.xaxis)


def cut(axes: Axes, view: View, index: int) -> None:
    """Draw a cut through the slab at one time, with the wall at the bottom, to the scale of `thickness` beside it."""
    recovered = view.thickness(index)[0]
    axes.axhspan(0, recovered, color=BODY, linewidth=0)
    for colour, (_, start, end) in zip(cycle(LAYERS), view.layers()):
        axes.axhspan(start, np.clip(recovered, start, end), color=colour, linewidth=0)
    axes.axhline(0, color=panels.WALL, linewidth=1)
    if view.has_intervals:
        half_width = panels.BAND * view.thickness_std(index)[0]
        axes.axhspan(recovered - half_width, recovered + half_width, **panels.INTERVAL_STYLE)
    axes.axhline(recovered, **panels.VOID_STYLE)
    if view.has_truth:
        axes.axhline(view.true_slab_thickness([index])[0], **panels.TRUTH_STYLE)
    for depth in np.unique(view.depths):
        axes.axhline(depth, **panels.DEPTH_STYLE)
    axes.set_xticks([])
