"""A result file as pictures need it: surfaces in a handy unit of length, with the truth and the wall."""

from pathlib import Path

import numpy as np

from ..arrays import Array
from ..case.documents import parse_yaml
from ..case.loading import make_case
from ..geometry.grids import directions_of, unit_grid
from ..runs.scaling import ScaledCase
from ..storage.bundle import Bundle

MILLIMETRES_BELOW = 0.5
"""A body of a smaller radius, in metres, is drawn in millimetres: its ticks are then whole numbers."""
POLE_GAP = 1e-3
"""A mesh of the sphere stops this many radians short of the poles, where its cells would have no area."""


class View:
    """``points`` (times, nodes, d) and ``std`` (times, nodes) are in ``unit``: ``scale`` times the file's."""

    def __init__(self, path: Path) -> None:
        result = Bundle.read(path, "result")
        self.result = result
        document = parse_yaml(result.attrs["case"], str(path))
        self.case = make_case(document, {}, Path())
        self._scaled = ScaledCase(self.case, float(result.attrs["start_time"]))

        self.unit = result.units("void_points")
        self.scale = 1.0
        if self.unit == "m" and self._scaled.length < MILLIMETRES_BELOW:
            self.unit = "mm"
            self.scale = 1e3

        self.times = result["time"]
        self.points = result["void_points"] * self.scale
        self.std = result["void_std"] * self.scale if "void_std" in result else None

        _, nodes, self.dimension = self.points.shape
        # A sphere's grid has n / 2 rings of n nodes.
        nodes_round = nodes if self.dimension == 2 else round(np.sqrt(2 * nodes))
        self.grid = unit_grid(self.dimension, nodes_round)

    @property
    def has_truth(self) -> bool:
        return self.case.truth is not None

    @property
    def has_band(self) -> bool:
        return self.std is not None

    def label(self, name: str, unit: str | None = None) -> str:
        """The name with its unit, by default that of length."""
        if unit is None:
            unit = self.unit
        return name if unit == "1" else f"{name} [{unit}]"

    def time_label(self) -> str:
        return self.label("t", self.result.units("time"))

    def moment(self, index: int) -> str:
        """One time, as a title."""
        title = f"t = {self.times[index]:.3g}"
        return title if self.result.units("time") == "1" else f"{title} s"

    def spaced(self, count: int) -> list[int]:
        """Indices of the times nearest to even steps through the record, each once."""
        wanted = np.linspace(self.times[0], self.times[-1], count)
        nearest = [int(abs(self.times - time).argmin()) for time in wanted]
        return list(dict.fromkeys(nearest))

    def wall(self, directions: Array) -> Array:
        radii = self._scaled.wall.radius(directions)
        return self._in_unit(radii[:, None] * directions)

    def truth(self, index: int, directions: Array) -> Array:
        """The true void's points at one time, for a case that has one."""
        scaled = self._scaled
        time = (self.times[[index]] - scaled.origin) / scaled.time
        radii = scaled.true_radius(time, directions)
        return self._in_unit(scaled.true_centre(time) + radii.T * directions)

    def _in_unit(self, dimensionless: Array) -> Array:
        return dimensionless * self._scaled.length * self.scale

    def void(self, index: int, directions: Array) -> tuple[Array, Array | None]:
        """The recovered points in any directions from the void's centre, and their standard deviation."""
        interpolation = self.grid.interpolation(directions)
        points = interpolation @ self.points[index]
        if self.std is None:
            return points, None
        return points, abs(interpolation @ self.std[index])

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
