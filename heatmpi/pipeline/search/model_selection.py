"""Several voids, and how many there are: the evidence of fits with free shapes decides.

Such a fit begins from round voids that explain the data much better than fewer do, or from the best fit so far with
a small void added where its residual points to one.

One void with lobes can mimic several to within the noise, so the count is not grown from a free shape alone.

The evidence leaves out the N! orders of N voids, which amounts to a Poisson prior of mean 1 on the count.
"""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...errors import ComputeError
from ...inference.checks import DECISIVE
from ...inference.iteration import NO_VOID, IterationState
from ...results.counts import ModelScore
from ...shapes.basis import ShapeBasis
from .circle_fits import CircleFits
from .fit import Fit
from .growth import Limits
from .layouts import Image, pointed_to
from .single import Search
from .stages import Stages

TRIAL_ITERATIONS = 10
TRIAL_DEGREE = {2: 8, 3: 4}
"""The most iterations and N_K for a count that may yet lose. The right one seldom needs more, and a wrong one would."""
PROMISING = 0.5
"""Round voids that leave less than this share of the misfit of fewer are given free shapes."""
FAR_OFF = 4
"""Round voids that leave more than this multiple of the noise's variance are far from a fit."""
LOOK_AHEAD = 2
"""The number of higher counts that are tried while round voids are `FAR_OFF`: a ring of voids looks like one."""
POINTED_TO = DECISIVE + 2 * np.log(50)
"""The fall in squares that the best of some fifty signatures must promise: each has a fiftieth of the prior."""


class ModelSelection:
    """Chooses among counts of voids. ``single`` is the search for one void, from the ``plain`` state in the middle."""

    def __init__(self, single: Search, plain: IterationState, iterations: int, stages: Stages) -> None:
        self._single = single
        self._plain = plain
        self._iterations = iterations
        self._stages = stages
        basis = single.problem.basis
        self._guess = single.for_basis(basis).guessed(plain)
        self._frugal = single.solver.frugal(self._guess.recipe)
        self._fits: dict[str, Fit] = {}
        """All fits that were tried, by their stage."""

    @cached_property
    def _circle_fits(self) -> CircleFits:
        return CircleFits(self._single, self._frugal, self._plain, self._stages)

    @cached_property
    def one(self) -> Fit:
        """The trial of a single void, which also tells whether there is any."""
        fit = self._trial("shaped 1", 1, self._guess)
        return (self._faint(fit) or fit) if fit.outcome.stop_reason == NO_VOID else fit

    def _faint(self, none: Fit) -> Fit | None:
        """A void that was not seen by looking for one in the middle, if it clearly beats a solid body."""
        image = Image(none)
        if image.gain < POINTED_TO:
            return None
        basis = self._single.problem.basis
        with suppress(ComputeError), self._single.problem.ranks.alike():
            state = self._modest(basis).state_at(self._single.problem.ranks.broadcast(image.layout(basis)))
            fit = self._trial("shaped 1, faint", 1, state)
            if fit.deviance(fit) < fit.solid_deviance()[0] - DECISIVE:
                del self._fits[none.state.stage]
                return fit
        return None

    def counted(self, most: int) -> Fit:
        """The fit with the number of voids that the evidence prefers."""
        best = self.one
        if best.outcome.stop_reason == NO_VOID:
            return best
        winners = [best, *self.winners(best, most)]
        best = winners[-1]

        # If the motion needs more than a trial may have, fewer voids may have lost for that alone.
        finished = self._finished(winners.pop())
        while winners and finished.basis.timing != best.basis.timing:
            fewer = self._finished(winners.pop())
            if finished.beats(fewer):
                break
            finished = fewer
        return finished

    def winners(self, best: Fit, most: int) -> Iterator[Fit]:
        """Trials with ever more voids than a fit has, each of which beats the one before."""
        while winner := next((fit for fit in self._challengers(best, most) if fit.beats(best)), None):
            best = winner
            yield best

    def given(self, voids: int) -> Fit:
        """The fit with so many voids, unless the data show none."""
        if self.one.outcome.stop_reason == NO_VOID:
            return self.one
        trial = self._shaped(voids)
        fewer = self.one if voids == 2 else self._shaped(voids - 1)
        # A needless void shrinks or presses against another, for as long as the grid is refined.
        return self._finished(trial) if trial.beats(fewer) else trial

    def round_start(self, voids: int) -> IterationState:
        """A state with free shapes, from so many round voids."""
        circles = self._circle_fits.of(voids)
        if circles is None:
            raise ComputeError(
                f"no room was found for {voids} voids that fit the data, on this grid; "
                "lower shape.voids or make it auto, and leave the grid at auto"
            )
        stated, timing = self._single.problem.basis, circles.basis
        basis = stated.with_voids(voids)
        if not stated.splines:
            basis = basis.with_degrees(stated.n_k, max(timing.n_l, stated.n_l), timing.splines)
        unknowns, parameters = circles.search.problem.unknowns, circles.outcome.final.parameters
        coefficients = basis.embed(timing, unknowns.coefficients(parameters))
        return self._modest(basis).state_at(coefficients, parameters[unknowns.of_constants])

    def _challengers(self, best: Fit, most: int) -> Iterator[Fit]:
        """Trials with more voids, each made only if those before it fail."""
        for trials in (self._from_round_voids, self._from_the_residual):
            # A grid given by hand may not resolve them.
            with suppress(ComputeError), self._single.problem.ranks.alike():
                yield from trials(best, most)

    def _from_round_voids(self, best: Fit, most: int) -> Iterator[Fit]:
        fewer = self._circle_fits.of(best.voids)
        if fewer is None:
            return
        ahead = LOOK_AHEAD if fewer.variance > FAR_OFF else 1
        for voids in range(best.voids + 1, min(best.voids + ahead, most) + 1):
            if circles := self._circle_fits.of(voids):
                self._fits[circles.state.stage] = circles
                if _is_promising(circles, fewer) and (best.is_poor or not circles.is_merging):
                    yield self._shaped(voids)

    def _from_the_residual(self, best: Fit, most: int) -> Iterator[Fit]:
        can_add = best.voids < most and best.basis.moves.any()
        if can_add and (coefficients := pointed_to(best, POINTED_TO)) is not None:
            search = self._modest(best.basis.with_voids(best.voids + 1))
            state = search.state_at(coefficients, best.outcome.final.parameters[best.basis.size :])
            yield self._trial(f"added {best.voids + 1}", best.voids + 1, state)

    def _shaped(self, voids: int) -> Fit:
        name = f"shaped {voids}"
        return self._fits.get(name) or self._trial(name, voids, self.round_start(voids))

    def _trial(self, name: str, voids: int, state: IterationState) -> Fit:
        return self._run(name, self._modest(self._single.problem.basis.with_voids(voids)), state, TRIAL_ITERATIONS)

    def _modest(self, basis: ShapeBasis) -> Search:
        """A search with few steps, whose basis does not grow into splines."""
        limits = self._single.limits
        n_k = limits.n_k if basis.voids == 1 else min(limits.n_k, TRIAL_DEGREE[basis.dimension])
        return self._single.for_basis(basis, Limits(n_k, min(limits.pieces, 1)), self._frugal)

    def _finished(self, trial: Fit) -> Fit:
        """A trial, taken on with all the iterations, steps and coefficients that it may have."""
        search = self._single.for_basis(self._single.problem.basis.with_voids(trial.voids))
        state = replace(trial.state, optimiser=copy(trial.state.optimiser), weighed_at=np.inf)
        state.reopen()
        del self._fits[trial.state.stage]
        return self._run(f"finished {trial.voids}", search, state, self._iterations)

    def _run(self, name: str, search: Search, state: IterationState, iterations: int) -> Fit:
        self._fits[name] = self._stages.run(name, search, state, min(iterations, self._iterations))
        return self._fits[name]

    def scores(self, chosen: Fit) -> list[ModelScore]:
        """The scores of no void and of each count's best fit, in the noise of the chosen fit.

        A count that was far off was not fitted to the end, or only with round voids, so its evidence is a lower bound.
        """
        readings, ranks = chosen.outcome.objective.readings, chosen.outcome.objective.ranks
        if chosen.outcome.stop_reason == NO_VOID:
            return [ModelScore(0, 0.0, readings.misfit_ratio(chosen.outcome.final.residual))]
        noise = chosen.noise.of_sensors
        deviance = chosen.deviance(chosen)
        of_solid, residual = chosen.solid_deviance()
        scores = {0: ModelScore(0, (deviance - of_solid) / 2, readings.misfit_ratio(residual, noise))}
        for fit in self._fits.values():
            if fit.voids == chosen.voids and fit is not chosen:
                continue
            rise = (deviance - fit.deviance(chosen)) / 2
            is_rival = fit is not chosen and 2 * rise > -DECISIVE and not fit.has_vanishing_void
            if fit.voids < chosen.voids:
                is_rival = not chosen.beats(fit)
            score = ModelScore(
                fit.voids, rise, readings.misfit_ratio(fit.outcome.final.residual, noise), fit.basis.n_k, is_rival
            )
            scores[fit.voids] = max(score, scores.get(fit.voids, score), key=lambda each: each.log_evidence)
        return ranks.broadcast([scores[voids] for voids in sorted(scores)])


def _is_promising(circles: Fit, fewer: Fit) -> bool:
    noise = fewer.noise
    gains = circles.squares(noise) < fewer.squares(noise) - POINTED_TO
    return gains and circles.excess(noise) < PROMISING * fewer.excess(noise)
