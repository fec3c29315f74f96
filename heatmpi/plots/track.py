"""Panels of a 2-D void that travels far: slices at a few times cannot show where it went between them."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..arrays import Array
from . import panels
from .layout import ACROSS, Panel, Panels, is_column
from .view import View

FAR = 2.0
"""The length of a path that counts as far, in radii of the body: it has crossed the body, or has turned back."""
TIMES = 1000
"""The most times in a track: about one for each pixel of the curves' width."""


def is_far(view: View) -> bool:
    if view.dimension != 2:
        return False
    steps = [np.diff(_centroids(view.points[:, view.nodes_of(number)]), axis=0) for number in range(view.voids)]
    return any(np.linalg.norm(each, axis=1).sum() > FAR * view.size for each in steps)


def panels_of(view: View) -> Panels:
    return {"track": Panel(partial(_track, view=view), ACROSS, column_height=4.6)} if is_far(view) else {}


def _track(part: Any, view: View) -> None:
    """The path of each void's centroid in the body, and its coordinates over time."""
    indices, ring = view.spaced(TIMES), view.equator()
    paths = [(_centroids(view.points[indices, view.nodes_of(n)]), panels.VOID_STYLE) for n in range(view.voids)]
    for number in range(view.true_voids):
        truth = np.array([view.truth(index, ring, number) for index in indices])
        paths.append((_centroids(truth), panels.TRUTH_STYLE))

    if is_column(part):
        cells = part.subplot_mosaic([["path"], ["x"], ["y"]], height_ratios=[2, 1, 1])
    else:
        cells = part.subplot_mosaic([["path", "x"], ["path", "y"]], width_ratios=[1, 3])
    _frame_path(cells["path"], view)
    for path, style in paths:
        cells["path"].plot(*path.T, **style)
        for name, coordinate in zip("xy", path.T, strict=True):
            cells[name].plot(view.clock[indices], coordinate, **style)

    for name in "xy":
        cells[name].set(ylabel=view.label(name), xlim=(view.clock[0], view.clock[-1]))
        view.time_axis(cells[name].xaxis)
        cells[name].grid(alpha=panels.GRID_OPACITY)
    cells["x"].set_title("the centroid over time")
    cells["x"].tick_params(labelbottom=False)
    cells["x"].xaxis.label.set_visible(False)


def _frame_path(axes: Axes, view: View) -> None:
    wall = view.wall(view.equator())
    axes.plot(*wall.T, color=panels.WALL, linewidth=1)
    axes.set(aspect="equal", title="the path of the centroid", xlabel=view.label("x"), ylabel=view.label("y"))


def _centroids(curves: Array) -> Array:
    """The centroids (times, 2) of the areas in polygons (times, nodes, 2), whatever the nodes' spacing."""
    following = np.roll(curves, -1, axis=1)
    areas = curves[..., 0] * following[..., 1] - curves[..., 1] * following[..., 0]
    moments = np.einsum("tn,tnd->td", areas, curves + following)
    return moments / (3 * areas.sum(axis=1, keepdims=True))
