"""An experiment in a section, on given time levels and triangles."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from ....arrays import Array
from ....inference.seam import Recipe
from ....parallel import Ranks
from ....physics.conditions import Temperature
from ....physics.experiment import Experiment
from ....physics.wear import Reach
from ....shapes.curves import Curves, polygons_of
from ....shapes.grids import Arc, Circle, Sector, UnitGrid, unit_grid
from ....shapes.surface import Tube
from ..levels import ORDER, Levels
from ..sampling import Sampling, has_sink
from . import march
from .deposit import Deposit
from .equations import VOID, WALL, Coefficients, Equations, Voids
from .mesh import Points
from .meshing import Spots
from .space import Meshes
from .terms import Factors

RADIUS_NODES = 2048
DATA_NODES = 256
"""The directions at which the voids' radii and the conditions' data are tabulated. They are cubic between those."""
CHECKED_NODES = 192
"""The directions at which a void is checked against the wall."""


@dataclass(frozen=True, eq=False)
class Grid:
    """The time ``levels``, the elements' ``degree``, and the ``spots`` at which the mesh is refined."""

    levels: Levels
    degree: int
    spots: Spots = ()
    given_steps: int | None = None

    @classmethod
    def of(cls, recipe: Recipe) -> "Grid":
        levels = Levels(np.array(recipe["times"]), np.array(recipe["restarts"]))
        return cls(levels, recipe["degree"], tuple(map(tuple, recipe["spots"])), recipe["given"])


def fine_grid(nodes: int, sector: Sector | None) -> Arc | Circle:
    return cast(Arc | Circle, unit_grid(2, nodes, sector))


def voids_on(tube: Tube | None, times: Array, sector: Sector | None, inside: bool) -> Voids:
    """The voids of a tube at some times, as the solver takes them. None is a solid body."""
    grid = fine_grid(RADIUS_NODES, sector)
    if tube is None:
        return Voids(grid, np.empty((len(times), 0, grid.size)), np.empty((len(times), 0, 2)), 1)
    void = tube(times, grid)
    radii, centres = void.radius.reshape(len(times), -1, grid.size), void.centre.reshape(len(times), -1, 2)
    polygons = [polygons_of(part.points) for part in void.parts] if isinstance(void, Curves) else []
    return Voids(grid, radii, centres, 1 if inside else -1, polygons=polygons)


class Discretisation(Sampling):
    """Its methods take variants of the ``experiment``, with other constants but the same sources and sensors.

    The voids are given within a ``sector``, or all round. All ranks must make a discretisation together.
    """

    def __init__(self, experiment: Experiment, grid: Grid, meshes: Meshes, sector: Sector | None) -> None:
        assert experiment.section is not None
        super().__init__(experiment, grid.levels, fine_grid(DATA_NODES, experiment.wall.sector))
        self.grid = grid
        self.void_grid: UnitGrid = fine_grid(CHECKED_NODES, sector)
        self.radius_grid = fine_grid(RADIUS_NODES, sector)
        self.space = meshes.space(grid.spots, grid.degree, np.isfinite([each.contact for each in experiment.layers]))
        self._experiment = experiment
        self._section = experiment.section
        self._sector = sector
        sectors = [sector if index == VOID else experiment.wall.sector for index in range(len(experiment.boundaries))]
        self._grids = tuple(fine_grid(DATA_NODES, each) for each in sectors)

    @cached_property
    def recipe(self) -> Recipe:
        grid = self.grid
        reported = {
            "solver": "fem",
            "n_t": grid.given_steps or self.steps,
            "n_x": self.space.size,
            "n_void": RADIUS_NODES,
            "rule": f"bdf{ORDER}",
        }
        levels = {"times": grid.levels.times.tolist(), "restarts": grid.levels.restarts.tolist()}
        mesh = {"degree": grid.degree, "spots": [list(spot) for spot in grid.spots]}
        return reported | levels | mesh | {"given": grid.given_steps}

    def voids(self, tube: Tube | None, reach: Reach | None = None) -> Voids:
        """A tube's voids at the levels, with any deposit. Its ``reach`` on the `radius_grid` is found if not given."""
        voids, wear = voids_on(tube, self.times, self._sector, self._section.inside), self._experiment.wear
        if tube is None or wear is None:
            return voids
        reach = reach or wear.reach(tube, self.times, voids.grid)
        deposit = Deposit(voids.grid, voids.radii[:, 0], reach, wear, self._section.axis)
        return voids._replace(radii=reach.radius[:, None], deposit=deposit)

    def coefficients(self, experiment: Experiment, voids: Voids) -> Coefficients:
        layers, conditions = experiment.layers, experiment.boundaries.values()
        heat_capacity = experiment.conductivity / experiment.diffusivity
        factors = Factors(
            conductivity=experiment.conductivity * np.array([layer.conductivity_factor for layer in layers]),
            heat_capacity=heat_capacity * np.array([layer.heat_capacity_factor for layer in layers]),
            contact=np.array([layer.contact for layer in layers]),
        )
        sides = tuple(self.side(condition, grid) for condition, grid in zip(conditions, self._grids, strict=True))
        return Coefficients(experiment.level, factors, sides, voids.centres)

    @cached_property
    def _sensors(self) -> Points:
        """The sensors' places. One that reads the flux has the normal of the outer edge nearest to it."""
        sensors, space = self._experiment.sensors, self.space
        elements, local, _ = space.mesh.locate(sensors.points)
        points = space.mesh.at(elements, local)
        normals = sensors.outward if sensors.outward is not None else _wall_normals(self._experiment)
        return points._replace(normals=(normals * sensors.reads_flux[:, None])[:, None])

    def _equations(self, solid: bool) -> Equations:
        experiment = self._experiment
        keys, conditions = list(experiment.boundaries), list(experiment.boundaries.values())
        own = {name: keys.index(f"sides.{name}") for name in experiment.on_sides}
        of_outer = np.array([own.get(side, WALL) for side in self.space.sides], int)
        acting = [conditions[index] for index in {*of_outer, *([] if solid else [VOID])}]
        return Equations(
            space=self.space,
            levels=self.levels,
            layers=experiment.layers,
            is_held=tuple(isinstance(condition, Temperature) for condition in conditions),
            grids=self._grids,
            of_outer=of_outer,
            is_steady_at_first=experiment.start == "steady" and any(map(has_sink, acting)),
            absolute_zero=experiment.absolute_zero,
            sensors=self._sensors,
        )

    def solve(self, coefficients: Coefficients, voids: Voids, ranks: Ranks) -> march.Solution:
        return march.solve(self._equations(solid=not voids.radii.size), coefficients, voids, ranks)


def _wall_normals(experiment: Experiment) -> Array:
    """The outward normals of a smooth wall at the sensors' angles, from its points a little to either side."""
    directions = experiment.sensors.directions
    across = 1e-6 * directions[:, ::-1] * [-1, 1]
    before, after = (experiment.wall.beneath(directions + sign * across, np.zeros(len(across))) for sign in (-1, 1))
    return (after - before)[:, ::-1] * [1, -1] / np.linalg.norm(after - before, axis=1, keepdims=True)
