"""The section ``uncertainty``: how well the constants and the sensors are known, as one standard deviation."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, WrapValidator

from ..errors import hint
from .conditions import INITIAL, Conditions
from .documents import Section
from .fields import Text, as_word
from .materials import Material, key_of
from .mistakes import shown

LARGEST = 1e30
Deviation = float | str
"""A number in the quantity's unit, or a share such as ``5%``."""


def _deviation(given: Any) -> Deviation:
    text = as_word(given) if isinstance(given, str) else str(given)
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not abs(number) < LARGEST:
        raise ValueError(f"should be a number, or a share such as 5%, but is {shown(given)}")
    if number < 0:
        raise ValueError(f"cannot be negative, but is {shown(given)}")
    return f"{number:.12g}%" if text.endswith("%") and number else number


def is_share(deviation: Deviation) -> bool:
    return isinstance(deviation, str)


def absolute(deviation: Deviation, whole: Any = 1.0) -> Any:
    """A standard deviation as a number, in the unit of the ``whole`` of which it may be a share."""
    return float(deviation.removesuffix("%")) / 100 * abs(whole) if isinstance(deviation, str) else deviation


def _in_a_unit(deviation: Deviation) -> Deviation:
    if is_share(deviation):
        raise ValueError(f"should be a number in its unit: there is nothing for {deviation} to be a share of")
    return deviation


def _below_one(deviation: Deviation) -> Deviation:
    if absolute(deviation) >= 1:
        raise ValueError(f"should be a share below 100%, such as 3% or 0.03, but is {deviation}")
    return deviation


Given = Annotated[Deviation, BeforeValidator(_deviation)]
InUnit = Annotated[Given, AfterValidator(_in_a_unit)]
Share = Annotated[Given, AfterValidator(_below_one)]


def _auto_or(given: Any, validate: Any) -> Any:
    if as_word(given) in ("auto", None):
        return None
    if isinstance(given, str) and given.strip()[:1].isalpha():
        raise ValueError(f"should be auto, a number, or a share such as 5%, but is {shown(given)}")
    return validate(given)


OrAuto = WrapValidator(_auto_or)
OrLeftOut = WrapValidator(lambda value, validate: None if value is None else validate(value))


class OfCondition(Section):
    """The standard deviations of one condition's entries. One that was left out is None, and its entry is exact."""

    temperature: Annotated[Given | None, OrLeftOut] = None
    flux: Annotated[Given | None, OrLeftOut] = None
    transfer: Annotated[Given | None, OrLeftOut] = None
    ambient: Annotated[Given | None, OrLeftOut] = None
    emissivity: Annotated[Given | None, OrLeftOut] = None


class OfMaterial(Section):
    """The standard deviations of one material's constants. One that was left out is None, and has its default."""

    conductivity: Annotated[Given | None, OrAuto] = None
    heat_capacity: Annotated[Given | None, OrAuto] = None
    contact: Annotated[Given | None, OrAuto] = None
    thickness: Annotated[Given | None, OrAuto] = None


class OfSensors(Section):
    gain: Annotated[Share | None, OrAuto] = None
    """The flux sensors' gain error, always as a share."""
    offset: Annotated[Given | None, OrAuto] = None
    """The thermometers' offset, in K."""
    response_time: Annotated[InUnit | None, OrAuto] = None
    """A first-order lag, in s."""
    depth: Annotated[Given | None, OrAuto] = 0.0
    """The embedded sensors' error in depth."""


class Uncertainty(Section):
    conductivity: Annotated[Given | None, OrAuto] = None
    """`auto` is 5%, or exact if conductivity and diffusivity are both 1."""
    diffusivity: Annotated[Given | None, OrAuto] = None
    """The diffusivity's uncertainty; `auto` as for conductivity."""
    wall: OfCondition = OfCondition.model_construct()
    """For that condition's entries, as in `{flux: 20%}`. They are exact by default."""
    void: OfCondition = OfCondition.model_construct()
    """The uncertainties of the void's condition."""
    sides: Annotated[dict[Text, OfCondition], BeforeValidator(lambda given: given or {})] = Field(default={})
    """The uncertainties of named sides' conditions."""
    sensors: OfSensors = OfSensors.model_construct()
    """Each sensor's own errors. `auto` learns their size."""
    materials: Annotated[dict[Text, OfMaterial], BeforeValidator(lambda given: given or {})] = Field(default={})
    """By name, with the defaults `{conductivity: 5%, heat_capacity: 5%, contact: 0, thickness: 0}`."""

    def entries(self) -> dict[str, Deviation]:
        """The standard deviations given for the conditions' entries, by keys such as ``wall.flux``."""
        sides = {"wall": self.wall, "void": self.void} | {f"sides.{name}": each for name, each in self.sides.items()}
        return {f"{side}.{name}": value for side, each in sides.items() for name, value in each if value is not None}


class SensorErrors(Section):
    """The errors that `simulate` gives its sensors."""

    gain: Share = 0.0
    """The standard deviation of each flux sensor's gain."""
    offset: InUnit = 0.0
    """The standard deviation of each thermometer's offset."""
    response_time: InUnit = 0.0
    """The lag of all fitted sensors."""
    correlation_time: InUnit = 0.0
    """The correlation time of the sensors' noise."""


def check_entries(uncertainty: Uncertainty, conditions: Conditions, initial_temperature: float) -> None:
    """Refuse the uncertainty of an entry that its condition lacks, and a share of nothing."""
    for key, deviation in uncertainty.entries().items():
        side, name = key.rsplit(".", 1)
        if side not in conditions.boundaries():
            raise ValueError(f"uncertainty.{key} is for conditions.{side}, which is not given")
        entries = conditions.boundaries()[side].entries()
        if "transfer" in entries or "emissivity" in entries:
            entries.setdefault("ambient", INITIAL)
        if name not in entries:
            has = f"has only {', '.join(entries)}" if entries else "is insulated"
            raise ValueError(f"uncertainty.{key} is for an entry that conditions.{side} lacks: that {has}")
        if name in ("transfer", "emissivity") and deviation and not entries[name]:
            raise ValueError(f"uncertainty.{key} needs a likely value in conditions.{key}, not 0")
        nothing = (0.0,) if name in ("flux", "transfer", "emissivity") else (INITIAL, initial_temperature)
        if is_share(deviation) and entries[name] in nothing:
            whole = "" if name == "flux" else "the rise of "
            raise ValueError(f"uncertainty.{key} is {deviation} of {whole}conditions.{key}, which is 0; give a number")


def check_of_materials(uncertainty: Uncertainty, materials: list[Material], dimension: int) -> None:
    """Refuse the uncertainty of what no material has, and a number where only a share has a meaning."""
    by_name = {material.name: material for material in materials}
    for name, deviations in uncertainty.materials.items():
        if name not in by_name:
            choices = hint(name, by_name) if by_name else ", since the case has none"
            raise ValueError(f"uncertainty.materials.{name} names none of body.materials{choices}")
        if deviations.thickness and dimension > 1:
            raise ValueError(
                f"uncertainty.materials.{name}.thickness needs body.dimension: 1, where the mesh can follow it. "
                "For a thin layer, an uncertain conductivity has the same effect"
            )
        for entry, deviation in deviations:
            if deviation:
                _check_of_material(f"uncertainty.materials.{name}.{entry}", deviation, materials, by_name[name], entry)
    for entry in ("conductivity", "diffusivity") if materials else ():
        deviation = getattr(uncertainty, entry)
        if deviation and not (is_share(deviation) and absolute(deviation) <= 1):
            raise ValueError(f"uncertainty.{entry} holds for all of body.materials, so it must be a share such as 5%")


def _check_of_material(
    key: str, deviation: Deviation, materials: list[Material], material: Material, entry: str
) -> None:
    of = key_of(materials, material, entry)
    if entry in ("contact", "thickness") and getattr(material, entry) is None:
        raise ValueError(f"{key} is for {of}, which is not given")
    stated = material.number(entry)
    if stated is None and not is_share(deviation):
        raise ValueError(f"{key} must be a share such as 5%, since {of} varies with temperature")
    if absolute(deviation, stated or 1.0) > (stated or 1.0):
        raise ValueError(f"{key} is {deviation}, more than {of} itself. A number is in its unit; write a share as 5%")
