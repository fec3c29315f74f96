"""One channel's readings, cut into pieces at the leaps that its own noise and rate of change do not explain."""

from functools import cached_property

import numpy as np

from ...arrays import Array
from ...linalg.noise_level import noise_level, running_median, runs_of
from ..roles import FEWEST_READINGS

SINGLE_PRECISION = 1e-7
"""The largest relative change that rounding to 32 bits makes to a number."""
EXACT = 1e-4
"""Data with less noise than this share of their range were computed, not measured."""
NOISE_RANGE = 12
"""The range of pure noise, in standard deviations. It spans less in any record that fits into memory."""
SMALL = 0.1
"""The share of a range, or of an expected change, that counts as small beside it: an order of magnitude."""
STEEP = 6
"""A smooth course may step this many times as far as it does nearby. The first step of sqrt(t) is five times so."""
BRIEF = 2
"""The most readings in a spike. A running median of 2 `BRIEF` + 1 readings ignores it."""
FEWEST_TO_JUDGE = 10
"""The fewest readings that show a course. In fewer, a real feature may be as narrow as a spike."""


class Levels:
    """Groups of values with wide gaps between them, from the sorted ``distinct`` values and their ``counts``."""

    def __init__(self, distinct: Array, counts: Array) -> None:
        gap = SMALL * (distinct[-1] - distinct[0])
        firsts, stops = runs_of(distinct, gap)
        variety = stops - firsts
        self._floors = distinct[firsts]
        self.widths = distinct[stops - 1] - self._floors
        self.is_narrow = self.widths < SMALL * gap
        self.weights = np.add.reduceat(counts, firsts).astype(float)
        """The number of readings at each level. It is infinite for the main one: the most varied, or else fullest."""
        richness = np.where(variety >= FEWEST_READINGS, variety * self.widths, 0)
        self.weights[np.lexsort((self.weights, richness))[-1]] = np.inf

    def of(self, values: Array) -> Array:
        return np.searchsorted(self._floors, values, "right") - 1


class Trace:
    """The finite ``values`` of a channel, with their ``rows`` and ``times``. There must be at least one.

    Its noise, range and rate of change come from the ordinary readings, so that bad ones may be the majority.
    """

    def __init__(self, time: Array, column: Array) -> None:
        is_finite = np.isfinite(column)
        self.rows = np.flatnonzero(is_finite).astype(np.int32)
        self.times, self.values = (time, column) if is_finite.all() else (time[is_finite], column[is_finite])
        distinct, counts = np.unique(self.values, return_counts=True)
        self.resolution = _resolution(distinct)
        self.levels = Levels(distinct, counts)
        levels = self.levels.of(self.values)
        returns = np.bincount(levels[runs_of(levels)[0]]) > BRIEF  # which levels the readings keep coming back to
        is_odd = (self.levels.is_narrow & np.isfinite(self.levels.weights) & returns)[levels]
        if counts.max() > BRIEF:
            is_odd |= self._is_frequent(distinct, counts)
        self.is_ordinary = ~is_odd | (np.count_nonzero(~is_odd) < FEWEST_READINGS)
        self.size = float(np.ptp(running_median(self.values[self.is_ordinary], BRIEF)))

    @cached_property
    def noise(self) -> float:
        noise = noise_level(self.times[self.is_ordinary], self.values[self.is_ordinary, None])
        return min(noise, self.levels.widths.max())  # steps between levels are no noise

    @cached_property
    def is_noisy(self) -> bool:
        return self.is_ordinary.sum() >= FEWEST_READINGS and self.noise > max(self.resolution / 2, EXACT * self.size)

    @property
    def scatter(self) -> float:
        """The largest range of readings that stand still."""
        return NOISE_RANGE * self.noise + EXACT * self.size + 2 * self.resolution

    @property
    def least_leap(self) -> float:
        return self.scatter + SMALL * self.size

    @cached_property
    def has_leaps(self) -> bool:
        """Whether there are several pieces. The cheapest tests come first, and settle it for most sound channels."""
        steepest = abs(np.diff(self.values)).max(initial=0)
        return steepest > SMALL * self.size and steepest > self.least_leap and len(self.pieces.starts) > 1

    def _is_frequent(self, distinct: Array, counts: Array) -> Array:
        """Which readings have a value that is far more frequent than any near it."""
        starts, _ = runs_of(self.values)
        near = STEEP * self.resolution
        is_alone = np.minimum(np.diff(distinct, prepend=-np.inf), np.diff(distinct, append=np.inf)) > near
        beside = np.maximum(np.r_[0, counts[:-1]], np.r_[counts[1:], 0])
        is_fine = np.median(counts) == 1 and len(distinct) > FEWEST_TO_JUDGE
        stands_out = is_alone | (is_fine & (counts > STEEP * beside))
        frequent = distinct[(counts > BRIEF) & stands_out]
        crept_to = self.values[starts[1:]][abs(np.diff(self.values[starts])) <= near]
        frequent = frequent[~np.isin(frequent, crept_to)]
        return np.isin(self.values, frequent) & (len(frequent) < FEWEST_READINGS)  # more are a cycle's values

    @cached_property
    def pieces(self) -> "Pieces":
        return Pieces(self)


class Pieces:
    """The stretches of a trace between its leaps, from the indices ``starts`` up to ``stops``."""

    def __init__(self, trace: Trace) -> None:
        times, values = trace.times, trace.values
        known_times, known = times[trace.is_ordinary], values[trace.is_ordinary]
        steps = abs(np.diff(values))
        at = np.flatnonzero((steps > trace.least_leap) & (len(values) >= FEWEST_TO_JUDGE))
        usual = _usual_change(known_times, known, times[at], times[at + 1] - times[at])
        self.starts = np.r_[0, at[steps[at] > trace.scatter + STEEP * usual] + 1]
        self.stops = np.r_[self.starts[1:], len(values)]
        self.first, self.last = values[self.starts], values[self.stops - 1]
        ranges = np.maximum.reduceat(values, self.starts) - np.minimum.reduceat(values, self.starts)
        self.is_brief = self.stops - self.starts <= BRIEF
        self.is_still = ranges <= trace.scatter
        self.leap_in = self.first - np.r_[np.nan, self.last[:-1]]
        self.leap_out = np.r_[self.leap_in[1:], np.nan]
        self.levels = trace.levels.of(self.first)
        self.weights = trace.levels.weights[self.levels]

        course = np.interp(times[self.starts], known_times, running_median(known, BRIEF))
        is_off_course = abs(self.first - course) > trace.least_leap
        is_beside_still = np.r_[False, self.is_still[:-1]] | np.r_[self.is_still[1:], False]
        is_apart = is_off_course | np.isfinite(self.weights) | ~is_beside_still
        is_spike = is_off_course & ~(self.leap_in * self.leap_out > 0)
        self.is_suspect = np.where(self.is_brief, is_spike, self.is_still & is_apart) & (len(self.starts) > 1)
        """Which pieces are spikes, or stand still away from the rest. Heat explains every other piece."""

    def spread(self, of_pieces: Array) -> Array:
        """A value for each reading, from one for each piece."""
        return np.repeat(of_pieces, self.stops - self.starts)


def _resolution(distinct: Array) -> float:
    """The finest step among sorted values and among their gaps. A few levels far apart show no rounding, and give 0."""
    steps = abs(np.concatenate([np.diff(distinct), np.diff(distinct, 2)]))
    finest = steps[steps > SINGLE_PRECISION / SMALL * np.median(abs(distinct))].min(initial=np.inf)
    is_rounding = finest < (np.inf if len(distinct) > FEWEST_READINGS else SMALL * abs(distinct).max())
    return float(finest) if is_rounding else 0.0


def _usual_change(times: Array, values: Array, when: Array, durations: Array) -> Array:
    """The median step of the readings round each time, scaled up for a duration that is longer than their steps."""
    near = np.searchsorted(times, when)[:, None] + np.arange(-2 * BRIEF, 2 * BRIEF + 1)
    near = np.minimum(abs(near), 2 * (len(values) - 2) - near).clip(0, len(values) - 2)
    step = np.median(abs(values[near + 1] - values[near]), axis=1)
    return step * np.maximum(durations / np.median(times[near + 1] - times[near], axis=1), 1)


def ranges(values: Array) -> Array:
    """Each sensor's highest reading less its lowest; NaN if it has none."""
    return np.fmax.reduce(values) - np.fmin.reduce(values)
