"""A round void from the data: first its size at rest in the middle, then its size and place over time.

The size sets how much the readings differ from a solid body's. Given that, their lopsidedness is nearly linear in the
void's place, however far out it is. So one undamped Gauss-Newton step finds the track, where damped ones would
shrink the void wherever it is in the wrong place, and lose it.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...inference.linearised import Linearised
from ...inference.noise import Noise
from ...inference.objective import Evaluation, Objective
from ...inference.readings import Readings
from ...physics.conditions import Temperature
from ...physics.unknowns import START, Unknowns
from ...shapes.basis import ShapeBasis
from ...shapes.wall import SMALLEST_RADIUS
from ...solvers.problem import Problem
from ...solvers.protocol import Solver
from .views import operator_of

SIZE_STEPS = 8
SETTLED = 0.03
"""A change of the radius by less than this share of itself and of the gap is left to the optimiser."""
WORTH_A_STEP = 0.8
"""A slab's guess ends with a step that leaves more than this share of the misfit."""
ALIKE = 4
ALIKE_SHARE = 0.005
"""A reading shows the void's temperature if it is within so many times its noise, or this share of the range."""
MOST_SHRINKING = 3
"""The largest factor by which one step shrinks the radius or the gap."""
SMALLEST = 2.5 * SMALLEST_RADIUS
"""The smallest radius or gap of a guess. It leaves the optimiser room on both sides."""
ROOM_POWERS = (2, 1, 0.3)
"""Nearer to the wall, a smaller void has the same effect. How much smaller depends on the set-up: these are tried."""
NEAR_MIDDLE = 0.3
"""For a centre that moves by no more than this share of the gap, the powers hardly differ."""


@dataclass(frozen=True)
class _Trial:
    objective: Objective
    at: Evaluation
    misfit: float


class FirstGuess:
    """The search for a round void. It takes the conditions as stated.

    An unknown start is fitted with the void. So is the material after a uniform start, since a void that recedes
    before the first heat arrives would otherwise stand in for a wrong material. In a slab,
    it would stand in for the errors of the few sensors too, so those are then fitted as well.
    """

    def __init__(self, problem: Problem, readings: Readings, solver: Solver) -> None:
        self._problem = problem
        self._readings = _outside_the_void(problem, readings)
        self._solver = solver
        self._wall = problem.experiment.wall
        is_uniform = problem.experiment.start == "uniform"
        constants = tuple(
            each for each in problem.unknowns.constants if each.key == START or (each.of_material and is_uniform)
        )
        perturbations = tuple(each for each in problem.unknowns.perturbations if each.key == START)
        self._still = Unknowns(problem.basis.still(), constants, perturbations)
        if is_uniform and self._wall.fine.flat:
            common, errors = problem.unknowns.common, problem.unknowns.errors
            # The errors' sizes stay typical, since a learnt one would take up the void.
            typical = tuple((str(name), 0.0) for name in set(problem.unknowns.by_entry("learnt")))
            self._still = replace(self._still, common=common, errors=errors, fixed=typical)

    def __call__(self, radius: float, basis: ShapeBasis) -> tuple[Array, Array]:
        """The coefficients in a ``basis`` of round voids, and the problem's other parameters. It begins at a radius."""
        found = self._tracked(radius, basis)
        self._others = found[basis.size :]
        unknowns = self._problem.unknowns
        still, parameters = replace(self._still, basis=basis), np.zeros(unknowns.size)
        for constant, change in zip(still.constants, found[still.of_constants], strict=True):
            if constant.of_material:
                parameters[unknowns.of_constants][unknowns.constants.index(constant)] = change
        if still.errors:
            parameters[unknowns.of_common], parameters[unknowns.of_errors] = (
                found[still.of_common],
                found[still.of_errors],
            )
        return still.coefficients(found), parameters[unknowns.basis.size :]

    def misfit(self, basis: ShapeBasis, coefficients: Array) -> float:
        """The misfit ratio of another round void, with all else as the last guess found it."""
        unknowns = replace(self._still, basis=basis)
        trial = self._trial(unknowns, unknowns.joined(coefficients, self._others))
        return np.inf if trial is None else trial.misfit

    def _tracked(self, radius: float, basis: ShapeBasis) -> Array:
        unknowns = replace(self._still, basis=basis)
        sized = self._sized(radius)
        if sized is None:
            return unknowns.joined(basis.ball(radius))
        radius = float(sized.at.parameters[0])
        resting = self._still.embedded(basis, sized.at.parameters)
        if basis.size == 1:
            return resting

        if self._wall.fine.flat:
            return self._followed(unknowns, resting, sized)
        best, misfit = resting, sized.misfit
        stepped = resting + self._change(self._objective(unknowns, resting), resting, sized.at.residual)
        led = unknowns.coefficients(stepped)
        centres = basis.centres(basis.timing.table(basis.timing.quadrature()[0]) @ led)
        stays_put = abs(centres).max() < NEAR_MIDDLE * self._gap(radius)
        powers = ROOM_POWERS[-1:] if self._problem.ranks.broadcast(stays_put) else ROOM_POWERS
        for power in powers:
            coefficients = self._problem.ranks.broadcast(self._within_room(basis, led, radius, power))
            parameters = unknowns.joined(coefficients, stepped[basis.size :])
            trial = self._trial(unknowns, parameters)
            if trial is None or (trial.misfit >= misfit and best is not resting):
                break
            if trial.misfit < misfit:
                best, misfit = parameters, trial.misfit
        return best

    def _followed(self, unknowns: Unknowns, parameters: Array, best: _Trial) -> Array:
        """A slab's thickness over time, by Newton steps in its inverse, which its cheap solves allow."""
        basis = unknowns.basis
        times, weights = basis.timing.quadrature()
        in_time = basis.timing.table(times)
        for _ in range(SIZE_STEPS):
            change = self._change(self._objective(unknowns, parameters), parameters, best.at.residual)
            radii, changes = (in_time @ unknowns.coefficients(each) for each in (parameters, change))
            for share in (1, 1 / 2):
                track = basis.timing.fit(times, weights, self._resized(radii, share * changes))
                stepped = self._problem.ranks.broadcast(
                    unknowns.joined(track, (parameters + share * change)[basis.size :])
                )
                trial = self._trial(unknowns, stepped)
                if trial is not None and trial.misfit < best.misfit:
                    break
            else:
                break
            is_slow = trial.misfit > WORTH_A_STEP * best.misfit
            parameters, best = stepped, trial
            if is_slow:
                break
        return parameters

    def _sized(self, radius: float) -> _Trial | None:
        """The best void at rest in the middle, by Newton's method. A step that goes too far is halved."""
        best = self._trial(self._still, self._still.joined(np.array(radius)))
        aim = None
        for _ in range(SIZE_STEPS):
            if best is None:
                break
            before = best.at.parameters
            if aim is None:
                aim = before + self._change(best.objective, before, best.at.residual)
                aim[0] = self._resized(before[0], aim[0] - before[0])
            room = min(self._gap(before[0]), np.inf if self._wall.fine.flat else before[0])
            if abs(aim[0] - before[0]) < SETTLED * room:
                break
            trial = self._trial(self._still, aim)
            if trial is not None and trial.misfit < best.misfit:
                best, aim = trial, None
            else:
                aim = (before + aim) / 2
        return best

    def _gap(self, radius: float) -> float:
        """From a round void in the middle to the wall, or to the nearest embedded sensor."""
        to_wall = self._wall.distance(np.zeros((1, self._wall.dimension)))[0]
        return float(np.linalg.norm(self._wall.probes, axis=-1).min(initial=to_wall)) - radius

    def _resized(self, radius: Array | float, change: Array | float) -> Array:
        """The radius after a change that is applied to 1 / gap or 1 / radius, in which readings are more linear."""
        whole = self._gap(0.0)
        inward = np.maximum(radius + change, 0) if self._wall.fine.flat else _shrunk(radius, -change)
        return np.where(change > 0, whole - _shrunk(whole - radius, change), inward)

    def _within_room(self, basis: ShapeBasis, led: Array, radius: float, power: float) -> Array:
        """The coefficients to which a linear step ``led`` from a void of this radius, made a void that can be.

        The step says how far the leading edge goes. That is taken as a change of 1 / gap, so it never gets to the wall.
        """
        times, weights = basis.timing.quadrature()
        values = basis.timing.table(times) @ led
        radii = self._resized(radius, values[:, basis.degree == 0][:, 0] - radius)
        if basis.moves.any():
            moves = np.linalg.norm(basis.centres(values), axis=1) + 1e-300
            gaps = self._gap(0.0) - radii
            closed = 1 - _shrunk(gaps, moves) / gaps
            edges = radii + closed * gaps
            radii = np.maximum(radii * (1 - closed**2) ** power, np.minimum(radii, SMALLEST))
            values[:, basis.moves] *= ((edges - radii) / moves)[:, None]
        values[:, basis.degree == 0] = radii[:, None]
        return basis.timing.fit(times, weights, values)

    def _objective(self, unknowns: Unknowns, parameters: Array) -> Objective:
        operator = self._solver.rough(replace(self._problem, unknowns=unknowns), parameters)
        return Objective(operator, self._readings)

    def _trial(self, unknowns: Unknowns, parameters: Array) -> _Trial | None:
        objective = self._objective(unknowns, parameters)
        at = objective.trial(parameters)
        if at is None:
            return None
        return _Trial(objective, at, objective.ranks.broadcast(self._readings.misfit_ratio(at.residual)))

    def _change(self, objective: Objective, parameters: Array, residual: Array) -> Array:
        """The undamped step, under a prior about this void."""
        operator = operator_of(objective)
        jacobian, unknowns = operator.linearise(parameters), operator.problem.unknowns
        offset = unknowns.joined(np.zeros(unknowns.basis.size), parameters[unknowns.basis.size :])
        prior = unknowns.prior()
        linearised = Linearised(jacobian, self._readings, residual, offset, 0.0, self._problem.ranks)
        change = linearised.step(prior, prior.expected, Noise.of_size(self._readings.noise)).change
        longest = np.array([constant.longest_step for constant in unknowns.constants])
        change[unknowns.of_constants] = change[unknowns.of_constants].clip(-longest, longest)
        return change


def _outside_the_void(problem: Problem, readings: Readings) -> Readings:
    """The readings without those that show the void's own temperature, where the void may pass sensors.

    Such a reading says only that the body ends before the sensor. A linear model takes it to say that the body ends
    right there, and would hold the guess at the sensor.
    """
    experiment = problem.experiment
    may_pass = experiment.wall.fine.flat or experiment.section is not None
    if not (may_pass and isinstance(experiment.on_void, Temperature)):
        return readings
    directions = experiment.sensors.directions
    inside = sum(size * source.values(readings.times, directions) for size, source in experiment.on_void.terms())
    is_alike = abs(readings.values - inside) < np.maximum(ALIKE * readings.noise, ALIKE_SHARE)
    values = np.where(is_alike & experiment.sensors.embedded, np.nan, readings.values)
    if not np.isfinite(values).any():
        return readings
    return replace(readings, values=values, weights=readings.weights * np.isfinite(values))


def _shrunk(size: Array | float, loss: Array | float) -> Array:
    """A size after a loss that is applied as the same relative gain of 1 / size."""
    smaller = size / np.minimum(1 + np.maximum(loss, 0) / size, MOST_SHRINKING)
    return np.maximum(smaller, np.minimum(size, SMALLEST))
