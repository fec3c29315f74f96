"""Rough sizes of a march, for refusing what cannot fit and for asking a scheduler for what it needs."""

from math import log

from .balance import mode_count
from .problems import Grid

PER_EXPONENTIAL = 100
PER_STEP = 5e6
"""Operations that one exponential is worth, and NumPy's calls in one step."""


def node_counts(dimension: int, grid: Grid) -> tuple[int, int]:
    """Nodes on the wall and on all voids."""
    if dimension == 3:
        return grid.n_x**2 // 2, grid.voids * grid.n_void**2 // 2
    return grid.n_x, grid.voids * grid.n_void


def _modes(duration: float, grid: Grid) -> float:
    first_lag = 1 if grid.rule == "paper" else 4
    return mode_count(first_lag * duration / grid.n_t, grid.history_tolerance)


def march_bytes(dimension: int, duration: float, grid: Grid, ranks: int) -> float:
    """Peak memory of one rank."""
    wall, void = node_counts(dimension, grid)
    levels = grid.levels(duration)
    surfaces = 8 * dimension * levels * (wall + void)
    operators = 0.0 if grid.rule == "paper" else 12.0 * wall * wall
    shared = 0.0
    if grid.history == "fast":
        modes = _modes(duration, grid)
        operators += 10 * (wall + void) * modes ** (dimension - 1)
        waves = 0.8 * levels * log(1 / grid.history_tolerance) ** 2
        shared = waves + 8 * modes**dimension
    return 8 * (operators / ranks + shared + surfaces)


def march_operations(dimension: int, duration: float, grid: Grid) -> float:
    """Floating-point operations of all ranks together."""
    wall, void = node_counts(dimension, grid)
    levels = grid.levels(duration)
    near = 0 if grid.rule == "paper" else PER_EXPONENTIAL * (20 * wall + 3 * void) * void
    if grid.history == "fast":
        far = 6 * (wall + void) * _modes(duration, grid) ** dimension
    else:
        far = PER_EXPONENTIAL * levels / 2 * (wall + void) ** 2
    return levels * (near + far + PER_STEP)
