"""A lining's `Status` for programs. The keys stay in all later releases, and docs/watching.md lists them."""

import math
from datetime import datetime
from typing import Any

from .facts import Limit, Place, Spot, Status


def document(status: Status, now: datetime) -> dict[str, Any]:
    """The status in SI units, as strict JSON can hold it: what is unknown or not in sight is None."""
    return {
        "alarm": status.alarm,
        "thinnest": _spot(status.thinnest),
        "limit": _limit(status, status.limit) if status.limit else None,
        "last_reading": {"time": status.last, "date": _date(status.moment()), "age": status.age(now)},
        "dimensionless": status.dimensionless,
        "warnings": status.warnings,
    }


def _spot(spot: Spot) -> dict[str, Any]:
    return {
        "place": _place(spot.place) if spot.place else None,
        "remaining": _finite(spot.remaining),
        "remaining_std": _finite(spot.remaining_std),
        "deposit": _finite(spot.deposit),
        "deposit_std": _finite(spot.deposit_std),
        "wear_rate": _finite(spot.wear_rate),
        "wear_rate_std": _finite(spot.wear_rate_std),
    }


def _place(place: Place) -> dict[str, Any]:
    return {"at": list(place.at), "axes": list(place.axes), "angle_deg": place.angle_deg}


def _limit(status: Status, limit: Limit) -> dict[str, Any]:
    times = limit.time._asdict()
    return {
        "thickness": limit.thickness,
        "horizon": status.horizon,
        "chance": limit.chance,
        "first": _spot(limit.first),
        "time": {quantile: _finite(time) for quantile, time in times.items()},
        "date": {quantile: _date(status.moment(time)) for quantile, time in times.items()},
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _date(moment: datetime | None) -> str | None:
    return moment.isoformat(timespec="seconds") if moment else None
