"""The loop that both optimisers share: adapt the grid, examine, record, step."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from ..arrays import Array
from ..bem.problems import Grid
from ..forward.model import Problem
from .diagnosis import NO_VOID, shows_no_void
from .grid_control import GridControl
from .objective import Evaluation, Objective
from .readings import Readings

CONVERGED = "converged"


class Optimiser(Protocol):
    state: dict[str, Array]
    grid_check_interval: int
    """Iterations between checks of the grid. The last iterate is always checked; 0 checks no other."""

    def examine(self, objective: Objective, at: Evaluation, grid_error: float) -> Array: ...
    def step(self, objective: Objective, at: Evaluation) -> tuple[Evaluation, float] | str: ...
    def regridded(self) -> None: ...


@dataclass
class Course:
    """All that a run needs to go on: the iterate to examine next, and the history before it."""

    coefficients: Array
    grid: Grid
    others: Array | None = None
    """The parameters after the shape's, once they have moved."""
    grid_error: float = 0.0
    step_length: float = 0.0
    solves: int = 0
    elapsed: float = 0.0
    optimiser: dict[str, Array] = field(default_factory=dict)
    history: dict[str, list[Array | float]] = field(default_factory=dict)

    @property
    def iteration(self) -> int:
        return len(self.history.get("objective", []))

    def record(self, **row: Array | float) -> None:
        for name, value in row.items():
            self.history.setdefault(name, []).append(value)


@dataclass(frozen=True)
class Outcome:
    objective: Objective
    final: Evaluation
    stop_reason: str


def minimise(
    problem: Problem,
    readings: Readings,
    *,
    control: GridControl,
    optimiser: Optimiser,
    course: Course,
    iterations: int,
    examined: Callable[[Course, Evaluation], None],
    stepped: Callable[[Course], None],
) -> Outcome:
    """Advance the course in place. ``examined`` follows each row of history; ``stepped`` may save it."""
    started = time.perf_counter() - course.elapsed
    unknowns = problem.unknowns
    objective = Objective(problem, readings, course.grid)
    at = objective.evaluate(unknowns.joined(course.coefficients, course.others))
    if course.iteration:
        problem.solves = course.solves
        optimiser.state = course.optimiser
    while True:
        interval = optimiser.grid_check_interval
        checked = interval > 0 and course.iteration % interval == 0
        if checked:
            grid = objective.grid
            objective, at, course.grid_error = control.adapt(objective, at)
            if objective.grid != grid:
                optimiser.regridded()
        gradient = optimiser.examine(objective, at, course.grid_error)
        course.record(
            objective=at.objective,
            gradient_norm=float(abs(gradient[unknowns.of_shape]).max()),
            step_length=course.step_length,
            solves=problem.solves,
            elapsed=time.perf_counter() - started,
            coefficients=unknowns.coefficients(at.parameters),
        )
        examined(course, at)
        if course.iteration == 1 and shows_no_void(objective, at, course.grid_error):
            return Outcome(objective, at, NO_VOID)

        found = optimiser.step(objective, at) if course.iteration <= iterations else "iteration limit"
        if isinstance(found, str):
            if not checked:
                objective, at, course.grid_error = control.adapt(objective, at)
            return Outcome(objective, at, found)
        at, course.step_length = found
        course.coefficients = unknowns.coefficients(at.parameters)
        course.others = at.parameters[unknowns.basis.size :]
        course.grid = objective.grid
        course.optimiser = optimiser.state
        course.solves = problem.solves
        course.elapsed = time.perf_counter() - started
        stepped(course)
