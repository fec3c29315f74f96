"""The loop that both optimisers share: adapt the discretisation, examine the iterate, record it, and step."""

import time
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ..arrays import Array
from .accuracy import ErrorControl
from .objective import Evaluation, Objective
from .seam import Recipe
from .states import GaussNewtonState, LbfgsState

CONVERGED = "converged"
ITERATION_LIMIT = "iteration limit"
NO_DESCENT = "no further descent"
AT_THE_NOISE = "discrepancy principle"
NO_VOID = "no void"
HOPELESS = "hopeless"
OUTGROWN = "outgrown"
SETTLING = 2.0
"""A step that lowers J by less than this factor leaves much the same void."""


class Optimiser(Protocol):
    state: Any
    """All that it remembers between iterations: one of the classes in `states.py`."""
    grid_check_interval: int
    """Iterations between checks of the discretisation. The last iterate is always checked; 0 checks no other."""

    def examine(self, objective: Objective, at: Evaluation, grid_error: float) -> Array:
        """Prepare the step from a new iterate, and return the gradient of J."""

    def step(self, objective: Objective, at: Evaluation) -> tuple[Evaluation, float] | str:
        """The next iterate and the step's length, or the reason to stop."""

    def regridded(self) -> None:
        """Forget what held only on the last discretisation."""


@dataclass
class IterationState:
    """All that a run needs to go on: the iterate to examine next, and the history before it."""

    coefficients: Array
    """The shape's parameters, as an array of any shape."""
    recipe: Recipe
    degrees: tuple[int, int, bool] | None = None
    """The degrees of the basis that the coefficients belong to, if that is not the case's own."""
    shows_void: bool = False
    """Whether the data are already known to show a void."""
    others: Array | None = None
    """The parameters after the shape's, once they have moved."""
    grid_error: float = 0.0
    step_length: float = 0.0
    solves: int = 0
    elapsed: float = 0.0
    optimiser: GaussNewtonState | LbfgsState | None = None
    weighed_at: float = np.inf
    """The value of J at which larger bases were last weighed against this one."""
    history: dict[str, list[Array | float]] = field(default_factory=dict)
    stage: str = ""
    earlier: dict[str, "IterationState"] = field(default_factory=dict)
    """In a search for several voids, ``stage`` names this search, and ``earlier`` holds the others by name."""

    @property
    def iteration(self) -> int:
        return len(self.history.get("objective", []))

    def parameters(self, size: int) -> Array:
        """The iterate as a flat vector of this size."""
        others = np.zeros(size - self.coefficients.size) if self.others is None else self.others
        return np.r_[self.coefficients.ravel(), others]

    def move_to(self, parameters: Array) -> None:
        """Make these parameters the iterate."""
        shape, self.others = np.split(parameters, [self.coefficients.size])
        self.coefficients = shape.reshape(self.coefficients.shape)

    def reopen(self) -> None:
        """Take the last row out of the history if it is the iterate to examine next, as it is once a run has ended."""
        if self.iteration and np.array_equal(self.history["coefficients"][-1], self.coefficients):
            self.history = {name: rows[:-1] for name, rows in self.history.items()}

    def end_with(self, outcome: "Outcome") -> None:
        """Make an outcome that took no step the whole history."""
        operator, at = outcome.objective.operator, outcome.final
        self.history = {}
        self.record(objective=at.objective, gradient_norm=0.0, step_length=0.0, solves=operator.solves)
        self.record(elapsed=self.elapsed, coefficients=self.coefficients)

    def record(self, **row: Array | float) -> None:
        for name, value in row.items():
            self.history.setdefault(name, []).append(value)


@dataclass(frozen=True)
class Outcome:
    """Where a minimisation ended, and why."""

    objective: Objective
    final: Evaluation
    stop_reason: str


class Supervisor(Protocol):
    """Follows a minimisation, and may end it."""

    def is_outgrown(self, state: IterationState, objective: Objective, at: Evaluation, is_last: bool) -> bool:
        """Whether to go on in a larger basis. ``is_last`` says that the run would otherwise end."""

    def examined(self, state: IterationState, at: Evaluation) -> None:
        """Called after each row of the history."""

    def is_hopeless(self, state: IterationState, at: Evaluation) -> bool:
        """Whether to give up at the iterate that a step has just reached."""

    def stepped(self, state: IterationState) -> None:
        """Called after each step, with a state from which the run can be resumed."""


def minimise(
    objective: Objective,
    at: Evaluation,
    *,
    state: IterationState,
    optimiser: Optimiser,
    control: ErrorControl,
    supervisor: Supervisor,
    iterations: int,
) -> Outcome:
    """Lower J from the state's iterate, whose evaluation is ``at``, and advance the state in place.

    If the outcome is `OUTGROWN`, its final iterate is not yet in the history.
    """
    started = time.perf_counter() - state.elapsed
    if state.optimiser is not None:
        objective.operator.solves = state.solves
        optimiser.state = state.optimiser

    while True:
        interval = optimiser.grid_check_interval
        is_checked = interval > 0 and state.iteration % interval == 0
        is_known = interval == 1 and _is_settling(state, at) and control.still_serves(objective, at, state.grid_error)
        if is_checked and not is_known:
            recipe = objective.operator.recipe
            objective, at, state.grid_error = control.adapt(objective, at)
            if objective.operator.recipe != recipe:
                optimiser.regridded()

        gradient = optimiser.examine(objective, at, state.grid_error)
        if state.iteration < iterations and supervisor.is_outgrown(state, objective, at, is_last=False):
            state.elapsed = time.perf_counter() - started
            return Outcome(objective, at, OUTGROWN)
        state.record(
            objective=at.objective,
            gradient_norm=float(abs(gradient[: state.coefficients.size]).max()),
            step_length=state.step_length,
            solves=objective.operator.solves,
            elapsed=time.perf_counter() - started,
            coefficients=state.coefficients,
        )
        supervisor.examined(state, at)

        found = optimiser.step(objective, at) if state.iteration <= iterations else ITERATION_LIMIT
        if isinstance(found, str):
            if state.iteration <= iterations and supervisor.is_outgrown(state, objective, at, is_last=True):
                state.reopen()
                state.elapsed = time.perf_counter() - started
                return Outcome(objective, at, OUTGROWN)
            if not is_checked:
                objective, at, state.grid_error = control.adapt(objective, at)
            return Outcome(objective, at, found)

        at, state.step_length = found
        if supervisor.is_hopeless(state, at):
            return Outcome(objective, at, HOPELESS)
        state.move_to(at.parameters)
        state.recipe = objective.operator.recipe
        state.optimiser = optimiser.state
        state.solves = objective.operator.solves
        state.elapsed = time.perf_counter() - started
        supervisor.stepped(state)


def _is_settling(state: IterationState, at: Evaluation) -> bool:
    return state.iteration > 0 and bool(SETTLING * at.objective > state.history["objective"][-1])
