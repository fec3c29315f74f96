"""From channels with times of their own to `Measurements`: sorted, with each reading once, and cut to the window."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..case.schema import Case
from .clashes import check_summer_time, conflict
from .clocks.window import Window, cut, window_of
from .exports import Channel, Export, Slot
from .holding import carried_into_window, check_unheld
from .ledger import Fate
from .measurements import QUANTITIES, Label, Measurements, check_size
from .places import with_places
from .several import aligned, summed

SAME = 1e-9
"""Repeats that differ by less than this share are one reading, in another unit."""
MOST_CELLS = 3_000_000
SPARSE = 2
"""Channels keep their own times unless the table of all times and channels would have more than `MOST_CELLS` cells,
and more than `SPARSE` times as many as there are readings."""


def joined(exports: list[Export], case: Case) -> Measurements:
    """The record that the exports hold together."""
    whole = exports[0]
    if len(exports) > 1:
        exports = aligned(exports, case)
        whole = summed(exports)
    pieces: dict[Slot, list[tuple[str, Channel]]] = {}
    for export in exports:
        for slot, channel in export.channels.items():
            pieces.setdefault(slot, []).append((export.source, channel))
    in_file_order = _distinct(piece for each in pieces.values() for _, piece in each)
    times = np.unique(np.concatenate(in_file_order))
    window = window_of(times, case.data, whole.calendar, whole.source)
    whole.notes += check_summer_time([window.part(each) for each in (*in_file_order, times)], whole)

    channels = {slot: _merged(slot, each, whole, window) for slot, each in pieces.items()}
    held = case.conditions.held()
    channels |= {slot: _centred(each) for slot, each in channels.items() if each.is_mean and slot.key not in held}
    for channel in channels.values():
        outside = np.isfinite(channel.values) & ~window.holds(channel.times)
        whole.ledger.add(Fate.OUTSIDE_WINDOW, channel.label.name, outside.sum())
    data = _table(_gathered(channels, whole, held), whole)
    data = cut(carried_into_window(data, held, window), case.data)
    data.notes += check_unheld(data, case)
    return with_places(data, case)


def _distinct(channels: Iterable[Channel]) -> list[Array]:
    """The channels' arrays of times. One that several channels share is given once."""
    return list({id(channel.times): channel.times for channel in channels}.values())


def _merged(slot: Slot, pieces: list[tuple[str, Channel]], whole: Export, window: Window) -> Channel:
    """One channel from its pieces in several files, in increasing time. Equal repeats merge, and NaN yields."""
    first = pieces[0][1]
    if len(pieces) == 1 and (np.diff(first.times) > 0).all():
        return first
    given = np.concatenate([piece.values for _, piece in pieces])
    times, place = np.unique(np.concatenate([piece.times for _, piece in pieces]), return_inverse=True)
    read = np.flatnonzero(~np.isnan(given))
    winner = np.zeros(len(times), int)  # for each time, the index of its first reading, or else of any empty cell
    winner[place] = np.arange(len(given))
    winner[place[read[::-1]]] = read[::-1]
    repeats = read[winner[place[read]] != read]
    is_inside = window.holds(times[place[repeats]])
    differs = ~np.isclose(given[repeats], given[winner[place[repeats]]], rtol=SAME, atol=0)
    if len(clashes := repeats[differs & is_inside]):
        raise conflict(slot, pieces, (int(winner[place[clashes[0]]]), int(clashes[0])), whole.calendar)
    whole.ledger.add(Fate.REPEATED, first.label.name, is_inside.sum())
    whole.ledger.add(Fate.OUTSIDE_WINDOW, first.label.name, (~is_inside).sum())
    rows = first.rows[winner] if first.rows is not None and len(pieces) == 1 else None
    return replace(first, times=times, values=given[winner], rows=rows)


def _centred(channel: Channel) -> Channel:
    """A channel of means, with each at the middle of its interval. The first has no known interval, and stays."""
    steps = np.diff(channel.times)
    interval = np.minimum(steps, np.median(steps)) if len(steps) else steps
    return replace(channel, times=channel.times - np.r_[0, interval] / 2, rows=None)


def _gathered(channels: dict[Slot, Channel], whole: Export, held: list[str]) -> dict[Slot, Channel]:
    """The channels; if they share too few times to make a table, with their readings gathered into common scans."""
    times = np.unique(np.concatenate(_distinct(channels.values())))
    readings = sum(len(channel.times) for channel in channels.values())
    most_times = max(MOST_CELLS, SPARSE * readings) / len(channels)
    if len(times) <= most_times:
        return channels
    usual_steps = [np.median(np.diff(each.times)) for each in channels.values() if len(each.times) > 1]
    step = max(np.median(usual_steps or [0]), np.ptp(times) / most_times)
    _, scan_of = np.unique(np.round((times - times[0]) / step), return_inverse=True)
    scans = np.bincount(scan_of, times) / np.bincount(scan_of)
    gathered = {}
    for slot, channel in channels.items():
        is_read = np.isfinite(channel.values)
        scan, values = scan_of[times.searchsorted(channel.times[is_read])], channel.values[is_read]
        counts = np.bincount(scan, minlength=len(scans))
        means = np.bincount(scan, values, len(scans)) / np.where(counts, counts, np.nan)
        if slot.key in held:
            means[scan] = values  # the last one holds
        whole.ledger.add(Fate.USED, channel.label.name, int(len(values) - np.count_nonzero(counts)))
        gathered[slot] = replace(channel, times=scans, values=means, rows=None)
    farthest = abs(times - scans[scan_of]).max()
    whole.notes.append(
        f"{whole.source}: the channels have {len(times):,} different times, too many to keep. So readings were moved "
        f"by up to {farthest:.3g} s to {len(scans):,} common times, and averaged where they met"
    )
    return gathered


def _table(channels: dict[Slot, Channel], whole: Export) -> Measurements:
    """The record of channels in increasing time, at all their times."""
    distinct = _distinct(channels.values())
    time = np.unique(np.concatenate(distinct))
    sensors = len(whole.places["depth"])
    check_size(len(time), sensors, whole.source)
    widths = dict.fromkeys(QUANTITIES, sensors)
    widths |= {slot.key: len(whole.series_angles.get(slot.key, [0])) for slot in channels if slot.is_series}
    values = {key: np.full((len(time), width), np.nan) for key, width in widths.items()}
    labels: dict[str, list[Label | None]] = {key: [None] * width for key, width in widths.items()}
    has_rows = whole.is_by_row and all(channel.rows is not None for channel in channels.values())
    rows = np.zeros((len(time), sensors), np.int32) if has_rows else None
    indices = {id(each): slice(None) if len(each) == len(time) else time.searchsorted(each) for each in distinct}
    for slot, channel in channels.items():
        cells = indices[id(channel.times)], slot.number
        values[slot.key][cells] = channel.values
        labels[slot.key][slot.number] = channel.label
        if rows is not None and channel.rows is not None and not slot.is_series:
            rows[cells] = channel.rows
    return Measurements(
        source=whole.source,
        time=time,
        **whole.places,
        temperature=values.pop("temperature"),
        flux=values.pop("flux"),
        series={key: each if key in whole.series_angles else each[:, 0] for key, each in values.items()},
        labels={key: each for key, each in labels.items() if any(each)},
        rows=rows,
        celsius=whole.celsius,
        notes=whole.notes,
        series_angles=whole.series_angles,
        absent=whole.absent,
        calendar=whole.calendar,
        about=whole.about,
        ledger=whole.ledger,
    )
