"""What a solver offers to the pipeline, beyond what the inference asks of it in `inference/seam.py`.

A solver belongs to one experiment and one section of grid settings. Its recipes all have the entries ``n_t``,
``n_x``, ``n_void`` and ``rule``, which results report. All but the boundary elements also name their ``solver``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ..arrays import Array
from ..inference import seam
from ..inference.seam import Accuracy, Recipe
from ..parallel import Ranks
from ..shapes.basis import ShapeBasis
from ..shapes.grids import Sector
from ..shapes.surface import Surface, Tube
from .jacobian import Jacobian
from .operator import Operator, Prediction
from .problem import Problem


class Cost(NamedTuple):
    """The cost of one solve: the floating-point operations of all ranks together, and one rank's peak memory."""

    operations: float
    bytes: float
    most_ranks: int = 1
    """The most ranks among which it pays to divide the solve."""


Announce = Callable[[Recipe, Cost], None]
"""Is told of each solve before it begins."""


@dataclass(frozen=True)
class SimulationTask:
    """The readings of known ``voids`` at some ``times``, by sensors that all have the ``response_time``."""

    voids: Tube
    times: Array
    response_time: float
    tolerance: float
    admit: Callable[[Surface], None]
    """Refuses voids that cannot be, in the case's words."""
    indirect: bool
    """Whether to solve another equation than an inversion does, where the solver has two."""
    sector: Sector | None = None
    """The sector on whose grids the voids are given."""


class Simulated(NamedTuple):
    readings: Array
    recipe: Recipe
    error: float | None
    """The estimate of the readings' relative error, unless the grid was given by hand."""
    warnings: list[str]
    temperature_ranges: Array | None = None
    """As `Solver.temperature_ranges` gives them."""


class Solver(seam.Solver, Protocol):
    def first_recipe(self, voids: Tube, tolerance: float, ranks: int) -> Recipe:
        """The discretisation that a run begins on. Raises `InputError` for settings that cannot work."""

    def cost(self, recipe: Recipe, ranks: int, voids: int | None = None) -> Cost:
        """A rough cost of one solve, for the recipe's own number of voids or another."""

    def column_size(self, basis: ShapeBasis, coefficients: Array) -> tuple[int, int]:
        """The levels and the traces that one column of a first Jacobian will have."""

    def simulate(self, task: SimulationTask, first: Recipe, ranks: Ranks, announce: Announce) -> Simulated: ...

    def for_basis(self, basis: ShapeBasis) -> "Solver":
        """The solver whose discretisations also resolve the voids of this basis."""

    def frugal(self, first: Recipe) -> "Solver":
        """The solver for a trial that may be thrown away, which refines little beyond a first recipe."""

    def discretise(self, problem: Problem, parameters: Array, tolerance: float) -> Operator:
        """An operator that is likely to meet the tolerance for these parameters. Nothing is solved to check that."""

    def rough(self, problem: Problem, parameters: Array, gap: float | None = None) -> Operator:
        """The cheapest operator that serves a first guess; if asked, with room for a further void at this ``gap``."""

    def restore(self, problem: Problem, recipe: Recipe) -> Operator:
        """The operator of a recipe, which may come from a checkpoint of an earlier release."""

    def carried_over(self, recipe: Recipe, larger: ShapeBasis) -> Recipe:
        """The recipe with which to go on in a larger basis."""

    def linearise_in(
        self, operator: Operator, larger: Problem, parameters: Array, misfit: float, like: Jacobian | None
    ) -> Jacobian:
        """The Jacobian of the operator's problem in a ``larger`` basis, good to a relative ``misfit``."""

    def roomy(self, problem: Problem, parameters: Array, accuracy: Accuracy) -> tuple[Operator, Operator]:
        """Operators for the readings and for the Jacobian, which also serve voids some way from these parameters."""

    def advice(self, operator: Operator, at: Prediction, accuracy: Accuracy) -> Recipe:
        """The recipe that would have the accuracy, in place of a grid given by hand."""

    def field(self, operator: Operator, at: Prediction) -> Any:
        """The temperature anywhere in the body, in the form that `results/temperature.py` stores."""

    def temperature_ranges(self, at: Prediction) -> Array | None:
        """The lowest and the highest temperature (layers, 2) of each layer; None if no property can depend on it."""
