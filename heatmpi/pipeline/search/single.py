"""A Gauss-Newton inversion for a given number of voids: the first guess, then one basis after another."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array
from ...errors import ComputeError
from ...inference.accuracy import ErrorControl
from ...inference.gauss_newton import GaussNewton
from ...inference.iteration import OUTGROWN, IterationState, Outcome, minimise
from ...inference.objective import Evaluation, Objective
from ...inference.readings import Readings
from ...inference.states import GaussNewtonState
from ...physics.unknowns import Unknowns
from ...shapes.basis import ShapeBasis
from ...shapes.prior import HYPERPRIORS, decay_in_time
from ...shapes.wall import SMALLEST_RADIUS
from ...solvers.problem import Problem
from ...solvers.protocol import Solver
from .first_guess import FirstGuess
from .growth import POLYNOMIAL_DEGREES, SPATIAL_DEGREES, Growth, Limits, splines_for
from .monitor import Monitor
from .solid import without_void
from .views import prediction_of

LONG_RECORD = 1.5
"""The duration, in diffusion times, beyond which the first guess may find more motion than polynomials can follow."""
OFF_TRACK = 0.02
"""A basis cannot follow the first guess if it misses it by this root mean square, as a share of the gap or
of the void's width."""
AS_WELL = 1.1
"""A slab's basis can follow the first guess if its misfit ratio is within this factor of the guess's own."""
SLOW_DECAY = 0.7
"""A slow decay of the prior, from one degree in time to the next: the ninth is still a twentieth of the first."""
UNDER_WAY = 0.93
"""A step that can remove more than this share of the misfit begins too far off to tell what the basis lacks."""
FALL = 2.0
LAST_FALL = 1.15
"""The factors by which the objective must fall before bases are compared again: on the way, and at the end."""
VANISHING = 3 * SMALLEST_RADIUS
"""A void of a smaller mean radius lacks no detail that sensors could see, and its Jacobians need fine grids."""
APPROACH_DEGREE = 4
"""The highest spatial degree in 3-D until the fit is near, since a Jacobian's cost goes with its square."""
TRACK_TOLERANCE = 1e-2
"""The tolerance of the first grid for a new void."""


class Search:
    """Fits a void in a basis that may grow within the ``limits``.

    ``radius`` is that of the round void which is the prior's mean, unless the void as ``built`` is known.
    ``tolerance`` is the grid's, if it is given. ``polishes`` is as for `GaussNewton`.
    ``problem``, ``solver``, ``optimiser`` and ``control`` belong to the present basis.
    """

    def __init__(
        self,
        problem: Problem,
        readings: Readings,
        solver: Solver,
        *,
        radius: float,
        limits: Limits,
        tolerance: float | None,
        learns_noise: bool = True,
        built: Callable[[Array], Array] | None = None,
        polishes: bool = False,
    ) -> None:
        self._built = built
        self._polishes = polishes
        self._learns_noise = learns_noise
        self._stated = problem
        self._readings = readings
        self.radius = radius
        self.limits = limits
        self._tolerance = tolerance
        self.solver = solver
        self._larger: ShapeBasis | None = None
        self._take(problem.basis)

    def _take(self, basis: ShapeBasis) -> None:
        self.problem = self._stated.in_basis(basis)
        self.solver = self.solver.for_basis(basis)
        unknowns = self.problem.unknowns
        mean = unknowns.joined(basis.at_rest(self._built) if self._built else basis.ball(self.radius))
        self.optimiser = GaussNewton(self.solver, unknowns.prior(mean=mean), mean, self._learns_noise, self._polishes)
        self.control = ErrorControl(self.solver, self._readings, self._tolerance)

    def for_basis(self, basis: ShapeBasis, limits: Limits | None = None, solver: Solver | None = None) -> "Search":
        """A search like this one that begins in another basis."""
        unknowns = replace(self._stated.unknowns, basis=basis)
        return self._like(unknowns, limits or self.limits, solver or self.solver, learns_noise=True)

    def rough(self, basis: ShapeBasis, solver: Solver) -> "Search":
        """A search in a basis that is too small. Neither noise nor sensors are learnt, lest they hide what it lacks."""
        unknowns = replace(self._stated.unknowns, basis=basis).with_exact_sensors()
        return self._like(unknowns, Limits(n_k=0, pieces=0), solver, learns_noise=False)

    def cautious(self, basis: ShapeBasis) -> "Search":
        """A search in which neither further modes nor ever larger errors of the sensors can take up a discrepancy."""
        unknowns = replace(self._stated.unknowns, basis=basis).with_typical_sensors()
        return self._like(unknowns, Limits(n_k=0, pieces=self.limits.pieces), self.solver, learns_noise=True)

    def _like(self, unknowns: Unknowns, limits: Limits, solver: Solver, learns_noise: bool) -> "Search":
        return Search(
            replace(self._stated, unknowns=unknowns),
            self._readings,
            solver,
            radius=self.radius,
            limits=limits,
            tolerance=self._tolerance,
            learns_noise=learns_noise,
            built=self._built,
            polishes=self._polishes,
        )

    def _objective(self, state: IterationState) -> Objective:
        return Objective(self.solver.restore(self.problem, state.recipe), self._readings)

    def _without_void(self, state: IterationState) -> Outcome | None:
        """The outcome for a solid body, if that explains the data. The state's void is the one that is looked for."""
        if state.shows_void:
            return None
        return without_void(self._objective(state), state.parameters(self.problem.unknowns.size), self.control)

    def guessed(self, plain: IterationState) -> IterationState:
        """The state from a first guess; or the ``plain`` one, if the data show no void."""
        started, problem = time.perf_counter(), self.problem
        if self._without_void(plain):
            return plain

        fitting = self._timings()
        round_voids = fitting[-1].with_degrees(0, fitting[-1].n_l)
        guess = FirstGuess(problem, self._readings, self.solver)
        track, others = guess(self.radius, round_voids)
        if round_voids.dimension == 1:
            basis, coefficients = _fitting_as_well(guess, fitting, round_voids, track)
        else:
            basis, coefficients = problem.ranks.on_root(lambda: self._following(fitting, round_voids, track))
        self._take(basis)
        state = self.state_at(coefficients, others)
        if not self.can_solve(state):
            self._take(problem.basis)  # a grid given by hand may be too coarse for the guess
            return replace(plain, shows_void=True)
        return replace(state, elapsed=time.perf_counter() - started)

    def approach(self, state: IterationState) -> IterationState:
        """A first state without the spatial modes above `APPROACH_DEGREE`, where those can wait."""
        basis = self._stated.basis.with_degrees(*state.degrees) if state.degrees else self._stated.basis
        if basis.dimension < 3 or basis.n_k <= APPROACH_DEGREE or not state.shows_void:
            return state
        coefficients = state.coefficients[:, basis.degree <= APPROACH_DEGREE]
        return replace(state, coefficients=coefficients, degrees=basis.with_degrees(APPROACH_DEGREE, basis.n_l).degrees)

    def state_at(self, coefficients: Array, others: Array | tuple[()] = ()) -> IterationState:
        """A state that begins with this void, in the present basis. The parameters after the given ``others`` are 0."""
        problem, basis = self.problem, self.problem.basis
        others = np.r_[others, np.zeros(problem.unknowns.size - basis.size - len(others))]
        operator = self.solver.discretise(problem, problem.unknowns.joined(coefficients, others), TRACK_TOLERANCE)
        return IterationState(coefficients, operator.recipe, degrees=basis.degrees, shows_void=True, others=others)

    def can_solve(self, state: IterationState) -> bool:
        """Whether the state's void is admissible, and its grid resolves the gap to the wall."""
        operator = self.solver.restore(self.problem, state.recipe)
        parameters = state.parameters(self.problem.unknowns.size)
        try:
            operator.ranks.on_root(lambda: operator.admit(parameters))
        except ComputeError:
            return False
        return operator.ranks.broadcast(operator.clearance(parameters) > 1)

    def _timings(self) -> list[ShapeBasis]:
        """The bases that a first guess may begin in, from the coarsest in time."""
        basis, limits = self._stated.basis, self.limits
        if not limits.pieces:
            return [basis]
        found = [basis, *(basis.with_degrees(basis.n_k, n_l) for n_l in POLYNOMIAL_DEGREES if n_l > basis.n_l)]
        n_k = min(basis.n_k, SPATIAL_DEGREES[basis.dimension][0]) if limits.n_k else basis.n_k
        splines = splines_for(basis.with_degrees(n_k, basis.n_l), limits.pieces)
        return [*found, splines] if splines and basis.duration > LONG_RECORD else found

    def _following(self, bases: list[ShapeBasis], round_voids: ShapeBasis, track: Array) -> tuple[ShapeBasis, Array]:
        """The first of the bases that can follow the track, and the track in it."""
        times, weights = round_voids.timing.quadrature()
        radius = float(weights @ round_voids.timing.table(times) @ track @ (round_voids.degree == 0))
        wall = self.problem.experiment.wall.fine
        scale = min(abs(wall.radius.mean() - radius), 2 * radius)
        for basis in bases:
            simpler = basis.with_degrees(0, basis.n_l)
            missed = simpler.timing.table(times) @ simpler.embed(round_voids, track)
            missed -= round_voids.timing.table(times) @ track
            if np.sqrt(weights @ (missed**2).sum(1)) < OFF_TRACK * scale:
                break
        return basis, basis.embed(round_voids, track)

    def run(self, state: IterationState, iterations: int, monitor: Monitor) -> Outcome:
        """Minimise from the state, in one basis after another, and advance the state in place."""
        if solid := self._without_void(state):
            state.end_with(solid)
            return solid
        outgrown = partial(self._is_outgrown, iterations)
        monitor = replace(monitor, outgrown=outgrown, learnt_noise=lambda: self.optimiser.state.noise)
        while True:
            self._take(self._stated.basis.with_degrees(*state.degrees) if state.degrees else self._stated.basis)
            objective = self._objective(state)
            outcome = minimise(
                objective,
                objective.evaluate(state.parameters(self.problem.unknowns.size)),
                state=state,
                optimiser=self.optimiser,
                control=self.control,
                supervisor=monitor,
                iterations=iterations,
            )
            if outcome.stop_reason != OUTGROWN:
                return outcome
            assert self._larger is not None
            self._carry_over(state, self._larger, outcome.objective)

    def _is_outgrown(
        self, iterations: int, state: IterationState, objective: Objective, at: Evaluation, is_last: bool
    ) -> bool:
        """Whether there is a larger basis to go on in, which is then kept in `_larger`.

        A spatial degree that the case names is taken up after the approach, or for the last iteration.
        """
        basis, named = self.problem.basis, self._stated.basis.n_k
        if self.limits.n_k or basis.n_k >= named:
            self._larger = self._by_evidence(state, objective, at, is_last)
        else:
            is_over = is_last or self.optimiser.state.noise or state.iteration + 1 >= iterations
            self._larger = basis.with_degrees(named, basis.n_l) if is_over else None
        return self._larger is not None

    def _by_evidence(
        self, state: IterationState, objective: Objective, at: Evaluation, is_last: bool
    ) -> ShapeBasis | None:
        """The larger basis that the evidence asks for. It is weighed once the noise is learnt, and again as J falls."""
        limits, ranks = self.limits, objective.ranks
        if not (limits.n_k or limits.pieces) or not (self.optimiser.state.noise or self._strains_polynomials()):
            return None
        if ranks.broadcast(at.objective * (LAST_FALL if is_last else FALL) > state.weighed_at):
            return None
        void = prediction_of(at).void
        if void is not None and not void.flat and ranks.broadcast(void.radius.mean() < VANISHING):
            return None

        basis, stated = self.problem.basis, self._stated.basis
        growth = Growth(self.solver, self.optimiser, objective, at)
        # In a long record, constants and lags can take up what the default basis lacks, and leave a good fit.
        is_suspect = basis.dimension > 1 and basis.duration > LONG_RECORD
        if limits.only_if_poor and basis.is_within(stated) and not (is_suspect or growth.fits_poorly):
            if basis.degrees == stated.degrees:
                return None
            limits = Limits(n_k=stated.n_k, pieces=0)
        state.weighed_at = at.objective
        larger = growth.larger(limits)
        if larger and limits.only_if_poor and basis.dimension == 1 and basis.is_within(stated):
            # A slab would go back to its default basis from one that does not fit either.
            return larger if growth.explains(larger) else None
        return larger

    def _strains_polynomials(self) -> bool:
        """Whether polynomials are too few for a long record.

        They then overshoot at its ends, where the void chokes the grid long before the fit settles.
        """
        basis, step = self.problem.basis, self.optimiser.full_step
        is_long = basis.duration > LONG_RECORD and not basis.splines and self.limits.pieces > 1
        return is_long and step.removable < UNDER_WAY and decay_in_time(step.posterior.hyperparameters) > SLOW_DECAY

    def _carry_over(self, state: IterationState, larger: ShapeBasis, objective: Objective) -> None:
        """Put the state into a larger basis. What was learnt in this one is dropped, since it held what that lacked."""
        basis = self.problem.basis
        state.coefficients = larger.embed(basis, state.coefficients)
        if state.iteration:
            earlier = np.array(state.history["coefficients"])
            state.history["coefficients"] = [larger.embed(basis, each) for each in earlier]
        state.degrees = larger.degrees
        state.shows_void = True

        hyperparameters = self.problem.in_basis(larger).unknowns.prior().expected
        if not self.limits.n_k and larger.n_k > basis.n_k:  # after an approach, whose modes foretell the others' size
            hyperparameters[: len(HYPERPRIORS)] = self.optimiser.state.hyperparameters[: len(HYPERPRIORS)]
        state.optimiser = GaussNewtonState(hyperparameters)
        state.weighed_at = np.inf
        state.solves = objective.operator.solves
        state.recipe = self.solver.carried_over(objective.operator.recipe, larger)


def _fitting_as_well(
    guess: FirstGuess, bases: list[ShapeBasis], finest: ShapeBasis, track: Array
) -> tuple[ShapeBasis, Array]:
    """The first of a slab's bases in which the guessed track fits the readings about as well, and the track in it."""
    for basis in bases[:-1]:
        coefficients = basis.embed(finest, track)
        if guess.misfit(basis, coefficients) < AS_WELL * guess.misfit(finest, track):
            return basis, coefficients
    return bases[-1], track
