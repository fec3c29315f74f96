"""The true voids of a case: one section, or a list of them."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, TypeAdapter

from .documents import Section
from .fields import Expression
from .points import Line

MOST_VOIDS = 8
"""The most voids. The matrix blocks between them grow as their number squared, and heat blurs more into one."""
SIZES = ("radius", "thickness", "profile", "curve")
"""The keys that give a void's size and shape, of which it has one."""


class Truth(Section):
    radius: Expression | None = None
    """A formula in `t` and the angles about `centre`."""
    centre: Annotated[list[Expression], Field(min_length=2, max_length=3)] | None = None
    """Numbers or formulas in `t`; by default `shape.origin`."""
    thickness: Expression | None = None
    """In place of `radius`: the distance from the wall."""
    profile: Line = None
    """In 2-D, the points of a void at rest. It need not be star-shaped."""
    curve: Annotated[list[Expression], Field(min_length=2, max_length=2)] | None = None
    """In 2-D, `[x, y]` from `centre`, as formulas in `t` and in `s` from 0 to 2π. It need not be star-shaped."""

    def formulas(self, origin: list[float]) -> dict[str, float | str]:
        """The formulas of the void's size and centre, by their keys. The centre is by default the ``origin``."""
        sizes = {name: value for name in ("radius", "thickness") if (value := getattr(self, name)) is not None}
        sizes |= {f"curve.{axis}": value for axis, value in enumerate(self.curve or [])}
        return sizes | {f"centre.{axis}": value for axis, value in enumerate(self.centre or origin)}


def _one_or_several(given: Any) -> Truth | list[Truth] | None:
    """Validate one section or a list, whichever was given, so that a mistake is not reported for both forms."""
    if given is None:
        return None
    if not isinstance(given, list | tuple):
        return Truth.model_validate(given)
    if not 1 <= len(given) <= MOST_VOIDS:
        raise ValueError(f"lists {len(given)} voids, but must list 1 to {MOST_VOIDS}")
    return TypeAdapter(list[Truth]).validate_python(given)


Truths = Annotated[Truth | list[Truth] | None, BeforeValidator(_one_or_several)]


def by_key(truths: Truths) -> dict[str, Truth]:
    """Each true void under its dotted key: ``truth``, or ``truth.0`` and so on."""
    if isinstance(truths, list):
        return {f"truth.{index}": truth for index, truth in enumerate(truths)}
    return {} if truths is None else {"truth": truths}


def check_truths(truths: Truths, dimension: int) -> None:
    voids = by_key(truths)
    if dimension == 1 and len(voids) > 1:
        raise ValueError(f"truth lists {len(voids)} voids, but a slab has one far face: several voids need 2-D or 3-D")
    for key, truth in voids.items():
        _check(key, truth, dimension)


def _check(key: str, truth: Truth, dimension: int) -> None:
    sizes = [name for name in SIZES if getattr(truth, name) is not None]
    if not sizes:
        raise ValueError(f"{key}.radius is missing; give it, or {key}.thickness, profile or curve")
    if len(sizes) > 1:
        raise ValueError(f"give either {key}.{sizes[0]} or {key}.{sizes[1]}, not both")
    if (truth.profile or truth.curve) and dimension != 2:
        raise ValueError(f"{key}.{sizes[0]} needs body.dimension: 2, and that is {dimension}")
    if truth.profile and any(isinstance(each, str) for each in truth.centre or []):
        raise ValueError(f"{key}.profile is at rest, so {key}.centre must be numbers")
    if truth.centre is None:
        return
    if dimension == 1:
        raise ValueError(f"{key}.centre has no meaning in a slab")
    if truth.thickness is not None:
        raise ValueError(f"{key}.centre goes with {key}.radius: {key}.thickness is measured towards the origin")
    if len(truth.centre) != dimension:
        raise ValueError(f"{key}.centre needs {dimension} entries, since body.dimension is {dimension}")
