"""The uncertain constants that a result holds."""

import math
from typing import NamedTuple

from ..bundle import Bundle


class Estimate(NamedTuple):
    """An uncertain constant, by its case key: as a run found it, and as the case stated it."""

    key: str
    value: float
    std: float
    stated: float
    stated_std: float
    unit: str

    @property
    def deviation(self) -> float:
        """The estimate less the stated value, in stated standard deviations; NaN if there is no such scale."""
        if not 0 < self.stated_std < math.inf:
            return math.nan
        return (self.value - self.stated) / self.stated_std


def estimates_of(result: Bundle) -> list[Estimate]:
    if "estimate" not in result:
        return []
    names = ("parameter", "estimate", "estimate_std", "stated", "stated_std", "parameter_units")
    columns = [result[name].tolist() for name in names]
    return [Estimate(*fields) for fields in zip(*columns, strict=True)]
