"""An experiment's conditions at the time levels: the part of a discretisation that is the same in any dimension."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...linalg.stencil import Stencil
from ...physics.conditions import Condition, Entry, Exchange, Temperature
from ...physics.experiment import Experiment
from ...physics.sources import UNIT, Source
from ...shapes.grids import UnitGrid
from .levels import Levels

INSULATED = Exchange(Entry(), 0.0, Entry())


class Side(NamedTuple):
    """The numbers in one condition. ``data`` is a temperature or a flux. It and ``ambient`` are (levels, nodes)."""

    transfer: float
    emissivity: float
    data: Array
    ambient: Array


class Sampling:
    """The ``levels``, and the grid of directions on which the wall's data are taken. Each sensor has its own trace."""

    def __init__(self, experiment: Experiment, levels: Levels, wall_grid: UnitGrid) -> None:
        self.levels = levels
        self.times = levels.times
        self.steps = int((levels.times > 0).sum())
        self.wall_grid = wall_grid
        self.wall_directions = wall_grid.directions
        self.to_sensors = np.eye(len(experiment.sensors))
        self._sampled = cache(self._sample)

    def stencil(self, times: Array) -> Stencil:
        return self.levels.stencil(times)

    def reader(self, times: Array) -> Callable[[Any], Array]:
        stencil = self.stencil(times)
        return lambda solution: stencil.apply(solution.traces)

    def in_time(self, function: Callable[[Array], Array], breaks: Array) -> Array:
        return self.levels.data(function, breaks)

    def on_wall(self, source: Source) -> Array:
        return self._sampled(source, self.wall_grid)

    def _sample(self, source: Source, grid: UnitGrid) -> Array:
        """A source's data (levels, nodes). Up to the start it has the value that it held before."""
        if source is UNIT:
            return np.ones((len(self.times), grid.size))
        data = self.in_time(lambda times: source.values(times.clip(0), grid.directions), source.corners)
        data[0] = source.values(self.times[:1].clip(0), grid.directions)[0]  # a march may begin within the record
        data[self.times <= 0] = source.held(grid.directions)
        return data

    def side(self, condition: Condition, grid: UnitGrid) -> Side:
        """A condition's numbers in the directions of a grid."""

        def values(entry: Entry) -> Array:
            none = np.zeros((len(self.times), grid.size))
            return sum((size * self._sampled(source, grid) for size, source in entry.terms(1)), none)

        if isinstance(condition, Temperature):
            return Side(0.0, 0.0, values(condition.temperature), values(Entry()))
        return Side(condition.transfer, condition.emissivity, values(condition.flux), values(condition.ambient))


def has_sink(condition: Condition) -> bool:
    """Whether a condition ties the body to a temperature."""
    return isinstance(condition, Temperature) or bool(condition.transfer or condition.emissivity)
