"""How each wall's update went, and the walls' order of urgency."""

import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ...errors import InputError
from ...results.status.facts import Status
from ..gather import failure_in
from .plan import Wall, WatchPlan


@dataclass(frozen=True)
class Outcome:
    """A wall's ``status``, if it has a result. With a ``failure``, that is an earlier result's, and out of date."""

    wall: Wall
    status: Status | None
    failure: str
    log: Path | None


def outcome_of(plan: WatchPlan, wall: Wall) -> Outcome:
    log = plan.update_file(wall, ".log")
    failure = wall.fault or ("" if plan.update_file(wall, ".done").exists() else failure_in(log))
    status = None
    try:
        status = Status.read(plan.file_of(wall, "result.nc"))
    except InputError as error:
        failure = failure or str(error)
    return Outcome(wall, status, failure, log if log.is_file() else None)


def ranked(outcomes: list[Outcome], now: datetime) -> list[Outcome]:
    """The walls by the median time to their limit; then those without a limit, and last those without a result.

    A dated record's time counts from ``now``, so that walls whose last readings differ are ranked by date. Ties go to
    the earliest 5%, and then to the wall with the least to spare.
    """

    def urgency(outcome: Outcome) -> tuple[float, ...]:
        status = outcome.status
        if status is None:
            return (math.inf,) * 4
        if status.limit is None:
            return math.inf, math.inf, math.inf, status.thinnest.remaining
        early, median, _ = status.limit.time
        age = status.age(now) or 0.0
        return median - age, early - age, status.thinnest.remaining - status.limit.thickness

    return sorted(outcomes, key=urgency)
