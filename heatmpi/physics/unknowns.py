"""All that an inversion estimates, as one flat vector.

In order: the shape's coefficients, constants, errors that sensors have in common, boundary perturbations, and
each sensor's own errors. Beside the shape, each entry is a departure from what the experiment states.

Every group has a ``key``, under which its share of the void's variance is reported, and a ``std``. If it names a
``learnt`` size, that ``std`` is only typical, and the data scale it.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, Protocol

import numpy as np

from ..arrays import Array
from ..inference.prior import Hyperprior, Prior
from ..shapes.basis import ShapeBasis
from ..shapes.harmonics import harmonics, mode_indices
from ..shapes.prior import shape_prior
from .experiment import Experiment
from .instruments import Calibration
from .sources import Source
from .start import past_ages, past_hats
from .surveys import Surveys

START = "conditions.start"
PAST_DEGREES = {1: 0, 2: 4, 3: 2}
"""The highest spatial degree of an unknown past, by dimension. Finer detail fades before it reaches far."""
PAST_DECAY = 0.5
"""The factor by which an unknown past's prior standard deviation falls from one spatial degree to the next."""
SENSOR_SPREAD = 2.0
"""The hyperprior's deviation for the size of an error: sensors fifty times better or worse are still plausible."""
LARGEST_COMMON_GAIN = 50
"""The most that the deviation of a common gain is learnt to be, as a multiple of its typical one.

To the linearised model, a gain near -100% and a thin wall with no detail explain any flux. A wider prior reaches that.
"""


def _hyperprior_of(size: str) -> Hyperprior:
    """A sensor's own gain or depth errs by a share, which cannot be fifty times its typical one."""
    if size == "common_gain":
        return Hyperprior(0.0, SENSOR_SPREAD, largest=np.log(LARGEST_COMMON_GAIN))
    return Hyperprior(0.0, SENSOR_SPREAD, skew=2 if size in ("gain", "depth") else 1)


@dataclass(frozen=True)
class Constant:
    """One number of the experiment. ``apply`` gives the experiment in which it has changed by so much."""

    key: str
    std: float
    apply: Callable[[Experiment, float], Experiment]
    longest_step: float = np.inf
    """The largest change of the constant over which the readings are roughly linear in it."""
    of_material: bool = False


@dataclass(frozen=True, eq=False)
class CommonError:
    """An error that the ``sensors``, a mask, have in common. ``kind`` names its field of the `Calibration`."""

    key: str
    std: float
    kind: str
    sensors: Array
    learnt: str = ""


class WallGrid(Protocol):
    """The time levels and the nodes at which a solver takes the wall's data."""

    wall_directions: Array

    def on_wall(self, source: Source) -> Array:
        """A source's data (levels, nodes)."""

    def in_time(self, function: Callable[[Array], Array], breaks: Array) -> Array:
        """The data (levels, columns) for a function of time, which is smooth but for the ``breaks``."""


@dataclass(frozen=True, eq=False)
class BoundaryPerturbations:
    """Amplitudes of additions to the wall's data, which ``on_wall`` gives as (levels, nodes, count).

    They are additions to one ``entry`` of its condition, if that is named.
    """

    key: str
    std: Array
    on_wall: Callable[[WallGrid], Array]
    entry: str = ""
    learnt: str = ""

    def factor(self, experiment: Experiment) -> float:
        return experiment.on_wall.factor(self.entry, experiment.conductivity) if self.entry else 1.0


@dataclass(frozen=True, eq=False)
class OwnErrors:
    """Each sensor's own error in one field of the `Calibration`. ``std`` is (sensors,), and 0 where there is none."""

    key: str
    std: Array
    kind: str
    learnt: str = ""


@dataclass(frozen=True)
class Unknowns:
    basis: ShapeBasis
    constants: tuple[Constant, ...] = ()
    perturbations: tuple[BoundaryPerturbations, ...] = ()
    common: tuple[CommonError, ...] = ()
    errors: tuple[OwnErrors, ...] = ()
    fixed: tuple[tuple[str, float], ...] = ()
    """The names and logarithms of the hyperparameters that the case gives."""
    surveys: Surveys | None = None

    @cached_property
    def _parts(self) -> list[slice]:
        sizes = [self.basis.size, len(self.constants), len(self.common)]
        sizes += [sum(len(group.std) for group in groups) for groups in (self.perturbations, self.errors)]
        return [slice(stop - size, stop) for size, stop in zip(sizes, accumulate(sizes), strict=True)]

    @property
    def of_shape(self) -> slice:
        return self._parts[0]

    @property
    def of_constants(self) -> slice:
        return self._parts[1]

    @property
    def of_common(self) -> slice:
        return self._parts[2]

    @property
    def of_overall(self) -> slice:
        """The constants and the common errors: each acts on all readings alike, and may trade against the shape."""
        return slice(self.of_constants.start, self.of_common.stop)

    @property
    def of_perturbations(self) -> slice:
        return self._parts[3]

    @property
    def of_errors(self) -> slice:
        """The slice of the sensors' own errors, ordered by sensor and then by kind."""
        return self._parts[4]

    @property
    def size(self) -> int:
        return self._parts[-1].stop

    @property
    def mimics_shape(self) -> Array:
        """Which common errors can stand in for a shape: a gain scales any, and a lag shifts all splines in time."""
        return np.array([error.kind == "gain" or self.basis.splines for error in self.common], bool)

    def prior(self, learnt_up_to: int | None = None, mean: Array | None = None) -> Prior:
        """The prior on all the unknowns; given its ``mean``, with the surveys. `shape_prior` has ``learnt_up_to``."""
        direct = self.surveys.data(self.basis, mean) if self.surveys and mean is not None else None
        return Prior(shape_prior(self.basis, learnt_up_to), self, _hyperprior_of, dict(self.fixed), direct)

    def by_entry(self, name: str) -> Array:
        """The groups' ``std``, ``key`` or ``learnt`` for each entry after the shape's."""

        def of(group: Any) -> Array:
            return np.broadcast_to(getattr(group, name, ""), np.size(group.std))

        parts = [of(group) for group in (*self.constants, *self.common, *self.perturbations)]
        if self.errors:
            parts.append(np.stack([of(group) for group in self.errors], -1).ravel())
        return np.concatenate(parts) if parts else np.empty(0, float if name == "std" else str)

    def with_exact_sensors(self) -> "Unknowns":
        """The shape, the constants and an unknown past alone."""
        return Unknowns(self.basis, self.constants, tuple(each for each in self.perturbations if each.key == START))

    def with_typical_sensors(self) -> "Unknowns":
        """The unknowns in which errors whose size would be learnt keep their typical one."""
        typical = {str(name): 0.0 for name in self.by_entry("learnt") if name}
        return replace(self, fixed=tuple((typical | dict(self.fixed)).items()))

    def coefficients(self, parameters: Array) -> Array:
        """The shape's coefficients (N_L + 1, modes) among the parameters."""
        return parameters[self.of_shape].reshape(self.basis.shape)

    def joined(self, coefficients: Array, others: Array | None = None) -> Array:
        """The parameter vector of a shape's coefficients and the ``others`` after them, which are 0 by default."""
        if others is None:
            others = np.zeros(self.size - self.basis.size)
        return np.r_[coefficients.ravel(), others]

    def embedded(self, basis: ShapeBasis, parameters: Array) -> Array:
        """The same parameters, with the shape in a larger basis."""
        return np.r_[basis.embed(self.basis, self.coefficients(parameters)).ravel(), parameters[self.basis.size :]]

    def applied(self, experiment: Experiment, parameters: Array) -> Experiment:
        """The experiment with these constants."""
        for constant, change in zip(self.constants, parameters[self.of_constants], strict=True):
            if change:
                experiment = constant.apply(experiment, float(change))
        return experiment

    def calibration(self, parameters: Array, sensors: int) -> Calibration:
        """The sensors' errors in these parameters."""
        found = {field.name: np.zeros(sensors) for field in fields(Calibration)}
        own = parameters[self.of_errors].reshape(sensors, len(self.errors))
        for group, values in zip(self.errors, own.T, strict=True):
            found[group.kind] += values * (group.std > 0)
        for error, value in zip(self.common, parameters[self.of_common], strict=True):
            found[error.kind] += value * error.sensors
        return Calibration(**found)


def unknown_start(experiment: Experiment, interval: float, swing: float) -> tuple[Constant, BoundaryPerturbations]:
    """The temperature that the body had long ago, and what its wall went through since.

    The past may have swung by as much as the record does, ``swing``. Its readings lie ``interval`` apart.
    """
    level = Constant(START, 3 * swing, lambda stated, change: replace(stated, level=stated.level + change))
    ages = past_ages(interval, experiment.duration)
    degree, order = mode_indices(experiment.wall.dimension, PAST_DEGREES[experiment.wall.dimension])
    transfer = experiment.on_wall.robin_coefficient()
    # A flux g that lasts for the time s moves the wall's temperature by about g / (a + 1 / sqrt(s)).
    per_kelvin = np.ones(len(ages) - 1) if transfer is None else transfer + ages[1:] ** -0.5

    def on_wall(grid: WallGrid) -> Array:
        in_time = grid.in_time(lambda times: past_hats(ages, times), -ages) * per_kelvin
        along = harmonics(degree, order, grid.wall_directions)
        return np.einsum("ta,mn->tnam", in_time, along).reshape(len(in_time), len(grid.wall_directions), -1)

    return level, BoundaryPerturbations(START, np.tile(swing * PAST_DECAY**degree, len(ages) - 1), on_wall)
