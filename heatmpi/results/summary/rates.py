"""Rates of convergence: the power p in error = C h^p, where h is a noise level or one over a count."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...case.documents import parse_yaml
from ...errors import InputError
from .comparison import Comparison, Group, Point, in_words, mean_and_std

LEVELS = ("noise", "flux_noise", "temperature_noise", "tolerance")
COUNTS = ("n_t", "n_x", "n_void", "n_k", "n_l", "sensors", "samples")
"""The ends of the keys that are sizes. An error is expected to fall with a level, and as a count grows."""
FEWEST_POINTS = 3
"""Two points always lie on a line, so they say nothing of how well a power law holds."""


class Size(NamedTuple):
    """A swept noise level, tolerance or count: the ``key`` that holds it, and its number at each swept value."""

    key: str
    numbers: dict[Any, float]

    @property
    def is_count(self) -> bool:
        return self.key.rpartition(".")[2] in COUNTS

    @property
    def h(self) -> str:
        return f"1 / {self.key}" if self.is_count else self.key


class Rate(NamedTuple):
    """The fit of a summary's ``column`` against a swept ``key``, with the other keys ``held`` at some values.

    ``rate`` and ``std`` are NaN if there are too few ``points``. ``warned`` counts the fitted runs that warn.
    The ``note`` says why there is no rate, or what to beware of in it.
    """

    column: str
    key: str
    size: Size
    held: Point
    rate: float
    std: float
    points: int
    seeds: int
    warned: int
    note: str

    @property
    def where(self) -> str:
        return in_words(self.held)

    @property
    def is_fitted(self) -> bool:
        return self.points >= FEWEST_POINTS


def size_of(comparison: Comparison, key: str) -> Size | None:
    """The size that a key sweeps, if any. Of whole sections, it is the size that takes the most values."""
    parsed = {label: _parsed(label) for label in comparison.distinct(key)}
    candidates = {key: parsed}
    if all(isinstance(each, dict) for each in parsed.values()):
        names = dict.fromkeys(name for each in parsed.values() for name in each)
        candidates = {f"{key}.{name}": {label: each.get(name) for label, each in parsed.items()} for name in names}
    sizes = []
    for name, values in candidates.items():
        numbers = {label: value for label, value in values.items() if type(value) in (int, float) and value > 0}
        if name.rpartition(".")[2] in (*LEVELS, *COUNTS) and len(set(numbers.values())) == len(numbers) > 0:
            sizes.append(Size(name, numbers))
    return max(sizes, key=lambda size: len(size.numbers), default=None)


def _parsed(label: Any) -> Any:
    """A swept value from its label, which is text if the values are not all numbers."""
    try:
        return parse_yaml(label, "a label") if isinstance(label, str) else label
    except InputError:
        return label


def errors_against(comparison: Comparison, key: str) -> list[str]:
    """The columns that are charted and fitted against a key: the shape error, and the grid's error or the band."""
    columns = ("final_shape_error", "grid_error" if key.partition(".")[0] == "grid" else "final_void_std")
    return [column for column in columns if comparison.has(column)]


def rates_of(comparison: Comparison) -> list[Rate]:
    """A rate for each swept size, each error, and each combination of the other keys that has that error."""
    rates = []
    for key in comparison.keys:
        if size := size_of(comparison, key):
            for column in errors_against(comparison, key):
                groups = comparison.groups(comparison.beside(key))
                with_error = [group for group in groups if np.isfinite(comparison.values(column)[group.runs]).any()]
                rates += [_rate(comparison, column, key, size, group) for group in with_error]
    return rates


def _rate(comparison: Comparison, column: str, key: str, size: Size, group: Group) -> Rate:
    errors, labels = comparison.values(column), comparison.labels[key]
    runs = [run for run in group.runs if labels[run] in size.numbers and errors[run] > 0]
    sizes = np.array([size.numbers[labels[run]] for run in runs], float)
    seeds, points = comparison.seeds[runs], len(set(sizes))
    rate, std, notes = math.nan, math.nan, []
    if points >= FEWEST_POINTS:
        rate, std = fitted_rate(1 / sizes if size.is_count else sizes, errors[runs], seeds)
    else:
        needed = f"it needs finished runs at {FEWEST_POINTS} or more positive values of {size.key}"
        notes.append(f"too few points for a rate: {needed}, and has {points}")
    if missed := int(np.isnan(errors[group.runs]).sum()):
        notes.append(f"runs that are left out, since they found no void: {missed}")
    if others := comparison.in_step_with(key):
        notes.append(f"also changes from point to point: {', '.join(others)}")
    warned = int(comparison.warns[runs].sum())
    return Rate(column, key, size, group.point, rate, std, points, len(set(seeds)), warned, "; ".join(notes))


def fitted_rate(h: Array, errors: Array, seeds: Array) -> tuple[float, float]:
    """The slope of log(mean error) against log(h), by least squares, and its standard error.

    That has two parts, added in quadrature: the means' scatter about the line, and the jackknife over the seeds.
    One seed gives the same noise at every h, so its runs err together, and do not count as independent points.

    >>> h = np.array([0.1, 0.2, 0.4])
    >>> np.round(fitted_rate(h, 5 * h**1.5, np.zeros(3)), 6).tolist()
    [1.5, 0.0]
    """
    rate, variance = _line(h, errors)
    others = [seeds != seed for seed in np.unique(seeds)]
    without_one = [_line(h[kept], errors[kept])[0] for kept in others if len(set(h[kept])) > 1]
    if len(without_one) > 1:
        variance += (len(without_one) - 1) * float(np.var(without_one))
    return rate, math.sqrt(variance)


def _line(h: Array, errors: Array) -> tuple[float, float]:
    """The slope through the mean errors on logarithmic axes, and its variance from the residuals."""
    distinct = np.unique(h)
    x, y = np.log(distinct), np.log([mean_and_std(errors[h == each])[0] for each in distinct])
    x, y = x - x.mean(), y - y.mean()
    slope = x @ y / (x @ x)
    return float(slope), float(((y - slope * x) ** 2).sum() / max(len(x) - 2, 1) / (x @ x))
