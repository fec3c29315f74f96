"""Where the dense lags end and the modes begin. Each dense lag costs a block, and saves modes."""

from math import log, sqrt

from ..geometry.surface import Surface
from .boundary import MOST_DENSE_LAGS
from .nodal import has_rings

TYPICAL_COLUMNS = 100
"""Stands for the real number of many columns, which depends on the ranks."""
RING_SHARE = 0.1
"""What is left of the cost of a wall's modes if it has rings."""
# In floating-point operations of a matrix product, as measured on one core.
PER_GAUSSIAN = 70
PER_STORED_ENTRY = 15
PER_CALL = 3e6


def mode_count(shortest_lag: float, tolerance: float) -> float:
    """About how many `HeatModes` there are on [-1, 1]."""
    return 13 + 0.86 * sqrt(log(1 / tolerance) / shortest_lag)


def cheapest_lags(wall: Surface, void_nodes: int, many: bool, step: float, tolerance: float, least: int) -> int:
    """The number of dense lags. It depends on sizes alone, so neither the shape nor the ranks change the sum."""
    wall_nodes = wall.grid.size
    columns = TYPICAL_COLUMNS if many else 1
    wall_share = RING_SHARE if not many and has_rings(wall) else 1.0
    per_mode = 4 * columns * (wall_share * wall_nodes + void_nodes)
    per_lag = PER_GAUSSIAN * void_nodes * (void_nodes + wall_nodes) + PER_STORED_ENTRY * wall_nodes**2
    per_lag += 3 * (columns - 1) * (wall_nodes + void_nodes) ** 2

    def cost(lags: int) -> float:
        modes = mode_count((lags + 1) * step, tolerance) ** wall.grid.dimension
        calls = PER_CALL if lags else 0
        return per_mode * modes + lags * per_lag + calls

    return min(range(least, MOST_DENSE_LAGS + 1), key=cost)
