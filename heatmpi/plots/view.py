"""A result file as pictures need it: in handy units of length and time, with the truth and the wall."""

import math
import textwrap
from functools import cached_property
from pathlib import Path

import numpy as np
from matplotlib.axis import Axis

from ..arrays import Array
from ..physics.scaling import ScaledCase
from ..results.accuracy import Deviations
from ..results.stored import Stored
from ..shapes.grids import directions_of
from . import labels
from .time_axis import TIME_UNITS, format_time_axis, is_drawn_by_date
from .vessel import is_vessel

MILLIMETRES_BELOW = 0.5
"""A body of a smaller radius, in metres, is drawn in millimetres: its ticks are then whole numbers."""
POLE_GAP = 1e-3
"""A mesh of the sphere stops this many radians short of the poles, where its cells would have no area."""
FEWEST_TIME_UNITS = 4
"""A record is drawn in the longest unit of which it lasts this many."""
MOST_WARNINGS = 3
WARNING_LETTERS_PER_INCH = 10
"""A title takes this many warnings, and this many characters to the inch, before it crowds the panels."""
COMPARED_TIMES = 200
ROUNDING = 1e-9
"""A void is at rest if, at so many times, it has moved by less than this share of the body's size."""


class View:
    """A result in the units in which it is drawn.

    ``points`` (times, nodes, d), ``std`` (times, nodes) and all other lengths are in ``unit``, and are ``scale``
    times the file's. ``times`` are the file's, and ``clock`` is the same in ``time_unit``.
    """

    def __init__(self, stored: Stored | Path) -> None:
        self.stored = stored = stored if isinstance(stored, Stored) else Stored.read(stored)
        self.result = result = stored.result
        self._scaled = stored.scaled
        self.case = self._scaled.case

        self.unit, self.scale = handy_length_unit(self._scaled)
        self.size = self._scaled.length * self.scale
        """The wall's mean radius, or the most that a slab may measure."""

        self.times = result["time"]
        self.time_unit = _handy_time_unit(self.times, result.units("time"))
        self.clock = self.times / TIME_UNITS.get(self.time_unit, 1)

        # Results leave out the depths if all sensors lie on the wall.
        self.depths = result["depth"] * self.scale if "depth" in result else np.zeros(len(result["angle"]))
        self.points = result["void_points"] * self.scale
        self.std = result["void_std"] * self.scale if "void_std" in result else None

        self.voids = stored.voids
        self.true_voids = len(self._scaled.truth_keys)
        self.dimension = self.points.shape[-1]
        self.grid = stored.grid
        """The grid of directions on which each void has its nodes."""

    @property
    def is_vessel(self) -> bool:
        return is_vessel(self.case)

    @property
    def has_truth(self) -> bool:
        return self.case.truth is not None

    @property
    def has_true_radius(self) -> bool:
        """Whether the truth is one star-shaped void, and so has one thickness at each place of the wall."""
        return self.true_voids == 1 and not self._scaled.true_curves

    @property
    def has_intervals(self) -> bool:
        return self.std is not None and self.voids > 0

    @property
    def middle(self) -> int:
        """The index of the middle of the record, when a void is known best."""
        return int(np.searchsorted(self.times, (self.times[0] + self.times[-1]) / 2))

    @cached_property
    def is_at_rest(self) -> bool:
        """Whether the truth rests, and no point of the void moves by more than its standard deviation."""
        indices, rounding = self.spaced(COMPARED_TIMES), ROUNDING * self.size
        moves = np.linalg.norm(self.points[indices] - self.points[self.middle], axis=-1)
        if (moves > rounding + (0 if self.std is None else self.std[indices])).any():
            return False
        if not self.has_truth:
            return True
        truth = self._scaled.true_void(self._scaled_times(indices), self.grid)
        return bool(np.ptp(truth.points, axis=0).max() < ROUNDING)

    def label(self, name: str, unit: str | None = None) -> str:
        """The name with its unit, by default that of length."""
        return labels.with_unit(name, self.unit if unit is None else unit)

    def with_unit(self, length: str) -> str:
        return f"{length} {labels.unit(self.unit)}".rstrip()

    def time_axis(self, axis: Axis) -> None:
        """Label and tick an axis whose data are values of ``clock``."""
        format_time_axis(axis, self.stored.dates, self.times, self.time_unit)

    def moment(self, index: int) -> str:
        """One time, as a title: to a hundredth of the record or better, however late its clock starts."""
        if is_drawn_by_date(self.stored.dates, self.times):
            return self.stored.date_text(self.times[index])
        duration = self.clock[-1] - self.clock[0]
        decimals = max(0, 2 - math.floor(math.log10(duration)))
        time = np.format_float_positional(self.clock[index], precision=decimals, trim="-")
        return f"t = {time} {labels.unit(self.time_unit)}".rstrip()

    def spaced(self, count: int) -> list[int]:
        """Indices of the times nearest to even steps through the record, each once."""
        wanted = np.linspace(self.times[0], self.times[-1], count)
        midpoints = (self.times[:-1] + self.times[1:]) / 2
        return np.unique(np.searchsorted(midpoints, wanted)).tolist()

    def following(self, *, stride: float, fewest: int, most: int) -> list[int]:
        """`spaced` times, between which the fastest void's points move by about ``stride`` of the body's radius."""
        steps = np.linalg.norm(np.diff(self.points, axis=0), axis=-1)
        paths = [steps[:, self.nodes_of(number)].mean(axis=1).sum() for number in range(self.voids)]
        count = math.ceil(max(paths, default=0) / self.size / stride)
        return self.spaced(min(max(count, fewest), most))

    def nodes_of(self, number: int) -> slice:
        """The slice of the nodes that belong to one void."""
        return slice(number * self.grid.size, (number + 1) * self.grid.size)

    def thickness(self, indices: int | list[int]) -> Array:
        """The thickness: (nodes,) at one time, or (times, nodes) at several."""
        return self.result["thickness"][indices] * self.scale

    def thickness_std(self, indices: int | list[int]) -> Array:
        return self.result["thickness_std"][indices] * self.scale

    def thickness_at(self, points: Array) -> Array:
        """The distance from points (count, d) to the wall, along the rays from the origin."""
        return self._in_unit(self._scaled.wall.thickness(points / self.size))

    def layers(self) -> list[tuple[str, float, float]]:
        """The name of each of a slab's materials from the wall on, and the depths between which it lies.

        A thickness that the run estimated is taken as it was found.
        """
        result, materials = self.result, self.case.body.lining
        estimates = dict(zip(result["parameter"], result["estimate"], strict=True)) if "parameter" in result else {}
        thicknesses = [
            estimates.get(f"body.materials.{each.name}.thickness", each.thickness) for each in materials[:-1]
        ]
        edges = np.r_[0, self.scale * np.array(thicknesses, float).cumsum(), self.size]
        return [(each.name, float(edges[index]), float(edges[index + 1])) for index, each in enumerate(materials)]

    def true_slab_thickness(self, indices: list[int]) -> Array:
        """The true thickness (times,) of a slab that has a truth."""
        radii = self._scaled.true_radius(self._scaled_times(indices), self.grid.directions)
        return self.thickness_at(self._in_unit(radii))

    def _scaled_times(self, indices: list[int]) -> Array:
        return (self.times[indices] - self._scaled.origin) / self._scaled.time

    def wall(self, directions: Array) -> Array:
        radii = self._scaled.wall.radius(directions)
        return self._in_unit(radii[:, None] * directions)

    def truth(self, index: int, directions: Array, number: int = 0) -> Array:
        """One true void's points at one time."""
        return self._in_unit(self._scaled.true_points(self._scaled_times([index]), directions, number)[0])

    def outside_truth(self, index: int, points: Array) -> Array:
        """How far the points (count, d) of one void lie outside the true void that is nearest to them."""
        times, scaled_points = self._scaled_times([index]), points[None] / self.size
        return self._in_unit(Deviations.of(self._scaled, times, scaled_points, voids=1).distances[0])

    def true_sizes(self, indices: list[int]) -> Array:
        """The true voids' areas or volumes (times, true voids)."""
        return self._scaled.true_void(self._scaled_times(indices), self.grid).sizes * self.size**self.dimension

    def _in_unit(self, dimensionless: Array) -> Array:
        return dimensionless * self.size

    def void(self, index: int, directions: Array, number: int = 0) -> tuple[Array, Array | None]:
        """One recovered void's points in any directions from its centre, and their standard deviation."""
        interpolation = self.grid.interpolation(directions)
        points = interpolation @ self.points[index, self.nodes_of(number)]
        if self.std is None:
            return points, None
        return points, abs(interpolation @ self.std[index, self.nodes_of(number)])

    def equator(self, count: int = 129) -> Array:
        """A closed ring of directions in the x-y plane."""
        phi = np.linspace(0, 2 * np.pi, count)
        theta = None if self.dimension == 2 else np.full(count, np.pi / 2)
        return directions_of(phi, theta)

    def globe(self, rings: int = 25) -> tuple[Array, tuple[int, int]]:
        """Directions over the whole sphere, seam included, and the shape of their mesh."""
        polar = np.linspace(POLE_GAP, np.pi - POLE_GAP, rings)
        azimuths = np.linspace(0, 2 * np.pi, 2 * rings - 1)
        theta, phi = np.meshgrid(polar, azimuths, indexing="ij")
        return directions_of(phi.ravel(), theta.ravel()), theta.shape


def warning_lines(view: View, width: float) -> list[str]:
    """The result's first warnings, each cut to a line of so many inches."""
    warnings = view.result.attrs["warnings"].splitlines()[:MOST_WARNINGS]
    return [textwrap.shorten(f"warning: {warning}", round(WARNING_LETTERS_PER_INCH * width)) for warning in warnings]


def handy_length_unit(scaled: ScaledCase) -> tuple[str, float]:
    """The unit in which lengths are drawn, and how many of it make the case's own."""
    unit = scaled.units("m")
    return ("mm", 1e3) if unit == "m" and scaled.length < MILLIMETRES_BELOW else (unit, 1.0)


def _handy_time_unit(times: Array, unit: str) -> str:
    if unit != "s":
        return unit
    for name, seconds in TIME_UNITS.items():
        if times[-1] - times[0] >= FEWEST_TIME_UNITS * seconds:
            return name
    return unit
