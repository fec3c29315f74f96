"""What an inversion estimates beside the shape: as unknowns, as variables of its result, and as warnings."""

import numpy as np

from ..arrays import Array
from ..bundle import Bundle
from ..physics.conditions import Exchange
from ..physics.unknowns import Unknowns, unknown_start
from ..results.intervals import CredibleIntervals
from ..shapes.basis import ShapeBasis
from .constants import material_keys, uncertain_constants
from .hyperparameters import given_logarithms
from .observation import Observation
from .sensor_errors import TYPICAL, condition_errors, fitted_errors, size_of
from .series import switch_timing
from .uncertainty import UNSEEN
from .watching.surveys import Surveyed

FAR = 3
"""The number of standard deviations beyond which an estimate contradicts what the case states."""
LEAST_RESOLVED = 0.25
"""A constant counts as resolved to this share at least. The estimate of a looser one is no better than its model."""
IMPLAUSIBLE = {"gain": 0.1, "offset": 0.1, "response_time": 0.1, "depth": 0.25}
"""The largest plausible RMS of the sensors' learnt errors, as shares like those of `TYPICAL`."""
DIAGNOSE = "`heatmpi diagnose` on this result tries other settings"
LONG_NAMES = {
    "gain": "flux read over true flux",
    "offset": "temperature read less true temperature",
    "response_time": "sensor's response time",
    "depth": "sensor's true depth",
}


class Estimates:
    """The unknowns beside the shape. Unless ``uncertain``, which needs a prior, only an unknown start is estimated."""

    def __init__(self, observation: Observation, basis: ShapeBasis, uncertain: bool) -> None:
        self._observation = observation
        self._constants = uncertain_constants(observation) if uncertain else []
        constants = tuple(each.constant for each in self._constants)
        perturbations = condition_errors(observation) if uncertain else ()
        exact_conductivity = not any(each.key.endswith(".conductivity") for each in self._constants)
        common, errors = fitted_errors(observation, exact_conductivity) if uncertain else ((), ())

        experiment, readings = observation.experiment, observation.readings
        if uncertain and isinstance(experiment.on_wall, Exchange):
            perturbations += switch_timing(observation.scaled, observation.record, experiment.on_wall.flux)
        if experiment.start == "unknown":
            swing = float(np.nanmax(readings.values) - np.nanmin(readings.values))
            level, past = unknown_start(experiment, float(np.median(np.diff(readings.times))), swing)
            constants, perturbations = (*constants, level), (past, *perturbations)
        self.surveyed = Surveyed(observation)
        fixed, surveys = given_logarithms(observation), self.surveyed.surveys
        self.unknowns = Unknowns(basis, constants, perturbations, common, errors, fixed, surveys)

    def _unit(self, kind: str) -> tuple[float, str]:
        scaled = self._observation.scaled
        units = {"offset": (self._observation.scales.kelvin, "K"), "response_time": (scaled.time, "s")}
        size, name = (units | {"depth": (scaled.length, "m"), "gain": (1.0, "1")})[kind]
        return size, scaled.units(name)

    def constants(self, parameters: Array) -> dict[str, float]:
        """The uncertain constants' values by case key, in the case's units."""
        changes = parameters[self.unknowns.of_constants]
        return {each.key: each.value(change) for each, change in zip(self._constants, changes, strict=False)}

    def add_to(self, result: Bundle, parameters: Array, intervals: CredibleIntervals) -> None:
        if self._constants:
            self._add_constants(result, parameters[self.unknowns.of_constants], intervals.constants_std)
        self._add_sensors(result, parameters, intervals)
        self.surveyed.add_to(result)
        result.add("source", "source", list(intervals.shares), "source of uncertainty")
        result.add("band_share", "source", list(intervals.shares.values()), "its share of the variance of the void")
        measurable = {source: share for source, share in intervals.shares.items() if source != UNSEEN}
        result.attrs["limiting_uncertainty"] = max(measurable, key=lambda source: measurable[source], default="")

    def _add_constants(self, result: Bundle, changes: Array, stds: Array) -> None:
        constants = self._constants
        result.add("parameter", "parameter", [each.key for each in constants], "uncertain constant, by its case key")
        result.add("parameter_units", "parameter", [each.units for each in constants], "units of its values")
        described = {
            "estimate": ("estimated value", [each.value(x) for each, x in zip(constants, changes, strict=False)]),
            "estimate_std": (
                "standard deviation of the estimate",
                [each.std(x, std) for each, x, std in zip(constants, changes, stds, strict=False)],
            ),
            "stated": ("value in the case", [each.stated for each in constants]),
            "stated_std": ("standard deviation in the case", [each.stated_std for each in constants]),
        }
        for name, (long_name, values) in described.items():
            result.add(name, "parameter", values, f"{long_name}, in parameter_units", units="")

    def _add_sensors(self, result: Bundle, parameters: Array, intervals: CredibleIntervals) -> None:
        observation, unknowns = self._observation, self.unknowns
        record = observation.record
        channels = len(observation.sensor)
        errors = unknowns.calibration(parameters, channels)
        stated = {"gain": 1.0, "offset": record.offsets, "depth": record.source.depth}
        for group in unknowns.errors:
            unit, units = self._unit(group.kind)
            has = np.flatnonzero(group.std)[::-1]
            # Where a sensor reads both quantities, the flux's response time is written last, and stays.
            values, std = np.full((2, len(record.source.depth)), np.nan)
            values[observation.sensor[has]] = unit * getattr(errors, group.kind)[has]
            std[observation.sensor[has]] = unit * getattr(intervals.sensors_std, group.kind)[has]
            name = f"sensor_{group.kind}"
            result.add(name, "sensor", stated.get(group.kind, 0.0) + values, LONG_NAMES[group.kind], units)
            result.add(f"{name}_std", "sensor", std, f"standard deviation of {name}", units)

    def warnings(self, parameters: Array, std: Array) -> list[str]:
        """Warnings of estimates that the stated uncertainties do not allow for. ``std`` is the posterior's."""
        constants = self.unknowns.of_constants
        found = self._of_constants(parameters[constants], std[constants])
        errors = self.unknowns.calibration(parameters, len(self._observation.sensor))
        for group in self.unknowns.errors:
            has = np.flatnonzero(group.std)
            found += self._of_sensors(group.kind, has, getattr(errors, group.kind)[has], bool(group.learnt))
        return found

    def _of_constants(self, changes: Array, stds: Array) -> list[str]:
        """Warnings of a conflict between the data and the stated constants, one by one or else together (Box, 1980).

        If the case is right, an estimate scatters about the stated value with the prior's variance less the
        posterior's. So one that the data fix only loosely conflicts long before it is three stated deviations off.
        """
        found, named, squares, resolved = [], [], 0.0, 0.0
        for each, change, std in zip(self._constants, changes, stds, strict=False):
            value, share = each.value(change), max(1 - (std / each.constant.std) ** 2, LEAST_RESOLVED)
            squares, resolved = squares + (change / each.constant.std) ** 2, resolved + share
            if abs(change) > each.constant.std:
                named.append(f"{each.key} is estimated at {value:.4g}")
            if (deviations := each.deviations(change)) > FAR * np.sqrt(share):
                found.append(
                    f"{each.key} is estimated at {value:.4g}, and the data put it {deviations / share:.1f} "
                    f"stated deviations from the stated {each.stated:.4g}. Check it and its units, or widen "
                    f"{each.constant.key}: if it is that far off, the band is too narrow"
                )
            elif each.key.endswith(".emissivity") and value > 1:
                found.append(f"{each.key} is estimated at {value:.3g}, above 1; check the transfer there")
        if found or not named or np.sqrt(squares) < FAR + np.sqrt(max(resolved, 1)) - 1:
            return found
        return [
            f"{' and '.join(named)}: together {np.sqrt(squares):.1f} stated deviations from the stated values. "
            "Check them and their units: if one is that far off, the band is too narrow"
        ]

    def _of_sensors(self, kind: str, channels: Array, errors: Array, is_learnt: bool) -> list[str]:
        observation = self._observation
        unit, units = self._unit(kind)
        key = f"uncertainty.sensors.{kind}"
        name = kind.replace("_", " ")
        scaled = errors / size_of(observation, kind)[0][channels]
        worst = int(abs(scaled).argmax())
        amount = (
            f"{errors[worst]:+.1%}" if kind == "gain" else f"{errors[worst] * unit:+.3g} {units}".removesuffix(" 1")
        )
        example = f"the {name} of {observation.name(int(channels[worst]))} is estimated to be off by {amount}"
        if is_learnt:
            if TYPICAL[kind] * np.sqrt(np.mean(scaled**2)) <= IMPLAUSIBLE[kind]:
                return []
            return [
                f"{example}, and errors of that size are hardly the sensors' own ({key}). "
                f"Check {material_keys(observation.scaled.case)}, conditions and the units. {DIAGNOSE}"
            ]
        # Among many sensors some lie far out by chance, so the limit grows with their number.
        if scaled[worst] ** 2 <= FAR**2 + 2 * np.log(len(errors)):
            return []
        return [f"{example}: {abs(scaled[worst]):.1f} times {key}. Check that sensor, or widen that key"]
