"""The part of an inversion that needs no readings: the first basis, the plain round void and its grid."""

import numpy as np

from .. import memory
from ..arrays import Array
from ..case.schema import DEFAULT_DEGREES, Case, has_section, shape_of
from ..errors import InputError
from ..parallel import Ranks
from ..physics.experiment import Experiment
from ..physics.scaling import ScaledCase, admit
from ..results.variables import output_grid
from ..shapes.basis import ShapeBasis
from ..shapes.timing import DEGREE
from ..shapes.wall import SMALLEST_RADIUS
from ..solvers.choice import solver_for
from .posterior import extended
from .search.first_guess import SMALLEST
from .search.growth import FEWEST_PIECES, POLYNOMIAL_DEGREES, SPATIAL_DEGREES, Limits, bytes_for, splines_for
from .search.single import LONG_RECORD

PAPERS_RADIUS = 0.3
FIRST_TOLERANCE = 1e-3
TIMES_PER_PIECE = 2
"""The fewest readings, and the fewest time steps, between two knots of the splines."""
LIKELY_SLOTS = 12
"""The likely number of splines that are marched separately: what a body with a long thermal memory needs."""
LIKELY_VOIDS = 3
"""The number of voids that is planned for, where they are to be counted."""
SECTION_DEGREE = 12
SECTOR_DEGREE = 18
"""The first N_K of finite elements in 2-D: all round, and in a sector, where a degree has one mode and not two.

Their modes cost little. With too few, a material's constant takes up what the shape lacks, and seldom finds back.
"""
CLEAR_OF_PROBES = 0.7
"""The first guess reaches at most this share of the way from the origin to the nearest embedded sensor."""


class Design:
    """The first basis, void and ``recipe`` for readings at these ``times``, and the ``solver``.

    ``resolution`` is the relative error to which the nodes must represent the conditions' data.
    ``ranks`` are those of the run, or only their number if the run is being planned.
    """

    def __init__(
        self, scaled: ScaledCase, experiment: Experiment, *, times: Array, resolution: float, ranks: Ranks | int
    ) -> None:
        case, shape, duration = scaled.case, shape_of(scaled.case), experiment.duration
        if case.truth:
            scaled.check_truth(duration)
        if case.method.name == "lbfgs" and case.method.gradient == "continuous":
            experiment.require_papers("method.gradient", "continuous", instead="discrete")
        self.limits = _limits(case, len(times))
        degrees, free_centre = _first_degrees(case, experiment, self.limits), shape.centre == "free"
        if experiment.wall.sector and shape.voids != 1:
            raise InputError(f"shape.voids is {shape.voids or 'auto'}, which needs shape.origin within body.outline")
        self.basis = ShapeBasis(scaled.dimension, *degrees, duration, free_centre, sector=experiment.wall.sector)
        if shape.time_basis == "splines":
            self.basis = _in_splines(self.basis, shape.n_l, len(times))
        self.radius, key = _first_radius(scaled, experiment)
        self.built = scaled.built_radius if shape.as_built else None
        """The radius of the void as built, in any directions."""
        self.start = self.start_in(self.basis)
        tube = self.basis.tube(self.start)
        admit(experiment.wall, tube(np.zeros(1), output_grid(self.basis)), f"the void of {key}")

        together, count = (Ranks(), ranks) if isinstance(ranks, int) else (ranks, ranks.size)
        self.solver = solver_for("grid", case.grid, experiment, times, resolution, together).for_basis(self.basis)
        self.recipe = self.solver.first_recipe(tube, case.grid.tolerance or FIRST_TOLERANCE, count)

        self.likely_voids = 1 if scaled.dimension == 1 else shape.voids or LIKELY_VOIDS
        likely = _likely(self.basis, self.limits).with_voids(self.likely_voids)
        self.columns = _columns(likely)
        """The columns of the Jacobian, once the basis has grown as far as it is likely to."""
        self.extra_bytes: float = 16 * (scaled.dimension + 3) * len(times) * output_grid(self.basis).size
        """The bytes that a rank needs beside those of a march: for the result, and for the Jacobian."""
        memory.require(self.extra_bytes, f"the void at the record's {len(times):,} times")
        if case.method.name == "gauss-newton" or not experiment.is_papers:
            levels, traces = self.solver.column_size(self.basis, self.start)

            def needed(basis: ShapeBasis) -> float:
                of_band = extended(basis) if case.method.name == "gauss-newton" and not basis.splines else basis
                return bytes_for(of_band, _columns(of_band), levels * traces, count)

            what = f"the Jacobian of {_columns(self.basis):,} coefficients over {levels - 1:,} steps"
            memory.require(memory.IDLE_BYTES + self.extra_bytes + needed(self.basis), what, more_ranks_help=True)
            self.extra_bytes += needed(likely)

    def start_in(self, basis: ShapeBasis) -> Array:
        """The coefficients of the void as built, or else of the plain round one."""
        return basis.at_rest(self.built) if self.built else basis.ball(self.radius)


def _columns(basis: ShapeBasis) -> int:
    """The likely number of a basis's columns that are marched."""
    return basis.shape[1] * (LIKELY_SLOTS if basis.splines else basis.n_l + 1)


def _in_splines(basis: ShapeBasis, count: int | None, times: int) -> ShapeBasis:
    """The basis with so many splines, or else with the coarsest from which it may grow."""
    if count is not None and count > times + DEGREE:
        raise InputError(f"shape.n_l asks for {count:,} splines, but the record has only {times:,} times")
    pieces = min(FEWEST_PIECES, max(times // TIMES_PER_PIECE, 1))
    return basis.with_degrees(basis.n_k, count or pieces + DEGREE, splines=True)


def _likely(basis: ShapeBasis, limits: Limits) -> ShapeBasis:
    """What a basis may be expected to grow to: the default one, with splines in a long record."""
    wider = basis.with_degrees(max(basis.n_k, min(DEFAULT_DEGREES[0], limits.n_k)), basis.n_l)
    if basis.duration > LONG_RECORD and (splines := splines_for(wider, limits.pieces)):
        return splines
    return wider.with_degrees(wider.n_k, max(basis.n_l, DEFAULT_DEGREES[1])) if limits.pieces else wider


def _limits(case: Case, times: int) -> Limits:
    """How far the basis may grow, for a record of so many times. A grid given by hand must still resolve it."""
    shape, grid = shape_of(case), case.grid
    if case.method.name == "lbfgs":
        return Limits(n_k=0, pieces=0)
    n_k = SPATIAL_DEGREES[case.body.dimension][-1]
    if (grid.n_void or grid.n_x) and not has_section(case, grid):
        n_k = min(n_k, (min(nodes for nodes in (grid.n_void, grid.n_x) if nodes) - 1) // 2)
    pieces = max(min(times, grid.n_t or times) // TIMES_PER_PIECE, 1)
    if shape.time_basis == "legendre":
        pieces = 1
    if shape.grows_if_poor:
        return Limits(n_k, pieces, only_if_poor=True)
    named_n_k, named_n_l = shape.degrees
    return Limits(n_k if named_n_k is None else 0, pieces if named_n_l is None else 0)


def _first_degrees(case: Case, experiment: Experiment, limits: Limits) -> tuple[int, int]:
    """N_K and N_L to begin with. L-BFGS has no evidence to grow by, and takes the default for ``auto``."""
    first = SPATIAL_DEGREES[case.body.dimension][0]
    if experiment.section is not None and case.shape.voids == 1:
        first = SECTOR_DEGREE if experiment.wall.sector else SECTION_DEGREE
    small = min(first, limits.n_k), POLYNOMIAL_DEGREES[0]
    n_k, n_l = DEFAULT_DEGREES if case.method.name == "lbfgs" else small
    named_n_k, named_n_l = shape_of(case).degrees
    return n_k if named_n_k is None else named_n_k, n_l if named_n_l is None else named_n_l


def _first_radius(scaled: ScaledCase, experiment: Experiment) -> tuple[float, str]:
    """The radius of the round void from which the search starts, and the key that sets it."""
    shape, wall = scaled.case.shape, experiment.wall
    if shape.as_built:
        return float(scaled.built_radius(scaled.fine.directions).mean()), "shape.as_built"
    if shape.initial_thickness:
        return 1 - shape.initial_thickness / scaled.length, "shape.initial_thickness"
    if shape.initial_radius:
        return shape.initial_radius / scaled.length, "shape.initial_radius"
    if scaled.outline and not scaled.outline.inside:  # the body begins round its sensors
        return float(np.linalg.norm(experiment.sensors.points, axis=-1).max() / CLEAR_OF_PROBES), "shape.initial_radius"
    nearest_wall = float(wall.distance(np.zeros((1, 2)))[0] if scaled.outline else wall.fine.radius.min())
    radius = min(PAPERS_RADIUS, CLEAR_OF_PROBES * nearest_wall) if scaled.outline else PAPERS_RADIUS
    if not experiment.is_papers and experiment.start == "uniform":
        # The sensors must feel the first guess: heat gets about twice the root of the time far.
        within_reach = nearest_wall - max(2 * experiment.duration**0.5, 2 * SMALLEST_RADIUS)
        radius = max(radius, within_reach)
    if experiment.sensors.embedded.any():
        nearest = float(np.linalg.norm(experiment.sensors.embedded_points, axis=-1).min())
        radius = min(radius, CLEAR_OF_PROBES * nearest)
        if experiment.section is not None:  # the void may hold sensors
            radius = max(radius, SMALLEST)
        if radius < SMALLEST_RADIUS and not wall.fine.flat:
            raise InputError(
                "a sensor lies at the origin, where the search for the void begins. Leave that sensor out, or "
                "describe the body about another origin, inside the void"
            )
    return radius, "shape.initial_radius"
