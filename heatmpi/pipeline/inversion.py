"""The inversion of one record under one case."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..bundle import Bundle
from ..case.loading import identity_of
from ..case.schema import Case, is_watched
from ..case.truth import MOST_VOIDS
from ..inference.accuracy import ErrorControl
from ..inference.iteration import HOPELESS, NO_VOID, IterationState, minimise
from ..inference.lbfgs import Lbfgs
from ..inference.noise import Noise
from ..inference.objective import Evaluation, Objective
from ..parallel import Ranks
from ..progress import Report
from ..records.record import Record
from ..results.stored import Stored, number_dimensions
from ..results.variables import objective_unit
from ..solvers.problem import Problem
from .constants import may_jump
from .design import Design
from .estimates import Estimates
from .observation import Observation
from .plausibility import check_sign
from .report import report, verdict_on
from .search.discrepancy import until_a_discrepancy, with_fewer_modes
from .search.fit import Fit
from .search.found import Found
from .search.growth import Limits
from .search.model_selection import TRIAL_ITERATIONS, ModelSelection
from .search.monitor import Monitor
from .search.single import Search
from .search.solid import without_void
from .search.stages import Stages
from .search.views import prediction_of
from .watching.kept import Kept
from .watching.previous import Previous
from .watching.update import Stale, Update


class Inversion:
    """One inversion. Building it checks the case and the record, and solves nothing; `run` solves.

    ``voids`` is the number of voids, or None if they are to be counted. It goes on from a ``previous`` result.
    """

    def __init__(self, case: Case, record: Record, ranks: Ranks, previous: Stored | None = None) -> None:
        self._previous = None if previous is None else Previous(previous, case)
        self._kept = self._previous.kept if self._previous else None
        self.case = case
        self.ranks = ranks
        self.voids = 1 if case.body.dimension == 1 else case.shape.voids
        self.observation = observation = Observation(case, record, ranks, self._kept.frame if self._kept else None)
        times = observation.readings.times
        has_prior = case.method.name == "gauss-newton"
        experiment = replace(observation.experiment, may_jump=has_prior and may_jump(observation))
        self.design = Design(
            observation.scaled, experiment, times=times, resolution=observation.resolution, ranks=ranks
        )
        unknowns = Estimates(observation, self.design.basis, uncertain=has_prior).unknowns
        self.problem = Problem(experiment, unknowns, times, ranks)

    def run(
        self,
        resumed: IterationState | None = None,
        progress: Report = lambda *_: None,
        save: Callable[[IterationState], None] = lambda _: None,
    ) -> Bundle:
        """The result, from the start or from a ``resumed`` state."""
        monitor, previous = Monitor(partial(self._report, progress), save), self._previous
        if previous is None or resumed is not None:
            return self._result(self.solve(monitor, resumed))
        if obstacle := previous.obstacle:
            result = self._result(self.solve(monitor))
            unused = f"{previous.stored.name} was not used, since {obstacle}"
            result.attrs["warnings"] = f"{result.attrs['warnings']}\n{unused}".strip()
            return result
        try:
            update = Update(self.observation, self.search(), previous)
            found = update.run(self.case.method.iterations, Monitor(monitor.report))
        except Stale as reason:
            state = previous.first_state(self.design, self.search(), self.observation.scaled)
            return self._result(self.solve(monitor, state), f"the whole record was solved again, since {reason}")
        return self._result(found, "only the end of the record was solved again", update)

    def _result(self, found: Found, continued: str = "", update: Update | None = None) -> Bundle:
        result = report(self.observation, found)
        if kept := update.kept_of(found) if update else Kept.of(self.observation, found):
            kept.add_to(result)
        if continued:
            result.attrs["continued"] = continued
        number_dimensions(result)
        return result

    def solve(self, monitor: Monitor, resumed: IterationState | None = None) -> Found:
        """Minimise by the case's method, for its number of voids."""
        method = self.case.method
        if method.name == "lbfgs":
            return self._by_lbfgs(monitor, resumed)
        if self.voids == 1:
            return Found.of(self._single(monitor, resumed))

        stages = Stages(monitor, resumed)
        selection = self.selection(method.iterations, stages)
        fit = self.selected(selection)
        fit.state.history["elapsed"][-1] = stages.elapsed
        return Found.of(fit, selection.scores(fit))

    def _single(self, monitor: Monitor, resumed: IterationState | None) -> Fit:
        """The fit of one void. If its basis would take up a discrepancy, it is made again in a smaller one."""
        search, iterations = self.search(), self.case.method.iterations
        smaller = with_fewer_modes(search)
        if (
            smaller is not None
            and resumed is not None
            and resumed.degrees
            and resumed.degrees[0] < search.problem.basis.n_k
        ):
            return self.fit_one_void(smaller, iterations, monitor, resumed)
        watching = monitor if smaller is None else until_a_discrepancy(search, monitor)
        fit = self.fit_one_void(search, iterations, watching, resumed)
        if smaller is not None and (fit.outcome.stop_reason == HOPELESS or verdict_on(Found.of(fit))[1].is_poor):
            return self.fit_one_void(smaller, iterations, monitor)
        if self._mimics_a_discrepancy(fit):
            fixed = self.search().for_basis(self.design.basis, Limits(n_k=0, pieces=0))
            return self.fit_one_void(fixed, iterations, monitor)
        return fit

    def search(self) -> Search:
        """A new search for one void."""
        design = self.design
        return Search(
            self.problem,
            self.observation.readings,
            design.solver,
            radius=design.radius,
            built=design.built,
            limits=design.limits,
            tolerance=self.case.grid.tolerance,
            polishes=design.basis.dimension == 1 or self._previous is not None or is_watched(self.case),
        )

    def fit_one_void(
        self, search: Search, iterations: int, monitor: Monitor, state: IterationState | None = None
    ) -> Fit:
        """Gauss-Newton from a state, or else from the first guess."""
        if state is None:
            state = self._guessed(search)
            state = search.approach(state) if iterations else state
        return Fit(search, state, search.run(state, iterations, monitor))

    def selection(self, iterations: int, stages: Stages | None = None) -> ModelSelection:
        """The choice among counts of voids, with at most so many iterations for each."""
        return ModelSelection(self.search(), self._plain_state(), iterations, stages or Stages(Monitor()))

    def selected(self, selection: ModelSelection) -> Fit:
        """The fit of the case's number of voids, or of the number that the evidence prefers."""
        return selection.given(self.voids) if self.voids else selection.counted(MOST_VOIDS)

    def first_guess(self) -> IterationState:
        """Where Gauss-Newton would begin, for a given number of voids."""
        if self.voids == 1:
            return self._guessed(self.search())
        return self.selection(TRIAL_ITERATIONS).round_start(self.voids or 1)

    def _plain_state(self) -> IterationState:
        """The state of the round void in the middle."""
        design = self.design
        plain = IterationState(design.start, self.ranks.broadcast(design.recipe))
        check_sign(self.observation, design.solver.restore(self.problem, plain.recipe), design.start)
        return plain

    def _guessed(self, search: Search) -> IterationState:
        plain, shape = self._plain_state(), self.case.shape
        is_given = shape.initial_radius or shape.initial_thickness or isinstance(shape.as_built, list)
        basis = search.problem.basis
        if basis.n_k < self.design.basis.n_k:
            plain = replace(plain, coefficients=self.design.start_in(basis), degrees=basis.degrees)
        return plain if is_given else search.guessed(plain)

    def _mimics_a_discrepancy(self, fit: Fit) -> bool:
        """Whether a slab's default basis has grown, and still does not fit.

        A slab's sensors see only time series, so a thickness that is free in time can mimic much of any discrepancy.
        """
        design = self.design
        is_slabs_default = design.basis.dimension == 1 and design.limits.only_if_poor
        return is_slabs_default and fit.basis.degrees != design.basis.degrees and verdict_on(Found.of(fit))[1].is_poor

    def _by_lbfgs(self, monitor: Monitor, state: IterationState | None) -> Found:
        """L-BFGS from the paper's start. Several voids cannot all begin there, and begin as the best round ones."""
        method, grid, voids = self.case.method, self.case.grid, self.voids or 1
        solver, readings = self.design.solver, self.observation.readings
        control = ErrorControl(solver, readings, grid.tolerance)
        if state is None and voids > 1:
            selection = self.selection(TRIAL_ITERATIONS)
            if selection.one.outcome.stop_reason == NO_VOID:
                solid = selection.one
                return Found(solid.state, solid.outcome, solver, control)
            state = selection.round_start(voids)
        state = state or self._plain_state()

        problem = self.problem.in_basis(self.design.basis.with_voids(voids))
        objective = Objective(solver.restore(problem, state.recipe), readings)
        parameters = state.parameters(problem.unknowns.size)
        if not state.shows_void and (without := without_void(objective, parameters, control)):
            state.end_with(without)
            return Found(state, without, solver, control)
        outcome = minimise(
            objective,
            objective.evaluate(parameters),
            state=state,
            optimiser=Lbfgs(
                method.memory,
                continuous_gradient=method.gradient == "continuous",
                fixed_grid=bool(grid.n_t and grid.n_x),
                stops_at_noise=method.stop == "discrepancy",
            ),
            control=control,
            supervisor=monitor,
            iterations=method.iterations,
        )
        return Found(state, outcome, solver, control)

    def _report(self, progress: Report, state: IterationState, at: Evaluation, noise: Noise | None) -> None:
        observation, void = self.observation, prediction_of(at).void
        objective = at.objective * objective_unit(observation.scaled, observation.first_unit)
        misfit = observation.readings.misfit_ratio(at.residual, noise.of_sensors if noise else None)
        progress(state.iteration - 1, objective, misfit, len(void.parts) if void and state.stage else None)

    def fingerprint(self, simulated: bool) -> str:
        """A digest of the settings and the data. Simulated data follow from the settings, up to rounding."""
        digest = hashlib.sha256(json.dumps(identity_of(self.case), sort_keys=True).encode())
        if self._kept:
            digest.update(json.dumps(self._kept.frame).encode())
        for values in [] if simulated else self.observation.record.as_read:
            digest.update(np.nan_to_num(values, nan=-1e300).tobytes())
        return digest.hexdigest()

    def can_resume(self, state: IterationState) -> bool:
        """Whether a state suits the case. A default basis that has grown is no start for the same one named."""
        limits, basis = self.design.limits, self.design.basis
        if limits.n_k or limits.pieces or state.stage or state.degrees is None:
            return True
        return basis.with_degrees(*state.degrees).is_within(basis)
