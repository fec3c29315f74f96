"""An experiment on given time levels and elements."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....arrays import Array
from ....inference.seam import Recipe
from ....physics.conditions import Condition, Temperature
from ....physics.experiment import Experiment
from ....physics.wear import Reach
from ....shapes.grids import UnitGrid, unit_grid
from ..levels import ORDER, Levels
from ..sampling import INSULATED, Sampling, has_sink
from . import march
from .equations import Coefficients, Equations
from .mesh import Mesh

MESHES = ((2, 1), (3, 1), (4, 1), (6, 1), (8, 1), (8, 2), (8, 4), (8, 8))
"""The ladder of meshes: the elements' degree, and the number into which each element is split."""
FINEST_ELEMENT = 3.0
"""The length of the elements at a layer's ends, in units of the distance that heat travels in the shortest time."""
THICKEST_DEPOSIT = 0.3
"""The share of ``body.wall`` for which a deposit's elements are graded. A thicker one only stretches them."""
OUT_OF_REACH = 6.0
"""A solid body ends this many times the distance that heat travels in the record beyond ``body.wall``."""


@dataclass(frozen=True, eq=False)
class Grid:
    """The time ``levels``, a ``rung`` of `MESHES`, and the ``shortest`` time over which the readings tell a change."""

    levels: Levels
    rung: int
    shortest: float
    given_steps: int | None = None
    """The record over the longest step, if the case sets that. It is reported in place of the number of steps."""

    @classmethod
    def of(cls, recipe: Recipe) -> "Grid":
        return cls(
            Levels(np.array(recipe["times"]), np.array(recipe["restarts"])),
            recipe["rung"],
            recipe["shortest"],
            recipe["given"],
        )

    @property
    def steps(self) -> int:
        """The number of steps within the record."""
        return int((self.levels.times > 0).sum())

    def mesh(self, experiment: Experiment, depth: float = 1.0) -> Mesh:
        """The mesh of a body that may be up to this ``depth`` thick."""
        ends = np.minimum(np.cumsum([0, *(layer.thickness for layer in experiment.lining)]), depth)
        spans = np.r_[np.diff(ends), THICKEST_DEPOSIT][: len(experiment.layers)]
        finest = FINEST_ELEMENT * np.sqrt([layer.diffusivity * self.shortest for layer in experiment.layers])
        degree, splits = MESHES[self.rung]
        return Mesh.graded(degree, (spans / finest).tolist(), splits)

    def recipe(self, experiment: Experiment) -> Recipe:
        elements, nodes = self.mesh(experiment).shape
        reported = {
            "solver": "fem",
            "n_t": self.given_steps or self.steps,
            "n_x": elements * nodes,
            "n_void": 1,
            "rule": f"bdf{ORDER}",
        }
        levels = {"times": self.levels.times.tolist(), "restarts": self.levels.restarts.tolist()}
        return reported | levels | {"rung": self.rung, "shortest": self.shortest, "given": self.given_steps}


@dataclass(frozen=True)
class Solution:
    """The ``states`` (levels, size) that solve the equations for some coefficients, and the sensors' ``traces``."""

    equations: Equations
    coefficients: Coefficients
    states: Array
    traces: Array

    @property
    def faces(self) -> Array:
        return self.coefficients.faces(self.equations.mesh)

    @property
    def temperatures(self) -> Array:
        """(levels, elements, nodes)."""
        return self.equations.temperatures(self.states)


class Discretisation(Sampling):
    """Its methods take variants of the ``experiment``, with other constants but the same sources and sensors."""

    def __init__(self, experiment: Experiment, grid: Grid) -> None:
        self.void_grid: UnitGrid = unit_grid(1, 1)
        super().__init__(experiment, grid.levels, self.void_grid)
        self.grid = grid
        self._experiment = experiment

    def coefficients(self, experiment: Experiment, thickness: Array | None, reach: Reach | None = None) -> Coefficients:
        """The coefficients for a ``thickness`` at each level, of which a deposit has what lies within the ``reach``.

        None is a solid body.
        """
        layers, lining = experiment.layers, experiment.lining
        on_void = INSULATED if thickness is None else experiment.on_void
        sides = (self.side(condition, self.void_grid) for condition in (experiment.on_wall, on_void))
        transfer, emissivity, data, ambient = zip(*sides, strict=True)
        heat_capacity = experiment.conductivity / experiment.diffusivity
        thickness = np.full(len(self.times), self._solid_depth) if thickness is None else thickness
        return Coefficients(
            thickness=thickness,
            remaining=thickness if reach is None else 1 - reach.radius[:, 0],
            initial=np.array(experiment.level),
            interfaces=np.cumsum([layer.thickness for layer in lining[:-1]]),
            resistances=np.array([1 / layer.contact for layer in lining[:-1]]),
            conductivity=experiment.conductivity * np.array([layer.conductivity_factor for layer in layers]),
            heat_capacity=heat_capacity * np.array([layer.heat_capacity_factor for layer in layers]),
            transfer=np.array(transfer),
            emissivity=np.array(emissivity),
            data=np.hstack(data),
            ambient=np.hstack(ambient),
        )

    @property
    def _solid_depth(self) -> float:
        """The thickness of a body with no void: to its centre, or farther than any heat gets."""
        reach = OUT_OF_REACH * np.sqrt(self._experiment.lining[-1].diffusivity * np.ptp(self.times))
        return min(1 + reach, self._experiment.form.centre)

    def _equations(self, on_void: Condition, depth: float) -> Equations:
        experiment = self._experiment
        has_steady_state = has_sink(experiment.on_wall) or has_sink(on_void)
        return Equations(
            levels=self.grid.levels,
            mesh=self.grid.mesh(experiment, depth),
            layers=experiment.layers,
            form=experiment.form,
            is_held=(isinstance(experiment.on_wall, Temperature), isinstance(on_void, Temperature)),
            is_steady_at_first=experiment.start == "steady" and has_steady_state,
            absolute_zero=experiment.absolute_zero,
            depths=experiment.sensors.depths,
            reads_flux=experiment.sensors.reads_flux,
            has_deposit=experiment.wear is not None,
        )

    @cached_property
    def equations(self) -> Equations:
        return self._equations(self._experiment.on_void, 1.0)

    @cached_property
    def solid_equations(self) -> Equations:
        return self._equations(INSULATED, self._solid_depth)

    def solve(self, coefficients: Coefficients, solid: bool = False) -> Solution:
        equations = self.solid_equations if solid else self.equations
        states = march.solve(equations, coefficients)
        return Solution(equations, coefficients, states, march.traces(equations, coefficients, states))
