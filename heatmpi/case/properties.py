"""A material's stated properties as functions of temperature, and the uniform material that is most like a body."""

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .formula import Formula
from .materials import Material, Stated, key_of
from .schema import Case

SAMPLES = 33
"""The temperatures at which a property is sampled for its typical value."""
SEARCHED_RISE = 1000.0
"""A property that is positive at no stated temperature is sampled up to so many kelvin above them."""


def values_of(stated: Stated, temperatures: Array) -> Array:
    """One stated property at temperatures on the case's scale. A table keeps its end values beyond its ends.

    A formula may give anything, NaN included.
    """
    if isinstance(stated, dict):
        return np.interp(temperatures, list(stated), list(stated.values()))
    return Formula(stated, ("T",), "").unchecked(T=temperatures) + np.zeros_like(temperatures)


def product_of(material: Material, name: str, temperatures: Array, axis: int = 0) -> Array:
    """The ``conductivity`` or ``heat_capacity`` at these temperatures, and NaN where a factor is not positive."""
    factors = np.array([values_of(stated, temperatures) for stated in material.factors(name, axis).values()])
    with np.errstate(invalid="ignore", over="ignore"):
        product = np.where(factors > 0, factors, np.nan).prod(0)
    return np.where(np.isfinite(product), product, np.nan)


def typical(case: Case, material: Material, name: str, axis: int = 0) -> float:
    """The median of a property over the temperatures that the case states as numbers.

    Results store times in the unit that follows from it, so it must not change from one release to the next.
    """
    stated = case.conditions.temperatures()
    if case.conditions.start == "uniform" or not stated:
        stated.append(case.body.initial_temperature)
    for rise in (0.0, SEARCHED_RISE):
        values = product_of(material, name, np.linspace(min(stated), max(stated) + rise, SAMPLES), axis)
        if np.isfinite(values).any():
            return float(np.nanmedian(values))
    formula = next(key for key, factor in material.factors(name, axis).items() if isinstance(factor, str))
    raise InputError(
        f"{key_of(case.body.materials or [], material, formula)} is not positive at T = {min(stated):g}, "
        "nor at any other temperature that the case states"
    )


def uniform_equivalent(case: Case) -> tuple[float, float]:
    """The conductivity and diffusivity of one material with the body's resistance, and with its time of transit.

    Heat takes the time (sum of thickness / sqrt(diffusivity))^2 to cross the layers.
    In 2-D, the last material stands for all.
    """
    body = case.body
    if body.materials is None:
        return body.conductivity, body.diffusivity
    shares = [(each.thickness or 0.0) / body.depth if body.dimension == 1 else 0.0 for each in body.lining[:-1]]
    shares.append(1 - sum(shares))
    conductivities, capacities = (
        np.array([typical(case, material, name) for material in body.lining])
        for name in ("conductivity", "heat_capacity")
    )
    return float(1 / (shares @ (1 / conductivities))), float((shares @ np.sqrt(capacities / conductivities)) ** -2)
