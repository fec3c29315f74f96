"""Numbers that stand in place of a reading: impossible values, spikes, and a logger's error codes.

No code is known beforehand. A value is one if the record refutes it, and since a logger has one code for all its
channels, it is then looked for in the others.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...case.schema import Case
from ..ledger import Fate, Ledger
from ..measurements import Measurements
from .channels import Channel, channels_of
from .leaps import off_course, stuck
from .traces import BRIEF, NOISE_RANGE, SINGLE_PRECISION

POSSIBLE = (-273.1, 5000)
"""The range of possible temperatures. No thermometer reads beyond it, in degrees Celsius or in kelvin."""
OVERFLOW = 1e30
"""The size beyond which no number is a reading. Meters give 9.9e37 for a broken wire."""
MOST_PASSES = 4
"""The most times that the channels are judged. A gross code hides a lesser one until it has gone."""
MOST_MARKS = 4
"""The most values of one channel that a warning names."""


def without_codes(data: Measurements, case: Case, ledger: Ledger) -> Measurements:
    """A copy of the record with NaN in place of error codes and spikes, which are entered in the ledger."""
    return sound_channels(data, case, ledger)[0]


def sound_channels(data: Measurements, case: Case, ledger: Ledger) -> tuple[Measurements, list[Channel]]:
    """The record `without_codes`, and its channels that still have readings, which keep their traces."""
    series = {entry: values.copy() for entry, values in data.series.items()}
    sound = replace(data, temperature=data.temperature.copy(), flux=data.flux.copy(), series=series)
    channels = channels_of(sound, case)
    for channel in channels:
        is_impossible = abs(channel.label.as_written(channel.values)) > OVERFLOW
        if not channel.is_flux and (data.celsius or not case.body.dimensionless):
            is_impossible |= (channel.values < POSSIBLE[0]) | (channel.values > POSSIBLE[1])
        channel.leave_out(np.flatnonzero(is_impossible))
    judged = [channel for channel in channels if channel.key not in case.conditions.held()]
    _leave_out_repeats(judged, channels, data)
    for _ in range(MOST_PASSES):
        if not _leave_out_refuted(judged, case):
            break
        _leave_out_repeats(judged, channels, data)
    for channel in channels:
        rows, values = _lost(channel, data)
        if len(rows):
            distinct, counts = np.unique(values, return_counts=True)
            marks = [f"{value:.6g}" for value in distinct[np.argsort(-counts, kind="stable")[:MOST_MARKS]]]
            first = data.place(channel.key, rows[0], channel.sensor)
            ledger.add(Fate.ERROR_CODE, channel.label.name, len(rows), first=first, marks=marks)
    return sound, [channel for channel in channels if not channel.is_empty]


def _leave_out_refuted(channels: list[Channel], case: Case) -> bool:
    """Judge all channels once, and tell whether any lost readings. Stuck sensors go first: they are no witnesses."""
    channels = [channel for channel in channels if not channel.is_empty]
    leaping = [channel for channel in channels if channel.trace.has_leaps]
    verdicts = {channel: stuck(channel, case) for channel in leaping if not channel.is_driver}
    if not any(is_bad.any() for is_bad in verdicts.values()):
        verdicts = {channel: off_course(channel, channels, case) for channel in leaping}
    for channel, is_bad in verdicts.items():
        channel.leave_out(channel.trace.rows[is_bad])
    return any(is_bad.any() for is_bad in verdicts.values())


def _lost(channel: Channel, data: Measurements) -> tuple[Array, Array]:
    """The rows that a channel has lost, and their values as the file writes them."""
    read = data.values(channel.key)[:, channel.sensor]
    rows = np.flatnonzero(np.isnan(channel.values) & ~np.isnan(read))
    return rows, channel.label.as_written(read[rows])


def _leave_out_repeats(judged: list[Channel], channels: list[Channel], data: Measurements) -> None:
    """Leave out a refuted value in the other channels of its row, in suspect pieces, and where it is no accident."""
    in_row = np.full(len(data.time), np.nan)
    for channel in channels:
        rows, values = _lost(channel, data)
        in_row[rows] = values.clip(-OVERFLOW, OVERFLOW)
    refuted = in_row[np.isfinite(in_row)]
    if not len(refuted):
        return
    codes = np.unique(refuted)
    jitter = NOISE_RANGE * np.quantile(abs(np.diff(refuted)), 0.25) if len(refuted) > BRIEF else 0.0
    for channel in (channel for channel in judged if not channel.is_empty):
        trace = channel.trace
        written = channel.label.as_written(trace.values)
        exactly = SINGLE_PRECISION * abs(written)
        nearly = exactly + min(jitter, trace.scatter / channel.label.unit.factor)
        nearest_code = codes[np.searchsorted((codes[1:] + codes[:-1]) / 2, written)]
        distance = abs(written - nearest_code)
        is_code = (distance <= exactly) & (written != 0)
        is_repeat = abs(written - in_row[trace.rows]) <= nearly
        if is_code.any() and len(np.unique(written[~is_code])) == (~is_code).sum():  # no reading recurs by chance
            is_repeat |= is_code
        if not channel.is_driver:
            is_noisy_code = (exactly < distance) & (distance <= nearly)
            is_repeat |= is_noisy_code & trace.pieces.spread(trace.pieces.is_suspect)
        channel.leave_out(trace.rows[is_repeat])
