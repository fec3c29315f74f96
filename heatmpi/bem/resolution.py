"""Choosing a grid for a tolerance, and estimating the error of one.

A first guess follows from the scales that the kernel has to resolve. The estimate then compares the flux
with that of a coarser grid, and the guess is refined until the estimate meets the tolerance.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil, floor, log, log10, pi, sqrt

import numpy as np

from ..arrays import Array
from ..errors import ComputeError
from ..geometry.grids import spread_evenly, unit_grid
from ..geometry.surface import Tube, Wall
from .problems import HISTORY_TOLERANCE, Grid

COARSENING = 1.5
ORDER = {"paper": 1.0, "corrected": 2.5}
"""The orders that estimates assume: cautious ones, seen before the asymptotic range."""
FEWEST_STEPS = 16
MOST_STEPS = 100_000
SHORTEST_STEP = {2: 1 / 8000, 3: 1 / 600}
"""Where automatic refinement gives up, by dimension, in units of the wall's diffusion time."""
WIDEST_SPACING = 5.5
"""Node spacing, in units of sqrt(h), beyond which the march diverges."""


@dataclass(frozen=True)
class GridRequest:
    """What the user fixed of a grid. None is left to `Planner`."""

    n_t: int | None
    n_x: int | None
    n_void: int | None
    rule: str
    history: str


def _even(count: float) -> int:
    return 2 * ceil(count / 2 - 1e-9)


def nodes_to_resolve(dimension: int, function: Callable[[Array], Array], tolerance: float) -> int:
    """Nodes round the equator that interpolate function(directions) -> (..., points) to the tolerance."""
    probes = spread_evenly(dimension, 101)
    exact = function(probes)
    for n in (8, 12, 16, 24, 32, 48, 64, 96, 128, 192)[: 10 if dimension == 2 else 7]:
        grid = unit_grid(dimension, n)
        error = function(grid.directions) @ grid.interpolation(probes).T - exact
        if np.linalg.norm(error) <= tolerance * np.linalg.norm(exact):
            break
    return n


@dataclass(frozen=True)
class Planner:
    """Completes a request. ``wall_nodes`` and ``void_nodes`` are the fewest that represent data and shape."""

    wall: Wall
    duration: float
    request: GridRequest
    wall_nodes: int
    void_nodes: int
    clearance: float = 1.5
    """The least gap between void and wall, in units of sqrt(h)."""
    step_limit: int = MOST_STEPS

    def unconstrained(self) -> "Planner":
        """The same planner, free to choose every size, and with the better rule."""
        return replace(self, request=GridRequest(None, None, None, "corrected", self.request.history))

    def fewest_nodes(self, n_t: int, spacing: float) -> int:
        """Nodes round the wall that are ``spacing`` times sqrt(h) apart."""
        return _even(2 * pi * self.wall.fine.stretch.max() / (spacing * sqrt(self.duration / n_t)))

    def propose(self, tube: Tube, tolerance: float, steps: int = 0) -> Grid:
        """A grid for the void from its geometry alone, with at least ``steps`` steps if they are free."""
        d, request = self.wall.dimension, self.request
        times = np.linspace(0, self.duration, 25)
        void = tube(times, unit_grid(d, max(self.void_nodes, 48 if d == 2 else 20)))
        gap, radius = max(self.wall.gap(void), 0.01), float(void.radius.mean(1).min())

        n_t = min(max(steps, self._steps(gap, radius, tolerance)), self._most_steps(tolerance))
        n_t = request.n_t or n_t
        step = self.duration / n_t
        if request.n_t:  # the nodes should not hide the accuracy of steps that were asked for
            tolerance = min(tolerance, max(1e-3 * (20 * step) ** 3, 1e-10))
        # Per unit length: the kernel at one lag must not alias, nor the field of the other boundary.
        density = max(sqrt(log(4 / tolerance) / step), min(log(0.3 / tolerance) / gap, 8 / sqrt(step)))

        def nodes(stretch: Array, least: int) -> int:
            return _even(max(least, density * stretch.max() + max(least / 2, 6)))

        n_x = request.n_x or nodes(self.wall.fine.stretch, self.wall_nodes)
        if request.n_x:
            n_void = max(self.void_nodes, n_x if d == 2 else _even(0.75 * n_x))
        else:
            n_void = nodes(void.stretch, self.void_nodes)
        history_tolerance = min(HISTORY_TOLERANCE, 10.0 ** floor(log10(tolerance / 5)))
        if request.n_t and request.rule == "paper":
            history_tolerance = HISTORY_TOLERANCE
        return Grid(n_t, n_x, request.n_void or n_void, request.rule, request.history, history_tolerance)

    def _steps(self, gap: float, radius: float, tolerance: float) -> int:
        # The trapezoidal rule misses exp(-r sqrt(pi / h)) of the heat that comes from a distance r.
        across_void = (log(max(0.4 / tolerance, 1)) / (2 * radius)) ** 2 / pi
        if self.request.rule == "paper":
            rate = max(0.1 / tolerance, across_void, (log(max(1 / tolerance, 1)) / gap) ** 2 / pi)
            return max(FEWEST_STEPS, ceil(self.duration * rate))
        gain = (1e-3 / tolerance) ** 0.3
        rate = max(34 * gain, across_void, max(self.clearance**2, 1.25 * gain) / gap**2)
        return max(FEWEST_STEPS, ceil(self.duration * rate))

    def _most_steps(self, tolerance: float) -> int:
        rate = 1 / SHORTEST_STEP[self.wall.dimension]
        if self.request.n_x:
            rate = min(rate, (self.request.n_x / self.wall.fine.stretch.max()) ** 2 / log(4 / tolerance))
        return int(np.clip(self.duration * rate, FEWEST_STEPS, self.step_limit))

    def error(self, grid: Grid, flux: Array, solve: Callable[[Grid], Array]) -> float:
        """Estimate of the relative L2 error of ``flux``, which is ``solve(grid)``."""
        if grid.rule == "paper":  # the corrected rule on the same nodes is as good as exact beside it
            others = [(replace(grid, rule="corrected"), 1.0), (self._coarsened(grid, 1 / 2), 2.0)]
        else:  # a coarser grid is the cheaper witness, if it is stable
            ratios = (COARSENING, 1 / COARSENING)[grid.n_t < FEWEST_STEPS :]
            others = [(self._coarsened(grid, ratio), 1 / abs(ratio ** ORDER[grid.rule] - 1)) for ratio in ratios]
        # Both grids alias the kernel alike, so the comparison cannot see that part.
        aliasing = np.exp(-((grid.n_x / self.wall.fine.stretch.max()) ** 2) * self.duration / grid.n_t)
        for other, factor in others:
            with suppress(ComputeError), np.errstate(over="ignore"):
                return min(1.0, float(factor * np.linalg.norm(solve(other) - flux) / np.linalg.norm(flux) + aliasing))
        return 1.0

    def _coarsened(self, grid: Grid, ratio: float) -> Grid:
        n_x = _even(max(grid.n_x / sqrt(ratio), min(grid.n_x, self.wall_nodes)))
        n_void = _even(max(grid.n_void / sqrt(ratio), self.void_nodes))
        return replace(grid, n_t=round(grid.n_t / ratio), n_x=n_x, n_void=n_void)

    def refine(
        self, tube: Tube, tolerance: float, solve: Callable[[Grid], Array], grid: Grid | None = None
    ) -> tuple[Grid, float]:
        """A grid, no coarser than the given one, that meets the tolerance if any can; and its error."""
        steps = 0
        while True:
            wanted = self.propose(tube, tolerance, max(steps, grid.n_t if grid else 0))
            if grid is not None and wanted.n_t < grid.n_t:
                wanted = grid
            elif grid is not None:
                wanted = replace(wanted, n_x=max(wanted.n_x, grid.n_x), n_void=max(wanted.n_void, grid.n_void))
                if wanted.n_t == grid.n_t:
                    wanted = replace(wanted, history_tolerance=min(wanted.history_tolerance, grid.history_tolerance))
            grid = wanted
            try:
                flux = solve(grid)
            except ComputeError:  # these nodes found a narrower gap than the proposal's did
                if self.request.n_t or self.request.n_x:
                    raise
                grid = self._coarsened(grid, 1 / COARSENING)
                flux = solve(grid)
            error = self.error(grid, flux, solve)
            if error <= tolerance or self.request.n_t or grid.n_t >= self._most_steps(tolerance):
                return grid, error
            steps = ceil(grid.n_t * min(2.5, 1.15 * (error / tolerance) ** (1 / (ORDER[grid.rule] + 0.5))))
