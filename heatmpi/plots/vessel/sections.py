"""A result's section at one time, as an engineer draws it."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ...arrays import Array
from .. import labels, panels
from . import drawing
from .lettering import Lettering
from .profiles import Profiles
from .temperatures import ISOTHERM_STYLE, Temperatures
from .wear import Wear

STATION_OFFSET = 15
"""The distance of a station's letter from the profile, in points."""


def section(axes: Axes, profiles: Profiles, index: int, *, is_small: bool = False) -> Any:
    """Draw the materials, the profiles and the sensors, and return the lining's shape. What has worn away is faint."""
    geometry, voids = profiles.geometry, profiles.at(index)
    body = geometry.body(profiles.reached(index))
    drawing.materials(axes, geometry, body, faint=geometry.body(profiles.reference) - body if voids else None)
    drawing.fill(axes, profiles.deposit(index), **drawing.DEPOSIT_STYLE)
    drawing.sides(axes, geometry, geometry.body(voids))
    if profiles.view.has_intervals:
        drawing.fill(axes, profiles.band(index), zorder=2, **panels.INTERVAL_STYLE)
    if _shows_reference(profiles):
        drawing.stroke(axes, geometry.lines(profiles.reference), **drawing.REFERENCE_STYLE)
    drawing.stroke(axes, geometry.lines(voids), **panels.VOID_STYLE if is_small else drawing.PROFILE_STYLE)
    drawing.stroke(axes, geometry.lines(profiles.truth(index)), **drawing.TRUTH_STYLE)
    for number, void in enumerate(voids if len(voids) > 1 else []):
        x, y = void.points.mean(0)
        axes.text(x, y, str(number), **panels.NUMBER_STYLE)
    drawing.sensors(axes, profiles.sensors, is_small=is_small)
    drawing.frame(axes, geometry)
    return body


def lettered(
    axes: Axes, profiles: Profiles, index: int, temperatures: Temperatures | None, *, is_frame: bool = False
) -> None:
    """Draw the `section` with the materials' names and the labelled isotherms."""
    body = section(axes, profiles, index)
    lettering = Lettering(axes, profiles.geometry, profiles.sensors)
    lettering.name_materials(body)
    if temperatures is not None:
        temperatures.isotherms(axes, index, lettering, is_frame=is_frame)


def stations(axes: Axes, wear: Wear) -> None:
    """Letter the places along the last profile that the charts of wear refer to. The letters stand in the void."""
    tangents = np.gradient(wear.points, axis=0)
    for letter, point in wear.stations.items():
        dx, dy = tangents[point] / np.linalg.norm(tangents[point])
        into_void: Array = np.array([-dy, dx]) * (1 if wear.profiles.geometry.is_inside else -1)
        axes.annotate(
            letter,
            tuple(wear.points[point]),
            tuple(STATION_OFFSET * into_void),
            textcoords="offset points",
            arrowprops={"arrowstyle": "-", "color": panels.VOID, "shrinkA": 0, "shrinkB": 0},
            color=panels.VOID,
            weight="bold",
            ha="center",
            va="center",
            path_effects=drawing.HALO,
            zorder=6,
        )


def _shows_reference(profiles: Profiles) -> bool:
    """Whether the profile that wear counts from is another than the recovered one."""
    return profiles.is_from_built or bool(np.ptp(profiles.view.points, axis=0).any())


def entries(profiles: Profiles, temperatures: Temperatures | None = None) -> list[Artist]:
    """The legend of a section."""
    view, geometry = profiles.view, profiles.geometry
    found = [drawing.entry("recovered profile", drawing.PROFILE_STYLE)] if view.voids else []
    if view.has_intervals:
        found.append(Patch(label="95% band", **panels.INTERVAL_STYLE))
    if _shows_reference(profiles):
        found.append(drawing.entry(profiles.reference_name, drawing.REFERENCE_STYLE))
    if view.has_truth:
        found.append(drawing.entry("truth", drawing.TRUTH_STYLE))
    if temperatures is not None:
        found.append(drawing.entry(temperatures.name, ISOTHERM_STYLE))
    found.append(drawing.entry("sensors", drawing.SENSOR_STYLE))
    found += drawing.axis_entries(geometry) + drawing.material_entries(geometry)
    if deposit := view.case.body.deposit:
        found.append(Patch(label=labels.plain(deposit.name), **drawing.DEPOSIT_STYLE))
    if _shows_reference(profiles):
        found.append(Patch(label="paler: worn away", facecolor=drawing.LAST_TINT, alpha=drawing.FAINT))
    return found
