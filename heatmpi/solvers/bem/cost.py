"""Rough sizes of a march, for refusing what cannot fit and for asking a scheduler for what it needs."""

from math import log

from .balance import mode_count
from .groups import FEWEST_ROWS
from .problems import Grid

PER_EXPONENTIAL = 100
PER_STEP = 5e6
"""The cost, in floating-point operations, of one exponential and of NumPy's calls in one step."""
LAGS_ACROSS = 20
LAGS_ON_VOID = 3
"""The exponentials in a step of the corrected rule, for a pair of nodes: on wall and void, and both on a void."""
PER_MODE_AND_NODE = 6
"""The operations per mode and node in a step: a product and a sum, in each of about three passes between them."""
FIRST_SMOOTH_LAG = {"paper": 1, "corrected": 4}
"""The lag, in steps, from which the modes take over, by time rule."""
# Arrays that a march holds at its peak.
PER_COORDINATE = 8
"""The numbers held per coordinate, node and level: place, normal, and a share of weights, densities and copies."""
WALL_BLOCKS = 12
"""The number of dense wall-by-wall matrices held, for the corrected rule's first lags."""
MODE_TABLES = 10
"""The number of tables held of the modes at each node, along all axes but one."""
AMPLITUDES = 8
"""The number of arrays held of the amplitudes of all modes."""
WAVES_PER_LEVEL = 0.8
"""The numbers in the eigenproblem of the modes, per level and per squared logarithm of the tolerance."""


def node_counts(dimension: int, grid: Grid) -> tuple[int, int]:
    """Nodes on the wall and on all voids."""
    if dimension == 3:
        return grid.n_x**2 // 2, grid.voids * grid.n_void**2 // 2
    return grid.n_x, grid.voids * grid.n_void


def _modes(duration: float, grid: Grid) -> float:
    return mode_count(FIRST_SMOOTH_LAG[grid.rule] * duration / grid.n_t, grid.history_tolerance)


def march_bytes(dimension: int, duration: float, grid: Grid, ranks: int) -> float:
    """Peak memory of one rank."""
    wall, void = node_counts(dimension, grid)
    levels = grid.levels(duration)
    surfaces = PER_COORDINATE * dimension * levels * (wall + void)
    operators = 0.0 if grid.rule == "paper" else WALL_BLOCKS * wall * wall
    shared = 0.0
    if grid.history == "fast":
        modes = _modes(duration, grid)
        operators += MODE_TABLES * (wall + void) * modes ** (dimension - 1)
        waves = WAVES_PER_LEVEL * levels * log(1 / grid.history_tolerance) ** 2
        shared = waves + AMPLITUDES * modes**dimension
    return 8 * (operators / ranks + shared + surfaces)


def march_operations(dimension: int, duration: float, grid: Grid) -> float:
    """Floating-point operations of all ranks together."""
    wall, void = node_counts(dimension, grid)
    levels = grid.levels(duration)
    near = 0 if grid.rule == "paper" else PER_EXPONENTIAL * (LAGS_ACROSS * wall + LAGS_ON_VOID * void) * void
    if grid.history == "fast":
        far = PER_MODE_AND_NODE * (wall + void) * _modes(duration, grid) ** dimension
    else:
        far = PER_EXPONENTIAL * levels / 2 * (wall + void) ** 2
    return levels * (near + far + PER_STEP)


def most_ranks(dimension: int, duration: float, grid: Grid) -> int:
    """The most ranks for which each has rows enough, and more arithmetic in a step than its calls of NumPy cost."""
    arithmetic = march_operations(dimension, duration, grid) / grid.levels(duration) - PER_STEP
    return max(1, int(min(arithmetic / PER_STEP, sum(node_counts(dimension, grid)) / FEWEST_ROWS)))
