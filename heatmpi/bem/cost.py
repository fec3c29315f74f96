"""Rough sizes of a march, for refusing what cannot fit and for asking a scheduler for what it needs."""

from math import log

from .balance import mode_count
from .problems import Grid


def node_counts(dimension: int, grid: Grid) -> tuple[int, int]:
    """Nodes on the wall and on the void."""
    wall, void = (n if dimension == 2 else n * n // 2 for n in (grid.n_x, grid.n_void))
    return wall, void


def _modes(duration: float, grid: Grid) -> float:
    return mode_count(duration / grid.n_t * (1 if grid.rule == "paper" else 4), grid.history_tolerance)


def march_bytes(dimension: int, duration: float, grid: Grid, ranks: int) -> float:
    """Peak memory of one rank."""
    wall, void = node_counts(dimension, grid)
    modes = _modes(duration, grid) if grid.history == "fast" else 0
    near = 0 if grid.rule == "paper" else 12 * wall * wall
    operators = (near + 10 * (wall + void) * modes ** (dimension - 1)) / ranks
    waves = 8 * (4 * grid.n_t) * log(1 / grid.history_tolerance) ** 2 / 40 if modes else 0
    return 8 * (operators + waves + 8 * modes**dimension + 8 * dimension * (grid.n_t + 1) * (wall + void))


def march_operations(dimension: int, duration: float, grid: Grid) -> float:
    """Floating-point operations of all ranks together, with an exponential counted as a hundred."""
    wall, void = node_counts(dimension, grid)
    near = 0 if grid.rule == "paper" else 100 * (20 * wall + 3 * void) * void
    fast = 6 * (wall + void) * _modes(duration, grid) ** dimension
    return grid.n_t * (near + (fast if grid.history == "fast" else 50 * grid.n_t * (wall + void) ** 2) + 5e6)
