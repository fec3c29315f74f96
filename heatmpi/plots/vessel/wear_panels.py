"""Charts of a vessel's thickness and wear along its profile, and over time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...arrays import Array
from .. import labels, lining, panels
from ..layout import Panels, legend_below, on_axes
from ..view import View
from . import drawing
from .wear import Wear

HEIGHT = 3.7
"""The height of a row, in inches."""
TRUE_TIMES = 30
"""The most times at which the truth is drawn in a history."""
ALONG = "distance along the last profile"


def panels_of(wear: Wear) -> Panels:
    """Charts along the profile, and over time if the profile moves. A body within its void has no thickness."""
    view, has_thickness = wear.profiles.view, wear.profiles.geometry.is_inside
    charts = {"thickness": _thickness} if has_thickness else {}
    if wear.has_changed:
        charts["loss"] = _loss
    elif view.has_intervals or view.has_true_radius:
        charts["uncertainty"] = _magnified
    if wear.moves:
        charts |= {"wear": _loss_map, "loss-history": _loss_history}
    if wear.moves and has_thickness:
        charts["thickness-history"] = _thickness_history
    return {name: on_axes(chart, view, wear, height=HEIGHT) for name, chart in charts.items()}


def _half_widths(wear: Wear, variable: str) -> Array:
    """The half widths (times, points) of the band, from one of the result's deviations; 0 if it has none."""
    view = wear.profiles.view
    if not view.has_intervals:
        return np.zeros_like(wear.lost)
    return panels.BAND * view.scale * wear.profiles.refined(view.result[variable][wear.indices])


def _loss_half_widths(wear: Wear) -> Array:
    """Wear since the first time has no band: the errors of two times partly cancel, by how much is not stored."""
    return _half_widths(wear, "void_std") * wear.profiles.is_from_built


def _curve(axes: Axes, places: Array, values: Array, half_widths: Array) -> None:
    axes.plot(places, values, label="recovered", **drawing.PROFILE_STYLE)
    if half_widths.any():
        edges = values - half_widths, values + half_widths
        axes.fill_between(places, *edges, label="95% band", **panels.INTERVAL_STYLE)


def _frame(axes: Axes, view: View, wear: Wear, *, name: str, title: str) -> None:
    axes.set(title=title, xlabel=view.label(ALONG), xlim=(0, wear.along[-1]), ylabel=view.label(name))
    _letter(axes.secondary_xaxis("top"), wear)
    axes.grid(alpha=panels.GRID_OPACITY)
    legend_below(axes.figure)


def _letter(side: Any, wear: Wear) -> None:
    side.set_ticks(wear.along[list(wear.stations.values())], list(wear.stations), color=panels.VOID, weight="bold")


def _amount(view: View, wear: Wear, point: int, values: Array, half_widths: Array) -> str:
    """A length and its place, such as "0.81 ± 0.04 m at r 4.19, z 2.2 m"."""
    value, reach = values[point], half_widths[point]
    length = labels.plus_minus(value, reach) if reach else f"{value:.3g}"
    return f"{view.with_unit(length)} at {wear.profiles.geometry.place(wear.points[point])}"


def _since(wear: Wear) -> str:
    return "since it was built" if wear.profiles.is_from_built else "since the start"


def _thickness(axes: Axes, view: View, wear: Wear) -> None:
    profiles, thickness, half_widths = wear.profiles, wear.thickness[-1], _half_widths(wear, "thickness_std")[-1]
    _curve(axes, wear.along, thickness, half_widths)
    if view.has_true_radius:
        axes.plot(wear.along, wear.true_thickness(), label="truth", **drawing.TRUTH_STYLE)
    if wear.has_changed:
        before = wear.thickness_of(profiles.reference[0])
        axes.plot(wear.along, before, label=profiles.reference_name, **drawing.REFERENCE_STYLE)
    thinnest = wear.thinnest
    axes.plot(wear.along[thinnest], thickness[thinnest], clip_on=False, zorder=4, **lining.MARK_STYLE)
    least = _amount(view, wear, thinnest, thickness, half_widths)
    _frame(axes, view, wear, name="thickness", title=f"thickness at the end\nleast: {least}")


def _loss(axes: Axes, view: View, wear: Wear) -> None:
    lost, half_widths = wear.lost[-1], _loss_half_widths(wear)[-1]
    axes.axhline(0, **drawing.REFERENCE_STYLE)
    _curve(axes, wear.along, lost, half_widths)
    if view.has_true_radius:
        axes.plot(wear.along, wear.true_loss(), label="truth", **drawing.TRUTH_STYLE)
    axes.plot(wear.along[wear.worst], lost[wear.worst], clip_on=False, zorder=4, **lining.MARK_STYLE)
    most = _amount(view, wear, wear.worst, abs(lost), half_widths)
    title = f"wear {_since(wear)}\n{'none; most growth' if wear.only_grew else 'most'}: {most}"
    _frame(axes, view, wear, name="wear", title=title)


def _magnified(axes: Axes, view: View, wear: Wear) -> None:
    """The band and the truth about a profile that stays as it is."""
    _curve(axes, wear.along, 0 * wear.thickness[-1], _half_widths(wear, "void_std")[-1])
    if view.has_true_radius:
        axes.plot(wear.along, wear.true_offset(), label="truth", **drawing.TRUTH_STYLE)
    _frame(axes, view, wear, name="distance into the body", title="magnified about the recovered profile")


def _loss_map(axes: Axes, view: View, wear: Wear) -> None:
    reach = np.nanmax(abs(wear.lost))
    colouring: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
    mesh = axes.pcolormesh(wear.along, wear.clock, wear.lost, shading="nearest", rasterized=True, **colouring)
    axes.set(title=f"wear {_since(wear)} (red) and growth (blue)", xlabel=view.label(ALONG))
    view.time_axis(axes.yaxis)
    axes.set(xlim=(0, wear.along[-1]), ylim=(wear.clock[0], wear.clock[-1]))
    _letter(axes.secondary_xaxis("top"), wear)
    axes.figure.colorbar(mesh, ax=axes, label=view.label("wear"), pad=0.02)


def _loss_history(axes: Axes, view: View, wear: Wear) -> None:
    _history(axes, wear, wear.worst, wear.lost, _loss_half_widths(wear), wear.true_loss)
    worst = "most grown" if wear.only_grew else "most worn"
    place = wear.profiles.geometry.place(wear.points[wear.worst])
    axes.set(title=f"wear at the {worst} place\nat the end {place}", ylabel=view.label("wear"))


def _thickness_history(axes: Axes, view: View, wear: Wear) -> None:
    _history(axes, wear, wear.thinnest, wear.thickness, _half_widths(wear, "thickness_std"), wear.true_thickness)
    place = wear.profiles.geometry.place(wear.points[wear.thinnest])
    axes.set(title=f"thickness at the thinnest place\nat the end {place}", ylabel=view.label("thickness"))


def _history(
    axes: Axes, wear: Wear, point: int, values: Array, half_widths: Array, truth: Callable[[int], Array]
) -> None:
    """Draw the values (times, points) of one point over time. ``truth`` gives those of one of the times."""
    view = wear.profiles.view
    _curve(axes, wear.clock, values[:, point], half_widths[:, point])
    if view.has_true_radius:
        steps = np.unique(np.linspace(0, len(wear.clock) - 1, TRUE_TIMES).round().astype(int))
        axes.plot(wear.clock[steps], [truth(step)[point] for step in steps], label="truth", **drawing.TRUTH_STYLE)
    axes.set(xlim=(wear.clock[0], wear.clock[-1]))
    view.time_axis(axes.xaxis)
    axes.grid(alpha=panels.GRID_OPACITY)
    legend_below(axes.figure)
