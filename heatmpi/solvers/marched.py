"""The marched columns of a Jacobian, of which each rank holds some."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..parallel import Ranks


@dataclass(frozen=True)
class Marched:
    """An array (levels, traces, columns). ``owners`` names each column's rank, and ``values`` holds this rank's."""

    values: Array
    owners: Array
    ranks: Ranks

    @classmethod
    def shared_out(cls, whole: Array, ranks: Ranks) -> "Marched":
        """Equal shares of an array that every rank has."""
        count = whole.shape[-1]
        return cls(np.ascontiguousarray(whole[..., ranks.share(count)]), ranks.owners(count), ranks)

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.values.shape[0], self.values.shape[1], len(self.owners)

    @cached_property
    def held(self) -> Array:
        """The columns that this rank holds."""
        return np.flatnonzero(self.owners == self.ranks.rank)

    def whole(self) -> Array:
        """All columns, on every rank."""
        return self.ranks.whole(self.values, self.held, len(self.owners), axis=2)

    def split(self, count: int) -> tuple["Marched", "Marched"]:
        """The first ``count`` columns, and the rest."""
        first, rest = np.split(self.values, [np.searchsorted(self.held, count)], axis=2)
        return Marched(first, self.owners[:count], self.ranks), Marched(rest, self.owners[count:], self.ranks)

    def at_sensors(self, to_sensors: Array, batches: list[Array]) -> Array:
        """All columns (levels, sensors, columns) at this rank's sensors. ``batches`` has each rank's."""
        ranks, (levels, _, columns) = self.ranks, self.shape
        at_all = to_sensors[np.concatenate(batches)] @ self.values
        if ranks.size == 1:
            return at_all
        rows = np.empty((levels, len(batches[ranks.rank]), columns))
        sent = np.split(at_all, np.cumsum([len(batch) for batch in batches[:-1]]), axis=1)
        shapes = [(*rows.shape[:2], count) for count in np.bincount(self.owners, minlength=ranks.size)]
        for rank, part in enumerate(ranks.exchange(sent, shapes)):
            rows[..., self.owners == rank] = part
        return rows
