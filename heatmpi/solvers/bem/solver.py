"""The boundary elements behind the solvers' protocol. `solvers/protocol.py` says what each method is for."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from math import ceil
from typing import Any

import numpy as np

from ...arrays import Array
from ...case.schema import GridSettings
from ...inference.seam import Accuracy, Recipe
from ...parallel import Ranks
from ...physics.conditions import Condition
from ...physics.experiment import Experiment
from ...shapes.basis import ShapeBasis
from ...shapes.grids import unit_grid
from ...shapes.surface import Tube
from ..jacobian import Jacobian
from ..operator import Operator, Prediction
from ..problem import Problem
from ..protocol import Announce, Cost, Simulated, SimulationTask
from .coarse import COARSEST_MISFIT, jacobian_grid, sharpened, with_nodes_for
from .cost import march_bytes, march_operations, most_ranks, node_counts
from .field import Field, Sampled, Separated
from .operator import BoundaryOperator
from .problems import Grid
from .refinement import ROOM, Refined, adapted, at_diffusivity, finite_prediction, proposal, refined
from .resolution import Planner, nearly_has, nodes_to_resolve
from .settings import first_grid, nodes_for_data, planner_for
from .simulation import simulate

TOLERANCE_RANGE = {2: (1e-5, 1e-3), 3: (1e-4, 1e-3)}
"""The range of an automatic tolerance, by dimension."""
STILL = 0.06
"""A move by this share of the gap or the radius changes the Jacobian by a few percent on average.

Near the fit, where the residual is noise, that shifts the answer by as few percent of its credible interval.
"""
TRIAL_RATE = {2: 300, 3: 80}
ROOM_TO_MOVE = 2
"""A trial gets no more steps than so many a diffusion time, or so many times those of the first guess."""
STEPS_ACROSS = 1.4
"""Steps in the time that heat takes to cross a gap: about the fewest that are stable."""
AMPLE_ROOM = 2.4
"""The gap of a forward model's first guess, in units of sqrt(h). The grid then still resolves half of that gap."""
VOID_GROWTH = 1.25
"""A forward model has nodes for a void that is so much larger or rougher than the first guess."""
JACOBIAN_TOLERANCE = 1e-4
"""The history tolerance of its Jacobian: a hundredth of that formula's error, and within reach of single precision."""
FIELD_TOLERANCE = 1e-3
"""The tolerance of a stored field, if the fit had the paper's rule, which cannot give the field near a boundary."""


@dataclass(frozen=True)
class BoundaryElements:
    """The solver for one linear material in 2-D or 3-D. ``key`` names its grid settings in messages."""

    experiment: Experiment
    planner: Planner
    key: str

    @classmethod
    def of(
        cls,
        key: str,
        settings: GridSettings,
        experiment: Experiment,
        resolution: float,
        ranks: Ranks,
        radii: Sequence[Callable[[Array], Array]] = (),
    ) -> "BoundaryElements":
        """The solver whose nodes represent the conditions' data, and any known ``radii``, to the ``resolution``."""
        on_wall = nodes_for_data(experiment, experiment.on_wall, resolution)
        on_void = nodes_for_data(experiment, experiment.on_void, resolution)
        for radius in radii:
            on_void = max(on_void, nodes_to_resolve(experiment.wall.dimension, radius, resolution))
        planner = planner_for(key, settings, experiment, on_wall, on_void)
        on_wall, on_void = ranks.broadcast((planner.wall_nodes, planner.void_nodes))
        return cls(experiment, replace(planner, wall_nodes=on_wall, void_nodes=on_void), key)

    @property
    def _dimension(self) -> int:
        return self.experiment.wall.dimension

    @property
    def tolerance_range(self) -> tuple[float, float]:
        return TOLERANCE_RANGE[self._dimension]

    def first_recipe(self, voids: Tube, tolerance: float, ranks: int) -> Recipe:
        return asdict(first_grid(self.key, self.planner, voids, tolerance, ranks))

    def cost(self, recipe: Recipe, ranks: int, voids: int | None = None) -> Cost:
        grid = Grid(**recipe)
        march = self._dimension, self.experiment.duration, replace(grid, voids=voids or grid.voids)
        return Cost(march_operations(*march), march_bytes(*march, ranks), most_ranks(*march))

    def column_size(self, basis: ShapeBasis, coefficients: Array) -> tuple[int, int]:
        grid = jacobian_grid(self.planner, self.experiment, basis, coefficients, misfit=COARSEST_MISFIT, state_steps=0)
        return grid.levels(basis.duration), node_counts(self._dimension, grid)[0]

    def simulate(self, task: SimulationTask, first: Recipe, ranks: Ranks, announce: Announce) -> Simulated:
        def announce_grid(grid: Grid) -> None:
            announce(asdict(grid), self.cost(asdict(grid), ranks.size))

        return simulate(self.experiment, self.planner, task, Grid(**first), ranks, announce_grid)

    def for_basis(self, basis: ShapeBasis) -> "BoundaryElements":
        return replace(self, planner=with_nodes_for(self.planner, basis))

    def frugal(self, first: Recipe) -> "BoundaryElements":
        limit = max(ROOM_TO_MOVE * first["n_t"], ceil(TRIAL_RATE[self._dimension] * self.experiment.duration))
        return replace(self, planner=replace(self.planner, step_limit=limit))

    def discretise(self, problem: Problem, parameters: Array, tolerance: float) -> BoundaryOperator:
        return BoundaryOperator(problem, proposal(self.planner, problem, parameters, tolerance))

    def rough(self, problem: Problem, parameters: Array, gap: float | None = None) -> BoundaryOperator:
        planner = at_diffusivity(self.planner, problem, parameters)
        if gap is not None:
            steps = ceil(planner.heat_duration * STEPS_ACROSS / gap**2)
            planner = replace(planner, fewest_steps=max(planner.fewest_steps, steps))
        grid = _jacobian_grid(planner, problem, parameters, COARSEST_MISFIT, state_steps=0)
        return BoundaryOperator(problem, problem.ranks.broadcast(grid))

    def restore(self, problem: Problem, recipe: Recipe) -> BoundaryOperator:
        return BoundaryOperator(problem, Grid(**recipe))

    def carried_over(self, recipe: Recipe, larger: ShapeBasis) -> Recipe:
        if self.planner.request.n_void:
            return recipe
        return recipe | {"n_void": max(recipe["n_void"], with_nodes_for(self.planner, larger).void_nodes)}

    def refine(self, operator: BoundaryOperator, at: Prediction, accuracy: Accuracy) -> Refined:
        return adapted(self.planner, operator, at, accuracy)

    def still_serves(self, operator: BoundaryOperator, at: Prediction, tolerance: float) -> bool:
        wanted = proposal(replace(self.planner, clearance=ROOM), operator.problem, at.parameters, tolerance)
        return nearly_has(operator.grid, wanted)

    def advice(self, operator: Any, at: Prediction, accuracy: Accuracy) -> Recipe:
        planner = replace(self.planner, clearance=ROOM).unconstrained()
        return refined(planner, operator, at, accuracy, least=None)[0].recipe

    def for_jacobian(
        self, operator: BoundaryOperator, parameters: Array, misfit: float, sharp: bool
    ) -> BoundaryOperator:
        problem = operator.problem
        planner = at_diffusivity(self.planner, problem, parameters)
        grid = _jacobian_grid(planner, problem, parameters, misfit, operator.grid.n_t)
        return BoundaryOperator(problem, problem.ranks.broadcast(sharpened(grid, operator.grid) if sharp else grid))

    def keeps_jacobian(self, operator: BoundaryOperator, at: Prediction, earlier: Array) -> bool:
        """A Jacobian in 3-D is dear, and is kept while the void and the constants stay near those it was made for."""

        def is_still() -> bool:
            assert at.void is not None
            unknowns = operator.problem.unknowns
            size = min(self.experiment.wall.gap(at.void), float(at.void.radius.min()))
            distance, _ = operator.trust_region(at).move(earlier)
            changes = abs(at.parameters - earlier)[unknowns.of_constants]
            stds = np.array([constant.std for constant in unknowns.constants])
            return distance < STILL * size and bool((changes < STILL * stds).all())

        return self._dimension == 3 and operator.ranks.on_root(is_still)

    def linearise_in(
        self, operator: Operator, larger: Problem, parameters: Array, misfit: float, like: Jacobian | None
    ) -> Jacobian:
        planner = with_nodes_for(at_diffusivity(self.planner, larger, parameters), larger.basis)
        grid = _jacobian_grid(planner, larger, parameters, misfit, operator.recipe["n_t"])
        if like is not None and self._dimension == 3:
            known = Grid(**like.recipe)
            if known.n_t >= grid.n_t and known.n_x >= planner.wall_nodes:  # then its dear columns still serve
                grid = replace(known, n_void=max(known.n_void, grid.n_void))
        return BoundaryOperator(larger, larger.ranks.broadcast(grid)).linearise(parameters, like=like)

    def roomy(self, problem: Problem, parameters: Array, accuracy: Accuracy) -> tuple[Operator, Operator]:
        def solve(grid: Grid) -> Array:
            return finite_prediction(BoundaryOperator(problem, grid), parameters).readings / accuracy.noise

        refine = replace(self.planner, clearance=AMPLE_ROOM).refine
        grid, _ = problem.ranks.led(lambda step: refine(problem.tube(parameters), accuracy.tolerance, step), solve)
        request = self.planner.request
        if not (request.n_void or request.n_x):
            grid = replace(grid, n_void=2 * ceil(VOID_GROWTH * grid.n_void / 2))
        linear = replace(grid, history="fast", history_tolerance=max(grid.history_tolerance, JACOBIAN_TOLERANCE))
        return BoundaryOperator(problem, grid), BoundaryOperator(problem, linear)

    def temperature_ranges(self, at: Prediction) -> None:
        return None

    def field(self, operator: Operator, at: Prediction) -> Field:
        problem, grid = operator.problem, Grid(**operator.recipe)
        experiment = problem.unknowns.applied(problem.experiment, at.parameters)
        tube = problem.tube(at.parameters)
        if grid.rule == "paper":
            free = at_diffusivity(self.planner, problem, at.parameters).unconstrained()
            grid = free.propose(tube, FIELD_TOLERANCE, steps=grid.n_t)

        def sampled(condition: Condition, nodes: int) -> Sampled:
            terms = condition.terms(experiment.conductivity, experiment.level)
            transfer = condition.robin_coefficient(experiment.conductivity)
            return Sampled.of(transfer, terms, unit_grid(self._dimension, nodes), grid, experiment.duration)

        estimated = None
        if problem.unknowns.perturbations:
            estimated = Separated.of(BoundaryOperator(problem, grid).added_on_wall(at.parameters))
        return Field(
            wall=experiment.wall,
            void=None if at.void is None else tube,
            grid=replace(grid, history="fast"),
            duration=experiment.duration,
            diffusivity=experiment.diffusivity,
            on_wall=sampled(experiment.on_wall, grid.n_x),
            on_void=sampled(experiment.on_void, grid.n_void),
            estimated=estimated,
        )


def _jacobian_grid(planner: Planner, problem: Problem, parameters: Array, misfit: float, state_steps: int) -> Grid:
    coefficients = problem.unknowns.coefficients(parameters)
    return jacobian_grid(
        planner, problem.experiment, problem.basis, coefficients, misfit=misfit, state_steps=state_steps
    )
