"""Sensors that have stopped following the temperature or the flux: frozen, detached or floating."""

import numpy as np

from ...arrays import Array
from ...case.schema import Case
from ...linalg.noise_level import runs_of
from ..ledger import CAUSES, Ledger, channels
from ..measurements import QUANTITIES, Measurements
from ..roles import FEWEST_READINGS, serving
from .channels import Channel
from .traces import FEWEST_TO_JUDGE, SMALL, Trace, ranges

FROZEN_SHARE = 0.2
"""Equal readings over this share of a sensor's record are no accident of rounding."""
FROZEN = "constant from here on, so left out as dead"
DETACHED = "cold between hot neighbours, so left out as dead"
FLOATING = "mostly errors, with stray numbers between them, as from a broken wire, so left out as dead"
TOO_FEW = "too few readings to serve as a condition, so left out"


def leave_out_dead(data: Measurements, its_channels: list[Channel], case: Case, ledger: Ledger) -> list[str]:
    """Put NaN in place of dead sensors' readings, and return one warning for each kind of death."""
    sensors = [channel for channel in its_channels if channel.key in QUANTITIES]
    is_serving = {quantity: serving(data, case, quantity) for quantity in QUANTITIES}
    largest = max((sensor.trace.size for sensor in sensors if not sensor.is_flux), default=0.0)
    found: dict[str, list[tuple[Channel, Array]]] = {}
    for sensor in sensors:
        rows = sensor.trace.rows
        if _is_floating(sensor, sensors, ledger):
            found.setdefault(FLOATING, []).append((sensor, rows))
        elif (start := _frozen_from(sensor, sensors)) is not None:
            found.setdefault(FROZEN, []).append((sensor, rows[start:]))
        elif _is_detached(sensor, sensors, largest):
            found.setdefault(DETACHED, []).append((sensor, rows))
        elif is_serving[sensor.key][sensor.sensor] and len(rows) < FEWEST_READINGS:
            found.setdefault(TOO_FEW, []).append((sensor, rows))
    warnings = [_warning(data, cause, losses) for cause, losses in found.items()]
    for sensor, rows in (loss for losses in found.values() for loss in losses):
        is_remnant = is_serving[sensor.key][sensor.sensor] and len(sensor.trace.rows) - len(rows) < FEWEST_READINGS
        sensor.leave_out(sensor.trace.rows if is_remnant else rows)
    return warnings


def _warning(data: Measurements, cause: str, losses: list[tuple[Channel, Array]]) -> str:
    first, rows = losses[0]
    names = channels(list(dict.fromkeys(data.sensor_name(sensor.key, sensor.sensor) for sensor, _ in losses)))
    count = sum(len(rows) for _, rows in losses)
    value = first.label.as_written(first.values[rows[0]])
    return f"{data.place(first.key, rows[0], first.sensor)}: {cause} ({value:.6g}). {count:,} in all, in {names}"


def _is_floating(sensor: Channel, sensors: list[Channel], ledger: Ledger) -> bool:
    """Whether a channel is mostly errors, and its few numbers step about over the range of all its kind."""
    values = sensor.trace.values
    fates = ledger.of(sensor.label.name)
    if 2 * len(values) >= len(sensor.time) or sum(fates[fate] for fate in CAUSES) <= len(values):
        return False
    span = max(np.ptp(other.trace.values) for other in sensors if other.key == sensor.key)
    return len(values) < FEWEST_READINGS or bool(np.median(abs(np.diff(values))) > FROZEN_SHARE * span)


def _frozen_from(sensor: Channel, sensors: list[Channel]) -> int | None:
    """Where a long last run of equal readings starts, if the sensor should have shown noise or change there."""
    trace = sensor.trace
    start = int(runs_of(trace.values)[0][-1])
    if len(trace.values) - start < max(FEWEST_READINGS, FROZEN_SHARE * len(trace.values)):
        return None
    is_zero = trace.values[-1] == 0
    if sensor.is_flux and sensor.is_driver and (is_zero or start < FEWEST_TO_JUDGE):  # off, or a nominal value
        return None
    if start >= FEWEST_TO_JUDGE:
        witnesses = [Trace(trace.times[:start], trace.values[:start])]
    else:
        living = [other for other in sensors if other is not sensor and other.trace.size > 0]
        alike = [other for other in living if (other.key, other.is_driver) == (sensor.key, sensor.is_driver)]
        moving = [other for other in living if other.trace.size > other.trace.scatter]
        witnesses = [other.trace for other in alike or (moving if sensor.is_flux and not is_zero else [])]
    if witnesses and all(other.is_noisy and other.noise > other.resolution for other in witnesses):
        return start
    around = [] if sensor.is_driver else _neighbours(sensor, sensors)
    changes = [ranges(other.values[trace.rows[start] :]) > other.trace.least_leap for other in around]
    return start if changes and all(changes) else None


def _is_detached(sensor: Channel, sensors: list[Channel], largest: float) -> bool:
    """Whether a thermometer hardly changes, though its neighbours on all sides span half the ``largest`` range."""
    trace = sensor.trace
    if sensor.is_flux or trace.size > SMALL * largest or (sensor.is_driver and not trace.is_noisy):
        return False
    sizes = [other.trace.size for other in _neighbours(sensor, sensors)]
    return bool(sizes) and min(sizes) > max(trace.size / SMALL, trace.scatter, largest / 2)


def _neighbours(sensor: Channel, sensors: list[Channel]) -> list[Channel]:
    """The nearest sensors of a sensor's kind and depth on all sides; none if there are too few to surround it."""
    level = [other for other in sensors if abs(other.depth - sensor.depth) <= SMALL * sensor.depth]
    alike = [other for other in level if other.key == sensor.key and other is not sensor]
    alike.sort(key=lambda other: -other.direction @ sensor.direction)
    return alike[: 2 * len(sensor.direction)] if len(alike) > 2 and len(sensor.direction) > 1 else []
