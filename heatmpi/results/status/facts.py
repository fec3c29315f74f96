"""What a result says of a lining at its last reading, in SI units. The case is not parsed, which would be slow."""

import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...bundle import Bundle
from ...errors import InputError
from ..dates import Dates

ALARM_CHANCE = 0.05
"""The chance of the limit within the horizon that raises the alarm. It matches the forecast's lowest quantile."""
BY_TIME_AND_NODE = ("thickness", "remaining", "remaining_std", "deposit", "deposit_std", "wear_rate", "wear_rate_std")
DIMENSIONS = {
    "time": ("time",),
    "void_points": ("time", "node", "axis"),
    "axis": None,  # text, to which a classic netCDF file gives a second dimension
    "lead": ("lead",),
    "forecast": ("quantile", "lead", "node"),
    **dict.fromkeys(BY_TIME_AND_NODE, ("time", "node")),
}
"""The variables that the state of a lining is read from, with their dimensions."""


class Quantiles(NamedTuple):
    """The values that are undercut with a chance of 5%, 50% and 95%."""

    p05: float
    p50: float
    p95: float


@dataclass(frozen=True)
class Place:
    """A point of the lining's face, on these ``axes``. Round a plane wall that is a radius, it has an angle too."""

    at: tuple[float, ...]
    axes: tuple[str, ...]
    angle_deg: float | None


@dataclass(frozen=True)
class Spot:
    """The lining at one ``node``, at the last reading. A slab has no ``place``."""

    node: int
    place: Place | None
    remaining: float
    remaining_std: float
    deposit: float
    deposit_std: float
    wear_rate: float
    wear_rate_std: float


@dataclass(frozen=True)
class Limit:
    """The least ``thickness`` that may remain, and the ``chance`` that any place reaches it within the horizon.

    The spot that reaches it ``first`` does so this ``time`` after the last reading; infinity is not in sight.
    """

    thickness: float
    chance: float
    first: Spot
    time: Quantiles


@dataclass(frozen=True)
class Status:
    """A lining's state at the time ``last``, on the clock of a record that lasts ``duration``."""

    thinnest: Spot
    limit: Limit | None
    horizon: float
    last: float
    duration: float
    dates: Dates | None
    dimensionless: bool
    warnings: list[str]

    @classmethod
    def read(cls, path: Path) -> "Status":
        return cls.of(Bundle.read(path, "result"), str(path))

    @classmethod
    def of(cls, result: Bundle, name: str) -> "Status":
        """The status of a result that messages call ``name``."""
        _check(result, name)
        nodes = np.flatnonzero(in_lining(result))
        if not len(nodes):
            raise InputError(f"{name} has no point of its void within body.outline, so it tells of no lining")
        return cls(
            thinnest=_spot(result, nodes[result["remaining"][-1, nodes].argmin()]),
            limit=_limit(result, nodes) if "limit" in result.attrs else None,
            horizon=float(result.attrs["horizon"]),
            last=float(result["time"][-1]),
            duration=float(np.ptp(result["time"])),
            dates=Dates.of_result(result),
            dimensionless=result.units("remaining") == "1",
            warnings=str(result.attrs.get("warnings", "")).splitlines(),
        )

    @property
    def alarm(self) -> bool:
        return self.limit is not None and self.limit.chance >= ALARM_CHANCE

    @property
    def critical(self) -> Spot:
        """The spot that reaches the limit first, or without a limit the thinnest."""
        return self.limit.first if self.limit else self.thinnest

    def moment(self, lead: float = 0.0) -> datetime | None:
        """The date so long after the last reading. None without dates, and for a time that is not in sight."""
        return self.dates.moment(self.last + lead) if self.dates and math.isfinite(lead) else None

    def age(self, now: datetime) -> float | None:
        """The seconds from the last reading until ``now``. A date of no known zone counts as this computer's."""
        moment = self.moment()
        return None if moment is None else now.timestamp() - moment.timestamp()


def in_lining(result: Bundle) -> Array:
    """Whether each node lies on the lining at the last reading, and not beyond an outline."""
    return result.get("void_in_outline", np.ones(result["remaining"].shape))[-1] > 0


def face_of(result: Bundle) -> Array:
    """The points (nodes, d) of the lining's face beneath any deposit: where each node of the void has cut deepest."""
    deepest = result["thickness"].argmin(0)
    return result["void_points"][deepest, np.arange(len(deepest))]


def _check(result: Bundle, name: str) -> None:
    """Refuse a result without wear, and one that was cut, turned or padded after it was made."""
    if "remaining" not in result:
        raise InputError(
            f"{name} does not say what remains of a lining. Give its case a section such as "
            "'watch: {limit: 0.3}', with one void and method.name: gauss-newton, and run 'heatmpi invert' again"
        )
    wanted = DIMENSIONS | ({"time_to_limit": ("quantile", "node")} if "limit" in result.attrs else {})
    wanted |= {"void_in_outline": ("time", "node")} if "void_in_outline" in result else {}
    cure = "give the result as 'heatmpi invert' made it"
    for variable, dims in wanted.items():
        if variable not in result:
            raise InputError(f"{name} has lost its variable '{variable}'; {cure}")
        if dims and (result.variables[variable].dims != dims or not result[variable].size):
            raise InputError(f"{name} has lost or turned a dimension of '{variable}'; {cure}")
        if dims and np.isnan(result[variable]).any():
            raise InputError(f"{name} has gaps in '{variable}', as if it was padded to join others; {cure}")
    if len(result["forecast"]) != len(Quantiles._fields):
        raise InputError(f"{name} has lost a quantile of its forecast; {cure}")
    for attribute in ["horizon", "limit", "limit_chance"] if "time_to_limit" in result else ["horizon"]:
        if attribute not in result.attrs:
            raise InputError(f"{name} has lost its attribute '{attribute}'; {cure}")


def _spot(result: Bundle, node: int) -> Spot:
    values = {name: float(result[name][-1, node]) for name in BY_TIME_AND_NODE if name != "thickness"}
    return Spot(node=int(node), place=_place(result, node), **values)


def _place(result: Bundle, node: int) -> Place | None:
    axes = tuple(result["axis"].ravel().astype(str).tolist())
    if len(axes) == 1:
        return None
    at = tuple(face_of(result)[node].tolist())
    has_angle = axes == ("x", "y") and "void_in_outline" not in result
    return Place(at, axes, math.degrees(math.atan2(at[1], at[0])) % 360 if has_angle else None)


def _limit(result: Bundle, nodes: Array) -> Limit:
    """The limit, at the node with the earliest median time. Ties go to the earliest 5%, and then to the thinnest."""
    early, median, _ = result["time_to_limit"][:, nodes]
    first = nodes[np.lexsort((result["remaining"][-1, nodes], early, median))[0]]
    return Limit(
        thickness=float(result.attrs["limit"]),
        chance=float(result.attrs["limit_chance"]),
        first=_spot(result, first),
        time=Quantiles(*result["time_to_limit"][:, first].tolist()),
    )
