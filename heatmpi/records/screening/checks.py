"""The usual mistakes in a record, caught before anything is computed."""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...case.conditions import quantity_of
from ...case.schema import Case
from ...errors import InputError
from ...physics.scaling import ScaledCase
from ...shapes.grids import angles_of, spread_evenly
from ..clocks.window import cut
from ..ledger import CAUSES, Fate, Ledger, channels
from ..measurements import QUANTITIES, Measurements
from ..record import Record
from ..roles import check_depths, check_enough, has_recorded_conditions, serving
from .codes import sound_channels
from .dead import leave_out_dead
from .heating import check_heating, without_zero_flux
from .scale import initial_temperature
from .start import with_uniform_start

STRAY_GAP = 0.6
FEWEST_STEPS = 10
"""A step longer than `STRAY_GAP` of the record is a mistake, if there are more than `FEWEST_STEPS` steps."""
PROBES = 720
"""The number of directions sampled, which finds the widest gap between sensors to within a few degrees."""
WIDE_GAP = 2.5
GAP_LIMITS = (25, 75)
"""A gap is wide at `WIDE_GAP` times that of evenly spread sensors. The threshold stays within `GAP_LIMITS` degrees."""
SPHERE_GAP = 150
"""No point of a sphere is farther than this many degrees, over sqrt(n), from the nearest of n evenly spread sensors."""


def screen(given: Measurements, case: Case) -> Record:
    """Leave out error codes, dead channels and spikes, with a warning, and refuse a record that cannot be inverted.

    The checks follow the case's conditions. ``given`` is not changed.
    """
    read = cut(given, case.data)
    ledger = copy.deepcopy(read.ledger)
    data, its_channels = sound_channels(read, case, ledger)
    losses = ledger.warnings()
    counts = {key: np.isfinite(data.values(key)).sum(0) for key in (*QUANTITIES, *data.series)}
    dead = leave_out_dead(data, its_channels, case, ledger)
    del its_channels  # their traces are as large as the record
    try:
        record = _screened(data, case, data.notes + _empty_columns(read) + dead)
    except InputError as error:
        if not (dead + losses) or not any(_has_lost_most(data, key, ledger, counts[key].sum()) for key in counts):
            raise
        raise InputError(f"{error}. Most readings were lost before: {'. '.join(dead + losses)}") from None
    _settle(ledger, counts, record)
    return replace(record, warnings=record.warnings + losses, ledger=ledger, as_read=given.arrays())


def _has_lost_most(data: Measurements, key: str, ledger: Ledger, before_dead: int) -> bool:
    """Whether the readings that are left of a quantity or a series are fewer than those that were warned of."""
    names = {label.name for label in data.labels.get(key, []) if label} or {key}
    lost = sum(count for name in names for fate, count in ledger.of(name).items() if fate in CAUSES)
    left = np.isfinite(data.values(key)).sum()
    return bool(lost + before_dead - left > left)


def _settle(ledger: Ledger, counts: dict[str, Array], record: Record) -> None:
    """Enter in the ledger, as used or as faulty, the readings that were no error codes: ``counts`` by sensor."""
    for key, values in record.readings().items():
        for sensor, (screened, used) in enumerate(zip(counts[key], np.isfinite(values).sum(0), strict=True)):
            name = record.source.label(key, sensor).name
            ledger.add(Fate.USED, name, used)
            ledger.add(Fate.FAULTY, name, screened - used)


def _screened(data: Measurements, case: Case, warnings: list[str]) -> Record:
    check_depths(data)
    check_enough(data, case)
    _check_times(data)
    uncut = _sound_uncut(data, case)
    shows_start = data if uncut is None or has_recorded_conditions(case) else uncut
    initial = initial_temperature(shows_start, case, warnings)
    record = replace(_in_model_terms(data, case, initial), warnings=warnings)
    check_heating(record, case, initial)
    record = without_zero_flux(record, case)
    record.warnings.extend(_unseen_walls(record, case))
    if case.conditions.start != "uniform":
        return record
    earlier = None if uncut is None else _in_model_terms(uncut, case, initial)
    return with_uniform_start(record, earlier, case, initial)


def _in_model_terms(data: Measurements, case: Case, initial: float) -> Record:
    """The record in the model's terms: temperatures as a rise, flux into the body, and the first time as the origin."""
    inward = 1 if case.data.flux_direction == "in" else -1
    series = {
        entry: values - initial if quantity_of(entry) == "temperature" else values * inward
        for entry, values in data.series.items()
    }
    return Record(
        source=data,
        rise=data.temperature - initial,
        flux=data.flux * inward,
        series=series,
        origin=float(data.time[0]),
        warnings=[],
        serving={quantity: serving(data, case, quantity) for quantity in QUANTITIES},
        temperature_unit=None if not data.celsius else "degC" if initial == case.body.initial_temperature else "K",
    )


def _sound_uncut(data: Measurements, case: Case) -> Measurements | None:
    """The record with the rows before ``data.start``, if they can tell of the start. Faults are dropped unreported."""
    uncut = data.uncut
    if uncut is None or case.conditions.start != "uniform":
        return None
    gap = _stray_gap(uncut.time)
    if gap is not None and uncut.time[gap] < 0:
        uncut = uncut.part(slice(gap + 1, None))
    ledger = Ledger()
    sound, its_channels = sound_channels(uncut, case, ledger)
    leave_out_dead(sound, its_channels, case, ledger)
    return sound


def _empty_columns(data: Measurements) -> list[str]:
    """The warning for columns of a table that have nothing but empty cells."""
    empty = []
    for quantity in QUANTITIES:
        is_expected = quantity == "temperature" or (data.depth == 0).any()
        labels = [label for label in data.labels.get(quantity, []) if label and is_expected]
        is_one_variable = data.rows is None and len(set(labels)) == 1
        has_any = np.isfinite(data.values(quantity)).any(0)
        read = {data.label(quantity, sensor) for sensor in np.flatnonzero(has_any).tolist()}
        unread = [] if is_one_variable else [label.name for label in dict.fromkeys(labels) if label not in read]
        empty += [name for name in unread if not CAUSES.keys() & data.ledger.of(name)]
    if not empty:
        return []
    return [f"{data.source}, {channels(empty)} {'is' if len(empty) == 1 else 'are'} empty, and so not used"]


def _stray_gap(time: Array) -> int | None:
    """The row before a step that is longer than all the rest of the record, if there is one."""
    steps = np.diff(time)
    if len(steps) <= FEWEST_STEPS or steps.max() <= STRAY_GAP * steps.sum():
        return None
    return int(steps.argmax())


def _check_times(data: Measurements) -> None:
    """A mistyped time would leave the record as a short burst in a long silence."""
    row = _stray_gap(data.time)
    if row is None:
        return
    gap = data.time[row + 1] - data.time[row]
    if row > (len(data.time) - 1) / 2:  # the stray time lies on the side of the gap that has fewer rows
        row += 1
    quantity = "temperature" if np.isfinite(data.temperature).any() else "flux"
    sensor = int(np.isfinite(getattr(data, quantity)[row]).argmax())
    raise InputError(
        f"{data.place(quantity, row, sensor)}: the time {data.time[row]:.12g} s lies {gap:g} s from the next "
        "reading, farther than all the rest of the record lasts. Correct it, or remove it"
    )


def _unseen_walls(record: Record, case: Case) -> list[str]:
    """Warnings of parts of the wall that are far from every sensor of a measured condition. A slab has none."""
    data = record.source
    warnings = []
    for quantity, values in (("temperature", record.rise), ("flux", record.flux)):
        sensors = serving(data, case, quantity) & np.isfinite(values).any(0)
        if case.body.dimension > 1 and sensors.any():
            warnings.append(_unseen_wall(data.directions[sensors], _towards_the_wall(case), quantity))
    return [warning for warning in warnings if warning]


def covers_the_wall(case: Case) -> Callable[[Array], bool]:
    """The test whether sensors in some directions (count, d) measure a condition with no warning of a gap."""
    probes = _towards_the_wall(case)
    return lambda directions: len(directions) > 0 and _unseen_wall(directions, probes, "") is None


def _towards_the_wall(case: Case) -> Array:
    """Directions in which all of the boundary lies that has the wall's condition."""
    outline = ScaledCase(case).outline if case.body.outline else None
    if outline is None:
        return spread_evenly(case.body.dimension, PROBES)
    edges = outline.edges[~outline.on_axis & ~np.isin(outline.names, list(case.conditions.sides))]
    points, _ = edges.along((np.arange(PROBES) + 0.5) / PROBES)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def _unseen_wall(directions: Array, probes: Array, quantity: str) -> str | None:
    """A warning if part of the wall is far from every sensor."""
    count, dimension = directions.shape
    closeness = (probes @ directions.T).max(1)
    distance = np.degrees(np.arccos(closeness.clip(-1, 1)))
    even = 180 / count if dimension == 2 else SPHERE_GAP / np.sqrt(count)
    if distance.max() <= np.clip(WIDE_GAP * even, *GAP_LIMITS):
        return None
    centre = angles_of(probes[distance.argmax()])
    where = ", ".join(f"{name} = {np.degrees(angle):.0f} deg" for name, angle in centre.items())
    return (
        f"no {quantity} sensor lies within {distance.max():.0f} deg of {where}: the wall {quantity} there "
        "was extrapolated, and the error band does not cover a mistake in it"
    )
