"""The part of an inversion that needs no readings: the basis, the first guess and the first grid."""

import numpy as np

from .. import memory
from ..bem.cost import node_counts
from ..errors import InputError
from ..forward.coarse import jacobian_grid
from ..forward.experiment import Experiment
from ..geometry.shape import ShapeBasis
from ..geometry.wall import SMALLEST_RADIUS
from .grids import first_grid, nodes_for_data, planner_for, require_papers
from .results import output_grid
from .scaling import ScaledCase, admit

PAPERS_RADIUS = 0.3
FIRST_TOLERANCE = 1e-3
CLEAR_OF_PROBES = 0.7
"""The first guess reaches at most this share of the way from the origin to the nearest embedded sensor."""


class Design:
    """``resolution`` is the relative error to which the nodes must represent the conditions' data."""

    def __init__(
        self, scaled: ScaledCase, experiment: Experiment, *, times: int, resolution: float, ranks: int
    ) -> None:
        case, shape, duration = scaled.case, scaled.case.shape, experiment.duration
        if case.truth:
            scaled.check_truth(duration)
        if case.method.name == "lbfgs" and case.method.gradient == "continuous":
            require_papers(experiment, "method.gradient", "continuous", instead="discrete")
        self.basis = ShapeBasis(scaled.dimension, shape.n_k, shape.n_l, duration, shape.centre == "free")
        radius, key = _first_radius(scaled, experiment)
        self.start = self.basis.ball(radius)
        tube = self.basis.tube(self.start)
        admit(experiment.wall, tube(np.zeros(1), output_grid(self.basis)), f"the void of {key}")

        for_shape = 2 * max(shape.n_k, 2) + 2
        wall_nodes, void_nodes = (
            max(for_shape, nodes_for_data(experiment, condition, resolution))
            for condition in (experiment.on_wall, experiment.on_void)
        )
        self.planner = planner_for("grid", case.grid, experiment, wall_nodes, void_nodes)
        self.grid = first_grid("grid", self.planner, tube, case.grid.tolerance or FIRST_TOLERANCE, ranks)

        self.extra_bytes = 16 * (scaled.dimension + 3) * times * output_grid(self.basis).size
        """Memory beside that of a march: the result's, and the Jacobian's."""
        memory.require(self.extra_bytes, f"the void at the record's {times:,} times")
        if case.method.name == "gauss-newton" or not experiment.is_papers:
            coarse = jacobian_grid(self.planner, experiment, self.basis, self.start, misfit=0.01, state_steps=0)
            size = self.basis.size
            levels = coarse.levels(duration)
            self.extra_bytes += 8 * size * (2 * levels * node_counts(scaled.dimension, coarse)[0] + 12 * size)
            memory.require(self.extra_bytes, f"the Jacobian of {size:,} coefficients over {levels - 1:,} steps")


def _first_radius(scaled: ScaledCase, experiment: Experiment) -> tuple[float, str]:
    """That of the round void from which the iteration starts, and the key that sets it."""
    shape, wall = scaled.case.shape, experiment.wall
    if shape.initial_thickness:
        return 1 - shape.initial_thickness / scaled.length, "shape.initial_thickness"
    if shape.initial_radius:
        return shape.initial_radius / scaled.length, "shape.initial_radius"
    radius = PAPERS_RADIUS
    if not experiment.is_papers and experiment.start == "uniform":
        # The sensors must feel the first guess: heat gets about twice the root of the time far.
        within_reach = wall.fine.radius.min() - max(2 * experiment.duration**0.5, 2 * SMALLEST_RADIUS)
        radius = max(radius, within_reach)
    if len(wall.probes):
        nearest = float(np.linalg.norm(wall.probes, axis=-1).min())
        radius = min(radius, CLEAR_OF_PROBES * nearest)
        if radius < SMALLEST_RADIUS and not wall.fine.flat:
            raise InputError(
                "a sensor lies at the origin, where the search for the void begins. Leave that sensor out, or "
                "describe the body about another origin, inside the void"
            )
    return radius, "shape.initial_radius"
