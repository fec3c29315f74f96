"""Choosing a grid for a tolerance, and estimating the error of one.

A first guess follows from the scales that the kernel has to resolve. The estimate then compares the readings
with those of a coarser grid, and the guess is refined until the estimate meets the tolerance.
The steps are equal, and each is shorter than the time that heat takes to cross the narrowest gap.
So a record's cost grows with its duration over the square of that gap, however slowly the conditions change.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil, floor, log, log10, pi, sqrt

import numpy as np

from ...arrays import Array
from ...errors import ComputeError
from ...shapes.grids import spread_evenly, unit_grid
from ...shapes.surface import Surface, Tube
from ...shapes.wall import Wall
from .problems import HISTORY_TOLERANCE, Grid

COARSENING = 1.5
ORDER = {"paper": 1.0, "corrected": 2.5}
"""Each rule's order of convergence, as error estimates assume it: cautious, as seen before the asymptotic range."""
FEWEST_STEPS = 16
MOST_STEPS = 100_000
HIGHEST_RATE = {2: 8000, 3: 600}
"""Steps per diffusion time at which automatic refinement gives up, by dimension."""
WIDEST_SPACING = 5.5
"""Node spacing, in units of sqrt(h), beyond which the march diverges."""
BASE_ERROR = 1e-3
BASE_RATE = 34
"""Steps per diffusion time with which the corrected rule reaches `BASE_ERROR` on a smooth void far from the wall."""
LUCKY_RATE = 20
"""Steps per diffusion time that reach `BASE_ERROR` in the best case. From there the error falls at most like h^3."""
RATE_POWER = 0.3
"""The steps grow by this power of the accuracy: about one over the corrected rule's order."""
GAP_RATE = 1.25
"""Steps in the time that heat takes across the gap, for `BASE_ERROR`."""
PAPERS_ERROR = 0.1
"""The error of the paper's rule, as a multiple of h."""
SHARE_ACROSS_VOID = 0.4
SHARE_ACROSS_GAP = 0.3
"""Roughly what reaches the readings: of heat that is missed across a void, and of a field aliased across a gap."""
DENSEST_NODES = 8
"""The most nodes in a length of sqrt(h). The step resolves no gap that would need more."""
FINEST_NODES = 1e-10
"""The least error that nodes are chosen for, since the fast history allows no less."""
NODE_LADDER = {2: (8, 12, 16, 24, 32, 48, 64, 96, 128, 192), 3: (8, 12, 16, 24, 32, 48, 64)}
SURVEY_NODES = {2: 48, 3: 20}
SURVEY_TIMES = 25
"""The fewest times at which a void's size and gap are measured for a first guess."""
SURVEY_RATE = 24
"""The fewest survey intervals per diffusion time. It is below `BASE_RATE`, so a survey is cheap beside a march."""
MOST_REFINEMENT = 2.5
"""The largest factor on the steps at once: an estimate from a grid that is far too coarse says little."""
CLOCK_GRADATION = 1.25
NEARLY_ENOUGH = 1.1
"""A grid is kept if a proposal has at most this many times its steps: proposals are too rough to merit a new solve."""
CHECKED_DIRECTIONS = 101
"""The number of directions at which an interpolation is checked. A prime, so that they fall between the nodes."""
LEAST_GAP = 0.01
"""A void that reaches the wall is planned for as if it left this gap, in wall radii, since rates divide by it."""
HISTORY_MARGIN = 5
"""A history is so many times more exact than its grid, so that it adds little to the error."""
FEWEST_FOR_DATA = 6
"""Nodes for the data on a boundary, on top of those for the kernel."""
SPHERE_VOID_SHARE = 0.75
"""A void's share of a given n_x in 3-D. It is smaller than the wall, and its nodes go with the square."""
REFINEMENT_MARGIN = 1.15
"""The margin on the steps that an estimate asks for, to spare another round."""


@dataclass(frozen=True)
class GridRequest:
    """What the user fixed of a grid. None is left to `Planner`."""

    n_t: int | None
    n_x: int | None
    n_void: int | None
    rule: str
    history: str


def _even(count: float) -> int:
    """The next even number, but for a count that only rounding has taken beyond one."""
    return 2 * ceil(count / 2 - 1e-9)


def nodes_to_resolve(dimension: int, function: Callable[[Array], Array], tolerance: float) -> int:
    """Nodes round the equator that interpolate function(directions) -> (..., points) to the tolerance."""
    checks = spread_evenly(dimension, CHECKED_DIRECTIONS)
    exact = function(checks)
    for n in NODE_LADDER[dimension]:
        grid = unit_grid(dimension, n)
        error = function(grid.directions) @ grid.interpolation(checks).T - exact
        if np.linalg.norm(error) <= tolerance * np.linalg.norm(exact):
            break
    return n


@dataclass(frozen=True)
class Planner:
    """Chooses a grid's free sizes. ``wall_nodes`` and ``void_nodes`` are the fewest that represent data and shape."""

    wall: Wall
    duration: float
    request: GridRequest
    wall_nodes: int
    void_nodes: int
    past: Callable[[Surface, float], float]
    """How long before t = 0 the march must begin, for a void and a tolerance."""
    clearance: float = 1.5
    """The least gap between two boundaries, in units of sqrt(h)."""
    step_limit: int = MOST_STEPS
    diffusivity: float = 1.0
    fewest_steps: int = 0

    @property
    def heat_duration(self) -> float:
        """The record's duration in the body's true diffusion times."""
        return self.diffusivity * self.duration

    def with_diffusivity(self, diffusivity: float) -> "Planner":
        """The planner for this diffusivity, rounded so that the grid does not follow every digit of an estimate."""
        return replace(self, diffusivity=CLOCK_GRADATION ** round(log(diffusivity, CLOCK_GRADATION)))

    def unconstrained(self) -> "Planner":
        """This planner with the corrected rule, free to choose every size."""
        return replace(self, request=GridRequest(None, None, None, "corrected", self.request.history))

    def fewest_nodes(self, n_t: int, spacing: float) -> int:
        """Nodes round the wall that are ``spacing`` times sqrt(h) apart."""
        return _even(2 * pi * self.wall.fine.stretch.max() / (spacing * sqrt(self.heat_duration / n_t)))

    def survey_times(self) -> Array:
        """The times at which to measure a moving void. A long record gets more, up to the steps of its march."""
        intervals = min(ceil(SURVEY_RATE * self.duration), self.request.n_t or self.step_limit)
        return np.linspace(0, self.duration, max(SURVEY_TIMES, intervals + 1))

    def propose(self, tube: Tube, tolerance: float, steps: int = 0) -> Grid:
        """A grid for the void from its geometry alone, with at least ``steps`` steps if they are free."""
        dimension, request = self.wall.dimension, self.request
        survey = unit_grid(dimension, max(self.void_nodes, SURVEY_NODES[dimension]))
        void = tube(self.survey_times(), survey)
        gap = max(self.wall.gap(void), LEAST_GAP)
        past = self.past(void, tolerance) / self.diffusivity

        n_t = request.n_t or min(max(steps, self._steps(void, gap, tolerance)), self._most_steps(tolerance))
        step = self.heat_duration / n_t
        if request.n_t:  # the nodes should not hide the accuracy of steps that were asked for
            of_steps = BASE_ERROR * (LUCKY_RATE * step) ** 3
            tolerance = min(tolerance, max(of_steps, FINEST_NODES))
        history_tolerance = min(HISTORY_TOLERANCE, 10.0 ** floor(log10(tolerance / HISTORY_MARGIN)))
        if request.n_t and request.rule == "paper":
            history_tolerance = HISTORY_TOLERANCE
        n_x, n_void = self._nodes(void, gap, step, tolerance)
        return Grid(n_t, n_x, n_void, request.rule, request.history, history_tolerance, past, len(void.parts))

    def _nodes(self, void: Surface, gap: float, step: float, tolerance: float) -> tuple[int, int]:
        # Per unit length: the kernel at one lag must not alias, nor the field of the other boundary.
        for_kernel = sqrt(log(4 / tolerance) / step)
        for_other_boundary = min(log(SHARE_ACROSS_GAP / tolerance) / gap, DENSEST_NODES / sqrt(step))
        density = max(for_kernel, for_other_boundary)

        def nodes(surface: Surface, least: int) -> int:
            for_data = max(least / 2, FEWEST_FOR_DATA)
            return _even(max(least, density * surface.stretch.max() + for_data))

        n_x, n_void = self.request.n_x, self.request.n_void
        if not n_x:
            return nodes(self.wall.fine, self.wall_nodes), n_void or nodes(void, self.void_nodes)
        like_wall = n_x if self.wall.dimension == 2 else _even(SPHERE_VOID_SHARE * n_x)
        return n_x, n_void or max(self.void_nodes, like_wall)

    def _steps(self, void: Surface, gap: float, tolerance: float) -> int:
        def rate_across(distance: float, share: float) -> float:
            """Steps per diffusion time. The trapezoidal rule misses exp(-r sqrt(pi / h)) of heat from a distance r."""
            return (log(max(share / tolerance, 1)) / distance) ** 2 / pi

        across_void = rate_across(2 * float(void.mean_radii.min()), SHARE_ACROSS_VOID)
        if self.request.rule == "paper":
            rate = max(PAPERS_ERROR / tolerance, across_void, rate_across(gap, 1))
        else:
            gain = (BASE_ERROR / tolerance) ** RATE_POWER
            across_gap = max(self.clearance**2, GAP_RATE * gain) / gap**2
            rate = max(BASE_RATE * gain, across_void, across_gap)
        return max(FEWEST_STEPS, self.fewest_steps, ceil(self.heat_duration * rate))

    def _most_steps(self, tolerance: float) -> int:
        rate: float = HIGHEST_RATE[self.wall.dimension]
        if self.request.n_x:
            rate = min(rate, (self.request.n_x / self.wall.fine.stretch.max()) ** 2 / log(4 / tolerance))
        return int(np.clip(self.heat_duration * rate, FEWEST_STEPS, self.step_limit))

    def error(self, grid: Grid, readings: Array, solve: Callable[[Grid], Array]) -> float:
        """Estimate of the relative L2 error of the ``readings``, which are ``solve(grid)``."""
        # Both grids alias the kernel alike, so the comparison cannot see that part.
        aliasing = np.exp(-((grid.n_x / self.wall.fine.stretch.max()) ** 2) * self.heat_duration / grid.n_t)
        size = max(float(np.linalg.norm(readings)), 1e-300)
        for reference, factor in self._reference_grids(grid):
            with suppress(ComputeError), np.errstate(over="ignore"):
                return min(1.0, float(factor * np.linalg.norm(solve(reference) - readings) / size + aliasing))
        return 1.0

    def _reference_grids(self, grid: Grid) -> list[tuple[Grid, float]]:
        """Grids to compare with, the best first; and for each, the error as a multiple of the difference."""
        if grid.rule == "paper":  # the corrected rule on the same nodes is as good as exact beside it
            return [(replace(grid, rule="corrected"), 1.0), (self._coarsened(grid, 1 / 2), 2.0)]
        ratios = [1 / COARSENING]
        if grid.n_t >= FEWEST_STEPS:  # a coarser grid is the cheaper reference, if it is stable
            ratios.insert(0, COARSENING)
        return [(self._coarsened(grid, ratio), 1 / abs(ratio ** ORDER[grid.rule] - 1)) for ratio in ratios]

    def _coarsened(self, grid: Grid, ratio: float) -> Grid:
        coarse = replace(grid, n_t=round(grid.n_t / ratio))
        n_x = _even(max(grid.n_x / sqrt(ratio), min(grid.n_x, self.wall_nodes)))
        n_void = _even(max(grid.n_void / sqrt(ratio), self.void_nodes))
        return replace(coarse, n_x=n_x, n_void=n_void)

    def refine(
        self, tube: Tube, tolerance: float, solve: Callable[[Grid], Array], grid: Grid | None = None
    ) -> tuple[Grid, float]:
        """A grid, no coarser than the given one, that meets the tolerance if any can; and its error."""
        steps = 0
        while True:
            wanted = self.propose(tube, tolerance, max(steps, grid.n_t if grid else 0))
            if grid is None:
                grid = wanted
            elif steps or not nearly_has(grid, wanted):
                grid = _no_coarser(wanted, grid)
            try:
                readings = solve(grid)
            except ComputeError:  # these nodes found a narrower gap than the proposal's did
                if self.request.n_t or self.request.n_x:
                    raise
                grid = self._coarsened(grid, 1 / COARSENING)
                readings = solve(grid)
            error = self.error(grid, readings, solve)
            if error <= tolerance or self.request.n_t or grid.n_t >= self._most_steps(tolerance):
                return grid, error
            needed = (error / tolerance) ** (1 / (ORDER[grid.rule] + 0.5))
            steps = ceil(grid.n_t * min(MOST_REFINEMENT, REFINEMENT_MARGIN * needed))


def nearly_has(grid: Grid, wanted: Grid) -> bool:
    """Whether a grid that is solved already is worth keeping, until its error says otherwise."""
    has_nodes = wanted.n_x <= grid.n_x and wanted.n_void <= grid.n_void
    has_history = wanted.past <= grid.past and wanted.history_tolerance >= grid.history_tolerance
    return has_nodes and has_history and wanted.n_t <= NEARLY_ENOUGH * grid.n_t


def _no_coarser(wanted: Grid, least: Grid) -> Grid:
    past = max(wanted.past, least.past)
    if wanted.n_t < least.n_t:
        return replace(least, past=past)
    history_tolerance = wanted.history_tolerance
    if wanted.n_t == least.n_t:
        history_tolerance = min(history_tolerance, least.history_tolerance)
    return replace(
        wanted,
        n_x=max(wanted.n_x, least.n_x),
        n_void=max(wanted.n_void, least.n_void),
        history_tolerance=history_tolerance,
        past=past,
    )
