"""Where an inversion has ended, by whichever method."""

from dataclasses import dataclass, field
from functools import cached_property

from ...inference.accuracy import ErrorControl
from ...inference.iteration import NO_VOID, IterationState, Outcome
from ...results.counts import ModelScore
from ...solvers.operator import Operator
from ...solvers.protocol import Solver
from ..posterior import LaplacePosterior
from .fit import Fit
from .views import operator_of


@dataclass(frozen=True)
class Found:
    """An inversion's end. Only Gauss-Newton has a ``fit``, and only a run that compares counts has ``scores``."""

    state: IterationState
    outcome: Outcome
    solver: Solver
    control: ErrorControl
    fit: Fit | None = None
    scores: list[ModelScore] = field(default_factory=list)

    @classmethod
    def of(cls, fit: Fit, scores: list[ModelScore] | None = None) -> "Found":
        return cls(fit.state, fit.outcome, fit.search.solver, fit.search.control, fit, scores or [])

    @cached_property
    def laplace(self) -> LaplacePosterior | None:
        """The posterior of the void. L-BFGS has no prior, and so has none."""
        return None if self.fit is None or self.outcome.stop_reason == NO_VOID else LaplacePosterior(self.fit)

    @property
    def operator(self) -> Operator:
        return operator_of(self.outcome.objective)
