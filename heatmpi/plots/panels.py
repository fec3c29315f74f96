"""Single panels of a result, shared by `heatmpi plot` and the report."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Polygon
from matplotlib.path import Path

from ..arrays import Array
from ..results.intervals import BAND
from ..shapes.grids import directions_of
from .layout import legend_below
from .view import View

VOID = "#1f6fb2"
TRUTH = "#c2410c"
WALL = "#444444"
EMBEDDED = "#15803d"
SOLID_VOID = "#7db4e0"
SOLID_TRUTH = "#f0a070"
"""The colours of surfaces. They are paler than those of lines, since shading darkens them."""
INTERVAL_OPACITY = 0.3
GRID_OPACITY = 0.25

VOID_STYLE: dict[str, Any] = {"color": VOID, "linewidth": 1.2}
INTERVAL_STYLE: dict[str, Any] = {"color": VOID, "alpha": INTERVAL_OPACITY, "linewidth": 0}
TRUTH_STYLE: dict[str, Any] = {"color": TRUTH, "linestyle": "--", "linewidth": 1.1}
NUMBER_STYLE: dict[str, Any] = {"color": VOID, "fontsize": "small", "ha": "center", "va": "center"}
WALL_SENSOR_STYLE: dict[str, Any] = {"color": WALL, "linestyle": "", "marker": "o", "markersize": 3}
EMBEDDED_SENSOR_STYLE: dict[str, Any] = {"color": EMBEDDED, "linestyle": "", "marker": "D", "markersize": 2.5}
DEPTH_STYLE: dict[str, Any] = {"color": EMBEDDED, "linestyle": ":", "linewidth": 1}

MOST_MARKED_SENSORS = 48
"""More dots than this at one depth would merge into a thick ring, so they are drawn smaller."""
CROWDED_MARKER_SIZE = 1.5
QUARTERS = (0, 90, 180, 270, 360)
SECTION_MARGIN = 1.06
TUBE_MARGIN = 1.1
"""How far the axes reach beyond what is drawn, so that no line lies on the frame."""
TUBE_TIMES = 31
TUBE_ANGLES = 49
WIRE_STRIDE = 3
"""The stride divides both counts of intervals, so the wires are evenly spaced up to the tube's ends."""
WINDING_WIRE_STRIDE = 12
"""The stride that leaves four wires along a tube that winds: more would hide it."""
TUBE_STRIDE = 0.1
"""A void's motion between a tube's times, in radii of the body. With fewer times, its turns would be cut short."""
MOST_TUBE_TIMES = 400
"""The most times in a tube: about one for each pixel of its height."""
MAP_TIMES = 400
"""The most times in a map: about one for each pixel or two of its width."""


def section(axes: Axes, view: View, index: int) -> None:
    """The voids at one time with 95% credible intervals, the truth and the wall. In 3-D, their equators from above."""
    ring = view.equator()
    wall = view.wall(ring)
    axes.plot(*_from_above(wall), color=WALL, linewidth=1)
    if view.dimension == 2:
        _mark_sensors(axes, view)

    for number in range(view.voids):
        points, std = view.void(index, ring, number)
        if std is not None:
            area = PathPatch(_interval_area(points[:, :2], std), **INTERVAL_STYLE)
            axes.add_artist(area)
            area.set_clip_path(Polygon(wall[:, :2], transform=axes.transData))
        axes.plot(*_from_above(points), **VOID_STYLE)
        if view.voids > 1:
            x, y = points[:-1, :2].mean(0)
            axes.text(x, y, str(number), **NUMBER_STYLE)
    for number in range(view.true_voids):
        axes.plot(*_from_above(view.truth(index, ring, number)), **TRUTH_STYLE)

    reach = SECTION_MARGIN * abs(wall).max()
    axes.set(aspect="equal", xlim=(-reach, reach), ylim=(-reach, reach))


def _from_above(points: Array) -> tuple[Array, Array]:
    """The x and the y of points (count, d)."""
    return points[:, 0], points[:, 1]


def _mark_sensors(axes: Axes, view: View) -> None:
    directions = directions_of(view.result["angle"])
    points = view.wall(directions) - view.depths[:, None] * directions
    _, at_each_depth = np.unique(view.depths, return_counts=True)
    is_embedded = view.depths > 0
    for chosen, style in ((~is_embedded, WALL_SENSOR_STYLE), (is_embedded, EMBEDDED_SENSOR_STYLE)):
        (markers,) = axes.plot(*_from_above(points[chosen]), **style)
        if at_each_depth.max() > MOST_MARKED_SENSORS:
            markers.set_markersize(CROWDED_MARKER_SIZE)


def _interval_area(curve: Array, std: Array) -> Path:
    """The area of the credible intervals along a closed curve (count, 2), as triangles that all turn the same way.

    An area that is wider than the void folds over itself, and within a single outline the folds would cancel.
    """
    wrapped = np.concatenate([curve[-2:-1], curve, curve[1:2]])  # so that the area has no gap at the seam
    dx, dy = (wrapped[2:] - wrapped[:-2]).T
    normals = np.stack([dy, -dx], axis=-1)
    stretch = BAND * std / np.hypot(dx, dy)
    shift = stretch[:, None] * normals
    pieces = []
    for edge in (curve + shift, curve - shift):
        pieces.append(np.stack([curve[:-1], curve[1:], edge[1:]], axis=1))
        pieces.append(np.stack([curve[:-1], edge[1:], edge[:-1]], axis=1))
    triangles = np.concatenate(pieces)
    clockwise = np.linalg.det(triangles[:, 1:] - triangles[:, :1]) < 0
    triangles[clockwise] = triangles[clockwise, ::-1]
    return Path.make_compound_path_from_polys(triangles)


def legend(figure: Any, views: list[View], *, most_columns: int = 7) -> None:
    """Add the legend of these results' sections, or of slabs' thickness, under a figure or subfigure."""
    flat = [view for view in views if view.dimension == 2]
    handles: list[Artist] = [Line2D([], [], label="recovered", **VOID_STYLE)]
    if any(view.has_intervals for view in views):
        handles.append(Patch(label="95% band", **INTERVAL_STYLE))
    if any(view.has_truth for view in views):
        handles.append(Line2D([], [], label="truth", **TRUTH_STYLE))
    if any(view.dimension > 1 for view in views):
        handles.append(Line2D([], [], label="wall", color=WALL, linewidth=1))
    if any(not view.depths.all() for view in flat):
        handles.append(Line2D([], [], label="wall sensors", **WALL_SENSOR_STYLE))
    if any(view.depths.any() for view in flat):
        handles.append(Line2D([], [], label="embedded sensors", **EMBEDDED_SENSOR_STYLE))
    if any(view.dimension == 1 for view in views):
        handles.append(Line2D([], [], label="sensors' depths", **DEPTH_STYLE))
    legend_below(figure, handles, most_columns)


def magnified(axes: Axes, view: View, index: int) -> None:
    """Draw the band and the truth of a 2-D void at one time, as distances from the recovered boundary."""
    ring = view.equator()
    angles = np.linspace(0, 360, len(ring))
    points, std = view.void(index, ring)
    if std is not None:
        axes.fill_between(angles, -BAND * std, BAND * std, **INTERVAL_STYLE)
    axes.axhline(0, **VOID_STYLE)
    if view.has_truth:
        axes.plot(angles, -view.outside_truth(index, points), **TRUTH_STYLE)
    axes.set(title="magnified about the recovered void", ylabel=view.label("distance outwards"))
    axes.set(xlabel="angle about its centre [deg]", xlim=(0, 360), xticks=QUARTERS)


def tube(axes: Any, view: View) -> None:
    """The space-time tube of each 2-D void, with the truth as a wireframe."""
    axes.computed_zorder = False  # the wireframe stays visible through the solid
    indices = view.following(stride=TUBE_STRIDE, fewest=TUBE_TIMES, most=MOST_TUBE_TIMES)
    ring = view.equator(TUBE_ANGLES)
    heights = np.outer(view.clock[indices], np.ones(len(ring)))

    for number in range(view.voids):
        points = np.array([view.void(index, ring, number)[0] for index in indices])
        x, y = np.moveaxis(points, -1, 0)
        axes.plot_surface(x, y, heights, rcount=len(indices), color=SOLID_VOID, linewidth=0, alpha=0.9)
    is_winding = len(indices) > TUBE_TIMES
    stride_round = WINDING_WIRE_STRIDE if is_winding else WIRE_STRIDE
    stride_up = WIRE_STRIDE * round(len(indices) / TUBE_TIMES) if is_winding else WIRE_STRIDE
    for number in range(view.true_voids):
        truth = np.array([view.truth(index, ring, number) for index in indices])
        x, y = np.moveaxis(truth, -1, 0)
        axes.plot_wireframe(x, y, heights, rstride=stride_up, cstride=stride_round, color=TRUTH, linewidth=0.5)

    _frame(axes, view, reach=TUBE_MARGIN * abs(view.points).max())
    view.time_axis(axes.zaxis)
    axes.set_box_aspect((1, 1, 1.15), zoom=0.88)


def _frame(axes: Any, view: View, reach: float) -> None:
    axes.set(xlim=(-reach, reach), xlabel=view.label("x"))
    axes.set(ylim=(-reach, reach), ylabel=view.label("y"))
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize="small", pad=0)


def uncertainty_colours(view: View) -> ScalarMappable | None:
    """One scale of standard deviations for all times, if the result has them."""
    if view.std is None or not view.voids:
        return None
    return ScalarMappable(Normalize(0, view.std.max()), colormaps["viridis"])


def solid_names(view: View) -> list[str]:
    """What `solid` can draw of this result."""
    return ["recovered", "truth"] if view.has_truth else ["recovered"]


def solid(axes: Any, view: View, index: int, name: str) -> None:
    """3-D voids at one time: the "recovered" ones, coloured by their standard deviation, or the "truth"."""
    directions, mesh = view.globe()
    light = LightSource(azdeg=350, altdeg=-35)
    colours = uncertainty_colours(view)
    for number in range(view.true_voids if name == "truth" else view.voids):
        paint: dict[str, Any] = {"color": SOLID_TRUTH if name == "truth" else SOLID_VOID}
        if name == "truth":
            points = view.truth(index, directions, number)
        else:
            points, std = view.void(index, directions, number)
            if std is not None and colours is not None:
                paint = {"facecolors": colours.to_rgba(std.reshape(mesh))}
        x, y, z = points.T.reshape(3, *mesh)
        axes.plot_surface(x, y, z, linewidth=0, antialiased=False, lightsource=light, **paint)

    reach = abs(view.points).max() if view.voids else view.size
    _frame(axes, view, reach)
    axes.set(zlim=(-reach, reach), zlabel=view.label("z"), facecolor="none")
    axes.set_box_aspect((1, 1, 1), zoom=0.85)
    axes.set_title(f"{name}, {view.moment(index)}")


def uncertainty_map(axes: Axes, view: View, number: int = 0) -> None:
    """Draw a 2-D void's standard deviation by angle and time: where and when the data say little of it."""
    assert view.std is not None
    indices = view.spaced(MAP_TIMES)
    std = view.std[indices, view.nodes_of(number)]
    closed = np.column_stack([std, std[:, 0]])  # 360 degrees is 0 again
    name = "standard deviation" if view.voids == 1 else f"standard deviation of void {number}"
    angle_map(axes, view, view.clock[indices], closed, name=name, vmin=0, vmax=view.std[indices].max())


def angle_map(axes: Axes, view: View, clock: Array, lengths: Array, *, name: str, **colouring: Any) -> None:
    """Draw a colour map of lengths (times, angles), whose angles are at even steps from 0 to 360 degrees."""
    angles = np.linspace(0, 360, lengths.shape[1])
    mesh = axes.pcolormesh(clock, angles, lengths.T, shading="gouraud", rasterized=True, **colouring)
    axes.set(title=view.label(name), ylabel="angle [deg]", yticks=QUARTERS)
    view.time_axis(axes.xaxis)
    axes.figure.colorbar(mesh, ax=axes)
