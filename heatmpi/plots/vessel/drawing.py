"""The elements of a vessel's section: materials, sides, profiles and sensors, and their entries in a legend."""

from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from ...arrays import Array
from .. import labels, panels
from ..watch.styles import DEPOSIT
from .geometry import HAIR, Geometry, lines_of, polygons_of

TINTS = ("#ccd3dd", "#f1dfb8", "#d3e6cd", "#f0d3d0", "#dcd2ec", "#cde7e6")
HATCHES = ("", "//", "..", "\\\\", "xx")
"""The materials' tints are pale enough for lines to stand out. Once they are used up, they return with a hatch."""
LAST_TINT = "#e6e4df"
"""The last material usually fills most of the section, so it is neutral."""
FAINT = 0.35
"""The opacity of material that is not there, or no longer."""
MARGIN = 0.04
"""The room round the section, as a share of its longer extent."""
AXIS_OVERHANG = 0.03
"""The axis reaches beyond the section by this share, as on a drawing."""
MOST_BOLD_SENSORS = 150
"""More markers than this would merge, so they are drawn smaller."""
ENTRY_HEIGHT = 0.23
NARROWEST = 1.5
"""The height of a line in a legend, and the least width that holds a title, in inches."""

JOINT = "#8c8c8c"
DEPOSIT_STYLE: dict[str, Any] = {"facecolor": DEPOSIT["facecolor"], "edgecolor": JOINT, "linewidth": 0.5}
"""A deposit is darker than any material of the lining, since it is thin."""
UNSHADED: dict[str, Any] = {"facecolor": "white", "hatch": "////"}
"""Among shades of temperature a deposit is hatched, since it has no field and a tint would pass for one."""
SIDE_STYLE: dict[str, Any] = {"color": "#222222", "linewidth": 1.5}
OPEN_SIDE_STYLE: dict[str, Any] = {"color": "#b5b5b5", "linewidth": 0.6}
"""The outline where it only bounds the void."""
AXIS_STYLE: dict[str, Any] = {"color": "#222222", "linewidth": 0.8, "linestyle": (0, (14, 3, 2, 3))}
PROFILE_STYLE: dict[str, Any] = panels.VOID_STYLE | {"linewidth": 1.8}
REFERENCE_STYLE: dict[str, Any] = {"color": "#222222", "linewidth": 1.0, "linestyle": (0, (1.5, 1.5))}
TRUTH_STYLE: dict[str, Any] = panels.TRUTH_STYLE | {"linewidth": 1.3}
SENSOR_STYLE: dict[str, Any] = {
    "color": panels.EMBEDDED,
    "linestyle": "",
    "marker": "o",
    "markersize": 5.5,
    "markeredgecolor": "white",
    "markeredgewidth": 0.6,
}
HALO = [withStroke(linewidth=2.5, foreground="white")]
"""A white rim, which keeps text legible on lines."""


def frame(axes: Axes, geometry: Geometry, margin: float = MARGIN) -> None:
    """Set the axes to scale round the section, and draw the axis of a body of revolution."""
    left, bottom, right, top = geometry.whole.bounds
    longest = geometry.extent.max()
    if geometry.scaled.axis is not None and left < geometry.extent[0]:  # a farther axis would dwarf the section
        left, overhang = 0, AXIS_OVERHANG * longest
        axes.plot([0, 0], [bottom - overhang, top + overhang], zorder=3, **AXIS_STYLE)
    room = margin * longest
    axes.set(aspect="equal", xlim=(left - room, right + room), ylim=(bottom - room, top + room))
    axes.set(xlabel=geometry.label(geometry.axes[0]), ylabel=geometry.label(geometry.axes[1]))
    axes.spines[["top", "right"]].set_visible(False)


def path_of(shape: Any) -> Path:
    """A shape's polygons with their holes, as one path."""
    rings = shapely.get_rings(shapely.orient_polygons(np.array(polygons_of(shape), object)))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))


def fill(axes: Axes, shape: Any, **style: Any) -> None:
    if polygons_of(shape):
        axes.add_artist(PathPatch(path_of(shape), **style))


def stroke(axes: Axes, shape: Any, **style: Any) -> None:
    axes.add_collection(LineCollection(lines_of(shapely.line_merge(shape)), **{"zorder": 3} | style), autolim=False)


def _paint(geometry: Geometry, number: int) -> dict[str, Any]:
    joints = {"edgecolor": JOINT, "linewidth": 0.5}
    if number == len(geometry.parts) - 1:
        return {"facecolor": LAST_TINT} | joints
    turn, place = divmod(number, len(TINTS))
    return {"facecolor": TINTS[place], "hatch": HATCHES[turn % len(HATCHES)]} | joints


def materials(axes: Axes, geometry: Geometry, body: Any, faint: Any = None) -> None:
    """Tint the materials within the ``body``, and faintly within another shape."""
    for number, part in enumerate(geometry.parts.values()):
        if faint is not None:
            fill(axes, part & faint, alpha=FAINT, **_paint(geometry, number))
        fill(axes, part & body, **_paint(geometry, number))


def sides(axes: Axes, geometry: Geometry, body: Any) -> None:
    """Draw the outline: boldly where it bounds the ``body``."""
    near = body.buffer(HAIR * geometry.size)
    for side in geometry.sides:
        stroke(axes, side.line, zorder=2, **OPEN_SIDE_STYLE)
        stroke(axes, side.line & near, capstyle="projecting", **SIDE_STYLE)


def sensors(axes: Axes, points: Array, *, is_small: bool = False) -> None:
    (markers,) = axes.plot(*points.T, zorder=5, **SENSOR_STYLE)
    if is_small or len(points) > MOST_BOLD_SENSORS:
        markers.set(markersize=SENSOR_STYLE["markersize"] / 2, markeredgewidth=0)


def entry(name: str, style: dict[str, Any]) -> Artist:
    """A line's or a marker's entry in a legend."""
    return Line2D([], [], label=name, **style)


def material_entries(geometry: Geometry) -> list[Artist]:
    return [Patch(label=labels.plain(name), **_paint(geometry, number)) for number, name in enumerate(geometry.parts)]


def axis_entries(geometry: Geometry) -> list[Artist]:
    return [] if geometry.scaled.axis is None else [entry("axis", AXIS_STYLE | {"linestyle": "-."})]


def legend(axes: Axes, entries: list[Artist]) -> None:
    """Add a legend to the right of a section."""
    axes.legend(handles=entries, loc="center left", bbox_to_anchor=(1.02, 0.5), frameon=False, handlelength=2.6)


def size_within(geometry: Geometry, room: tuple[float, float], legend_lines: int = 0) -> tuple[float, float]:
    """The inches that a section takes to scale within some room. It is as high as a legend beside it, at least."""
    width, height = geometry.extent * (room / geometry.extent).min()
    return max(width, NARROWEST), max(height, ENTRY_HEIGHT * legend_lines)
