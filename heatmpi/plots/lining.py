"""Panels of a 2-D body as a lining round its void: the thickness by angle and time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..arrays import Array
from . import panels
from .view import View

THIN_BELOW = 0.3
"""A wall that is mostly thinner than this share of the body's radius is hard to judge in the slices."""
STILL_BELOW = 1e-6
"""A thickness that changes by less than this share of the body's radius is constant, but for rounding."""
ANGLES = np.linspace(0, 360, 181)
"""Finer than the nodes of most results."""


def is_lining(view: View) -> bool:
    """Whether the thickness says more than the slices: the wall is thin or holds sensors, and surrounds the origin."""
    if view.dimension != 2 or "thickness" not in view.result:
        return False
    indices = view.spaced(panels.MAP_TIMES)
    is_thin = np.median(view.thickness(indices)) < THIN_BELOW * view.size
    x, y = np.moveaxis(view.points[indices], -1, 0)
    turns = x * np.roll(y, -1, axis=1) - y * np.roll(x, -1, axis=1)
    each_ray_meets_it_once = (turns > 0).all()
    return bool(each_ray_meets_it_once and (is_thin or view.depths.any()))


def thickness_row(part: Any, view: View) -> None:
    """The last thickness round the wall; and if it changes, maps of it and of the change."""
    indices = view.spaced(panels.MAP_TIMES)
    thickness = np.array([_by_angle(view.points[index], view.thickness(index)) for index in indices])
    change = thickness - thickness[0]
    reach = abs(change).max()
    if reach < STILL_BELOW * view.size:
        _profile(part.subplots(), view)
        return

    thickness_axes, change_axes, profile_axes = part.subplots(1, 3)
    clock = view.clock[indices]
    panels.angle_map(thickness_axes, view, clock, thickness, name="thickness", cmap="magma")
    name = "change since the start"
    panels.angle_map(change_axes, view, clock, change, name=name, cmap="RdBu", vmin=-reach, vmax=reach)
    _profile(profile_axes, view)
    profile_axes.plot(ANGLES, thickness[0], color=panels.WALL, linewidth=0.8, label="at the start")
    profile_axes.legend(fontsize=9, frameon=False)


def _by_angle(points: Array, values: Array) -> Array:
    """Values at points (count, 2), at `ANGLES` as seen from the origin."""
    angles = np.degrees(np.arctan2(points[:, 1], points[:, 0]))
    return np.interp(ANGLES, angles, values, period=360)


def _profile(axes: Axes, view: View) -> None:
    last = len(view.times) - 1
    points = view.points[last]
    recovered = _by_angle(points, view.thickness(last))
    if view.has_band:
        half_width = panels.BAND * _by_angle(points, view.thickness_std(last))
        axes.fill_between(ANGLES, recovered - half_width, recovered + half_width, **panels.BAND_STYLE)
    axes.plot(ANGLES, recovered, **panels.VOID_STYLE)
    if view.has_truth:
        truth = view.truth(last, view.equator())
        axes.plot(ANGLES, _by_angle(truth, view.thickness_at(truth)), **panels.TRUTH_STYLE)

    thinnest = recovered.argmin()
    least = view.with_unit(f"{recovered[thinnest]:.3g}")
    axes.set_title(f"at the end: thinnest at {ANGLES[thinnest]:.0f}°, {least}")
    axes.set(xlabel="angle [deg]", xlim=(0, 360), xticks=panels.QUARTERS, ylabel=view.label("thickness"))
    axes.grid(alpha=panels.GRID_OPACITY)
