"""A result file as pictures need it: surfaces in a handy unit of length, with the truth and the wall."""

from pathlib import Path

import numpy as np

from ..arrays import Array
from ..case.documents import parse_yaml
from ..case.loading import make_case
from ..geometry.grids import directions_of, unit_grid
from ..runs.scaling import ScaledCase
from ..storage.bundle import Bundle


class View:
    """``points`` (times, nodes, d) and ``std`` (times, nodes) are in ``unit``: ``scale`` times the file's."""

    def __init__(self, path: Path) -> None:
        self.record = record = Bundle.read(path, "result")
        self.case = make_case(parse_yaml(record.attrs["case"], str(path)), {}, Path())
        self._setting = ScaledCase(self.case, float(record.attrs["start_time"]))
        self.unit, self.scale = record.units("void_points"), 1.0
        if self.unit == "m" and self._setting.length < 0.5:
            self.unit, self.scale = "mm", 1e3
        self.times, self.points = record["time"], record["void_points"] * self.scale
        self.std = record["void_std"] * self.scale if "void_std" in record else None
        _, nodes, self.dimension = self.points.shape
        self.grid = unit_grid(self.dimension, nodes if self.dimension == 2 else round(np.sqrt(2 * nodes)))

    def label(self, name: str, unit: str | None = None) -> str:
        unit = self.unit if unit is None else unit
        return name if unit == "1" else f"{name} [{unit}]"

    def moment(self, index: int) -> str:
        return f"t = {self.times[index]:.3g}" + ("" if self.record.units("time") == "1" else " s")

    def spaced(self, count: int) -> list[int]:
        """Indices of the times nearest to even steps through the record."""
        wanted = np.linspace(self.times[0], self.times[-1], count)
        return list(dict.fromkeys(int(abs(self.times - time).argmin()) for time in wanted))

    def wall(self, directions: Array) -> Array:
        return self._setting.wall.radius(directions)[:, None] * directions * self._setting.length * self.scale

    def truth(self, index: int, directions: Array) -> Array | None:
        """The true void's points at one time, if the case has one."""
        if self.case.truth is None:
            return None
        setting = self._setting
        time = (self.times[index : index + 1] - setting.origin) / setting.time
        points = setting.true_centre(time) + setting.true_radius(time, directions).T * directions
        return points * setting.length * self.scale

    def void(self, index: int, directions: Array) -> tuple[Array, Array | None]:
        """The recovered points in any directions from the void's centre, and their standard deviation."""
        matrix = self.grid.interpolation(directions)
        return matrix @ self.points[index], None if self.std is None else abs(matrix @ self.std[index])

    def equator(self, count: int = 129) -> Array:
        """A closed ring of directions in the x-y plane."""
        phi = np.linspace(0, 2 * np.pi, count)
        return directions_of(phi, None if self.dimension == 2 else np.full(count, np.pi / 2))

    def globe(self, rings: int = 25) -> tuple[Array, tuple[int, int]]:
        """Directions over the whole sphere, seam included, and the shape of their mesh."""
        theta, phi = np.meshgrid(
            np.linspace(1e-3, np.pi - 1e-3, rings), np.linspace(0, 2 * np.pi, 2 * rings - 1), indexing="ij"
        )
        return directions_of(phi.ravel(), theta.ravel()), theta.shape
