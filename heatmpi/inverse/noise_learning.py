"""The noise model that makes a residual most likely.

Sensors of one quantity share a correlation time, and a ratio of correlated to white variance. Each has its own size.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from ..arrays import Array
from ..geometry.stencil import Stencil
from .noise import Noise, Whitening
from .readings import Readings

LADDER = 1.5
"""Correlation times and ratios are powers of this, so that rounding cannot move them."""
RATIO_RUNGS = (-10, 25)
"""From a correlated part of 2% of the white variance, to a white part that is negligible."""
SCAN_STRIDE = 5
"""Rungs between the first trials."""
SIGNIFICANT = 12.0
"""The fall in deviance that shows a correlation. White noise reaches it once in about a thousand records."""
MOST_SEARCHED = 64
"""Sensors from which time and ratio are found."""
TRIALS_AT_ONCE = 9
SLOWEST_NOISE = 1 / 8
"""An error that is correlated over more than this share of the record is the model's, not a sensor's."""
MOST_SHARED_NOISE = 0.3
"""And so is one that has a higher correlation than this between neighbouring sensors."""
ENOUGH_NEIGHBOURS = 4
LONGEST_FOR_SPAN = 1.5
"""A correlation time is half its span, of which the fit leaves about two thirds. A longer one is a smooth filter's."""
MOST_SHARING = 4.0
"""The residual holds only the errors that the fit could not absorb, so it cannot tell of wider sharing."""
Rung = tuple[int, int]
"""Of the correlation time and of the ratio."""


def learn_noise(readings: Readings, errors: Array, counts: Array, previous: Noise, resolved: float = np.inf) -> Noise:
    """From ``errors`` (bins, sensors, columns): the mean residual of ``counts`` readings, then what the fit absorbed.

    The outer products of the columns add up to the expected one of the true error. ``resolved`` is the number
    of parameters that the data decide. A model's error is smooth like their effects, so they are taken to have
    absorbed as much of it as they left: it counts for no more independent values than that number.
    """
    table = previous.table()
    for group in readings.groups:
        series = _Series(readings.bins.times, counts[:, group], errors[:, group], readings.least[group])
        first = int(group.argmax())
        guess = previous.time[first], previous.correlated[first] / previous.white[first]
        noise = _of_quantity(series, readings.places[group], readings.noise[group], guess, resolved)
        lowest = np.maximum(readings.least[group] ** 2, readings.stated[group] ** 2 - noise.correlated)
        table[:, group] = replace(noise, white=np.maximum(noise.white, lowest)).table()
    return Noise(*table)


def _of_quantity(series: "_Series", places: Array, first: Array, guess: tuple[float, float], resolved: float) -> Noise:
    """``first`` is the noise as it was known without a fit, and ``guess`` a correlation time and ratio."""
    count, duration = len(places), series.times[-1] - series.times[0]
    searched = series.part(slice(None, None, 1 + count // (MOST_SEARCHED + 1)))
    rung = searched.best_rung(*guess, longest=duration)
    if rung is None:
        white = _pooled(series.sizes(np.ones(1), np.zeros(1))[0][0], series.numbers)
        between = _between_neighbours(series, places, share=1.0, time=0.0)
        return Noise.of_size(np.sqrt(white * (_sharing(between, count) if between > MOST_SHARED_NOISE else 1)))

    time, ratio = LADDER ** np.array(rung)
    span = _span(series)
    between = _between_neighbours(series, places, share=ratio / (1 + ratio), time=min(time, span / 2))
    # Smoothly filtered noise passes for a slow error here. Only enough independent neighbours can tell them apart.
    lasts = min(time, span * 3 / 4) if count >= ENOUGH_NEIGHBOURS else time
    if lasts > SLOWEST_NOISE * duration or between > MOST_SHARED_NOISE:
        white = np.clip(np.median(series.sizes(np.array([time]), np.array([ratio]))[0]), series.least**2, first**2)
        model = _pooled(series.beyond(white), np.full(count, max(duration / span, 1)))
        span = max(span * _sharing(between, min(count, MOST_SHARING)), duration * count / resolved)
        return replace(Noise.of_size(np.sqrt(white)), model=model, span=np.full(count, span))

    longest = max(LONGEST_FOR_SPAN * span, series.step)
    if time > longest:
        time, ratio = LADDER ** np.array(searched.best_rung(longest, ratio, longest) or rung)
    white = _pooled(series.sizes(np.array([time]), np.array([ratio]))[0][0], series.numbers)
    return replace(Noise.of_size(np.sqrt(white)), correlated=ratio * white, time=np.full(count, time))


@dataclass(frozen=True)
class _Series:
    times: Array
    counts: Array
    errors: Array
    least: Array

    @property
    def numbers(self) -> Array:
        return np.maximum((self.counts > 0).sum(0), 1)

    @cached_property
    def residual(self) -> Array:
        """(bins, sensors), with the doubted readings drawn towards 0."""
        return self.errors[..., 0] * np.sqrt(np.minimum(self.counts, 1))

    @cached_property
    def step(self) -> float:
        return float(np.median(np.diff(self.times)))

    def beyond(self, white: Array) -> Array:
        """Each sensor's variance beyond the white one."""
        squares = self.residual**2 - (self.counts > 0) * white / np.maximum(self.counts, 1)
        return np.maximum(squares.sum(0) / self.numbers, 0) + 1e-6 * white

    def part(self, sensors: slice) -> "_Series":
        return _Series(self.times, self.counts[:, sensors], self.errors[:, sensors], self.least[sensors])

    def sizes(self, times: Array, ratios: Array) -> tuple[Array, Array]:
        """For each trial, the sensors' most likely white variances (trials, sensors), and the deviance with them."""
        trials, sensors = len(times), len(self.least)
        correlated, time = np.repeat([ratios, times], sensors, axis=1)
        whitening = Whitening(self.times, np.tile(self.counts, trials), np.ones(len(time)), correlated, time)
        whitened = whitening(np.tile(self.errors, (1, trials, 1)))
        squares = np.einsum("tsc,tsc->s", whitened, whitened).reshape(trials, sensors)
        white = squares / self.numbers + (1e-3 * self.least) ** 2  # a residual of exactly 0 has no logarithm
        return white, np.log(white) @ self.numbers + whitening.log_determinant().reshape(trials, sensors).sum(1)

    def best_rung(self, time: float, ratio: float, longest: float) -> Rung | None:
        """Found by descent from the given values, or from a scan if the ratio is 0. None is white noise."""
        time_rungs = np.log([self.step / 2, LADDER * longest]) // np.log(LADDER)
        low, high = np.array([time_rungs, RATIO_RUNGS], int).T
        of_white = self.sizes(np.ones(1), np.zeros(1))[1][0]
        tried: dict[Rung, float] = {}

        def best_with(rungs: Array) -> Rung:
            new = sorted({(int(i), int(j)) for i, j in np.clip(rungs, low, high)} - set(tried))
            for start in range(0, len(new), TRIALS_AT_ONCE):
                some = new[start : start + TRIALS_AT_ONCE]
                tried.update(zip(some, self.sizes(*(LADDER ** np.array(some).T))[1], strict=True))
            return min(tried, key=lambda rung: tried[rung])

        if ratio:
            best = best_with(np.round(np.log([[time, ratio]]) / np.log(LADDER)))
        else:
            scan = product(*(range(a + 2, b + 1, SCAN_STRIDE) for a, b in zip(low, high, strict=True)))
            best = best_with(np.array([*scan, high]))
            if tried[best] > of_white:
                return None
        around = np.array(list(product((-1, 0, 1), repeat=2)))
        for stride in (1,) if ratio else (2, 1):
            while (better := best_with(best + stride * around)) != best:
                best = better
        return best if tried[best] < of_white - SIGNIFICANT else None


def _pooled(variances: Array, numbers: Array) -> Array:
    """The sensors' variances, drawn towards their common one as far as chance explains their differences."""
    common = np.average(variances, weights=numbers)
    by_chance = 2 / numbers
    logarithms = np.log(variances / common) + by_chance / 2
    real = np.var(logarithms) - by_chance.mean() * (1 + 2 * np.sqrt(2 / len(numbers)))
    if real <= 0:
        return np.full_like(variances, common)
    mean = logarithms.mean()
    return common * np.exp(mean + (logarithms - mean) * real / (real + by_chance))


def _between_neighbours(series: _Series, places: Array, share: float, time: float) -> float:
    """The correlation between nearest neighbours in that share of the residual, less what chance could give."""
    if len(places) < 2:
        return 0.0
    some = np.arange(len(places))[:: 1 + len(places) // (4 * MOST_SEARCHED)]
    distances = np.linalg.norm(places[some, None] - places, axis=-1).round(9)
    distances[np.arange(len(some)), some] = np.inf
    ones, others = series.residual[:, some], series.residual[:, distances.argmin(1)]
    # Pairs count by their size, so that an error on a few sensors is not lost among the quiet ones.
    sizes = np.linalg.norm(ones, axis=0) * np.linalg.norm(others, axis=0) + 1e-300
    of_all = (ones * others).sum() / sizes.sum()
    pairs = max(sizes.sum() ** 2 / max((sizes**2).sum(), 1e-300) / 2, 1)
    duration = series.times[-1] - series.times[0]
    by_chance = np.sqrt((1 / series.numbers.mean() + share**2 * min(time / duration, SLOWEST_NOISE)) / pairs)
    return float(np.clip((of_all - 2 * by_chance) / share, 0, 1))


def _sharing(between_neighbours: float, most: float) -> float:
    """The factor by which such a correlation along a row of sensors raises the variance of their mean."""
    return float(np.clip((1 + between_neighbours) / max(1 - between_neighbours, 1e-9), 1, most))


def _span(series: _Series) -> float:
    """The time that holds one independent value of the residual's correlated part.

    It is the integral of its autocorrelation up to the first zero.
    """
    times = series.times
    even, step = np.linspace(times[0], times[-1], len(times), retstep=True)
    resampled = Stencil(times, even, width=2).apply(series.residual)
    power = (abs(np.fft.rfft(resampled, 2 * len(even), axis=0)) ** 2).sum(1)
    covariance = np.fft.irfft(power)[1 : len(even)]  # lag 0 has the white noise in it
    until_zero = covariance[: np.r_[covariance <= 0, True].argmax()]
    return float(step * (1 + 2 * until_zero.sum() / until_zero.max(initial=1e-300)))
