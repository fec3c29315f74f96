"""A sudden loss in the last few readings.

The void's basis is smooth, and readings that leap are given little weight. So a fit follows a loss only once it has
lasted for some readings. Until then it shows in the residual, as the response to a step of the thickness.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...bundle import Bundle
from ...inference.checks import CHANCE
from ...physics.experiment import Experiment
from ...results.dates import time_in_words
from ...results.variables import output_grid
from ...results.wear.variables import Wear, as_built
from ...shapes.wall import gradient_of
from ..observation import Observation
from ..search.fit import Fit

RECENT_TIMES = 4
RECENT_READINGS = 12
"""A loss is recent for so many diffusion times of the wall, and at least for so many readings."""
ONSETS = 24
"""The most onsets that are tried. They crowd towards the last reading."""
SETTLING = 4 / np.pi**2
"""The slowest time constant of a wall that is poorly cooled, in its diffusion times."""
TYPICAL_LOSS = 0.1
LEAST_LOSS = 0.03
"""The prior deviation of a step, and the smallest loss that counts as sudden, as shares of the thickness."""
DECAY = 0.8
"""The factor by which that deviation falls with each spatial degree. A loss may be local."""
FIT_ERROR = 0.5
"""The fit's own error at the end of the record, which no averaging removes, as a share of the noise."""
UNEXPLAINED = 0.3
"""A step must leave less than this share of the squared residual, beyond the noise."""
FASTER = 4
"""A recent loss is sudden if it is so many times what the campaign's mean rate would give."""
LONGEST_LOSS = 2
"""Fast wear that stays a sudden loss for longer than so many recent times is wear, and the forecast carries it on."""


class Step(NamedTuple):
    """A step of the spatial modes from the row ``first`` on, and the whitened squares that it ``removes``."""

    removes: float
    first: int
    amplitudes: Array


class LastReadings:
    """The end of a ``fit``'s residual, and the readings' steady response to each spatial mode."""

    def __init__(self, fit: Fit, noise: Array, thickness: float) -> None:
        readings, basis = fit.outcome.objective.readings, fit.basis
        lasting = np.eye(fit.operator.problem.unknowns.size, basis.shape[1])  # the first function of time is 1
        self._response = fit.search.optimiser.linearised.jacobian.binned(lasting)[-1] / noise[:, None]
        self._prior = TYPICAL_LOSS * thickness * DECAY**basis.degree
        self._missed, self._present = -fit.outcome.final.residual / noise, readings.present
        self._times = readings.times
        self._time_constant = SETTLING * thickness**2

    def best_step(self, rows: int) -> Step | None:
        """The step within so many last rows that explains most, among those that no single sensor accounts for."""
        lengths = np.unique(np.geomspace(1, rows, ONSETS).round().astype(int))
        steps = [self._step(len(self._times) - length) for length in lengths]
        return max((step for step in steps if step), default=None, key=lambda step: step.removes)

    def _step(self, first: int) -> Step | None:
        """The step just before the row ``first``, if the residual confirms it and is mostly explained by it."""
        ages = self._times[first:] - self._times[first - 1 : first + 1].mean()
        rise = np.expm1(-ages / self._time_constant)
        rise = (rise / rise[-1])[:, None] * self._present[first:]
        counts, missed = (rise**2).sum(0), self._missed[first:]
        levels = (rise * missed).sum(0) / counts.clip(np.finfo(float).eps)
        weights = np.sqrt(counts / (1 + FIT_ERROR**2 * counts))

        # One faulty sensor, or one faulty reading of a lone sensor, must not pass for a loss.
        squares = np.sort((weights * levels) ** 2)
        confirmed = squares[:-1].sum() - len(squares) if len(squares) > 1 else squares[0] * (len(missed) > 1)
        if confirmed < CHANCE**2:
            return None
        matrix = weights[:, None] * self._response * self._prior
        normal = matrix.T @ matrix + np.eye(len(self._prior))
        amplitudes = self._prior * np.linalg.solve(normal, matrix.T @ (weights * levels))
        before, after = (missed**2).sum(), ((missed - rise * (self._response @ amplitudes)) ** 2).sum()
        is_explained = after - np.count_nonzero(rise) < UNEXPLAINED * before
        return Step(float(before - after), first, amplitudes) if is_explained else None


def _recent_rows(times: Array, thickness: float) -> int:
    """The number of last readings in which a loss is recent, for dimensionless times and thickness."""
    rows = len(times) - times.searchsorted(times[-1] - RECENT_TIMES * thickness**2)
    return int(min(max(rows, RECENT_READINGS), len(times) // 2))


def _lining(result: Bundle) -> Array:
    """The mask of the nodes that lie on the lining at the last reading."""
    return result["void_in_outline"][-1] > 0 if "void_in_outline" in result else np.isfinite(result["thickness"][-1])


def _through_layers(experiment: Experiment, linear: Array, thickness: Array, deposit: Array, is_new: Array) -> Array:
    """The true loss of thickness, given the ``linear`` model's estimate of it.

    The readings tell the wall's thermal resistance, and are roughly inverse to it. So the estimate is turned into a
    resistance, which is then taken off the layers, the deposit first. The linear model has moved the lining's face,
    or the deposit's where the lining ``is_new``: where it has never been bare.
    """
    *others, last = experiment.lining
    layers = [*(layer for layer in others if np.isfinite(layer.thickness)), last]
    spans = np.array([min(layer.thickness, thickness.max()) for layer in layers])
    conductivities = np.array([layer.typical_conductivity for layer in layers])
    depths, resistances = np.cumsum(np.r_[0, spans]), np.cumsum(np.r_[0, spans / conductivities])

    remaining, of_deposit = thickness - deposit, experiment.layers[-1].typical_conductivity
    of_lining = np.interp(remaining, depths, resistances)
    before = of_lining + deposit / of_deposit
    change = linear / np.where(is_new, of_deposit, conductivities[depths[1:-1].searchsorted(remaining)])
    after = before**2 / (before + change).clip(np.finfo(float).eps)
    left = np.interp(np.minimum(after, of_lining), resistances, depths) + of_deposit * (after - of_lining).clip(0)
    return np.where(linear > 0, thickness - left, 0)


def follow_loss(result: Bundle, observation: Observation, fit: Fit, noise: Array) -> Array:
    """Move the result's void by a loss that the fit has not followed. Returns that loss (times, nodes).

    ``noise`` is each channel's.
    The loss enters ``thickness`` and ``void_points``, but not the coefficients, the fitted readings or the field.
    """
    scaled, basis, times = observation.scaled, fit.basis, observation.readings.times
    thickness, is_lining = result["thickness"][-1], _lining(result)
    typical = float(np.median(thickness[is_lining])) / scaled.length
    step = LastReadings(fit, noise, typical).best_step(_recent_rows(times, typical))
    moved = np.zeros_like(result["thickness"])
    if step is None:
        return moved

    grid = output_grid(basis)
    void = basis.surface(fit.operator.problem.unknowns.coefficients(fit.outcome.final.parameters), times[-1:], grid)
    gradient = gradient_of(scaled.wall.thickness, void.points)
    slope = np.vecdot(gradient[0], grid.directions)
    # A loss on one side moves a free centre as well as the radius.
    linear = -(basis.shift_along(void, gradient)[0] @ step.amplitudes) * is_lining
    length, thinnest, built = scaled.length, result["thickness"].min(0), as_built(scaled, basis)
    deposit, is_new = thickness - np.minimum(thinnest, built), thinnest > built
    loss = length * _through_layers(
        observation.experiment, linear.clip(0), thickness / length, deposit / length, is_new
    )
    if not (np.maximum(loss, length * linear) > LEAST_LOSS * thickness).any():
        return moved

    since = slice(step.first, None)
    moved[since] = loss
    result["thickness"][since] -= loss
    result["void_points"][since] -= (loss / np.where(is_lining, slope, 1))[:, None] * grid.directions
    return moved


def _where(result: Bundle, point: Array) -> str:
    """A point of the void as part of a phrase, placed as the status places it. Empty for a slab."""
    axes = list(result["axis"])
    if len(axes) == 1:
        return ""
    if axes == ["x", "y"] and "void_in_outline" not in result:
        return f" near {round(np.degrees(np.arctan2(point[1], point[0]))) % 360} deg"
    return f" near {', '.join(f'{axis} {value:.3g}' for axis, value in zip(axes, point, strict=True))} m"


class SuddenLosses:
    """The losses in a result's thickness that are far faster than its other wear.

    ``so_far`` (times, nodes) is what they have taken beyond the usual wear. ``recent`` is the last one's part of that,
    for as long as it is recent.
    """

    def __init__(self, result: Bundle, observation: Observation, built: Array) -> None:
        self._result, self._observation = result, observation
        time, is_lining = result["time"][:, None], _lining(result)
        remaining = Wear.of(result["thickness"], built, result["time"]).remaining
        typical = float(np.median(result["thickness"][-1, is_lining])) / observation.scaled.length
        rows = _recent_rows(observation.readings.times, typical)

        # Each window of so many rows is compared with the rest of the record.
        lost, spans = remaining[:-rows] - remaining[rows:], time[rows:] - time[:-rows]
        usual_rates = (remaining[0] - remaining[-1] - lost) / np.maximum(np.ptp(time) - spans, np.ptp(time) / 2)
        is_sudden = is_lining & (lost > np.maximum(LEAST_LOSS * remaining[:-rows], FASTER * usual_rates * spans))
        self.recent = (remaining[-1 - rows] - remaining).clip(0) * is_sudden[-1]

        begun = np.cumsum(np.pad(is_sudden, ((rows, rows - 1), (0, 0))), axis=0)
        in_a_loss = begun[rows:] > begun[:-rows]
        in_a_loss &= is_sudden.sum(0) <= LONGEST_LOSS * rows
        beyond_usual = -np.diff(remaining, axis=0) - usual_rates.min(0) * np.diff(time, axis=0)
        self.so_far = np.cumsum(np.pad(beyond_usual * in_a_loss, ((1, 0), (0, 0))), axis=0)

    def warnings(self) -> list[str]:
        result, node = self._result, self.recent[-1].argmax()
        if not self.recent.any():
            return []
        steepest = result["time"][1 + np.diff(self.recent[:, node]).argmax()]
        return [
            f"a sudden loss of about {self.recent[-1, node]:.2g} m of the lining"
            f"{_where(result, result['void_points'][-1, node])} shows at "
            f"{time_in_words(self._observation.record.source, float(steepest))}. A hotter void or weaker cooling than "
            "the case states would look the same. The forecast cannot foresee the next such loss"
        ]
