"""The list ``body.materials``: each material's properties, and where it lies.

A property is a number, a formula in the temperature ``T``, or a table from temperature to value.
In 2-D, the conductivity may be a pair of those, one for each axis.
"""

import math
from functools import partial
from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator

from .documents import Section
from .fields import Text, number_or_text
from .formula import Formula
from .points import Polygon

MOST_MATERIALS = 50
"""The longest list. Each material brings two uncertain constants, and at least one element."""
LARGEST = 1e30
ROUNDING = 1e-9
"""The share of ``body.wall`` by which layers that are meant to add up to it may miss it."""

Table = dict[float, float]
Stated = float | str | Table


def _stated(given: Any) -> Stated | None:
    if given is None:
        return None
    if isinstance(given, list | tuple):
        raise ValueError("a table is written {TEMPERATURE: VALUE, ...}, as in {20: 1.3e6, 1000: 2.5e6}")
    if not isinstance(given, dict):
        return number_or_text(given)
    table: Table = {}
    for temperature, value in given.items():
        row = [math.nan if each is None else number_or_text(each) for each in (temperature, value)]
        if isinstance(row[0], str) or isinstance(row[1], str) or math.isnan(row[0] + row[1]):
            raise ValueError(f"a table holds numbers only, each after a colon and a space, but has {temperature}")
        if row[0] in table:
            raise ValueError(f"the table has the temperature {row[0]:g} twice")
        table[row[0]] = row[1]
    if not table:
        raise ValueError("the table is empty")
    return dict(sorted(table.items()))


def _stated_or_pair(given: Any) -> Stated | list[Stated | None] | None:
    is_pair = isinstance(given, list | tuple) and len(given) == 2 and None not in given
    return [_stated(each) for each in given] if is_pair else _stated(given)


Property = Annotated[Any, PlainValidator(_stated)]


class Material(Section):
    """None is a key that was left out. A material with neither ``thickness`` nor ``region`` fills the rest."""

    name: Annotated[Text, Field(min_length=1, max_length=80)]
    """Its name in keys, messages and pictures."""
    thickness: float | None = None
    """Makes it a layer, after the earlier ones."""
    region: Polygon = None
    """In 2-D, a polygon that it fills."""
    conductivity: Annotated[Any, PlainValidator(_stated_or_pair)] = None
    """The conductivity, in W/(m K). In 2-D it may be a pair, one for each axis."""
    heat_capacity: Property = None
    """Per volume, in J/(m³ K)."""
    density: Property = None
    """With `specific_heat`, in place of `heat_capacity`."""
    specific_heat: Property = None
    """The specific heat, in J/(kg K)."""
    contact: float | None = None
    """The conductance to the materials after it, in W/(m² K). By default they touch perfectly."""
    deposit: Annotated[bool | None, AfterValidator(lambda given: given or None)] = None
    """Whether it is what freezes onto the lining, as a skull does."""

    @property
    def is_anisotropic(self) -> bool:
        return isinstance(self.conductivity, list)

    def factors(self, name: str, axis: int = 0) -> dict[str, Stated]:
        """The stated properties, by key, whose product is the ``heat_capacity``, or the ``conductivity`` on an axis."""
        if name == "conductivity" and self.is_anisotropic:
            return {f"{name}.{axis}": self.conductivity[axis]}
        keys = [name] if getattr(self, name) is not None else ["density", "specific_heat"]
        return {key: getattr(self, key) for key in keys}

    def properties(self) -> dict[str, Stated]:
        """All stated properties, by key."""
        return self.factors("conductivity") | self.factors("conductivity", axis=1) | self.factors("heat_capacity")

    def number(self, name: str) -> float | None:
        """The value of a property, the thickness or the contact; None if it varies with temperature or axis."""
        if name == "conductivity" and self.is_anisotropic:
            return None
        values = self.factors(name).values()
        numbers = [value for value in values if isinstance(value, float)]
        return math.prod(numbers) if len(numbers) == len(values) else None

    @property
    def is_constant(self) -> bool:
        return None not in (self.number("conductivity"), self.number("heat_capacity"))


def key_of(materials: list[Material], material: Material, name: str = "") -> str:
    """A material's key with its name, as messages give it: body.materials.2.conductivity ('carbon')."""
    key = f"body.materials.{materials.index(material)}.{name}".removesuffix(".")
    return f"{key} ('{material.name}')"


def check_materials(materials: list[Material], depth: float | None) -> None:
    """Refuse materials that are incomplete, or do not fill a slab of this ``depth`` exactly once."""
    names = [material.name for material in materials]
    for index, material in enumerate(materials):
        if material.name in names[:index]:
            raise ValueError(f"body.materials.{index}.name is '{material.name}' again; give each material its own")
        if not material.name.isprintable():
            raise ValueError(f"body.materials.{index}.name must be one line of text, but is {material.name!r}")
    for material in materials:
        _check_keys(materials, material)
        _check_values(materials, material)
    lining = [material for material in materials if not material.deposit]
    _check_deposits(materials, lining)
    _check_fillers(lining)
    if depth is not None:
        _check_layers(lining, depth)


def with_deposit_last(materials: list[Material]) -> list[Material]:
    return sorted(materials, key=lambda material: bool(material.deposit))


def _check_deposits(materials: list[Material], lining: list[Material]) -> None:
    deposits = materials[len(lining) :]
    if len(deposits) > 1:
        raise ValueError(f"{key_of(materials, deposits[1])} is a second deposit; the readings cannot tell two apart")
    for deposit in deposits:
        if not lining:
            raise ValueError(f"{key_of(materials, deposit)} is a deposit, and needs a lining to lie on")
        if deposit.thickness is not None or deposit.region is not None or deposit.is_anisotropic:
            raise ValueError(
                f"{key_of(materials, deposit)} is a deposit, which lies wherever the void has left the lining. "
                "It has one conductivity, and neither thickness nor region"
            )
        if lining[-1].contact is not None:
            raise ValueError(f"{key_of(materials, lining[-1], 'contact')} has no effect: a deposit touches perfectly")


def _check_keys(materials: list[Material], material: Material) -> None:
    key = partial(key_of, materials, material)
    if material.conductivity is None:
        raise ValueError(f"{key('conductivity')} is missing")
    parts = [name for name in ("density", "specific_heat") if getattr(material, name) is not None]
    if material.heat_capacity is not None and parts:
        raise ValueError(f"{key(parts[0])} stands beside heat_capacity, which is density times specific_heat already")
    if material.heat_capacity is None and len(parts) < 2:
        raise ValueError(f"{key('heat_capacity')} is missing; give it in J/(m3 K), or both density and specific_heat")
    if material.thickness is not None and material.region is not None:
        raise ValueError(f"{key('region')} stands beside thickness; a material is either a layer or a region")
    if material.contact is not None and material is materials[-1]:
        raise ValueError(
            f"{key('contact')} has no effect: it lies between that material and the next in the list. "
            "A resistance to the void is conditions.void.transfer"
        )


def _check_values(materials: list[Material], material: Material) -> None:
    for name, stated in (
        material.properties() | {"thickness": material.thickness, "contact": material.contact}
    ).items():
        key = key_of(materials, material, name)
        if isinstance(stated, str):
            Formula(stated, ("T",), key)
        elif stated is not None:
            for value in stated.values() if isinstance(stated, dict) else [stated]:
                if not 1 / LARGEST < value < LARGEST:
                    raise ValueError(f"{key} must be positive and of a physical size, but has the value {value:g}")


def _check_fillers(materials: list[Material]) -> None:
    fillers = [material for material in materials if material.thickness is None and material.region is None]
    if len(fillers) > 1:
        first, second = (key_of(materials, material, "thickness") for material in fillers[:2])
        raise ValueError(f"{first} and {second} are both left out, but only one material can fill the rest")
    if fillers and fillers[0] is not materials[-1]:
        raise ValueError(
            f"{key_of(materials, fillers[0], 'thickness')} is left out, but '{materials[-1].name}' follows it. "
            "Materials take their places in the order of the list, so only the last can fill the rest"
        )


def _check_layers(materials: list[Material], depth: float) -> None:
    fillers = [material for material in materials if material.thickness is None]
    total = 0.0
    for material in materials[: len(materials) - len(fillers)]:
        key = key_of(materials, material, "thickness")
        total += material.thickness or 0.0
        if total > depth * (1 + ROUNDING):
            raise ValueError(f"{key}: the layers up to this one add up to {total:g}, more than body.wall ({depth:g})")
    is_full = total > depth * (1 - ROUNDING)
    if fillers and is_full:
        raise ValueError(
            f"{key}: the layers up to this one are as thick as body.wall ({depth:g}), "
            f"and leave no room for '{fillers[0].name}'"
        )
    if not fillers and not is_full:
        raise ValueError(
            f"{key}: the layers add up to {total:g}, less than body.wall ({depth:g}). "
            "Leave out this thickness, so that the material fills the rest, or make body.wall their sum"
        )
