"""Records in which nothing heats the body, or no heat flows."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...case.conditions import INITIAL, MEASURED, Column, quantity_of
from ...case.schema import Case
from ...errors import InputError
from ...linalg.noise_level import noise_level
from ..measurements import Measurements
from ..record import Record
from ..roles import informative, prescribed, serving
from .traces import NOISE_RANGE, ranges

ROUND_OFF = 1e-9
"""Changes below this share of the initial temperature come from converting units."""


def check_heating(record: Record, case: Case, initial: float) -> None:
    """Refuse a uniform start if the conditions in the file are at rest, and no other one can move the body."""
    if case.conditions.start != "uniform":
        return
    data = record.source
    causes = []
    for entry, value in case.conditions.entries().items():
        quantity = quantity_of(entry)
        least = ROUND_OFF * abs(initial) if quantity == "temperature" else 0.0
        if isinstance(value, Column):
            readings = record.readings()[entry]
            at_rest = np.nanmax(abs(readings)) <= least if value.hold else _is_zero(data.time, readings, least)
            causes.append(f"{data.channel(entry)} of conditions.{entry}")
        elif value == MEASURED:
            readings = record.rise if quantity == "temperature" else record.flux
            readings = readings[:, serving(data, case, quantity)]
            # A wall that is constant but not at the initial temperature is no heating either: it has no start.
            test = _is_constant if entry == "wall.temperature" else _is_zero
            at_rest = test(data.time, readings, least)
            causes.append(_column(data, quantity))
        else:
            rest = case.body.initial_temperature if quantity == "temperature" else 0.0
            at_rest = value in (INITIAL, rest)
        if not at_rest:
            return
    if causes:
        raise InputError(f"{data.source} shows no heating: {causes[0]} never changes by more than its noise")


def without_zero_flux(record: Record, case: Case) -> Record:
    """The record without a fitted flux that is zero throughout, as from dead sensors. Thermometers must remain."""
    data = record.source
    fitted = record.flux[:, ~prescribed(data, case, "flux")]
    if not np.isfinite(fitted).any() or np.nanmax(abs(fitted)) > 0:
        return record
    cause = f"{data.source}: {_column(data, 'flux')} is zero throughout"
    if not informative(replace(data, temperature=record.rise), case, "temperature").any():
        raise InputError(f"{cause}, though the wall is heated")
    return replace(
        record, flux=np.full_like(record.flux, np.nan), warnings=[*record.warnings, f"{cause}, so left out as dead"]
    )


def _noise(time: Array, values: Array) -> float:
    """The noise, with a switch's steps left aside: it is under twice the scatter in either half of the range."""
    readings = values[np.isfinite(values)]
    is_high = readings > (readings.min() + readings.max()) / 2
    scatter = max(half.std() for half in (readings[is_high], readings[~is_high]) if len(half))
    return min(noise_level(time, values), 2 * float(scatter))


def _is_constant(time: Array, values: Array, least: float) -> bool:
    return bool(np.nanmax(ranges(values)) <= max(NOISE_RANGE * _noise(time, values), least))


def _is_zero(time: Array, values: Array, least: float) -> bool:
    """Whether neither a single reading nor their mean stands out from the noise."""
    reach = NOISE_RANGE / 2 * _noise(time, values)
    readings = values[np.isfinite(values)]
    mean_reach = reach / np.sqrt(len(readings))
    each_is_zero = abs(readings).max() <= max(reach, least)
    return bool(each_is_zero and abs(readings.mean()) <= max(mean_reach, least))


def _column(data: Measurements, quantity: str) -> str:
    names = {label.name for label in data.labels.get(quantity, []) if label}
    return names.pop() if len(names) == 1 else f"the {quantity}"
