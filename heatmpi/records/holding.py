"""Series that are logged only when they change."""

from dataclasses import replace

import numpy as np

from ..case.schema import Case
from ..errors import InputError
from .clocks.window import Window
from .ledger import Fate
from .measurements import Measurements

SPARSE = 0.5
LEAP = 0.25
"""A series may be logged on change if it has readings at no more than the share `SPARSE` of the record's times,
and typically moves by more than the share `LEAP` of its range from one to the next."""


def carried_into_window(data: Measurements, held: list[str], window: Window) -> Measurements:
    """The record in which each ``held`` series has a value at the window's first time: the last one before it."""
    first = int(window.holds(data.time).argmax())
    series = dict(data.series)
    for entry in held:
        is_read = np.isfinite(data.values(entry)).sum(1) > 0
        if is_read[first] or not is_read.any():
            continue
        earlier = np.flatnonzero(is_read[:first])
        if len(earlier):
            series[entry] = series[entry].copy()
            series[entry][first] = series[entry][earlier[-1]]
            data.ledger.add(Fate.OUTSIDE_WINDOW, data.label(entry).name, -1)  # it is used after all
        else:
            where = data.place(entry, int(is_read.argmax()))
            data.notes.append(f"{where}: this is the series' first value, so it is taken to hold before then too")
    return replace(data, series=series)


def check_unheld(data: Measurements, case: Case) -> list[str]:
    """Warn of each series that may be logged on change, unless the case says. Refuse one that goes on and off."""
    notes = []
    for entry, series in case.conditions.series().items():
        values = data.values(entry)[:, 0]
        values = values[np.isfinite(values)]
        if series.hold is not None or not 1 < len(values) <= SPARSE * len(data.time):
            continue
        if np.median(abs(np.diff(values))) <= LEAP * np.ptp(values):
            continue
        doubt = (
            f"{data.source}, {data.channel(entry)} has only {len(values):,} values at {len(data.time):,} times, with "
            f"leaps between them. If each lasts until the next, add hold: true to conditions.{entry}; "
            "if the series moves smoothly between them, hold: false"
        )
        if 2 * len(np.unique(values)) <= len(values):
            raise InputError(doubt)
        notes.append(f"{doubt}. It was interpolated")
    return notes
