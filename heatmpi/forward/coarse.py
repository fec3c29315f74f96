"""A Jacobian's grid. It is coarser than the state's: its error only has to stay below the misfit."""

from dataclasses import replace
from math import ceil

import numpy as np

from ..arrays import Array
from ..bem.problems import Grid
from ..bem.resolution import FEWEST_STEPS, SURVEY_TIMES, Planner
from ..geometry.grids import unit_grid
from ..geometry.shape import ShapeBasis
from .experiment import Experiment

TOLERANCES = (5e-3, 1.5e-3, 5e-4, 1.5e-4, 5e-5)
"""A ladder, so that the grid does not change at every iteration."""
BELOW_MISFIT = 0.7
RATE = 40
"""Steps per diffusion time, at least."""
FIRST_ARRIVAL_STEPS = 8
"""In the time that heat takes to cross the gap at the start."""
FIRST_ARRIVAL_STEPS_FROM_VOID = 60
"""The same where the void heats. Its flux is the Jacobian's data, and no crossing has smoothed that yet."""


def jacobian_grid(
    planner: Planner, experiment: Experiment, basis: ShapeBasis, coefficients: Array, *, misfit: float, state_steps: int
) -> Grid:
    """For a relative ``misfit``, and a state that is solved on ``state_steps``.

    It must resolve the first arrival of heat. If not, it sees information about the earliest shape that the
    data do not hold: the iteration crawls, and the band is too narrow.
    """
    tolerance = next((t for t in TOLERANCES if t < BELOW_MISFIT * misfit), TOLERANCES[-1])
    tube, duration = basis.tube(coefficients), planner.heat_duration
    nodes = unit_grid(basis.dimension, 2 * basis.n_k + 16)
    first_gap = planner.wall.gap(tube(np.zeros(1), nodes))
    gap = planner.wall.gap(tube(np.linspace(0, basis.duration, SURVEY_TIMES), nodes))

    least = max(3 * basis.n_l, FEWEST_STEPS, planner.fewest_steps, ceil(RATE * duration))
    arrival_steps = FIRST_ARRIVAL_STEPS_FROM_VOID if experiment.void_starts_heating else FIRST_ARRIVAL_STEPS
    steps = max(least, ceil(duration * arrival_steps / first_gap**2))
    limit = max(least, state_steps, ceil(duration * (planner.clearance / gap) ** 2))
    grid = replace(planner.unconstrained(), step_limit=limit).propose(tube, tolerance, steps)
    return replace(grid, history="fast", history_tolerance=tolerance / 5)
