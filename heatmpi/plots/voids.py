"""Panels of the voids in a disc or a ball: at several times, in space-time, and by their uncertainty."""

from functools import partial
from typing import Any

from . import panels
from .layout import ACROSS, Panel, Panels, is_column, on_axes
from .view import View

MOMENTS = 5
COLUMN_MOMENTS = (2, 2)
"""The times at which a moving void is drawn: in a row across a page, and in a grid within a column."""
TUBE_AZIMUTH = -60
TUBE_ELEVATION = 18


def panels_of(view: View) -> Panels:
    thirds = 1 if view.is_at_rest else ACROSS
    if view.dimension == 3:
        return {"void": Panel(partial(_solids, view=view), thirds, height=5.2, column_height=3.4)}
    found = {"void": Panel(partial(_sections, view=view), thirds, height=4.2, column_height=4.0)}
    if view.voids and not view.is_at_rest:
        found["tube"] = Panel(partial(_tube, view=view), height=4.3, column_height=3.4)
    for number in range(view.voids if view.has_intervals and not view.is_at_rest else 0):
        name = "uncertainty" if view.voids == 1 else f"uncertainty-{number}"
        found[name] = on_axes(panels.uncertainty_map, view, number)
    if view.voids == 1 and view.is_at_rest and (view.has_intervals or view.has_truth):
        found["uncertainty"] = on_axes(panels.magnified, view, view.middle)
    return found


def _moments(part: Any, view: View) -> tuple[list[int], tuple[int, int]]:
    """The indices of the times to draw, and the rows and columns in which they stand."""
    if view.is_at_rest:
        return [view.middle], (1, 1)
    rows, columns = COLUMN_MOMENTS if is_column(part) else (1, MOMENTS)
    indices = view.spaced(rows * columns)
    return indices, (rows, columns) if len(indices) == rows * columns else (1, len(indices))


def _moment(view: View, index: int) -> str:
    return "at rest" if view.is_at_rest else view.moment(index)


def _sections(part: Any, view: View) -> None:
    indices, grid = _moments(part, view)
    cells = part.subplots(*grid, sharex=True, sharey=True, squeeze=False)
    for axes, index in zip(cells.flat, indices, strict=True):
        panels.section(axes, view, index)
        axes.set(title=_moment(view, index), xlabel=view.label("x"), ylabel=view.label("y"))
        axes.label_outer()
    panels.legend(part, [view])


def _tube(part: Any, view: View) -> None:
    axes = part.add_subplot(projection="3d", azim=TUBE_AZIMUTH, elev=TUBE_ELEVATION)
    panels.tube(axes, view)
    title = "the void in space-time" if view.voids == 1 else "the voids in space-time"
    axes.set_title(title + (" (wireframe: truth)" if view.has_truth else ""))


def _solids(part: Any, view: View) -> None:
    """The recovered void at several times. Where there is room for a second row, the truth stands below it."""
    indices, (rows, columns) = _moments(part, view)
    names = panels.solid_names(view) if rows == 1 else ["recovered"]
    cells = part.subplots(rows * len(names), columns, squeeze=False, subplot_kw={"projection": "3d"})
    for axes, (name, index) in zip(cells.flat, [(name, index) for name in names for index in indices], strict=True):
        panels.solid(axes, view, index, name)
        axes.set_title(f"{name}, {_moment(view, index)}")
        if cells.size > 1 and axes is not cells[-1, -1]:  # they all have one scale, and too little room to say so
            axes.set(xlabel="", ylabel="", zlabel="", xticklabels=[], yticklabels=[], zticklabels=[])
    colours = panels.uncertainty_colours(view)
    if colours is not None:
        part.colorbar(
            colours, ax=cells, shrink=0.6, pad=0.12 if is_column(part) else 0.03, label=view.label("standard deviation")
        )
