"""The daily update: a fit of the whole record that solves only for its end.

The old part is linearised about the earlier fits, so all readings still count, and any of them may have changed.
Where that does not hold, `Stale` says why, and the caller solves the whole record.
The old part of the result's temperature field stays that of the earlier fit.
"""

from dataclasses import replace
from math import ceil
from typing import Any, cast

import numpy as np

from ...errors import ComputeError
from ...inference.checks import CHANCE, DECISIVE, POOR_FIT
from ...inference.iteration import ITERATION_LIMIT, IterationState
from ...inference.states import GaussNewtonState
from ...physics.sources import INSTANT
from ...results.temperature import field_of
from ...shapes.basis import ShapeBasis
from ...shapes.timing import DEGREE
from ...solvers.fem.continued.operator import Continuation, marched_parameters, with_levels
from ...solvers.fem.levels import ORDER, Levels
from ...solvers.protocol import Solver
from ..observation import Observation
from ..posterior import extended
from ..report import verdict_on
from ..search.fit import Fit
from ..search.found import Found
from ..search.growth import Limits
from ..search.monitor import Monitor
from ..search.single import Search
from .kept import SPIN_UP, Kept, channels_of, conditions_of, labels_of, levels_of, places_of
from .previous import Previous

MOST_GROWTH = 1.5
"""Once a record has grown by this factor it is solved as a whole, so that its basis and grid are chosen anew."""
RESPACED = 3
"""The old steps that are spaced anew together with the new time, so that no step is much shorter than the others."""
NEGLIGIBLE = 0.1
"""The share of the noise by which the old part's model may be wrong."""
SAME_PLACE = 1e-9


class Stale(Exception):
    """The old part of a record must be solved again. The message says why."""


class Update:
    """The continuation of a ``previous`` result, by the model of a ``search``."""

    def __init__(self, observation: Observation, search: Search, previous: Previous) -> None:
        if previous.kept is None:
            raise Stale("the earlier result keeps no response" if previous.has_same_model else "settings have changed")
        self._observation = observation
        self._previous = previous
        self._kept = previous.kept
        self._check_record()
        self._check_field()
        self._basis = _lengthened(previous.void[0], observation.experiment.duration)
        self._continuation = continuation = self._continued(search)
        self._check_conditions()
        self._search = search.for_basis(self._basis, Limits(n_k=0, pieces=0), cast(Solver, continuation))

    def _check_record(self) -> None:
        observation, stored = self._observation, self._previous.stored
        if observation.scaled.origin != stored.scaled.origin:
            raise Stale("the record begins at another time")
        if observation.record.source.time[-1] < stored.result["time"][-1]:
            raise Stale("the record has become shorter")
        if observation.experiment.duration > MOST_GROWTH * self._kept.solved_duration:
            raise Stale(f"the record has grown {MOST_GROWTH:g} times as long since that was last done")

    def _check_field(self) -> None:
        """The new temperature field begins with the old one, which a user may have dropped or cut."""
        result = self._previous.stored.result
        own = ("field_places", "field_nodes") if "field_nodal" in result else ("field_faces", "field_values")
        has_all = all(name in result for name in ("field_shape", "field_time", "field_restart", *own))
        duration = self._kept.response.times[-1]
        if not has_all or "grid_error" not in result.attrs or not np.isclose(np.ptp(result["field_time"]), duration):
            raise Stale("the earlier result has lost part of its temperature field")

    def _continued(self, search: Search) -> Continuation:
        kept, problem = self._kept, search.problem.in_basis(extended(self._basis))
        old = levels_of(kept.recipe)
        count = len(old.times) - RESPACED
        fresh = levels_of(search.solver.rough(problem, np.empty(0)).recipe)
        levels = _joined(old, count, fresh, kept.step)
        spun_up = old.times.searchsorted(old.times[count - 1] - SPIN_UP * kept.time_constant, "right") - 1
        first = min(int(spun_up), count - ORDER)
        if first < 0 or levels.times[first] <= 0:
            raise Stale("the body remembers all of it")
        if problem.basis.n_k > kept.response.packing.basis.n_k:
            raise Stale("the basis has changed")

        recipe = with_levels(kept.recipe, levels)
        operator: Any = search.solver.restore(problem, recipe)
        distances = abs(places_of(operator)[:, None] - kept.places).max(-1)
        if distances.min(1).max() > SAME_PLACE or operator.recipe["n_x"] != recipe["n_x"]:
            raise Stale("a sensor is in a new place")
        response = kept.response.chosen(slice(count), distances.argmin(1))
        grid_error = float(self._previous.stored.result.attrs["grid_error"])
        return Continuation(
            search.solver, problem, recipe, old=response, field=self._old_field(), first=first, grid_error=grid_error
        )

    def _old_field(self) -> Any:
        """The earlier result's field, above the scales' zero."""
        stored, scales = self._previous.stored, self._observation.scales
        attrs = stored.result.variables["field_shape"].attrs
        field: Any = field_of(stored, attrs)
        level = (attrs["level"] - scales.temperatures(stored.scaled.case, np.zeros(1))[0]) / scales.kelvin
        return replace(field, values=field.values + level)

    def _check_conditions(self) -> None:
        kept, continuation = self._kept, self._continuation
        old, unknowns = continuation.old, continuation.problem.unknowns
        now, then = conditions_of(continuation.whole)[: len(old.times)], kept.conditions[: len(old.times)]
        marched = len(marched_parameters(unknowns, np.zeros(unknowns.size))) - unknowns.basis.size
        if now.shape != then.shape or marched != old.columns.shape[-1] - old.packing.size:
            raise Stale("there are other unknowns")
        std = np.concatenate([[], *(group.std for group in unknowns.perturbations)])
        changes = (now - then) * np.r_[np.ones(now.shape[1] - len(std)), std]
        if np.sqrt(np.mean(changes**2, axis=0)).max() > NEGLIGIBLE * self._observation.readings.noise.min():
            raise Stale("the conditions in its old part have changed")

    def run(self, iterations: int, monitor: Monitor) -> Found:
        state = self._first_state()
        if not self._search.can_solve(state):
            raise Stale("the void has come to its limits")
        try:
            with self._observation.ranks.alike():
                found = Found.of(Fit(self._search, state, self._search.run(state, iterations, monitor)))
        except ComputeError:
            raise Stale("the void has come to its limits") from None
        if reason := self._observation.ranks.broadcast(self._doubt(found)):
            raise Stale(reason)
        return found

    def kept_of(self, found: Found) -> Kept | None:
        kept = Kept.of(self._observation, found)
        return kept and kept.after(self._kept, self._continuation)

    def _doubt(self, found: Found) -> str | None:
        """Why a fit of the whole record might differ from this one, if it might."""
        if found.outcome.stop_reason == ITERATION_LIMIT:
            return "the update did not converge"
        attrs, laplace, old = self._previous.stored.result.attrs, found.laplace, self._continuation.old
        assert laplace is not None
        was_poor = attrs["misfit_ratio"] > POOR_FIT or attrs["nonwhiteness"] > CHANCE
        if (verdict_on(found)[1].is_poor and not was_poor) or laplace.lack > 2 * self._kept.lack + DECISIVE:
            return "the readings ask for more detail than the earlier fit has"
        # A trace is roughly inverse to the thickness, so the linear model errs by the square of its relative change.
        x = marched_parameters(laplace.problem.unknowns, laplace.parameters)
        missed = (old.of_shape(x) - old.by_shape) ** 2 / np.sqrt(np.mean(old(x) ** 2))
        if missed.mean(1).max() > NEGLIGIBLE * self._observation.readings.noise.min():
            return "the fit has moved far from where the old part was solved"
        return None

    def _first_state(self) -> IterationState:
        kept, observation, basis = self._kept, self._observation, self._basis
        unknowns = self._search.problem.unknowns
        known = dict(zip(kept.labels, kept.others, strict=True))
        noise = kept.noise if channels_of(observation) == kept.channels else None
        coefficients = self._previous.void[1]
        if basis.splines:
            coefficients = np.pad(coefficients, ((0, basis.shape[0] - len(coefficients)), (0, 0)), mode="edge")
        else:
            coefficients = self._previous.coefficients_in(basis, observation.scaled)
        return IterationState(
            coefficients,
            self._continuation.recipe,
            degrees=basis.degrees,
            shows_void=True,
            others=np.array([known.get(label, 0.0) for label in labels_of(unknowns, observation)]),
            optimiser=GaussNewtonState(kept.hyperparameters, noise=noise),
        )


def _lengthened(basis: ShapeBasis, duration: float) -> ShapeBasis:
    """A basis for a longer record. Splines keep their knots and get more, so the last piece may reach beyond it."""
    n_l = basis.n_l
    if basis.splines:
        spacing = basis.duration / basis.timing.pieces
        pieces = max(ceil(duration / spacing * (1 - INSTANT)), basis.timing.pieces)
        n_l, duration = pieces + DEGREE, pieces * spacing
    return ShapeBasis(
        basis.dimension, basis.n_k, n_l, duration, bool(basis.moves.any()), basis.splines, 1, basis.sector
    )


def _joined(old: Levels, count: int, fresh: Levels, step: float) -> Levels:
    """So many old levels, and then new ones that are as fine as the ``fresh`` ones, and at most a ``step`` apart."""
    start = old.times[count - 1]
    later = fresh.times > start
    steps = np.r_[np.interp(start, fresh.times, fresh.steps), fresh.steps[later]].clip(max=step)
    restarts = fresh.restarts[fresh.restarts > start]
    new = Levels.spaced(np.r_[start, fresh.times[later]], steps, np.r_[start, restarts])
    return Levels(np.r_[old.times[:count], new.times[1:]], np.r_[old.restarts[old.restarts <= start], restarts])
