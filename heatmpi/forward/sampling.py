"""From the flux on a solver's grid to the flux at any times and sensors."""

import numpy as np

from ..arrays import Array
from ..bem.problems import Solver
from ..geometry.stencil import Stencil


class Sampler:
    """Spectral along the wall, and locally polynomial in sqrt(t), in which the flux starts smoothly."""

    def __init__(self, solver: Solver, times: Array, directions: Array) -> None:
        self.in_time = Stencil(np.sqrt(solver.times), np.sqrt(times))
        self.along_wall = solver.wall.grid.interpolation(directions)

    def apply(self, flux: Array) -> Array:
        """(levels, nodes) -> (times, sensors)."""
        return self.in_time.apply(flux @ self.along_wall.T)

    def transpose(self, values: Array) -> Array:
        """(times, sensors) -> (levels, nodes)."""
        return self.in_time.transpose(values) @ self.along_wall
