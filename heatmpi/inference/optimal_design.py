"""A-optimal design: the sensors that leave the least posterior variance, in a linear Gaussian model.

The unknowns z have a standard normal prior. Candidate i reads B_i z plus white noise of unit variance. With the
candidates in a set S, the posterior covariance is C = (I + sum_S B_i' B_i)^-1, and the criterion is trace(G C).
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array

NEGLIGIBLE = 1e-3
"""Information below this share of the prior's is dropped. It would change a variance by less than that share."""
WORTH_A_SWAP = 1e-4
"""The relative fall of the criterion for which one sensor is exchanged for another."""


class Selection:
    """The criterion for a ``metric`` G (unknowns, unknowns), and each candidate's ``rows`` B_i (any, unknowns)."""

    def __init__(self, rows: Sequence[Array], metric: Array) -> None:
        # No choice changes what all candidates together leave unknown, so that part is set aside.
        strengths, directions = np.linalg.eigh(sum(each.T @ each for each in rows))
        seen = directions[:, strengths > NEGLIGIBLE]
        self._metric = seen.T @ metric @ seen
        self._unseen = float(np.trace(metric) - np.trace(self._metric))

        reduced = [compressed(each @ seen) for each in rows]
        self._rows = np.zeros((len(rows), max(map(len, reduced)), seen.shape[1]))
        for padded, each in zip(self._rows, reduced, strict=True):
            padded[: len(each)] = each

    def _covariance(self, chosen: Sequence[int]) -> Array:
        size = len(self._metric)
        rows = self._rows[list(chosen)].reshape(len(chosen) * self._rows.shape[1], size)
        return np.linalg.inv(np.eye(size) + rows.T @ rows)

    def criterion(self, chosen: Sequence[int]) -> float:
        """trace(G C) with these candidates."""
        return self._unseen + float(np.vdot(self._metric, self._covariance(chosen)))

    def _ranked_additions(self, chosen: Sequence[int]) -> list[int]:
        """The other candidates, by how much each lowers the criterion: trace((I + B C B')^-1 B C G C B')."""
        rows = self._rows
        spread = rows @ self._covariance(chosen)
        innovation = np.eye(rows.shape[1]) + spread @ rows.mT
        falls = np.linalg.solve(innovation, spread @ self._metric @ spread.mT).trace(axis1=1, axis2=2)
        return [each for each in np.argsort(-falls, kind="stable").tolist() if each not in chosen]

    def best(self, start: list[int], is_allowed: Callable[[list[int]], bool] = lambda _: True) -> list[int]:
        """The best allowed set that Fedorov's exchanges reach, from a ``start`` and from a greedy choice of its size.

        >>> rows = [np.array([[3.0, 0.0]]), np.array([[2.9, 0.0]]), np.array([[0.0, 1.0]])]
        >>> Selection(rows, np.eye(2)).best([0, 1])
        [0, 2]
        """
        greedy: list[int] = []
        while len(greedy) < len(start):
            greedy.append(self._ranked_additions(greedy)[0])
        starts = [start, greedy] if is_allowed(greedy) else [start]
        return sorted(min((self._exchanged(each, is_allowed) for each in starts), key=self.criterion))

    def _exchanged(self, chosen: list[int], is_allowed: Callable[[list[int]], bool]) -> list[int]:
        """Replace each member in turn by the best other, until a whole round gains nothing."""
        least, unchanged = self.criterion(chosen), 0
        while unchanged < len(chosen):
            first, *rest = chosen
            trial = next(filter(is_allowed, ([*rest, each] for each in self._ranked_additions(rest))), chosen)
            value = self.criterion(trial)
            if value < (1 - WORTH_A_SWAP) * least:
                chosen, least, unchanged = trial, value, 1  # the new member is already the best beside the rest
            else:
                chosen, unchanged = [*rest, first], unchanged + 1
        return chosen


def compressed(rows: Array) -> Array:
    """The fewest rows with the same products B' B, but for a `NEGLIGIBLE` part."""
    strengths, mixtures = np.linalg.eigh(rows @ rows.T)
    return mixtures[:, strengths > NEGLIGIBLE].T @ rows


def without_own_errors(rows: Array, own: Array) -> Array:
    """What is left of a sensor's rows when its own errors, with the columns ``own``, are integrated out.

    They add U U' to the noise's covariance I, so the rows are multiplied by (I + U U')^(-1/2).
    """
    directions, sizes, _ = np.linalg.svd(own, full_matrices=False)
    return rows - (directions * (1 - 1 / np.hypot(1, sizes))) @ (directions.T @ rows)
