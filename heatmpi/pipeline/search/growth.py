"""A basis that begins small, and grows while the evidence asks for it.

A larger basis is tried on the problem as linearised at the present void, which costs one Jacobian. It is taken if
the marginal likelihood rises clearly. The learnt prior keeps what the data do not support near 0, so a basis
that is somewhat too large costs only time, and the degrees can rise in large steps.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from math import ceil

from ... import memory
from ...arrays import Array
from ...errors import ComputeError
from ...inference.checks import CHANCE, excess, is_decisive, nonwhiteness
from ...inference.gauss_newton import GaussNewton
from ...inference.linearised import Evidence, Linearised
from ...inference.noise import Noise
from ...inference.objective import Evaluation, Objective
from ...shapes.basis import ShapeBasis
from ...shapes.timing import DEGREE
from ...solvers.jacobian import Jacobian
from ...solvers.protocol import Solver
from .views import jacobian_of, operator_of

SPATIAL_DEGREES = {1: (0,), 2: (3, 5, 8, 12, 18, 27, 40), 3: (2, 3, 4, 6, 8, 11)}
"""The spatial degrees N_K through which a basis grows, by dimension."""
POLYNOMIAL_DEGREES = (4, 9)
"""The degrees in time N_L through which a basis grows. Splines come after the last."""
FIRST_SPACING = 0.25
"""The first spacing of the knots, in diffusion times: about the time in which readings follow a distant void."""
FEWEST_PIECES = 16
"""The fewest pieces of a spline basis. Fewer would be no finer than the polynomials before them."""
LOOK_AHEAD = 2
"""While the fit is poor, a basis this many sizes beyond the next is tried too: fine detail may not show sooner."""
HIGHEST_LONE_MODE = 12
"""Above this degree, heat blurs too much for a mode to spoil the fit with no trace of the ones below."""
NEARLY_ALL = 0.9
"""A basis explains a poor fit if it removes this share of the misfit beyond the noise."""
JACOBIAN_COPIES = 2
"""The copies of the Jacobian that are held at one time."""
NORMAL_COPIES = 12
"""The copies of the normal matrix that are held at one time, with its factor and inverse, for two priors."""
WHOLE_COPIES = 4
"""The copies of the normal matrix that a rank holds whole, to sum its products or to factor the band's covariance."""
MOST_SLOTS = 30
"""A cautious count of the splines that are marched separately, while the body's thermal memory is not known."""


@dataclass(frozen=True)
class Limits:
    """The highest ``n_k`` and the most ``pieces`` of splines that the basis may grow to. 0 keeps it as it is."""

    n_k: int
    pieces: int
    only_if_poor: bool = False
    """Whether the first basis is kept for as long as it fits."""


def bytes_for(basis: ShapeBasis, columns: int, column_size: int, ranks: int) -> float:
    """One rank's memory for a Jacobian of ``columns`` marched columns of ``column_size`` values, and its normal matrix.

    Splines usually have a banded matrix, which is not divided.
    """
    copies = NORMAL_COPIES if basis.splines else WHOLE_COPIES + (NORMAL_COPIES - WHOLE_COPIES) / ranks
    return 8.0 * columns * (JACOBIAN_COPIES * column_size / ranks + copies * basis.size)


def splines_for(basis: ShapeBasis, most_pieces: int) -> ShapeBasis | None:
    """The basis with the next finer splines in time, if the record has readings enough."""
    pieces = 2 * basis.timing.pieces if basis.splines else max(FEWEST_PIECES, ceil(basis.duration / FIRST_SPACING))
    pieces = min(pieces, most_pieces)
    is_finer = pieces > (basis.timing.pieces if basis.splines else basis.n_l)
    return basis.with_degrees(basis.n_k, pieces + DEGREE, splines=True) if is_finer else None


def _wider(basis: ShapeBasis, limits: Limits) -> Iterator[ShapeBasis]:
    for n_k in SPATIAL_DEGREES[basis.dimension]:
        if basis.n_k < n_k <= limits.n_k:
            yield basis.with_degrees(n_k, basis.n_l)


def _finer(basis: ShapeBasis, limits: Limits) -> Iterator[ShapeBasis]:
    if not limits.pieces:
        return
    if not basis.splines:
        yield from (basis.with_degrees(basis.n_k, n_l) for n_l in POLYNOMIAL_DEGREES if n_l > basis.n_l)
    finer = splines_for(basis, limits.pieces)
    while finer is not None:
        yield finer
        finer = splines_for(finer, limits.pieces)


def linearised_in(
    basis: ShapeBasis, solver: Solver, objective: Objective, at: Evaluation, mean: Array, like: Jacobian | None
) -> Linearised:
    """The problem linearised in a larger basis than the objective's. ``mean`` is the prior's, in the smaller one."""
    operator, readings = operator_of(objective), objective.readings
    problem = operator.problem
    parameters, mean = (problem.unknowns.embedded(basis, values) for values in (at.parameters, mean))
    misfit = readings.relative_misfit(at.residual)
    jacobian = solver.linearise_in(operator, problem.in_basis(basis), parameters, misfit, like)
    return Linearised(jacobian, readings, at.residual, parameters - mean, 0.0, problem.ranks)


class Growth:
    """Compares the evidence of larger bases, at the iterate that an optimiser has just examined."""

    def __init__(self, solver: Solver, optimiser: GaussNewton, objective: Objective, at: Evaluation) -> None:
        self._solver = solver
        self._problem = operator_of(objective).problem
        self._optimiser = optimiser
        self._objective = objective
        self._at = at
        # What was learnt as the model's error may be just what the basis lacks.
        self._noise: Noise = optimiser.full_step.noise.without_discrepancy()
        self._count = optimiser.linearised.count
        left = optimiser.linearised.squares(self._noise) * (1 - optimiser.full_step.removable)
        self._left = objective.ranks.broadcast(left)
        self._variance = max(1.0, self._left / self._count)
        self._weighed: dict[ShapeBasis, Evidence] = {}

    @cached_property
    def fits_poorly(self) -> bool:
        """Whether the present basis will leave more than the sensors' noise."""
        if excess(self._left, self._count) > 0:
            return True
        readings, change = self._objective.readings, self._optimiser.full_step.change
        left = readings.present * (self._at.residual + self._optimiser.linearised.jacobian.apply(change))
        return self._objective.ranks.on_root(lambda: nonwhiteness(readings, self._noise, left) > CHANCE)

    @cached_property
    def _present(self) -> Evidence:
        return self._weigh(self._problem.basis, self._optimiser.linearised)

    def _weigh(self, basis: ShapeBasis, linearised: Linearised) -> Evidence:
        mean = self._problem.unknowns.embedded(basis, self._optimiser.prior_mean)
        prior = self._problem.in_basis(basis).unknowns.prior(mean=mean)
        # A lasting mode that the present basis lacks may have been learnt as the sensors' errors.
        is_wider = basis.n_k > self._problem.basis.n_k
        step = self._optimiser.full_step
        return linearised.evidence(prior, step, self._noise, self._variance, afresh=is_wider)

    def _if_better(self, basis: ShapeBasis | None) -> ShapeBasis | None:
        """The basis, if the evidence decides for it."""
        if basis is None or not self._fits_in_memory(basis):
            return None
        optimiser = self._optimiser
        try:
            with self._objective.ranks.alike():
                like = jacobian_of(optimiser.linearised)
                linearised = linearised_in(basis, self._solver, self._objective, self._at, optimiser.prior_mean, like)
        except ComputeError:  # the void presses against a limit
            return None
        found = self._weighed[basis] = self._weigh(basis, linearised)
        fall = self._present.deviance - found.deviance
        return basis if is_decisive(fall, self._variance, excess(found.squares, self._count), found.resolved) else None

    def _fits_in_memory(self, basis: ShapeBasis) -> bool:
        jacobian = jacobian_of(self._optimiser.linearised)
        levels, traces, _ = jacobian.marched.shape
        slots = replace(jacobian.packing, basis=basis).owners.shape[1]
        if not self._problem.basis.splines:
            slots = min(slots, MOST_SLOTS)
        needed = bytes_for(basis, slots * basis.shape[1], levels * traces, self._objective.ranks.size)
        return self._objective.ranks.broadcast(needed < memory.available())

    def larger(self, limits: Limits) -> ShapeBasis | None:
        """The basis to go on with, if it is not the present one."""
        present = self._problem.basis
        wider = list(_wider(present, limits))
        finer = list(islice(_finer(present, limits), 1 + LOOK_AHEAD))
        in_time = self._if_better(next(iter(finer), None))
        if in_time and self.fits_poorly and self.explains(in_time):
            return in_time
        in_space = self._if_better(next(iter(wider), None))
        if not (in_space or in_time) and self.fits_poorly:
            ahead = [basis for basis in wider[1 : 1 + LOOK_AHEAD] if basis.n_k <= HIGHEST_LONE_MODE]
            in_space = self._if_better(ahead[-1] if ahead else None)
            if not in_space and len(finer) > 1:
                in_time = self._if_better(finer[-1])
        return in_time.with_degrees(in_space.n_k, in_time.n_l) if in_time and in_space else in_time or in_space

    def explains(self, basis: ShapeBasis) -> bool:
        """Whether a basis that was tried removes nearly all the misfit beyond the noise."""
        before, after = (excess(each.squares, self._count) for each in (self._present, self._weighed[basis]))
        return after <= (1 - NEARLY_ALL) * before
