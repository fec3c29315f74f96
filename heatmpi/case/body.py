"""The section ``body``: its size and form, and what it is made of."""

from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from .documents import Section
from .fields import Expression, Positive, Word
from .formula import Formula
from .materials import MOST_MATERIALS, Material, check_materials, key_of, with_deposit_last
from .points import Outline

Materials = Annotated[list[Material], Field(min_length=1, max_length=MOST_MATERIALS), AfterValidator(with_deposit_last)]


class Body(Section):
    dimension: Annotated[int, Field(ge=1, le=3)] = 2
    """1 for a slab, 2 or 3."""
    wall: Expression = 1.0
    """The outer radius, as a number or a formula in the angles. In a slab, the greatest possible thickness."""
    diffusivity: Positive = 1.0
    """The thermal diffusivity, in m²/s."""
    conductivity: Positive = 1.0
    """The thermal conductivity, in W/(m K)."""
    initial_temperature: float = 0.0
    """The temperature of a uniform start."""
    temperature_scale: Annotated[Literal["auto", "celsius", "kelvin"], Word] = "auto"
    """`celsius` or `kelvin`, for all the case's temperatures. `auto` asks the record."""
    materials: Materials | None = None
    """A list, in place of `diffusivity` and `conductivity`."""
    form: Annotated[Literal["flat", "cylinder", "sphere"], Word] = "flat"
    """A slab is `flat`, a `cylinder` or a `sphere`."""
    radius: Positive | None = None
    """The radius of a curved slab's wall."""
    void: Annotated[Literal["inside", "outside"], Word] = "inside"
    """Whether the void lies `inside` or `outside` the body."""
    outline: Outline = None
    """In 2-D, in place of `wall`: a list of points, named sides of points, or a CSV file."""
    axisymmetric: bool = False
    """Whether the outline's points are (r, z)."""

    @property
    def dimensionless(self) -> bool:
        """Whether this is the paper's material, with which all numbers are without a unit."""
        return self.materials is None and self.diffusivity == self.conductivity == 1

    @property
    def lining(self) -> list[Material]:
        """The materials that have a place of their own: all but a deposit."""
        return [material for material in self.materials or [] if not material.deposit]

    @property
    def deposit(self) -> Material | None:
        return next((material for material in self.materials or [] if material.deposit), None)

    @property
    def depth(self) -> float:
        """The greatest thickness that a body in one dimension may have."""
        return float(Formula(self.wall, (), "body.wall")())

    @property
    def extent(self) -> float:
        """The rough distance from the wall to the middle of a body in any dimension, or across a slab."""
        if self.outline:
            sides = self.outline.values() if isinstance(self.outline, dict) else [self.outline]
            return float(np.ptp(np.concatenate(list(sides)), axis=0).min() / 2)
        return abs(float(Formula(self.wall, ("phi", "theta"), "body.wall").unchecked(phi=1.0, theta=1.0)))

    def unevenness(self) -> str | None:
        """What keeps the body from being one material of constant properties, in words for a message."""
        materials = self.materials or []
        if len(materials) > 1:
            return f"{key_of(materials, materials[1])} is a second material"
        for material in materials:
            if material.is_anisotropic:
                return f"{key_of(materials, material, 'conductivity')} differs between the axes"
            if self.dimension > 1 and (material.region or material.thickness):
                return f"{key_of(materials, material)} is a {'region' if material.region else 'layer'}"
            for key, stated in material.properties().items():
                if not isinstance(stated, float):
                    return f"{key_of(materials, material, key)} varies with temperature"
        return None


def check_body(body: Body) -> None:
    """Refuse keys that contradict each other."""
    if body.dimension == 1:
        _check_form(body)
    else:
        for name in ("form", "radius"):
            if getattr(body, name) != Body.model_fields[name].default:
                raise ValueError(f"body.{name} is for body.dimension: 1, and that is {body.dimension}")
    _check_outline(body)
    if body.materials is None:
        return

    first = body.materials[0]
    for name in ("conductivity", "diffusivity"):
        if name in body.model_fields_set:
            raise ValueError(
                f"body.{name} stands beside body.materials, in which '{first.name}' and any others have their own "
                "conductivity and heat_capacity; leave out one of the two keys"
            )
    for material in body.materials if body.dimension != 2 else []:
        if material.region is not None:
            raise ValueError(f"{key_of(body.materials, material, 'region')} needs body.dimension: 2")
        if material.is_anisotropic:
            raise ValueError(
                f"{key_of(body.materials, material, 'conductivity')} is a pair, one for each axis, which needs "
                "body.dimension: 2. A table is written {TEMPERATURE: VALUE, ...}, as in {20: 15, 1000: 12}"
            )
    if body.dimension > 1 or body.depth > 0:  # scaling refuses a wall that is not positive
        check_materials(body.materials, body.depth if body.dimension == 1 else None)


def _check_outline(body: Body) -> None:
    if body.outline is None and body.axisymmetric:
        raise ValueError("body.axisymmetric needs body.outline, the section's points (r, z)")
    if body.outline is None and body.void == "outside" and body.dimension > 1:
        raise ValueError("body.void: outside needs body.dimension: 1, or a body.outline round both body and void")
    if body.outline is not None and body.dimension != 2:
        raise ValueError(f"body.outline needs body.dimension: 2, also if axisymmetric, and that is {body.dimension}")
    if body.outline is not None and body.wall != Body.model_fields["wall"].default:
        raise ValueError("give either body.wall or body.outline, not both")


def _check_form(body: Body) -> None:
    if body.form == "flat":
        return
    if body.radius is None:
        raise ValueError(f"body.radius is missing: a {body.form} needs the radius of its wall")
    if body.void == "inside" and body.depth > body.radius:
        raise ValueError(
            f"body.wall is {body.depth:g}, and reaches beyond the centre at body.radius ({body.radius:g}). "
            "Make it smaller, or set body.void: outside"
        )
