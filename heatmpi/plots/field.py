"""The fitted temperature inside the body: a slab's by time and depth, and any other's in the x-y plane."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..arrays import Array
from ..errors import ComputeError, InputError
from ..results.temperature import temperature_of
from . import panels, slab
from .layout import ACROSS, PAGE_WIDTH, Panel, Panels, width_of
from .view import View

HEIGHT = 3.3
MOMENTS = 5
RAYS = 60
RINGS = 16
"""The rays and rings of the lattice on which the field is drawn. A field that has diffused needs no finer one."""
SLAB_TIMES = 150
SLAB_DEPTHS = 40
BESIDE = 1e-4
"""The field is also read this share of its depth to either side of an interface, where it may jump."""
COLOURS = "inferno"
SHADES = 20


def panels_of(view: View) -> Panels:
    """The panel of the temperature field; none for a result from before format 4."""
    if "field_shape" not in view.result:
        return {}
    thirds = 1 if view.is_at_rest and view.dimension > 1 else ACROSS
    return {"temperature": Panel(partial(_field, view=view), thirds, HEIGHT)}


def moments(part: Any, view: View) -> list[int]:
    """The indices of the times at which a field is drawn: several across a page, and else the last."""
    return view.spaced(MOMENTS) if width_of(part) > PAGE_WIDTH / 2 else [len(view.times) - 1]


def _field(part: Any, view: View) -> None:
    try:
        if view.dimension == 1:
            _slab(part, view)
        else:
            _sections(part, view)
    except (ComputeError, InputError) as error:
        part.text(0.5, 0.5, f"no temperature field: {error}", ha="center")


def _temperature(view: View, indices: list[int], points: Array) -> tuple[Array, Array, str]:
    """The temperature (times, points), the levels of its shades, and its label."""
    values, unit = temperature_of(view.stored, view.times[indices], points / view.scale)
    levels = np.array(MaxNLocator(SHADES).tick_values(np.nanmin(values), np.nanmax(values)))
    return values, levels, view.label("fitted temperature", unit)


def _slab(part: Any, view: View) -> None:
    indices = view.spaced(SLAB_TIMES)
    thickness = view.thickness(indices)[:, 0] if view.voids else np.full(len(indices), view.size)
    interfaces = np.array([start for _, start, _ in view.layers()[1:] if start < thickness.max()])
    either_side = np.outer(interfaces, [1 - BESIDE, 1 + BESIDE])
    depths = np.union1d(np.linspace(0, thickness.max(), SLAB_DEPTHS), either_side)
    values, levels, label = _temperature(view, indices, (view.size - depths)[:, None])
    axes = part.subplots()
    shades = axes.contourf(view.clock[indices], depths, _continued(values).T, levels, cmap=COLOURS)
    for depth in interfaces:
        axes.axhline(depth, color="white", linewidth=0.6, zorder=1)
    slab.name_layers(axes, view, depths[-1])
    axes.fill_between(view.clock[indices], thickness, depths[-1], color="white", linewidth=0)
    axes.plot(view.clock[indices], thickness, **panels.VOID_STYLE)
    axes.set(ylabel=view.label("depth"), ylim=(depths[-1], 0))
    view.time_axis(axes.xaxis)
    part.colorbar(shades, ax=axes, label=label, pad=0.01)


def _sections(part: Any, view: View) -> None:
    indices = moments(part, view)
    wall = view.wall(view.equator(RAYS + 1))
    lattice = np.linspace(1, _innermost(view, indices), RINGS)[:, None] * wall[:, None]
    values, levels, label = _temperature(view, indices, lattice.reshape(-1, view.dimension))
    plane = ", z = 0" if view.dimension == 3 else ""
    draw_void = _cut_void if view.dimension == 3 else _flat_void
    cells = part.subplots(1, len(indices), sharey=True, squeeze=False)[0]
    for axes, index, field in zip(cells, indices, values, strict=True):
        # The voids are drawn over the shades, which then reach their very edges.
        shown = _continued(field.reshape(lattice.shape[:2]))
        shades = axes.contourf(lattice[..., 0], lattice[..., 1], shown, levels, cmap=COLOURS)
        for number in range(view.voids):
            draw_void(axes, view, index, number)
        axes.plot(*wall.T[:2], color=panels.WALL, linewidth=1)
        axes.set(title=f"field at {view.moment(index)}{plane}", xlabel=view.label("x"), aspect="equal")
    cells[0].set(ylabel=view.label("y"))
    part.colorbar(shades, ax=cells, label=label, pad=0.01, shrink=0.9)


def _innermost(view: View, indices: list[int]) -> float:
    """The share of the wall's radius within which there is only void, as in a pipe."""
    if view.voids != 1:
        return 0.0
    points = view.points[indices]
    holds_origin = (np.vecdot(points, view.grid.directions) > 0).all()
    distances = np.linalg.norm(points, axis=-1)
    return float((distances / (distances + view.thickness(indices))).min()) if holds_origin else 0.0


def _continued(values: Array) -> Array:
    """The values with each NaN replaced by the value before it, along the last axis."""
    known = np.where(np.isnan(values), 0, np.arange(values.shape[-1]))
    return np.take_along_axis(values, np.maximum.accumulate(known, axis=-1), axis=-1)


def _flat_void(axes: Axes, view: View, index: int, number: int) -> None:
    outline, _ = view.void(index, view.equator(), number)
    axes.fill(*outline.T, facecolor="white", edgecolor=panels.VOID, linewidth=1)


def _cut_void(axes: Axes, view: View, index: int, number: int) -> None:
    """Draw the section of a 3-D void by the plane z = 0, which is a contour of z on its surface."""
    directions, mesh = view.globe()
    points, _ = view.void(index, directions, number)
    x, y, z = points.T.reshape(3, *mesh)
    if z.min() < 0 < z.max():
        cut = axes.contour(x, y, z, [0], colors=panels.VOID, linewidths=1)
        for outline in cut.allsegs[0]:
            axes.fill(*outline.T, color="white", linewidth=0)
