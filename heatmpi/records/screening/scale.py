"""Whether the temperatures in a case are in degrees Celsius or in kelvin."""

import numpy as np

from ...arrays import Array
from ...case.conditions import quantity_of
from ...case.schema import Case
from ...case.units import COLDEST_KELVIN, KELVIN
from ..measurements import Measurements, first_readings
from ..roles import prescribed, serving
from .stated import stated_values

OFFSET = 5
"""The kelvin by which a thermometer's own error may take it beyond the temperatures that drive the body."""
FAR_BETTER = 0.1
"""A temperature scale is clearly right if it misses the readings by at most this share of the other scale's miss."""


def initial_temperature(data: Measurements, case: Case, warnings: list[str]) -> float:
    """``body.initial_temperature`` on the scale of the readings."""
    given = case.body.initial_temperature
    return given - KELVIN if data.celsius and _is_kelvin(data, case, warnings) else given


def _is_kelvin(data: Measurements, case: Case, warnings: list[str]) -> bool:
    if case.body.temperature_scale != "auto":
        return case.body.temperature_scale == "kelvin"
    if case.conditions.start != "uniform":
        return _suits_kelvin(data, case, warnings)
    in_body = ~prescribed(data, case, "temperature")
    if case.conditions.wall.temperature is not None:
        in_body |= serving(data, case, "temperature")
    temperature = data.temperature[:, in_body]
    if not np.isfinite(temperature).any():
        return _suits_kelvin(data, case, warnings)
    start = np.median(temperature[first_readings(temperature)])
    given = case.body.initial_temperature
    return bool(abs(start - given + KELVIN) < abs(start - given))


def _suits_kelvin(data: Measurements, case: Case, warnings: list[str]) -> bool:
    """Whether the case suits kelvin, given that only a flux takes a body beyond the temperatures that drive it."""
    initial = case.body.initial_temperature
    samples = list(stated_values(case, "temperature", data.time[0], data.time[-1]).values())
    if case.conditions.start == "uniform":
        samples.append(np.array([initial]))
    if not samples:  # then the scale changes nothing
        return initial > COLDEST_KELVIN
    stated = np.concatenate(samples)
    coldest = min(stated.min(), initial) if initial else stated.min()  # 0 is the default, and so says nothing
    if coldest <= 0:
        return False
    as_celsius = _miss(data, case, stated)
    as_kelvin = _miss(data, case, stated - KELVIN)
    celsius_suits = as_celsius <= max(OFFSET, FAR_BETTER * as_kelvin)
    kelvin_suits = as_kelvin <= max(OFFSET, FAR_BETTER * as_celsius)
    if celsius_suits != kelvin_suits:
        return kelvin_suits
    medians = _medians(np.column_stack([data.temperature, *_series(data, "temperature")]))
    typical = np.median(medians) if len(medians) else np.nan
    if coldest <= COLDEST_KELVIN or abs(stated - KELVIN - typical).min() <= FAR_BETTER * abs(stated - typical).min():
        return bool(coldest > COLDEST_KELVIN)
    warnings.append(
        f"the case's temperatures were taken as {'kelvin' if data.was_kelvin else 'degrees Celsius'}, like the file's, "
        "though the readings would suit either; body.temperature_scale settles that"
    )
    return data.was_kelvin


def _miss(data: Measurements, case: Case, stated: Array) -> float:
    """How far the thermometers typically read beyond what drives the body, given the stated degrees Celsius."""
    recorded = [data.temperature[:, serving(data, case, "temperature")], *_series(data, "temperature")]
    drivers = np.concatenate([stated, *(values.ravel() for values in recorded)])
    inner = _medians(data.temperature[:, ~serving(data, case, "temperature")])
    heats, cools = _flux_directions(data, case)
    too_hot = 0.0 if heats else (inner - np.nanmax(drivers)).max(initial=0)
    too_cold = 0.0 if cools else (np.nanmin(drivers) - inner).max(initial=0)
    return float(max(too_hot, too_cold))


def _flux_directions(data: Measurements, case: Case) -> tuple[bool, bool]:
    """Whether a flux in the conditions heats the body anywhere, and whether one cools it."""
    inward = 1 if case.data.flux_direction == "in" else -1
    recorded = np.column_stack([data.flux[:, serving(data, case, "flux")], *_series(data, "flux")])
    means = np.nansum(recorded, 0) * inward
    fluxes = np.concatenate([means, *stated_values(case, "flux", data.time[0], data.time[-1]).values()])
    return bool((fluxes > 0).any()), bool((fluxes < 0).any())


def _series(data: Measurements, quantity: str) -> list[Array]:
    return [values for entry, values in data.series.items() if quantity_of(entry) == quantity]


def _medians(values: Array) -> Array:
    """The median of each column that has readings."""
    return np.array([np.nanmedian(column) for column in values.T if np.isfinite(column).any()])
