"""The case's ``data`` section: the file of measurements, and how to read it."""

import datetime
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from .documents import Section
from .fields import (
    Encoding,
    Expression,
    NonNegative,
    OrAuto,
    Positive,
    PositiveOrAuto,
    Text,
    Word,
    as_word,
    number_or_text,
)
from .points import Point
from .ranges import Range
from .zones import checked_zone, zone_named

MOST_SENSORS = 10_000
IGNORE = "ignore"
"""The value of ``data.quality`` with which flagged readings are used like any others."""


class Place(Section):
    """Where a sensor lies: by its angles and depth, or in 2-D ``at`` a point."""

    angle_deg: float | None = None
    """From the x axis."""
    polar_angle_deg: Annotated[float, Field(ge=0, le=180)] | None = None
    """In 3-D, from the z axis."""
    depth: NonNegative = 0.0
    """Below the wall, along the ray to the origin."""
    at: Point = None
    """In 2-D, a point in place of angle and depth."""

    @model_validator(mode="after")
    def _is_given_once(self) -> Self:
        if self.at is not None and (self.angle_deg is not None or self.depth):
            raise ValueError("give either at, or angle_deg with a depth, not both")
        return self


class Sensor(Place):
    temperature: Text | None = None
    """The column or tag of its temperature."""
    flux: Text | None = None
    """The column or tag of its heat flux."""

    @model_validator(mode="after")
    def _measures(self) -> Self:
        if self.temperature is None and self.flux is None:
            raise ValueError("name a temperature column, a flux column or both")
        if self.flux is not None and self.depth > 0:
            raise ValueError("flux is read on the wall only, so a flux sensor's depth must be 0")
        return self


def arrays_of(places: Sequence[Place]) -> dict[str, Any]:
    """The ``angle`` and ``polar_angle`` in radians, the ``depth`` and the ``position``; None for one that they lack.

    A sensor ``at`` a point has the angle 0, and one that is not has a position of NaN.
    """
    degrees = {
        "angle": [0.0 if place.at else place.angle_deg for place in places],
        "polar_angle": [place.polar_angle_deg for place in places],
    }
    position = np.array([place.at or [np.nan, np.nan] for place in places])
    return {
        **{name: None if None in values else np.radians(np.array(values, float)) for name, values in degrees.items()},
        "depth": np.array([place.depth for place in places]),
        "position": None if np.isnan(position).all() else position,
    }


def _spelt_out(given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """The sensors one by one. The ends of the ranges are checked first, so that a mistake has its entry's number."""
    if not isinstance(given, list | tuple):
        return validate(given)
    ranges = []
    for index, entry in enumerate(given):
        try:
            ranges.append(Range(entry))
        except ValueError as error:
            raise ValueError(f"in entry {index}, {error}") from None
    count = sum(each.count for each in ranges)
    if count > MOST_SENSORS:
        raise ValueError(f"these are {count:,} sensors; the limit is {MOST_SENSORS:,}")
    validate([each.sensor(0) for each in ranges])
    validate([each.sensor(each.count - 1) for each in ranges])
    return validate([each.sensor(index) for each in ranges for index in range(each.count)])


def _marks(given: Any) -> list[float | str]:
    """The marks of a missing reading, as a list. A single mark may be given without one."""
    if given is None:
        return []
    listed = given if isinstance(given, list | tuple) else [given]
    if any(isinstance(mark, bool | dict | list | None) for mark in listed):
        raise ValueError("should be numbers and words, as in [-200, 'no data']; a word such as null needs quotes")
    return [number_or_text(mark) for mark in listed]


def _as_texts(given: Any) -> list[str]:
    return [] if given is None else [str(flag) for flag in (given if isinstance(given, list | tuple) else [given])]


class Units(Section):
    time: Text | None = None
    angle: Text | None = None
    depth: Text | None = None
    temperature: Text | None = None
    flux: Text | None = None


class Names(Section):
    """The names of a long table's columns, or of a netCDF file's variables along the sensors."""

    angle: Text | None = None
    polar_angle: Text | None = None
    depth: Text | None = None
    position: Text | None = None
    temperature: Text | None = None
    flux: Text | None = None


Sensors = Annotated[list[Sensor], Field(min_length=1), WrapValidator(_spelt_out)]


def _count_or_places(given: Any) -> int | list[Place]:
    """Validate a number or a list, whichever was given, so that a mistake is not reported for both forms."""
    if isinstance(given, list | tuple):
        return TypeAdapter(Annotated[list[Place], Field(min_length=1, max_length=MOST_SENSORS)]).validate_python(given)
    return TypeAdapter(Annotated[int, Field(ge=1, le=MOST_SENSORS)]).validate_python(given)


CountOrPlaces = Annotated[int | list[Place], BeforeValidator(_count_or_places)]


class Tags(Section):
    """The columns of a table with one row for each tag and time."""

    name: Text | None = None
    value: Text | None = None


class Quality(Section):
    """The title of the quality flags, or its ending after each channel's name, and the flags that mean good."""

    column: Text | None = None
    good: Annotated[list[Text], BeforeValidator(_as_texts)] = Field(default=[])


def _one_or_several(given: Any) -> str | list[str] | None:
    """Validate a name or a list, whichever was given, so that a mistake is not reported for both forms."""
    if isinstance(given, list | tuple):
        return TypeAdapter(Annotated[list[Text], Field(min_length=1)]).validate_python(given)
    return None if given is None else TypeAdapter(Text).validate_python(given)


def _ignored_or(given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    return IGNORE if as_word(given) == IGNORE else Quality.model_validate({} if given is None else given)


class Data(Section):
    file: Annotated[str | list[str] | None, BeforeValidator(_one_or_several)] = None
    """A file, a pattern, or a list of those."""
    time: Text | None = None
    """The time column. Any column may go by its position, as `column 3`."""
    time_zone: Annotated[Text, AfterValidator(checked_zone)] | None = None
    """Such as `Europe/Berlin` or `+01:00`, for timestamps that name none."""
    time_step: Positive | None = None
    """The time step in s, for evenly spaced rows without usable times."""
    sensors: Sensors | None = None
    """A list of the sensors in a wide table, or in one by tag."""
    names: Names = Names.model_construct()
    """Other titles for `angle`, `polar_angle`, `depth`, `position`, `temperature` and `flux`."""
    tags: Tags = Tags.model_construct()
    """The `name` and `value` columns of a table by tag."""
    quality: Annotated[Quality | Literal["ignore"], WrapValidator(_ignored_or)] = Quality.model_construct()
    """`{column: NAME, good: [0, 4]}` for unusual quality flags, or `ignore`."""
    missing: Annotated[list[float | str], BeforeValidator(_marks)] = Field(default=[])
    """Your own error codes and words."""
    noise: PositiveOrAuto = None
    """The flux's standard deviation, in W/m². A given one is the least that the fit assumes."""
    temperature_noise: PositiveOrAuto = None
    """The temperature's standard deviation, in K."""
    start: Expression | None = None
    """The beginning of the part to use: seconds, a date or a timestamp."""
    end: Expression | None = None
    """Its end. A date includes that whole day."""
    units: Units = Units.model_construct()
    """For `time`, `angle`, `depth`, `temperature` and `flux`, where the file names none."""
    flux_direction: Annotated[Literal["in", "out"], Word] = "in"
    """`out` if the file counts heat that leaves the body as positive."""
    decimal: Annotated[Literal["auto", "point", "comma"], Word] = "auto"
    """`point` or `comma`."""
    date_order: Annotated[Literal["auto", "day-first", "month-first", "year-first"], Word] = "auto"
    """`day-first`, `month-first` or `year-first`."""
    encoding: Annotated[Encoding | None, OrAuto] = None
    """A code page other than Windows-1252, such as `cp1251`."""
    sheet: Text | None = None
    """The sheet, if a workbook has several."""
    group: Text | None = None
    """The group, if a netCDF file has several."""

    @property
    def zone(self) -> datetime.tzinfo | None:
        return None if self.time_zone is None else zone_named(self.time_zone)
