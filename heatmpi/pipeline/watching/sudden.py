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
from ...results.wear.variables import as_built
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
DOUBT = 0.25
"""The standard deviation of a loss as a share of it: its onset is rough, and it is sized by a linear model."""
FASTER = 4
"""A recent loss is sudden if it is so many times what the campaign's mean rate would give."""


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


def add_sudden_loss(result: Bundle, observation: Observation, fit: Fit, noise: Array) -> Array:
    """Move the result's void by a loss that the fit has not followed. Returns that loss's deviation (times, nodes).

    ``noise`` is each channel's.
    """
    scaled, basis, times = observation.scaled, fit.basis, observation.readings.times
    thickness, is_lining = result["thickness"][-1], _lining(result)
    typical = float(np.median(thickness[is_lining])) / scaled.length
    step = LastReadings(fit, noise, typical).best_step(_recent_rows(times, typical))
    std = np.zeros_like(result["thickness"])
    if step is None:
        return std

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
        return std

    since = slice(step.first, None)
    std[since] = DOUBT * loss
    result["thickness"][since] -= loss
    result["void_points"][since] -= (loss / np.where(is_lining, slope, 1))[:, None] * grid.directions
    for name in ("thickness_std", "void_std"):
        result[name][:] = np.hypot(result[name], std)
    return std


def _where(result: Bundle, point: Array) -> str:
    """A point of the void as part of a phrase, placed as the status places it. Empty for a slab."""
    axes = list(result["axis"])
    if len(axes) == 1:
        return ""
    if axes == ["x", "y"] and "void_in_outline" not in result:
        return f" near {round(np.degrees(np.arctan2(point[1], point[0]))) % 360} deg"
    return f" near {', '.join(f'{axis} {value:.3g}' for axis, value in zip(axes, point, strict=True))} m"


def sudden_loss_warnings(result: Bundle, observation: Observation) -> list[str]:
    """The warning of a recent loss that is far faster than the wear so far, whether the fit has followed it or not."""
    time, is_lining, scaled = result["time"], _lining(result), observation.scaled
    thickness, remaining = result["thickness"][:, is_lining], result["remaining"][:, is_lining]
    rows = _recent_rows(observation.readings.times, float(np.median(thickness[-1])) / scaled.length)
    start = len(time) - 1 - rows
    usual = (remaining[0] - remaining[start]) * (time[-1] - time[start]) / max(time[start] - time[0], np.ptp(time) / 2)
    lost = remaining[start] - remaining[-1]
    is_sudden = lost > np.maximum(LEAST_LOSS * remaining[start], FASTER * usual)
    if not is_sudden.any():
        return []
    node = (lost * is_sudden).argmax()
    steepest = start + 1 + np.diff(remaining[start:, node]).argmin()
    where = _where(result, result["void_points"][-1, is_lining][node])
    return [
        f"a sudden loss of about {lost[node]:.2g} m of the lining{where} shows at "
        f"{time_in_words(observation.record.source, float(time[steepest]))}. A hotter void or weaker cooling than "
        "the case states would look the same. The forecast cannot foresee the next such loss"
    ]
