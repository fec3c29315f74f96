"""What the finite elements in one and in two dimensions do alike, as a solver and as an operator."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from math import log
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ...arrays import Array
from ...case.schema import MOST_GIVEN_STEPS
from ...inference.seam import Accuracy, Recipe
from ...physics.experiment import Experiment
from ...physics.wear import Reach
from ...shapes.basis import ShapeBasis
from ...shapes.grids import UnitGrid
from ...shapes.surface import Surface
from ..jacobian import Jacobian
from ..marched import Marched
from ..operator import Operator, Prediction, Tangent
from ..packing import Packing
from ..problem import Problem
from .levels import Levels
from .sampling import has_sink
from .stepping import limited

STEPS_PER_PIECE = 2
"""The fewest steps for each piece of a basis of splines."""
SAMPLES_PER_PIECE = 4
"""The times on each piece of a basis of splines at which the void's reach is looked for."""
FORGOTTEN = 1e-6
"""A spline's column ends where its effect has decayed to this share, and a later spline takes its place."""
STEPS_REMEMBERED = 8
"""The BDF carries a change on for about so many steps, however soon the body forgets it."""


@dataclass(frozen=True)
class ImplicitSolver(ABC):
    """A solver by the BDF, for sensors that read at the ``times``. ``given_steps`` is the case's ``n_t``, if any."""

    experiment: Experiment
    times: Array
    given_steps: int | None
    longest_step: float = np.inf
    steps_per_degree: ClassVar[int]
    """The fewest steps for each polynomial of a basis of those."""

    @abstractmethod
    def rough(self, problem: Problem, parameters: Array, gap: float | None = None) -> Operator: ...

    @abstractmethod
    def refine(self, operator: Any, at: Prediction, accuracy: Accuracy) -> tuple[Operator, Prediction, float]: ...

    def _resolving(self, levels: Levels) -> Levels:
        """The levels with steps that resolve the basis, unless they are given."""
        return levels if self.given_steps else limited(levels, self.longest_step)

    def for_basis(self, basis: ShapeBasis) -> Self:
        steps = STEPS_PER_PIECE * basis.timing.pieces if basis.splines else self.steps_per_degree * (basis.n_l + 1)
        return replace(self, longest_step=basis.duration / steps)

    def frugal(self, first: Recipe) -> Self:
        return self

    def discretise(self, problem: Problem, parameters: Array, tolerance: float) -> Operator:
        return self.rough(problem, parameters)

    def still_serves(self, operator: Operator, at: Prediction, tolerance: float) -> bool:
        """Always: unlike that of boundary elements, this grid's error does not leap as a gap narrows."""
        return True

    def keeps_jacobian(self, operator: Operator, at: Prediction, earlier: Array) -> bool:
        return False

    def advice(self, operator: Operator, at: Prediction, accuracy: Accuracy) -> Recipe:
        """The recipe with the least power of two times the given steps that has the accuracy, or gains no more."""
        steps, error, before = operator.recipe["n_t"], np.inf, np.inf
        while accuracy.tolerance < error <= before and 2 * steps <= MOST_GIVEN_STEPS:
            steps, before = 2 * steps, error / np.sqrt(2)
            solver = replace(self, given_steps=steps)
            finer = solver.rough(operator.problem, at.parameters)
            operator, _, error = solver.refine(finer, finer.predict(at.parameters), accuracy)
        return operator.recipe


class Derivatives(NamedTuple):
    """A ``solution``, and the ``columns`` (levels, traces, count) of its traces' derivatives.

    They are in the shape's coefficients as they are packed, then in the perturbations, and then in the constants.
    """

    solution: Any
    packing: Packing
    columns: Marched


class ImplicitOperator(Operator):
    """An operator whose Jacobian is the tangent of its discrete equations."""

    @cached_property
    def _perturbed(self) -> dict[str, Array]:
        """What each boundary perturbation adds to the wall's ``data`` or ``ambient``, (levels, nodes, count)."""
        groups = self.problem.unknowns.perturbations
        names = np.array(["ambient" if group.entry == "ambient" else "data" for group in groups for _ in group.std])
        return {str(name): self.perturbations * (names == name) for name in np.unique(names)}

    def solution(self, parameters: Array) -> Any:
        """The temperature in the body, which no sensor has read yet."""
        return self._solve(parameters, self.void(parameters), adjoint=False)

    @abstractmethod
    def derivatives(self, parameters: Array, solid: bool = False) -> Derivatives:
        """The solution for these parameters, with the derivatives of its traces."""

    def _tangent(self, parameters: Array, void: Surface | None, like: Jacobian | None) -> Tangent:
        solution, packing, columns = self.derivatives(parameters, solid=void is None)
        marched, rest = columns.split(columns.shape[-1] - len(self.problem.unknowns.constants))
        by_constant = rest.whole()
        errors = self._calibration(parameters)
        linear = replace(errors, offset=0 * errors.offset)
        of_constants = [
            self._at_knots.read(replace(solution, traces=traces), linear) for traces in np.moveaxis(by_constant, -1, 0)
        ]
        return Tangent(solution, packing, marched, of_constants, by_constant)

    def reach(self, parameters: Array, grid: UnitGrid) -> Reach | None:
        """Where the lining ends at each level, if a deposit may lie on it."""
        samples = SAMPLES_PER_PIECE * self.problem.basis.timing.pieces
        return self.experiment.reach(self.problem.tube(parameters), self.discretisation.times, grid, samples)

    @abstractmethod
    def _time_constant(self, solution: Any) -> float:
        """`time_constant`, for a body that has a steady state."""

    def _memory(self, solution: Any, reach: Reach | None, solid: bool) -> float:
        """How long the body remembers a change of the void. Under a deposit, it remembers how far the void had come."""
        experiment, times = self.experiment, self.discretisation.times
        if solid or not self.problem.basis.splines:
            return experiment.duration
        longest_step = np.diff(times[times >= 0]).max()
        remembered = -log(FORGOTTEN) * self.time_constant(solution) + STEPS_REMEMBERED * longest_step
        covered = 0.0 if reach is None else np.nanmax(times[:, None] - reach.since, initial=0)
        return min(remembered + covered, experiment.duration)

    def time_constant(self, solution: Any) -> float:
        """An upper bound on the body's slowest time constant; infinite if no condition ties it to a temperature."""
        return self._time_constant(solution) if any(map(has_sink, self.experiment.boundaries.values())) else np.inf
