"""All that an inversion estimates, as one flat vector: the shape's coefficients, then constants, then patterns.

Beside the shape, each entry is a departure from what the experiment states, and is 0 until data move it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from ..arrays import Array
from ..geometry.harmonics import harmonics, mode_indices
from ..geometry.shape import ShapeBasis
from .experiment import Experiment
from .rig import Rig
from .sources import weigh
from .start import past_ages, past_hats

START = "conditions.start"
PAST_DEGREES = {1: 0, 2: 4, 3: 2}
"""Of an unknown past along the wall, by dimension. Finer detail fades before it reaches far."""
PAST_DECAY = 0.5
"""Of its size, from one spatial degree to the next."""


@dataclass(frozen=True)
class Constant:
    """One number of the experiment. ``apply`` gives the experiment in which it has changed by so much."""

    key: str
    std: float
    apply: Callable[[Experiment, float], Experiment]


@dataclass(frozen=True, eq=False)
class Patterns:
    """Amplitudes of additions to the wall's data, which ``on_wall`` gives as (levels, nodes, patterns)."""

    key: str
    std: Array
    on_wall: Callable[[Rig], Array]


@dataclass(frozen=True)
class Unknowns:
    basis: ShapeBasis
    constants: tuple[Constant, ...] = ()
    patterns: tuple[Patterns, ...] = ()

    @cached_property
    def _parts(self) -> list[slice]:
        sizes = [self.basis.size, len(self.constants), sum(len(group.std) for group in self.patterns)]
        return [slice(stop - size, stop) for size, stop in zip(sizes, accumulate(sizes), strict=True)]

    @property
    def of_shape(self) -> slice:
        return self._parts[0]

    @property
    def of_constants(self) -> slice:
        return self._parts[1]

    @property
    def of_patterns(self) -> slice:
        return self._parts[2]

    @property
    def size(self) -> int:
        return self._parts[-1].stop

    @property
    def stated_std(self) -> Array:
        """Of the entries after the shape's."""
        return np.concatenate([[constant.std for constant in self.constants], *(group.std for group in self.patterns)])

    def coefficients(self, parameters: Array) -> Array:
        """The shape's, (N_L + 1, modes)."""
        return parameters[self.of_shape].reshape(self.basis.shape)

    def joined(self, coefficients: Array, others: Array | None = None) -> Array:
        """The vector of a shape, and of the entries after it."""
        if others is None:
            others = np.zeros(self.size - self.basis.size)
        return np.r_[coefficients.ravel(), others]

    def applied(self, experiment: Experiment, parameters: Array) -> Experiment:
        """The experiment with these constants."""
        for constant, change in zip(self.constants, parameters[self.of_constants], strict=True):
            if change:
                experiment = constant.apply(experiment, float(change))
        return experiment


def unknown_start(experiment: Experiment, youngest: float, swing: float) -> tuple[Constant, Patterns]:
    """The temperature that the body had long ago, and what its wall went through since.

    The past may have swung by as much as the record does, ``swing``, and is resolved to the age ``youngest``.
    """
    level = Constant(START, 3 * swing, lambda stated, change: replace(stated, level=stated.level + change))
    ages = past_ages(youngest)
    degree, order = mode_indices(experiment.wall.dimension, PAST_DEGREES[experiment.wall.dimension])
    transfer = experiment.on_wall.law()
    # A flux g that lasts for the time s moves the wall's temperature by about g / (a + 1 / sqrt(s)).
    per_kelvin = np.ones(len(ages) - 1) if transfer is None else transfer + ages[1:] ** -0.5

    def on_wall(rig: Rig) -> Array:
        in_time = weigh(lambda times: past_hats(ages, times), rig.times, -ages) * per_kelvin
        along = harmonics(degree, order, rig.wall.grid.directions)
        return np.einsum("ta,mn->tnam", in_time, along).reshape(len(rig.times), rig.wall.grid.size, -1)

    return level, Patterns(START, np.tile(swing * PAST_DECAY**degree, len(ages) - 1), on_wall)
