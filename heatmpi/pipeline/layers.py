"""From a case's materials to the layers of an experiment, and what the temperatures in them call for."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Array
from ..case.materials import Material, key_of
from ..case.properties import product_of, typical, values_of
from ..case.schema import Case
from ..case.units import KELVIN
from ..errors import InputError
from ..physics.materials import Form, Layer, Property
from ..physics.scaling import ScaledCase

SAMPLED_RISES = 10 * np.sinh(np.linspace(-10, 10, 20_001))
"""The kelvins from the body's base temperature at which a formula is tabulated.

They lie 0.01 K apart at first, then a thousandth of the rise, up to 1e5 K.
"""
TABULATED_TO = 1e-4
MOST_HALVINGS = 8
"""A stretch of that table is halved, up to so many times, while a straight line misses its middle by that share."""
SPECIFIC_HEATS = (100.0, 5000.0)
"""The range of specific heats, in J/(kg K). Per volume, only a gas has so small a heat capacity."""
BEST_GAS = 0.2
"""No gas conducts better than this, in W/(m K)."""
FLOOR = 1e-3
"""Where a formula is not positive, this share of its typical value stands in, so that a trial can be solved.

No result rests on it, since `check_temperatures` refuses a body that reaches such a temperature.
"""
TABLE_MARGIN = 0.01
"""A table may be passed by this share of the body's range of temperature without a warning."""
CHECKED_TEMPERATURES = 2001
"""The temperatures within each material's range at which its formulas must be positive."""


def form_of(scaled: ScaledCase) -> Form:
    body = scaled.case.body
    if body.form == "flat" or body.radius is None:
        return Form()
    sign = 1 if body.void == "inside" else -1
    return Form(power=1 if body.form == "cylinder" else 2, inverse_radius=sign * scaled.length / body.radius)


def description_warnings(case: Case) -> list[str]:
    """Warnings of keys of the body that are unlikely to mean what they say."""
    found = []
    if case.body.radius and case.body.form == "flat":
        found.append("body.radius has no effect on a flat wall; a curved one needs body.form: cylinder or sphere")
    materials = case.body.materials or []
    for material in materials:
        conductivity, heat_capacity = (typical(case, material, name) for name in ("conductivity", "heat_capacity"))
        if SPECIFIC_HEATS[0] < heat_capacity < SPECIFIC_HEATS[1] and conductivity > BEST_GAS:
            found.append(
                f"{key_of(materials, material, 'heat_capacity')} is {heat_capacity:.4g} J/(m3 K), like that of a gas. "
                "If that figure is per kilogram, give it as specific_heat, with a density"
            )
    return found


def layers_of(scaled: ScaledCase, base: float, kelvin: float) -> tuple[Layer, ...]:
    """The case's materials, for a dimensionless u that stands for the temperature ``base + kelvin * u``."""
    case = scaled.case
    materials = case.body.materials
    if materials is None or case.body.unevenness() is None:
        return (Layer(),)
    units = {"conductivity": scaled.conductivity, "heat_capacity": scaled.conductivity * scaled.time / scaled.length**2}

    def tabulated(material: Material, name: str, axis: int = 0) -> Property:
        tables = [list(stated) for stated in material.factors(name, axis).values() if isinstance(stated, dict)]
        temperatures = np.unique(np.concatenate([base + SAMPLED_RISES, *tables]).round(9))
        floor = FLOOR * typical(case, material, name, axis)
        temperatures, values = _resolved(partial(product_of, material, name, axis=axis), temperatures)
        values = np.nan_to_num(values, nan=floor)
        return Property.through((temperatures - base) / kelvin, values / units[name])

    def layer(material: Material) -> Layer:
        conductivity, heat_capacity = (typical(case, material, name) / unit for name, unit in units.items())
        thickness = None if material is case.body.lining[-1] else material.thickness
        return Layer(
            conductivity=tabulated(material, "conductivity"),
            heat_capacity=tabulated(material, "heat_capacity"),
            thickness=(thickness or np.inf) / scaled.length,
            contact=(material.contact or np.inf) * scaled.length / scaled.conductivity,
            diffusivity=conductivity / heat_capacity,
            typical_conductivity=conductivity,
            second_conductivity=tabulated(material, "conductivity", axis=1) if material.is_anisotropic else None,
        )

    return tuple(map(layer, materials))


def _resolved(function: Callable[[Array], Array], knots: Array) -> tuple[Array, Array]:
    """Knots and values between which a function is straight. A narrow peak, such as a latent heat, gets more knots."""
    values = function(knots)
    for _ in range(MOST_HALVINGS):
        middles = (knots[1:] + knots[:-1]) / 2
        at_middles = function(middles)
        bent = np.flatnonzero(abs((values[1:] + values[:-1]) / 2 - at_middles) > TABULATED_TO * at_middles)
        if not 0 < len(bent) < len(SAMPLED_RISES):
            break
        knots, values = np.insert(knots, bent + 1, middles[bent]), np.insert(values, bent + 1, at_middles[bent])
    return knots, values


def check_temperatures(case: Case, ranges: Array, unit: str) -> list[str]:
    """Refuse a property that is not positive where it was used, and warn of each table used beyond its ends.

    ``ranges`` (layers, 2) are each layer's lowest and highest temperature in the ``unit``, or NaN if it is gone.
    """
    coldest = np.nanmin([*ranges[:, 0], *case.conditions.temperatures()])
    if case.conditions.radiating() and coldest < (0 if unit == "K" else -KELVIN):
        raise InputError(
            f"conditions take a radiating body to {coldest:.4g} {unit}, which is below absolute zero. "
            "Check their signs, and body.temperature_scale"
        )
    materials = case.body.materials or []
    margin = TABLE_MARGIN * (np.nanmax(ranges) - np.nanmin(ranges))
    warnings = []
    for material, (lowest, highest) in zip(materials, ranges, strict=False):
        if np.isnan(lowest):
            continue
        reached = f"the material reaches {lowest:.4g} to {highest:.4g}"
        for name, stated in material.properties().items():
            key = key_of(materials, material, name)
            temperatures = np.linspace(lowest, highest, CHECKED_TEMPERATURES)
            values = values_of(stated, temperatures)
            if (is_bad := ~(np.isfinite(values) & (values > 0))).any():
                raise InputError(f"{key} is not positive at T = {temperatures[is_bad][0]:.4g}, and {reached}")
            if isinstance(stated, dict) and not min(stated) - margin <= lowest <= highest <= max(stated) + margin:
                warnings.append(
                    f"{key} is a table from {min(stated):g} to {max(stated):g}, but {reached}. "
                    "Beyond its ends the table's end values were used; extend it if they do not hold there"
                )
    return warnings
