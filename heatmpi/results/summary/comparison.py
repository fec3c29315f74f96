"""A summary of any format as a list of runs, to be grouped by the settings in which they differ."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...bundle import Bundle
from ...errors import InputError

SEED = "synthetic.seed"
FILE_KEYS = ("data.file", "run")
"""The keys that hold the names of files in a summary of `heatmpi compare`."""

Point = dict[str, Any]
"""The values of some keys."""


class Group(NamedTuple):
    """The indices of the ``runs`` that share the values of a ``point``."""

    point: Point
    runs: list[int]


class Comparison:
    """The runs of a summary, which messages call ``name``.

    ``labels`` has the value of each varied key at each run. ``keys`` are those keys without the seed, over which
    runs are pooled. The seed is among them only if nothing else varies.
    """

    def __init__(self, summary: Bundle, name: str = "the summary") -> None:
        if "status" not in summary:
            raise InputError(f"{name} has lost its variable 'status'; give the summary as it was made")
        self.name = name
        self._summary = summary
        self._dims = summary.variables["status"].dims
        self.is_finished = self.values("status") == "ok"
        self.warns = self.values("warnings") != ""
        self.count = len(self.warns)

        self.labels = {key: values for key, values in self._labels().items() if len(set(values)) > 1}
        if self._dims == ("run",):
            self._drop_needless_files()
        self.keys = [key for key in self.labels if key != SEED] or list(self.labels)
        is_pooled = SEED in self.labels and SEED not in self.keys
        self.seeds = np.array(self.labels[SEED] if is_pooled else [0] * self.count)

    def _drop_needless_files(self) -> None:
        """Keep the names of the data and of the results only where the settings do not tell the runs apart."""
        files = {key: self.labels.pop(key) for key in FILE_KEYS if key in self.labels}
        for key, names in files.items():
            without = self._combinations(list(self.labels))
            self.labels[key] = names
            if self._combinations(list(self.labels)) == without:
                del self.labels[key]

    def _combinations(self, keys: Sequence[str]) -> int:
        """The number of different values that some keys take together."""
        return len(self.groups(keys, range(self.count)))

    def _labels(self) -> dict[str, list[Any]]:
        """The value of every key at each run. A key's variable has the key as its long name."""
        shape, found = self._summary["status"].shape, {}
        for name, (dims, values, attrs) in self._summary.variables.items():
            key = attrs.get("long_name", "")
            is_key = name in self._dims or ("." in key and variable_name(key) == name)
            if is_key and len(dims) == 1 and dims[0] in self._dims:
                along = [-1 if dim == dims[0] else 1 for dim in self._dims]
                found[key] = np.broadcast_to(values.reshape(along), shape).ravel().tolist()
        return found

    def values(self, name: str) -> Array:
        """A variable's values (runs, ...). One that the summary's format lacks is NaN."""
        count = self._summary["status"].size
        if name not in self._summary:
            return np.full(count, np.nan)
        dims, values, _ = self._summary.variables[name]
        values = np.moveaxis(values, [dims.index(dim) for dim in self._dims], range(len(self._dims)))
        return values.reshape(count, *values.shape[len(self._dims) :])

    def has(self, name: str) -> bool:
        """Whether any run has a number for a variable."""
        return bool(np.isfinite(self.values(name)).any())

    def coordinate(self, name: str) -> Array:
        return self._summary[name]

    def units(self, name: str) -> str:
        return self._summary.units(name)

    def distinct(self, key: str) -> list[Any]:
        """The values that a key takes, in the order of the runs."""
        return list(dict.fromkeys(self.labels[key]))

    def groups(self, keys: Sequence[str], runs: Sequence[int] | None = None) -> list[Group]:
        """Some runs, by default all that finished, grouped by their values of these keys."""
        groups: dict[tuple[Any, ...], Group] = {}
        for run in np.flatnonzero(self.is_finished).tolist() if runs is None else runs:
            point = {key: self.labels[key][run] for key in keys}
            groups.setdefault(tuple(point.values()), Group(point, [])).runs.append(run)
        return list(groups.values())

    def in_step_with(self, key: str) -> list[str]:
        """The other keys that have one value for each of this one's, as n_x may have for each n_t."""
        values = self._combinations([key])
        others = [other for other in self.keys if other != key]
        return [other for other in others if self._combinations([other]) == self._combinations([key, other]) == values]

    def beside(self, key: str) -> list[str]:
        """The other keys, by which the runs form one line each against this one."""
        return [other for other in self.keys if other not in (key, *self.in_step_with(key))]


def variable_name(key: str) -> str:
    """A dotted key, as summaries and tables spell it."""
    return key.replace(".", "_")


def in_words(point: Point) -> str:
    """Some keys' values as text, such as "method.name = lbfgs, shape.n_k = 4"."""
    return ", ".join(f"{key} = {value}" for key, value in point.items())


def mean_and_std(values: Array, axis: int = 0) -> tuple[Array, Array]:
    """The mean and the sample standard deviation of the finite values along an axis. Too few give NaN."""
    known = np.isfinite(values)
    count = known.sum(axis)
    mean = np.where(known, values, 0).sum(axis) / np.where(count > 0, count, np.nan)
    squares = np.where(known, values - np.expand_dims(mean, axis), 0) ** 2
    return mean, np.sqrt(squares.sum(axis) / np.where(count > 1, count - 1, np.nan))
