"""A result's sensors in order, with their names."""

import numpy as np
from matplotlib.axis import Axis

from ..arrays import Array
from ..shapes.grids import directions_of
from . import labels
from .view import View

MOST_TICKS = 12
"""The names that fit along one side of a panel."""


def are_at_points(view: View) -> bool:
    """Whether the sensors are known by their points, and not by angle and depth."""
    return view.is_vessel and "position" in view.result


def in_order(view: View, present: Array) -> Array:
    """The indices of the sensors that a mask marks: by depth, then by polar angle, then by angle.

    A vessel's sensors at points go in the order in which its profile passes them.
    """
    if are_at_points(view):
        sector = view.stored.scaled.wall.sector
        turned = sector.shares(directions_of(view.result["angle"])) if sector else _degrees(view, "angle")
        order = np.lexsort([view.depths, turned])
        return order[present[order]]
    angles = [_degrees(view, name) for name in ("angle", "polar_angle") if name in view.result]
    order = np.lexsort([*angles, view.depths])
    return order[present[order]]


def name(view: View, sensor: int) -> str:
    """A sensor's name, such as "45°, 20 mm deep". It has no depth if all lie on the wall of a round body."""
    if are_at_points(view):
        return labels.place(view.result["position"][sensor] * view.scale, view.result["axis"].tolist(), view.unit)
    parts = []
    if view.dimension == 2:
        parts.append(f"{_degrees(view, 'angle')[sensor]:.4g}°")
    if view.dimension == 3:
        parts.append(f"θ {_degrees(view, 'polar_angle')[sensor]:.0f}°")
        parts.append(f"φ {_degrees(view, 'angle')[sensor]:.0f}°")
    depth = view.depths[sensor]
    if depth > 0:
        parts.append(f"{view.with_unit(f'{depth:.4g}')} deep")
    elif view.dimension == 1 or view.depths.any():
        parts.append("wall")
    return ", ".join(parts)


def spread(count: int, most: int) -> Array:
    """Up to ``most`` places among ``count``, at equal steps from the first."""
    stride = -(-count // most)
    return np.arange(0, count, stride)


def name_ticks(axis: Axis, view: View, sensors: Array) -> None:
    """Name some of the sensors, which lie at 0, 1, 2 and so on."""
    places = spread(len(sensors), MOST_TICKS)
    axis.set_ticks(places, [name(view, sensors[place]) for place in places], fontsize="small")


def _degrees(view: View, variable: str) -> Array:
    """The sensors' angles in [0, 360). Rounding first keeps a whole turn, and a tiny negative angle, at 0."""
    return np.degrees(view.result[variable]).round(6) % 360
