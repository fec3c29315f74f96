"""The loop that both optimisers share: adapt the grid, examine, record, step."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..bem.problems import Grid
from ..bem.resolution import Planner
from ..forward.model import Evaluation, Model, Problem
from .diagnosis import NO_VOID, early_flux_ratio, shows_no_void

BELOW_NOISE = 20
"""An automatic tolerance is the relative noise, or the misfit beyond it, divided by this."""
HIGHEST_RATE = 2000
"""Steps per diffusion time, at most, unless a tolerance is given."""
RATE_IN_DOUBT = 400
"""The same while the shape misses the data by `FAR_OFF`, unless it is near the wall."""
RATE_FOR_WRONG_MATERIAL = 150
FAR_OFF = 0.03
ROOM = 2.0
"""The gap to the wall that a grid allows for, in units of sqrt(h): enough for the next step to narrow it."""
TOLERANCE_RANGE = {2: (1e-5, 1e-3), 3: (1e-4, 1e-3)}


class Optimiser(Protocol):
    state: dict[str, Array]
    grid_check_interval: int
    """Iterations between checks of the grid. The last iterate is always checked; 0 checks no other."""

    def examine(self, model: Model, at: Evaluation, grid_error: float) -> Array: ...
    def step(self, model: Model, at: Evaluation) -> tuple[Evaluation, float] | str: ...
    def regridded(self) -> None: ...


@dataclass
class Course:
    """All that a run needs to go on: the iterate to examine next, and the history before it."""

    coefficients: Array
    grid: Grid
    grid_error: float = 0.0
    step_length: float = 0.0
    solves: int = 0
    elapsed: float = 0.0
    optimiser: dict[str, Array] = field(default_factory=dict)
    history: dict[str, list[Array | float]] = field(default_factory=dict)

    @property
    def iteration(self) -> int:
        return len(self.history.get("objective", []))


@dataclass(frozen=True)
class Outcome:
    model: Model
    final: Evaluation
    stop_reason: str


class GridControl:
    """Keeps the grid's error within the tolerance, or with none given, well below noise and misfit."""

    def __init__(self, problem: Problem, planner: Planner, tolerance: float | None) -> None:
        self._problem, self._planner, self._given = problem, planner, tolerance
        readings = problem.readings
        limits = TOLERANCE_RANGE[problem.basis.dimension]
        self.tolerance = tolerance or float(np.clip(readings.noise / readings.size / BELOW_NOISE, *limits))

    def advice(self, model: Model, at: Evaluation) -> Grid:
        """The grid to suggest for this shape, in place of one given by hand."""
        return self._refine(replace(self._planner.unconstrained(), clearance=ROOM), self.tolerance, model, at, None)[
            0
        ].grid

    def adapt(self, model: Model, at: Evaluation) -> tuple[Model, Evaluation, float]:
        """The model and the evaluation on a grid fine enough for this shape, and that grid's error."""
        readings, ranks = self._problem.readings, self._problem.ranks
        excess = np.sqrt(max(readings.mean_square(at.residual) - readings.noise**2, 0)) / readings.size
        tolerance = ranks.agree(self._given or max(self.tolerance, min(excess / BELOW_NOISE, 1e-2)))
        planner = replace(self._planner, clearance=ROOM)
        if not self._given:
            limit = ranks.agree(round(self._highest_rate(model, at, excess) * planner.duration))
            planner = replace(planner, step_limit=max(model.grid.n_t, limit))
        return self._refine(planner, tolerance, model, at, model.grid)

    def _highest_rate(self, model: Model, at: Evaluation, excess: float) -> float:
        """Steps per diffusion time that this shape is worth. A wrong model drives it to a point or to the wall."""
        readings = self._problem.readings
        if early_flux_ratio(model, 0.0005) is not None:
            return RATE_FOR_WRONG_MATERIAL
        if excess > max(FAR_OFF, readings.noise / readings.size):
            return float(np.clip((ROOM / readings.wall.gap(at.void)) ** 2, RATE_IN_DOUBT, HIGHEST_RATE / 2))
        return HIGHEST_RATE

    def _refine(
        self, planner: Planner, tolerance: float, model: Model, at: Evaluation, least: Grid | None
    ) -> tuple[Model, Evaluation, float]:
        readings, ranks = self._problem.readings, self._problem.ranks
        solved = {model.grid: (model, at)}

        def solve(grid: Grid) -> Array:
            if grid not in solved:
                other = Model(self._problem, grid)
                solved[grid] = other, other.evaluate(at.coefficients)
            return ranks.agree(solved[grid][1].fit[:: 1 + len(readings.times) // 1000])

        tube = self._problem.basis.tube(at.coefficients)
        grid, error = planner.refine(tube, tolerance, solve, least)
        return *solved[grid], error


def minimise(
    problem: Problem,
    control: GridControl,
    optimiser: Optimiser,
    course: Course,
    iterations: int,
    examined: Callable[[Course, Evaluation], None],
    stepped: Callable[[Course], None],
) -> Outcome:
    """Advance the course in place. ``examined`` follows each row of history; ``stepped`` may save it."""
    started = time.perf_counter() - course.elapsed
    model = Model(problem, course.grid)
    at = model.evaluate(course.coefficients)
    if course.iteration:
        problem.solves, optimiser.state = course.solves, course.optimiser
    while True:
        check = optimiser.grid_check_interval and course.iteration % optimiser.grid_check_interval == 0
        if check:
            grid = model.grid
            model, at, course.grid_error = control.adapt(model, at)
            if model.grid != grid:
                optimiser.regridded()
        gradient = optimiser.examine(model, at, course.grid_error)
        row: dict[str, Array | float] = {
            "objective": at.objective,
            "gradient_norm": float(abs(gradient).max()),
            "step_length": course.step_length,
            "solves": problem.solves,
            "elapsed": time.perf_counter() - started,
            "coefficients": at.coefficients,
        }
        for name, value in row.items():
            course.history.setdefault(name, []).append(value)
        examined(course, at)
        if course.iteration == 1 and shows_no_void(model, course.grid_error):
            return Outcome(model, at, NO_VOID)
        found = optimiser.step(model, at) if course.iteration <= iterations else "iteration limit"
        if isinstance(found, str):
            if not check:
                model, at, course.grid_error = control.adapt(model, at)
            return Outcome(model, at, found)
        at, course.step_length = found
        course.coefficients, course.grid, course.optimiser = at.coefficients, model.grid, optimiser.state
        course.solves, course.elapsed = problem.solves, time.perf_counter() - started
        stepped(course)
