"""Single panels of a result, shared by `heatmpi plot` and the report."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from .view import View

VOID, TRUTH, WALL = "#1f6fb2", "#c2410c", "#444444"
BAND = 1.96


def plain(text: object) -> str:
    """Users' text for a label: not read as mathematics, not hidden from a legend, and not too long."""
    text = str(text) if len(str(text)) <= 70 else str(text)[:67] + "..."
    return text.replace("$", r"\$").lstrip("_")


def history_axes(axes: Axes, title: str) -> None:
    axes.set(title=title, xlabel="iteration", yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.grid(alpha=0.25)


def section(axes: Axes, view: View, index: int) -> None:
    """The void at one time with its 95% band, the truth and the wall. In 3-D, their equators from above."""
    ring = view.equator()
    wall, truth, (points, std) = view.wall(ring), view.truth(index, ring), view.void(index, ring)
    axes.plot(*wall.T[:2], color=WALL, linewidth=1)
    if view.dimension == 2 and len(angles := view.record["angle"]) <= 48:
        axes.plot(*view.wall(np.stack([np.cos(angles), np.sin(angles)], -1)).T, "o", color=WALL, markersize=2.5)
    if std is not None:
        tangent = np.gradient(points[:, :2], axis=0)
        shift = (BAND * std / np.hypot(*tangent.T))[:, None] * tangent[:, ::-1] * [1, -1]
        axes.fill(*np.r_[points[:, :2] + shift, (points[:, :2] - shift)[::-1]].T, color=VOID, alpha=0.3, linewidth=0)
    axes.plot(*points.T[:2], color=VOID, linewidth=1.2)
    if truth is not None:
        axes.plot(*truth.T[:2], "--", color=TRUTH, linewidth=1.1)
    reach = 1.06 * abs(wall).max()
    axes.set(aspect="equal", xlim=(-reach, reach), ylim=(-reach, reach))


def section_legend(figure: Figure, band: bool, truth: bool) -> None:
    handles = [
        Line2D([], [], color=VOID, label="recovered"),
        *[Patch(color=VOID, alpha=0.3, linewidth=0, label="95% band")] * band,
        *[Line2D([], [], color=TRUTH, linestyle="--", label="truth")] * truth,
        Line2D([], [], color=WALL, label="wall"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)


def tube(axes: Any, view: View) -> None:
    """The space-time tube of a 2-D void, with the truth as a wireframe."""
    axes.computed_zorder = False  # the wireframe stays visible through the solid
    indices, ring = view.spaced(31), view.equator(49)
    heights = np.outer(view.times[indices], np.ones(len(ring)))
    points = np.array([view.void(index, ring)[0] for index in indices])
    axes.plot_surface(*points.transpose(2, 0, 1), heights, color="#7db4e0", linewidth=0, alpha=0.9)
    if view.case.truth:
        truth = np.array([view.truth(index, ring) for index in indices])
        axes.plot_wireframe(*truth.transpose(2, 0, 1), heights, rstride=3, cstride=3, color=TRUTH, linewidth=0.5)
    reach = 1.1 * abs(points).max()
    _frame(axes, view, reach)
    axes.set(zlabel=view.label("t", view.record.units("time")))
    axes.set_box_aspect((1, 1, 1.15), zoom=0.88)


def _frame(axes: Any, view: View, reach: float) -> None:
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel=view.label("x"), ylabel=view.label("y"))
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=8, pad=0)


def uncertainty_colours(view: View) -> ScalarMappable | None:
    return None if view.std is None else ScalarMappable(Normalize(0, view.std.max()), colormaps["viridis"])


def solid(axes: Any, view: View, index: int, truth: bool = False) -> None:
    """A 3-D void at one time: the recovered one, coloured by its standard deviation, or the true one."""
    directions, shape = view.globe()
    points, std = (view.truth(index, directions), None) if truth else view.void(index, directions)
    colours = uncertainty_colours(view)
    paint: dict[str, Any] = {"color": "#f0a070" if truth else "#7db4e0"}
    if std is not None and colours is not None:
        paint = {"facecolors": colours.to_rgba(std.reshape(shape))}
    axes.plot_surface(
        *np.asarray(points).T.reshape(3, *shape),
        linewidth=0,
        antialiased=False,
        lightsource=LightSource(350, -35),
        **paint,
    )
    reach = abs(view.points).max()
    _frame(axes, view, reach)
    axes.set(zlim=(-reach, reach), zlabel=view.label("z"), facecolor="none")
    axes.set_box_aspect((1, 1, 1), zoom=0.85)


def uncertainty_map(figure: Figure, axes: Axes, view: View) -> None:
    """Where and when the data say little of a 2-D void."""
    assert view.std is not None
    indices, angles = view.spaced(200), np.linspace(0, 360, view.grid.size + 1)
    std = np.c_[view.std[indices], view.std[indices, 0]]
    mesh = axes.pcolormesh(view.times[indices], angles, std.T, shading="gouraud", vmin=0, rasterized=True)
    axes.set(xlabel=view.label("t", view.record.units("time")), ylabel="angle [deg]", yticks=range(0, 361, 90))
    axes.set_title(view.label("standard deviation"))
    figure.colorbar(mesh, ax=axes)
