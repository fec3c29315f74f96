"""The section ``conditions``: how the body starts, and what holds on its wall, its sides and its void.

A condition is a temperature, or a Robin condition with radiation, under which the heat that enters the body is:

    flux + transfer * (ambient - T) + emissivity * sigma * (ambient^4 - T^4)
"""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WrapValidator, model_validator

from .documents import Section
from .fields import NonNegative, Text, Word, as_word, number_or_text

INSULATED = "insulated"
MEASURED = "measured"
"""The value of an entry that comes from the wall's sensors."""
INITIAL = "initial"
"""The name of ``body.initial_temperature`` in an entry that is a temperature."""
SIDES = ("wall", "void")
FLAGS = {"true": True, "yes": True, "false": False, "no": False, "none": None}
QUANTITY_OF = {"temperature": "temperature", "flux": "flux", "ambient": "temperature"}
"""The entries that may vary in time and place, and what each of them measures."""


def quantity_of(entry: str) -> str:
    """What an entry of the conditions, such as ``void.ambient``, measures."""
    return QUANTITY_OF[entry.rpartition(".")[2]]


class Column(Section):
    """One series in the data file. With ``hold``, a value lasts until the next; otherwise it is interpolated."""

    column: Text
    hold: bool | None = None


def _value(given: Any, _: Any) -> "float | str | Column | None":
    if given is None or isinstance(given, Column):
        return given
    if isinstance(given, dict):
        is_named = isinstance(given.get("column"), str | int | float)
        hold = FLAGS.get(as_word(str(given.get("hold"))), "unknown")
        if not is_named or given.keys() - {"column", "hold"} or hold == "unknown":
            raise ValueError("a series from the data file is written {column: NAME}, or {column: NAME, hold: true}")
        return Column.model_validate({"column": given["column"], "hold": hold})
    if as_word(given) in (MEASURED, INITIAL):
        return as_word(given)
    return number_or_text(given)


Value = Annotated[float | str | Column | None, WrapValidator(_value)]


class Condition(Section):
    """The condition on one boundary. An entry that was left out is None, and a boundary with none is insulated."""

    temperature: Value = None
    """A given temperature, which excludes the other entries."""
    flux: Value = None
    """The heat flux, in W/m². A positive one heats the body."""
    transfer: NonNegative | None = None
    """The heat transfer coefficient, in W/(m² K)."""
    ambient: Value = None
    """The surroundings' temperature, by default the initial one."""
    emissivity: Annotated[float, Field(ge=0, le=1)] | None = None
    """Adds radiation to `ambient`, in 1-D and 2-D."""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        others = [name for name in self.entries() if name != "temperature"]
        if self.temperature is not None and others:
            raise ValueError(f"give either temperature or {others[0]}: a boundary cannot be held to both")
        if self.ambient is not None and self.transfer is None and self.emissivity is None:
            raise ValueError("ambient has no effect without transfer, the heat transfer coefficient, or emissivity")
        return self

    def entries(self) -> dict[str, float | str | Column]:
        """The entries that were given, by name."""
        return {name: value for name, value in self if value is not None}

    @property
    def exchanges(self) -> bool:
        """Whether heat passes to an ambient temperature, by convection or radiation."""
        return bool(self.transfer or self.emissivity)

    def in_words(self) -> str | dict[str, Any]:
        """The condition as a case file writes it."""
        return self.model_dump(exclude_none=True) or INSULATED


def _condition(given: Any) -> Any:
    if as_word(given) == INSULATED:
        return Condition()
    if not isinstance(given, dict | Condition) or given == {}:
        raise ValueError(
            f"should be {INSULATED}, {{temperature: ...}} or {{flux: ..., transfer: ..., ambient: ...}}, "
            f"but is {given!r}"
        )
    return given


Boundary = Annotated[Condition, BeforeValidator(_condition)]


class Conditions(Section):
    """The start, and the conditions on the wall and on the void. The defaults are the paper's set-up."""

    start: Annotated[Literal["uniform", "steady", "unknown"], Word] = "uniform"
    """`uniform`, `steady` or `unknown`."""
    wall: Boundary = Condition.model_construct(temperature=MEASURED)
    """`insulated`, or the entries below."""
    void: Boundary = Condition.model_construct(temperature=INITIAL)
    """The void's condition, written like the wall's."""
    sides: Annotated[dict[Text, Boundary], BeforeValidator(lambda given: given or {})] = Field(default={})
    """The conditions on named sides of the outline."""

    @model_validator(mode="before")
    @classmethod
    def _without_empty_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {key: value for key, value in given.items() if value is not None or key not in SIDES}

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        for key, value in self.entries().items():
            if value == MEASURED and not key.startswith("wall."):
                raise ValueError(
                    f"{key} cannot be {MEASURED}, since the sensors are on the wall; "
                    "give a number, a formula or {column: NAME}"
                )
        has_sink = any(side.temperature is not None or side.exchanges for side in self.boundaries().values())
        if self.start == "steady" and not has_sink:
            raise ValueError(
                "start is steady, but no steady state exists while both boundaries have only a flux: "
                "give wall or void a temperature or a transfer, or use another start"
            )
        return self

    def boundaries(self) -> dict[str, Condition]:
        """The conditions by their keys: ``wall``, ``void``, and such as ``sides.top``."""
        return {"wall": self.wall, "void": self.void} | {f"sides.{name}": each for name, each in self.sides.items()}

    def entries(self) -> dict[str, float | str | Column]:
        """The entries that may vary, by keys such as ``wall.flux``."""
        return {
            f"{side}.{name}": value
            for side, condition in self.boundaries().items()
            for name, value in condition.entries().items()
            if name in QUANTITY_OF
        }

    def temperatures(self) -> list[float]:
        """The temperatures that are stated as numbers."""
        entries = self.entries().items()
        return [value for key, value in entries if quantity_of(key) == "temperature" and isinstance(value, float)]

    def radiating(self) -> list[str]:
        """The keys of the boundaries that radiate."""
        return [side for side, condition in self.boundaries().items() if condition.emissivity]

    def series(self) -> dict[str, Column]:
        """The entries that come from a series in the data file."""
        return {key: value for key, value in self.entries().items() if isinstance(value, Column)}

    def columns(self) -> dict[str, str]:
        """The name of each of the `series`."""
        return {key: series.column for key, series in self.series().items()}

    def held(self) -> list[str]:
        """The entries whose series keeps each value until the next."""
        return [key for key, series in self.series().items() if series.hold]

    def measured(self) -> set[str]:
        """The quantities whose readings on the wall serve as its condition, and so are not fitted."""
        return {QUANTITY_OF[name] for name, value in self.wall.entries().items() if value == MEASURED}
