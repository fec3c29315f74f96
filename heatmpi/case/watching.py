"""The sections ``surveys`` and ``watch``: thicknesses that were measured directly, and the limit of a lining's wear."""

import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from .body import Body
from .documents import Section
from .fields import Expression, NonNegative, OrAuto, Positive
from .points import Point
from .units import recognise

MOST_SURVEYS = 20_000
LONG_UNITS = {r"w|wk|weeks?": 7 * 86400, r"mo|months?": 365.25 / 12 * 86400, r"y|yr|a|years?": 365.25 * 86400}
"""The units of a horizon that no logger's clock has, in seconds."""


class Survey(Section):
    """A thickness, with any deposit, that was measured at a ``time``; or in 2-D a point ``at`` the void's profile."""

    time: Expression
    """A date, or seconds on the record's clock."""
    thickness: Positive | None = None
    """With any deposit."""
    std: Positive
    """Its standard deviation."""
    angle_deg: float | None = None
    """In 2-D, its ray from `shape.origin`. With an axis of revolution, it counts from that."""
    at: Point = None
    """In 2-D, a point of the hot face, in place of thickness and angle."""

    @model_validator(mode="after")
    def _is_given_once(self) -> Self:
        if self.at is None and self.thickness is None:
            raise ValueError("give the thickness that was measured, or in 2-D a point of the profile as at: [r, z]")
        if self.at is not None and (self.thickness is not None or self.angle_deg is not None):
            raise ValueError("give either at, or a thickness with angle_deg, not both")
        return self


Surveys = Annotated[list[Survey], BeforeValidator(lambda given: given or []), Field(max_length=MOST_SURVEYS)]


def _in_seconds(given: Any) -> Any:
    """A span of time in seconds, from a text such as '90 d'. Anything else is left as it is."""
    parts = re.fullmatch(r"\s*(\d+\.?\d*)\s*([a-z]+)\s*", given, re.IGNORECASE) if isinstance(given, str) else None
    if parts is None:
        return given
    if unit := recognise("time", parts[2]):
        return float(parts[1]) * unit.factor
    for pattern, seconds in LONG_UNITS.items():
        if re.fullmatch(pattern, parts[2].lower()):
            return float(parts[1]) * seconds
    raise ValueError(f"'{parts[2]}' is no unit of time; use s, min, h, d, weeks, months or years")


class Watch(Section):
    limit: NonNegative | None = None
    """The least thickness that may remain."""
    horizon: Annotated[Annotated[Positive, BeforeValidator(_in_seconds)] | None, OrAuto] = None
    """How far ahead to raise the alarm: seconds, or as `90 d`. `auto` is a tenth of the record."""


def check_watching(body: Body, surveys: list[Survey], watch: Watch, *, voids: int | None, method: str) -> None:
    """Refuse surveys, a limit or a deposit that do not suit the body, or that the method cannot serve."""
    given = {"surveys": surveys, "watch": watch != Watch(), "a deposit in body.materials": body.deposit}
    for key in (key for key, value in given.items() if value):
        if voids != 1 and body.dimension > 1:
            raise ValueError(f"{key} is for a lining round one void, but shape.voids is {voids or 'auto'}")
        if method == "lbfgs" and key in ("surveys", "watch"):
            raise ValueError(f"{key} needs a posterior, which method.name: lbfgs lacks; use gauss-newton")
    for index, survey in enumerate(surveys):
        _check_survey(f"surveys.{index}", survey, body)
    if body.dimension == 1 and watch.limit and watch.limit >= body.depth:
        raise ValueError(f"watch.limit is {watch.limit:g}, not less than body.wall ({body.depth:g}); both are in m")


def _check_survey(key: str, survey: Survey, body: Body) -> None:
    is_placed = survey.at is not None or survey.angle_deg is not None
    if body.dimension == 3:
        raise ValueError("surveys need body.dimension: 1 or 2, and that is 3")
    if body.dimension == 2 and not is_placed:
        raise ValueError(f"{key}.angle_deg is missing: in 2-D, a thickness is measured at one place")
    if body.dimension == 1 and is_placed:
        raise ValueError(f"{key}: angle_deg and at are for 2-D, and body.dimension is 1")
    if body.dimension == 1 and (survey.thickness or 0) > body.depth:
        raise ValueError(f"{key}.thickness is {survey.thickness:g} m, more than body.wall ({body.depth:g} m)")
