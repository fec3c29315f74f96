"""Where the dense lags end and the modes begin. Each dense lag costs a block, and saves modes."""

from math import log, sqrt

from .boundary import MOST_DENSE_LAGS, Boundary
from .nodal import has_rings

# In floating-point operations of a matrix product, as measured on one core.
PER_GAUSSIAN = 70
PER_STORED_ENTRY = 15
PER_CALL = 3e6


def mode_count(shortest_lag: float, tolerance: float) -> float:
    """About how many `HeatModes` there are on [-1, 1]."""
    return 13 + 0.86 * sqrt(log(1 / tolerance) / shortest_lag)


def cheapest_lags(outer: Boundary, inner: Boundary, many: bool, step: float, tolerance: float, least: int) -> int:
    """The number of dense lags. It depends on sizes alone, so neither the shape nor the ranks change the sum."""

    dimension, wall, void = outer.surface.grid.dimension, outer.surface.grid.size, inner.surface.grid.size
    columns = 100 if many else 1  # not their real number, which depends on the ranks
    wall_share = 0.1 if columns == 1 and has_rings(outer) else 1.0

    def cost(lags: int) -> float:
        modes = mode_count((lags + 1) * step, tolerance)
        dense = PER_GAUSSIAN * void * (void + wall) + PER_STORED_ENTRY * wall * wall
        dense += 3 * (columns - 1) * (wall + void) ** 2
        return 4 * columns * (wall_share * wall + void) * modes**dimension + lags * dense + PER_CALL * (lags > 0)

    return min(range(least, MOST_DENSE_LAGS + 1), key=cost)
