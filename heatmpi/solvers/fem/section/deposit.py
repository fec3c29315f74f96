r"""The geometry of a deposit, which lies between the void's profile r(phi) and the lining's face R(phi).

It acts on that face as a thin layer. Its *equivalent thickness* is that of a flat layer with the same resistance for
each area of the face. To first order in the gap g = |R - r| it is

    g cos(a) (1 +- g (k1 / cos(a) + k2 cos(a)) / 2)

Here a is the angle between the ray and the profile's normal, k1 the curvature in the section, and k2 that round the
axis. The sign is + if the void is inside. The bracket is taken as exp(tanh(.)), which keeps it positive and bounded.
The deposit's surface has an *area* of 1 / bracket^2 for each area of the face. These two are the layer's *measures*.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....arrays import Array
from ....physics.wear import Reach, Wear
from ....shapes.grids import Arc, Circle
from .space import sparse

CHORD = 0.05
"""Slopes and curvatures are taken over this many radians to either side, since the lining's face has corners."""
BLEND = 1 / 3
"""Curvatures are those of the line this share of the way from the lining to the void.

That gives a bump on a flat lining its resistance to second order.
"""
NEAR_AXIS = 1e-3
"""Within about this distance of the axis, where k2 is 0 / 0, it becomes k1."""
RADIUS_STEP = 1e-7
"""The step of the central differences in a radius."""


@dataclass(frozen=True, eq=False)
class Deposit:
    """The deposit between the void's ``profile`` (levels, nodes) and the ``reach`` of its ``wear``, on a ``grid``.

    ``axis`` is the x about which the section turns, if it does.
    """

    grid: Arc | Circle
    profile: Array
    reach: Reach
    wear: Wear
    axis: float | None

    @cached_property
    def measures(self) -> Array:
        """The equivalent thickness and the area, (levels, 2, nodes)."""
        return np.array([self._measures(self._radii(level)) for level in range(len(self.profile))])

    @property
    def thickness(self) -> Array:
        """The equivalent thickness (levels, nodes)."""
        return self.measures[:, 0]

    def lookup(self, places: Array) -> tuple[Array, Array]:
        """The nodes (..., 2) and weights of a linear interpolation, under which no thickness is negative."""
        nodes, cubic = self.grid.lookup(places)
        share = (cubic @ np.arange(-1.0, 3.0)).clip(0, 1)
        return nodes[..., 1:3], np.stack([1 - share, share], -1)

    def measures_at(self, level: int, places: Array) -> Array:
        """The measures (2, ...) on the rays through some places (..., 2)."""
        nodes, weights = self.lookup(places)
        return np.vecdot(self.measures[level][:, nodes], weights)

    def derivatives(self, level: int) -> list[Any]:
        """The measures' derivatives in the reach and in the profile, each as a sparse (2 * nodes, nodes)."""
        radii, (_, neighbours) = self._radii(level), self._chords
        steps = RADIUS_STEP * np.eye(6).reshape(6, 2, 3, 1)
        differences = [self._measures(radii + step) - self._measures(radii - step) for step in steps]
        slopes = np.reshape(differences, (2, 3, 2, -1)) / (2 * RADIUS_STEP)
        rows = np.arange(2 * self.grid.size).reshape(2, -1)
        return [sparse(rows, neighbours[:, None], each, (rows.size, self.grid.size)) for each in slopes]

    @cached_property
    def _chords(self) -> tuple[float, Array]:
        """The angle nearest to `CHORD` between nodes; and the nodes (3, nodes) that far before, at and after each."""
        grid = self.grid
        spacing = 2 * (grid.sector.span if isinstance(grid, Arc) else np.pi) / grid.n
        count = min(round(CHORD / spacing), grid.n // 4)
        nodes = (np.arange(grid.size) + count * np.arange(-1, 2)[:, None]) % grid.n
        return count * spacing, np.minimum(nodes, grid.n - nodes) if isinstance(grid, Arc) else nodes

    def _radii(self, level: int) -> Array:
        """The reach and the profile at the ends and the middle of each node's chords, (2, 3, nodes)."""
        return np.array([self.reach.radius[level], self.profile[level]])[:, self._chords[1]]

    def _measures(self, radii: Array) -> Array:
        reach, profile = radii
        outwards = reach[1] - profile[1]
        cosine, _, _ = self._bearing(profile)
        between = reach + BLEND * (profile - reach)
        along_ray, across_ray, in_section = self._bearing(between)
        bend = in_section / cosine
        if self.axis is not None:
            x, y = self.grid.directions.T
            normal, distance = along_ray * x - across_ray * y, between[1] * x - self.axis
            bend += cosine * (normal * distance + in_section * NEAR_AXIS**2) / (distance**2 + NEAR_AXIS**2)
        gap, bracket = outwards if self.wear.inside else -outwards, np.exp(np.tanh(outwards * bend / 2))
        return np.array([gap * cosine * bracket, bracket**-2])

    def _bearing(self, radii: Array) -> tuple[Array, Array, Array]:
        """A curve's outward normal, along the ray and across it, and its curvature, from its radii (3, nodes).

        The differences are in 1 / radius, and are exact for straight lines and for circles about the origin.
        """
        (before, middle, after), (angle, _) = 1 / radii, self._chords
        slope = (after - before) / (2 * np.sin(angle))
        turning = (before + after - 2 * np.cos(angle) * middle) / (2 - 2 * np.cos(angle))
        length = np.hypot(middle, slope)
        return middle / length, slope / length, turning * (middle / length) ** 3
