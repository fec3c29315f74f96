"""Panels of a 2-D body as a lining round its void: how thick it is, and where and when it wore."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..arrays import Array
from . import labels, panels
from .layout import Panels, legend_below, on_axes
from .view import View

THIN_BELOW = 0.3
"""A wall that is mostly thinner than this share of the body's radius is hard to judge in the slices."""
FAINT_BELOW = 0.07
"""So is a change by less than this share."""
STILL_BELOW = 1e-6
"""A thickness that changes by less than this share of the body's radius is constant, but for rounding."""
ANGLES = np.linspace(0, 360, 181)
"""The angles at which the lining is drawn, in degrees. They are finer than the nodes of most results."""
RATE_WINDOW = 0.03
"""The share of the record over which a rate of wear is averaged, so that no single step passes for an event."""
HEIGHT = 4.0
MARK_STYLE: dict[str, Any] = {"marker": "o", "markersize": 9, "color": "black", "markerfacecolor": "white"}
"""The marker of the greatest loss, which is visible on every colour of a map."""
GUIDE_STYLE: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1}


def is_lining(view: View) -> bool:
    """Whether the thickness says more than the slices: the wall is thin or holds sensors, and surrounds the origin."""
    if view.dimension != 2 or view.voids != 1 or "thickness" not in view.result:
        return False
    x, y = np.moveaxis(view.points[view.spaced(panels.MAP_TIMES)], -1, 0)
    turns = x * np.roll(y, -1, axis=1) - y * np.roll(x, -1, axis=1)
    each_ray_meets_it_once = (turns > 0).all()
    return bool(each_ray_meets_it_once and (_is_thin(view) or view.depths.any()))


def _is_thin(view: View) -> bool:
    return bool(np.median(view.thickness(view.spaced(panels.MAP_TIMES))) < THIN_BELOW * view.size)


def wear_is_faint(view: View) -> bool:
    """Whether a lining changes, but is too thin or changes too little for sections of the whole body to show it."""
    change = np.ptp(view.thickness(view.spaced(panels.MAP_TIMES)), axis=0).max()
    return not view.is_at_rest and (_is_thin(view) or change < FAINT_BELOW * view.size)


class Wear:
    """A lining's ``thickness``, what it has ``lost`` and the ``rate`` of that, each at ``clock`` by `ANGLES`."""

    def __init__(self, view: View) -> None:
        self.indices = view.spaced(panels.MAP_TIMES)
        self.clock = view.clock[self.indices]
        self.thickness = np.array([_by_angle(view.points[index], view.thickness(index)) for index in self.indices])
        self.lost = self.thickness[0] - self.thickness

        half_window = RATE_WINDOW * (self.clock[-1] - self.clock[0]) / 2
        before = np.maximum(self.clock - half_window, self.clock[0])
        after = np.minimum(self.clock + half_window, self.clock[-1])
        self.rate = (self._lost_at(after) - self._lost_at(before)) / (after - before)[:, None]

        self.only_grew = bool(self.lost.max() < STILL_BELOW * view.size)
        _, self.worst_angle = _peak(-self.lost if self.only_grew else self.lost)
        """The index of the angle that lost most at any time; if none did, of the one that gained most."""
        self.worst_name = "most grown" if self.only_grew else "most worn"
        self.is_still = bool(abs(self.lost).max() < STILL_BELOW * view.size)

    def _lost_at(self, clock: Array) -> Array:
        return np.column_stack([np.interp(clock, self.clock, at_one_angle) for at_one_angle in self.lost.T])


def panels_of(view: View) -> Panels:
    """The last thickness round the wall; and if it changes, where and when it wore."""
    if not is_lining(view):
        return {}
    wear = Wear(view)
    charts = {"thickness": _profile}
    if not wear.is_still:
        charts |= {"thickness-history": _thickness_history, "wear": _loss_map, "wear-rate": _rate_map}
    return {name: on_axes(chart, view, wear, height=HEIGHT) for name, chart in charts.items()}


def _loss_map(axes: Axes, view: View, wear: Wear) -> None:
    most = _signed_map(axes, view, wear, values=wear.lost, unit=view.unit)
    axes.set_title(f"{view.label('thickness lost since the start')}\nmost: {most}")


def _rate_map(axes: Axes, view: View, wear: Wear) -> None:
    unit = labels.per(view.unit, view.time_unit)
    fastest = _signed_map(axes, view, wear, values=wear.rate, unit=unit)
    axes.set_title(f"{view.label('rate of wear', unit)}\nfastest: {fastest}")


def _signed_map(axes: Axes, view: View, wear: Wear, *, values: Array, unit: str) -> str:
    """Draw a map with loss in red and gain in blue. Mark the greatest loss, and return it in words."""
    reach = abs(values).max()
    panels.angle_map(axes, view, wear.clock, values, name="", cmap="RdBu_r", vmin=-reach, vmax=reach)
    time, angle = _peak(values)
    if values[time, angle] <= STILL_BELOW * reach:
        return "none, as the lining only grew"
    axes.plot(wear.clock[time], ANGLES[angle], clip_on=False, in_layout=False, **MARK_STYLE)
    amount = f"{values[time, angle]:.3g} {labels.unit(unit)}".rstrip()
    return f"{amount} at {ANGLES[angle]:.0f}°, {view.moment(wear.indices[time])}"


def _peak(values: Array) -> tuple[int, int]:
    row, column = np.unravel_index(values.argmax(), values.shape)
    return int(row), int(column)


def _by_angle(points: Array, values: Array) -> Array:
    """Values at points (count, 2), at `ANGLES` as seen from the origin."""
    angles = np.degrees(np.arctan2(points[:, 1], points[:, 0]))
    return np.interp(ANGLES, angles, values, period=360)


def _half_width(view: View, index: int) -> Array:
    return panels.BAND * _by_angle(view.points[index], view.thickness_std(index))


def _true_thickness(view: View, index: int) -> Array:
    truth = view.truth(index, view.equator())
    return _by_angle(truth, view.thickness_at(truth))


def _profile(axes: Axes, view: View, wear: Wear) -> None:
    """The thickness round the wall, at the end."""
    last = len(view.times) - 1
    recovered = _by_angle(view.points[last], view.thickness(last))
    if view.has_intervals:
        half_width = _half_width(view, last)
        edges = recovered - half_width, recovered + half_width
        axes.fill_between(ANGLES, *edges, label="95% band", **panels.INTERVAL_STYLE)
    axes.plot(ANGLES, recovered, label="recovered", **panels.VOID_STYLE)
    if view.has_true_radius:
        axes.plot(ANGLES, _true_thickness(view, last), label="truth", **panels.TRUTH_STYLE)
    if not wear.is_still:
        axes.plot(ANGLES, wear.thickness[0], color=panels.WALL, linewidth=0.8, label="at the start")
        axes.axvline(ANGLES[wear.worst_angle], label=wear.worst_name, **GUIDE_STYLE)
    legend_below(axes.figure)

    thinnest = recovered.argmin()
    reach = _half_width(view, last)[thinnest] if view.has_intervals else 0
    least = view.with_unit(labels.plus_minus(recovered[thinnest], reach))
    axes.set_title(f"at the end: thinnest at {ANGLES[thinnest]:.0f}°, {least}")
    axes.set(xlabel="angle [deg]", xlim=(0, 360), xticks=panels.QUARTERS, ylabel=view.label("thickness"))
    axes.grid(alpha=panels.GRID_OPACITY)


def _thickness_history(axes: Axes, view: View, wear: Wear) -> None:
    """The thickness over time, at the worst angle."""
    angle = wear.worst_angle
    recovered = wear.thickness[:, angle]
    if view.has_intervals:
        half_width = np.array([_half_width(view, index)[angle] for index in wear.indices])
        axes.fill_between(wear.clock, recovered - half_width, recovered + half_width, **panels.INTERVAL_STYLE)
    axes.plot(wear.clock, recovered, **panels.VOID_STYLE)
    if view.has_true_radius:
        truth = [_true_thickness(view, index)[angle] for index in wear.indices]
        axes.plot(wear.clock, truth, **panels.TRUTH_STYLE)

    axes.set_title(f"thickness at {ANGLES[angle]:.0f}°, the {wear.worst_name}")
    axes.set(xlim=(wear.clock[0], wear.clock[-1]), ylabel=view.label("thickness"))
    view.time_axis(axes.xaxis)
    axes.grid(alpha=panels.GRID_OPACITY)
