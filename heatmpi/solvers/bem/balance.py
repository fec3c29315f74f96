"""Where the dense lags end and the modes begin. Each dense lag costs a block, and saves modes."""

from math import log, sqrt

import numpy as np
from numpy.typing import DTypeLike

from ...shapes.surface import Surface
from .rings import has_rings
from .tiling import window_cost

AMPLIFYING_LAG = 1 / 90
"""The lag below which an equation of the first kind amplifies an error of the kernel, by (this / lag)^1.5."""
BEST_TOLERANCE = 1e-11
"""The tightest tolerance that the modes can meet, since they come from an eigenproblem for squares."""
REACH_MARGIN = 0.1
"""Share of the tolerance at which the dense lags' kernel is cut off. The modes then make the larger error."""
SINGLE_TOLERANCE = 5e-5
"""The tightest tolerance that single precision serves. Its rounding reaches 2e-6 on the wall, and 1e-5 on a void."""
SINGLE_NODES = 100
"""The fewest nodes for single precision. With fewer, NumPy's calls take much of the time, so it gains little."""
MOST_DENSE_LAGS = 8
"""The most lags that are summed as dense blocks. Beyond them, the modes fall off too slowly to pay for another."""
TYPICAL_COLUMNS = 100
"""The number of columns assumed in the cost of a march of many. The real number depends on the ranks."""
RING_SHARE = 0.1
"""The share of the cost of a wall's modes that is left if `RingModes` can serve it."""
POLAR_SHARE = 1 / 3
"""About how many `PolarModes` do the work of one product of `HeatModes`, in 2-D."""
SHELL_MODES = 1.1
SHELL_DIGITS_POWER = 1.6
"""The factor and power of a fit to counts of `PolarModes` in 3-D: factor * log(1 / tolerance)^power / shortest lag.

It is for the unit ball, and leaves out the void's radius, which changes the count little.
"""
MODES_AT_LEAST = 13
MODES_PER_WAVENUMBER = 0.86
"""The intercept and slope of a line through counts of `HeatModes`, against the shortest lag's highest wavenumber."""
# Costs in floating-point operations of a matrix product, as measured on one core.
PER_GAUSSIAN = 70
PER_STORED_ENTRY = 15
PER_CALL = 3e6
TYPICAL_RANKS = 4
"""The ranks assumed in the cost of NumPy's calls, which each of them pays in full."""


def kernel_tolerance(tolerance: float, shortest_lag: float) -> float:
    """The tolerance that the kernel needs from this lag on, for the solution to meet ``tolerance``."""
    return max(tolerance * min(1.0, shortest_lag / AMPLIFYING_LAG) ** 1.5, BEST_TOLERANCE)


def heat_reach(lag: float, tolerance: float) -> float:
    """The distance beyond which the kernel of this lag is well below the tolerance, as a share of its peak."""
    return sqrt(-4 * lag * log(REACH_MARGIN * tolerance))


def precision_for(tolerance: float | None, many: bool, surfaces: list[Surface]) -> DTypeLike:
    """The floating-point type of the kernels. Single precision at least halves the cost of exp and of products.

    Those dominate a march of many columns, and in 3-D also that of one.
    """
    is_large = (many or surfaces[0].grid.dimension == 3) and sum(each.grid.size for each in surfaces) >= SINGLE_NODES
    return np.float32 if is_large and tolerance is not None and tolerance >= SINGLE_TOLERANCE else np.float64


def mode_count(shortest_lag: float, tolerance: float) -> float:
    """About how many `HeatModes` there are on [-1, 1]."""
    return MODES_AT_LEAST + MODES_PER_WAVENUMBER * sqrt(log(1 / tolerance) / shortest_lag)


def cheapest_lags(wall: Surface, void_nodes: int, many: bool, step: float, tolerance: float, least: int) -> int:
    """The number of dense lags. It depends on sizes alone, so neither the shape nor the ranks change the sum."""
    dimension = wall.grid.dimension
    wall_nodes = wall.grid.size
    columns = TYPICAL_COLUMNS if many else 1
    wall_share = RING_SHARE if not many and has_rings(wall) else 1.0
    per_mode = 4 * columns * (wall_share * wall_nodes + void_nodes)
    if many and dimension == 2:
        per_mode *= POLAR_SHARE
    per_lag = PER_GAUSSIAN * void_nodes * (void_nodes + wall_nodes) + PER_STORED_ENTRY * wall_nodes**2
    in_shell = many and dimension == 3
    per_entry = 2 * columns if in_shell else 3 * (columns - 1)
    per_lag += per_entry * (wall_nodes + void_nodes) ** 2

    def modes_from(shortest: float) -> float:
        if in_shell:
            return SHELL_MODES * log(1 / kernel_tolerance(tolerance, shortest)) ** SHELL_DIGITS_POWER / shortest
        return mode_count(shortest, tolerance) ** dimension

    def cost(lags: int) -> float:
        modes = modes_from((lags + 1) * step)
        in_windows = window_cost(dimension, wall_nodes, heat_reach(lags * step, tolerance))
        calls = TYPICAL_RANKS * PER_CALL if lags else 0
        return per_mode * modes + lags * per_lag * in_windows + calls

    return min(range(least, MOST_DENSE_LAGS + 1), key=cost)
