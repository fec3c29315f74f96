"""The finished runs of one sweep, grouped by their swept values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..study.summary import Run, points
from .labels import point_name

SEED = "synthetic.seed"
LEAST_ERROR = 1e-12
"""Errors go on logarithmic axes, which have no place for zero."""


class Member(NamedTuple):
    """A run with its swept values."""

    point: dict[str, Any]
    run: Run


class Group(NamedTuple):
    name: str
    members: list[Member]


class FinishedRuns:
    """Runs that differ only in their seed form a group. Without a truth, the misfit ratio stands for the error."""

    def __init__(self, swept: dict[str, list[Any]], runs: list[Run]) -> None:
        self.swept = swept
        varied = [key for key, values in swept.items() if len(values) > 1]
        self.keys = [key for key in varied if key != SEED] or varied
        """The keys that tell groups apart. The seed is one only if nothing else varies."""
        self.has_seeds = SEED in varied

        everyone = [Member(point, run) for point, run in zip(points(swept), runs, strict=True)]
        self.members = [member for member in everyone if member.run.histories]
        self.has_truth = all("shape_error" in member.run.histories for member in self.members)
        self.error_name = "final shape error [%]" if self.has_truth else "misfit ratio"

    def errors(self, members: list[Member]) -> list[float]:
        return [max(self._error(member.run), LEAST_ERROR) for member in members]

    def _error(self, run: Run) -> float:
        if self.has_truth:
            return 100 * run.row["final_shape_error"]
        return run.row["misfit_ratio"]

    def groups(self, keys: Sequence[str]) -> list[Group]:
        """The runs that share their values of these keys."""
        groups: dict[tuple[Any, ...], Group] = {}
        for member in self.members:
            values = tuple(member.point[key] for key in keys)
            if values not in groups:
                groups[values] = Group(point_name(member.point, keys), [])
            groups[values].members.append(member)
        return list(groups.values())
