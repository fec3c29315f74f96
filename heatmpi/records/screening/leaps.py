"""Which pieces of a channel are not its real course, by what heat can do and by how the other channels answer."""

import numpy as np

from ...arrays import Array
from ...case.properties import uniform_equivalent
from ...case.schema import Case, is_watched
from ...case.units import KELVIN
from ...linalg.noise_level import runs_of
from ..roles import FEWEST_READINGS
from .channels import Channel, step_response
from .traces import BRIEF, NOISE_RANGE, SMALL, STEEP, Trace

CHANCE = 1e-3
"""Equal readings are no accident if noise would give them in less than this share of all records."""
ANSWER = 0.3
"""The least share of the expected change that confirms a leap. The void and losses may absorb the rest."""


def stuck(channel: Channel, case: Case) -> Array:
    """Which readings repeat a value more often than the channel's noise allows, and are reached by a leap."""
    trace = channel.trace
    if not trace.is_noisy:
        return np.zeros(len(trace.values), bool)
    starts, stops = runs_of(trace.values)
    share_of_repeats = (np.diff(trace.values[trace.is_ordinary]) == 0).sum() / trace.is_ordinary.sum()
    chance_to_repeat = max(share_of_repeats, trace.resolution / (np.sqrt(2 * np.pi) * trace.noise))
    is_unlikely = (stops - starts - 1) * np.log(chance_to_repeat) < np.log(CHANCE)
    is_at_a_leap = np.isin(starts, trace.pieces.starts[1:]) | np.isin(stops, trace.pieces.starts)
    is_stuck = is_unlikely & is_at_a_leap
    is_stuck[1:] &= abs(np.diff(trace.values[starts])) > STEEP * trace.resolution
    is_stuck[0] &= not _is_at_rest(channel, case)
    return np.repeat(is_stuck, stops - starts)


def off_course(channel: Channel, others: list[Channel], case: Case) -> Array:
    """Which readings are stuck, or lie in suspect pieces that the other channels refute.

    A leap is lone if no other channel leaps with it or answers it. That refutes a brief piece, and a longer one if an
    answer should have shown. A condition may really be switched, so there most visits to a level must be refuted.
    """
    trace = channel.trace
    pieces = trace.pieces
    is_stuck = stuck(channel, case)
    is_suspect = pieces.is_suspect & ~_is_decay(channel)
    is_suspect[0] &= not _is_at_rest(channel, case)
    if not is_suspect.any() and not is_stuck.any():
        return is_stuck
    evidence = _Evidence(channel, others, case)
    is_lone = ~evidence.accompanied & ~evidence.answered
    is_lone[1:] &= is_lone[:-1] | ~pieces.is_brief[:-1]  # a real event may take several leaps in a row
    is_bad = evidence.mirrored | (is_lone & evidence.ignored)
    if channel.is_driver:
        is_mostly_bad = np.bincount(pieces.levels, np.where(is_bad, 1, -1))[pieces.levels] > 0
        is_bad = np.where(_may_switch(channel), is_bad & is_mostly_bad, is_bad | (is_lone & pieces.is_brief))
        is_off = channel.is_flux & (trace.values == 0)
        is_confirmed = evidence.answered & ~evidence.mirrored & ~evidence.ignored
        is_stuck &= ~is_off & ~pieces.spread(is_confirmed)
    else:
        returns = pieces.leap_in * pieces.leap_out < 0
        is_bad |= is_lone & (pieces.is_brief | (returns & ~evidence.can_settle))
        # A leap in the last readings may be a sudden loss of lining. The fit judges that, with all sensors in view.
        is_bad[-1] &= not (is_watched(case) and evidence.can_settle[-1])
    is_bad[0] |= is_lone[0] and case.conditions.start == "uniform" and not channel.is_driver
    is_bad &= is_suspect
    # Of two pieces that refute each other, the one at the rarer level goes. The other is judged again without it.
    weights = np.where(is_bad | is_stuck[pieces.starts], pieces.weights, np.inf)
    is_bad &= weights <= np.minimum(np.r_[np.inf, weights[:-1]], np.r_[weights[1:], np.inf])
    return is_stuck | pieces.spread(is_bad)


def _is_at_rest(channel: Channel, case: Case) -> bool:
    """Whether the first piece is a uniform body before its heating, on either scale of temperature."""
    rest = np.zeros(1) if channel.is_flux else case.body.initial_temperature - np.array([0.0, KELVIN])
    first, second = abs(channel.trace.pieces.first[:2, None] - rest).min(1)
    is_near = first <= (channel.trace.scatter if channel.is_flux else second)
    return case.conditions.start == "uniform" and bool(is_near)


def _is_decay(channel: Channel) -> Array:
    """Which pieces belong to a leap that then dies away, as after a switch or a flash."""
    trace = channel.trace
    starts = trace.pieces.starts
    before = np.r_[0.0 if channel.is_flux else np.nan, trace.pieces.last[:-1]]
    ahead = starts[:, None] + np.arange(2 * BRIEF)
    excess = trace.values.take(ahead, mode="clip") - before[:, None]
    excess *= np.sign(excess[:, :1])
    lasts = excess[:, BRIEF] > np.maximum(SMALL**2 * excess[:, 0], trace.scatter)
    lasts &= excess[:, 0] - excess[:, BRIEF] > trace.scatter
    is_read = ahead < len(trace.values)
    is_decay = lasts & is_read[:, BRIEF] & (np.diff(excess) < 0).all(1, where=is_read[:, 1:])
    return np.isin(starts, ahead[is_decay, : BRIEF + 1])


def _may_switch(channel: Channel) -> Array:
    """Which pieces of a condition may be real however brief: flashes, a heater that is off, and a set point's steps."""
    trace = channel.trace
    pieces = trace.pieces
    is_idle = abs(np.median(trace.values)) + trace.size <= trace.scatter
    is_end = np.isnan(pieces.leap_in + pieces.leap_out)
    widths = trace.levels.widths[pieces.levels]
    is_flat = (widths <= trace.scatter) | trace.levels.is_narrow[pieces.levels]
    is_steady = is_flat & (pieces.weights >= FEWEST_READINGS)
    is_set_point = is_steady & (widths > 0) if trace.is_noisy else is_steady | is_end
    is_off = abs(pieces.first) <= trace.scatter
    return is_set_point | (channel.is_flux & (is_idle | is_off))


class _Evidence:
    """What the channels in line with one show at the leap into each of its pieces, or out of the first.

    ``accompanied``: another leaps at that time too, to a value of its own.
    ``mirrored``: another leaps to the same value, from too far off for heat to have made them equal.
    ``answered``: a fitted channel bends as conduction demands. ``ignored``: one that should bend visibly does not.
    ``can_settle``: there was time for heat to cross the body, so that it may leap from one steady state to another.
    """

    def __init__(self, channel: Channel, others: list[Channel], case: Case) -> None:
        self._channel = channel
        self._case = case
        self._conductivity, self._diffusivity = uniform_equivalent(case)
        times = channel.trace.times
        pieces = channel.trace.pieces
        judged = np.maximum(np.arange(len(pieces.starts)), 1)
        self._before, self._after = times[pieces.starts[judged] - 1], times[pieces.starts[judged]]
        self._duration = times[pieces.stops[judged] - 1] - self._before
        self._step = np.median(np.diff(times))
        self._leap = pieces.leap_in[judged]
        self._reach = np.sqrt(self._diffusivity * (self._after - self._before))
        self.can_settle = self._reach > SMALL * case.body.extent
        self.accompanied, self.mirrored, self.answered, self.ignored = np.zeros((4, len(judged)), bool)
        for other in others:
            if other is not channel and channel.is_in_line_with(other):
                self._compare_leaps(other)

    def _compare_leaps(self, other: Channel) -> None:
        channel, trace = self._channel, other.trace
        pieces = channel.trace.pieces
        leaps = trace.pieces.starts[1:]
        earlier = np.searchsorted(trace.times[leaps], self._before, "right")
        leaps_too = np.searchsorted(trace.times[leaps - 1], self._after) > earlier
        theirs = np.interp(channel.trace.times[pieces.starts], trace.times, trace.values)
        difference = abs(other.label.as_written(theirs) - channel.label.as_written(pieces.first))
        is_alike = channel.is_flux == other.is_flux
        scatters = channel.trace.scatter, trace.scatter
        is_comparable = is_alike | (abs(pieces.first) > max(scatters))  # no flux and 0 degC may go together
        is_same = difference <= is_comparable * np.minimum(min(scatters), SMALL * abs(self._leap))
        is_far = (abs(channel.depth - other.depth) > self._reach) | (not is_alike)
        self.mirrored |= leaps_too & is_same & is_far
        is_copy = (difference == 0) & trace.is_noisy
        self.accompanied |= leaps_too & ~(is_same & is_far) & ~is_copy
        if other.is_driver:  # one that is switched at every reading has no leaps beside its usual steps
            before, after = np.interp([self._before, self._after], trace.times, trace.values)
            self.accompanied |= ~leaps_too & (abs(after - before) > trace.scatter + np.ptp(trace.values) / 2)
        else:
            self._compare_bends(other, is_own=difference > 0)

    def _compare_bends(self, other: Channel, *, is_own: Array) -> None:
        """Look for the answer once heat has reached ``other``. The leap may lie anywhere between two readings."""
        channel, trace = self._channel, other.trace
        gap = self._after - self._before
        transit = (channel.depth - other.depth) ** 2 / self._diffusivity
        lag = np.minimum(gap + np.maximum(transit, gap), self._duration)
        reach = np.sqrt(self._diffusivity * (lag - gap + np.minimum(gap, self._step) / 2))
        expected = self._leap * step_response(channel, other, reach, self._case, self._conductivity)
        bends = np.array([_bend(trace, self._before, lag + delay) for delay in (0, gap)])
        nearby = np.fmax(*(abs(_bend(trace, self._before + shift, lag)) for shift in (-gap, gap)))
        is_visible = SMALL * abs(expected) > NOISE_RANGE / 2 * max(trace.noise, trace.resolution)
        self.ignored |= is_visible & (np.maximum(abs(bends).max(0), np.nan_to_num(nearby)) < SMALL * abs(expected))
        self.answered |= is_visible & is_own & ((bends * expected).max(0) > ANSWER * expected**2)


def _bend(trace: Trace, when: Array, lag: Array) -> Array:
    """The second difference of a trace about each time. It is NaN if no reading shows it."""
    earlier, then, later = (np.interp(when + shift * lag, trace.times, trace.values) for shift in (-1, 0, 1))
    first, last = np.searchsorted(trace.times, [when + lag / 2, when + (1 + SMALL) * lag])
    is_read = (when >= trace.times[0]) & (last > first)
    return np.where(is_read, later - 2 * then + earlier, np.nan)
