"""The Gaussian prior of the parameters, given its hyperparameters theta, and their hyperprior.

A parameter's standard deviation is  base * exp(features @ theta).  The hyperparameters are the shape's own, then one
for each learnt kind of sensor error, then the time scale of the shape's `Chain` if it has one.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Array
from .correlation import Chain, Correlation
from .direct import DirectData
from .normal import Normal
from .posterior import Posterior
from .seam import Layout

LEAST_LOGARITHM = -25
LARGEST_OF_DETAIL = 1
LARGEST_OF_OTHERS = 6
"""The bounds on the logarithm of a learnt size, for the shape and for the rest. Within them nothing overflows."""


class Hyperprior(NamedTuple):
    """The distribution of one hyperparameter's logarithm: normal, or narrower above its ``mode`` by a ``skew``.

    A size of errors acts as if its logarithm were at most the ``largest``.
    """

    mode: float
    std: float
    skew: float = 1.0
    largest: float = LARGEST_OF_OTHERS


class Metric(Protocol):
    """The matrix G for which c @ G @ c is the mean square of a change c of the shape."""

    def __matmul__(self, changes: Array) -> Array: ...

    def of_error(self, precision: Normal, std: Array) -> float:
        """The expected mean square of an error with this precision, which is in units of ``std``."""


@dataclass(frozen=True)
class ShapePrior:
    """The shape's part of the prior. A coefficient whose first feature is positive is *detail*, of a learnt size."""

    base: Array
    features: Array
    """(coefficients, hyperparameters), in the order of the ``hyperpriors``."""
    hyperpriors: dict[str, Hyperprior]
    chain: Chain | None
    time_scale: Hyperprior
    scale: float
    """The deviation of a coefficient about which nothing is known."""
    damping_scale: Callable[[Array], Array]
    """How freely each coefficient may change in a damped step, given the hyperparameters."""
    metric: Callable[[], Metric]


class Prior:
    """The prior of all parameters in a ``layout``.

    ``of_errors`` gives the hyperprior of a learnt size of errors. ``fixed`` has the logarithms of those that are given.
    ``names``, ``expected`` and `spread` describe the hyperprior. The masks ``acts``, ``is_learnt`` and ``of_sensors``
    are over the hyperparameters too, and ``of_detail`` is over the parameters.
    Every posterior includes the ``direct`` data.
    """

    def __init__(
        self,
        shape: ShapePrior,
        layout: Layout,
        of_errors: Callable[[str], Hyperprior],
        fixed: Mapping[str, float],
        direct: DirectData | None = None,
    ) -> None:
        self.direct = direct
        self.shape = shape
        self.layout = layout
        learnt = layout.by_entry("learnt")
        kinds = [str(name) for name in np.unique(learnt) if name]
        hyperpriors = shape.hyperpriors | {kind: of_errors(kind) for kind in kinds}
        if shape.chain:
            hyperpriors["time_scale"] = shape.time_scale

        self.names = list(hyperpriors)
        self.expected = np.array([fixed.get(name, each.mode) for name, each in hyperpriors.items()])
        _, self._std, self._skew, largest = np.transpose(list(hyperpriors.values()))
        self.of_sensors = np.isin(self.names, kinds)

        self.features = np.zeros((layout.size, len(self.names)))
        self.features[layout.of_shape, : len(shape.hyperpriors)] = shape.features
        self.features[layout.of_shape.stop :] = learnt[:, None] == np.array(self.names)
        self.of_detail = self.features[:, 0] > 0
        self._largest = np.where(self.of_detail, LARGEST_OF_DETAIL, self.features @ largest)
        self.acts = self.features.any(0) | np.equal(self.names, "time_scale")
        self.is_learnt = self.acts & ~np.isin(self.names, list(fixed))

        stated = layout.by_entry("std")
        self._stated = np.where(stated > 0, stated, 1.0)  # an error that a sensor cannot have has no effect anyway
        self._base = np.r_[shape.base, self._stated]

    @cached_property
    def can_mimic_shape(self) -> Array:
        """The mask of the hyperparameters that set the size of a common error which can mimic a shape."""
        return np.logical_or.reduce(self.features[self.layout.of_common][self.layout.mimics_shape] > 0)

    def spread(self, hyperparameters: Array) -> Array:
        """The hyperprior's standard deviations, on the side of its mode where these hyperparameters lie."""
        return self._std / np.where(hyperparameters > self.expected, self._skew, 1)

    def continued(self, hyperparameters: Array) -> Array:
        """Hyperparameters to go on from, given those of another basis or of an earlier release's checkpoint."""
        is_alike = len(hyperparameters) + bool(self.shape.chain) >= len(self.names) >= len(hyperparameters)
        known = hyperparameters if is_alike else hyperparameters[: len(self.shape.hyperpriors)]
        return np.where(self.is_learnt, np.r_[known, self.expected[len(known) :]], self.expected)

    def damping_scale(self, hyperparameters: Array) -> Array:
        """How freely each parameter may change in a damped step."""
        return np.r_[self.shape.damping_scale(hyperparameters), self._stated / self.shape.scale]

    def std(self, hyperparameters: Array) -> Array:
        """Each parameter's standard deviation."""
        return self._base * np.exp((self.features @ hyperparameters).clip(LEAST_LOGARITHM, self._largest))

    def correlation(self, log_time_scale: float) -> Correlation:
        return Correlation(self.shape.chain, self.layout.size, np.exp(log_time_scale))

    def posterior(self, hyperparameters: Array, normal: Normal, rhs: Array) -> Posterior:
        """The posterior for data y = A z + noise of unit variance, given as normal = A.T A and rhs = A.T y.

        With the prior's precision R and H = normal + R, its deviance is  log det H - log det R - rhs.T H^-1 rhs,
        plus that of the hyperprior.
        """
        hyperparameters, std = normal.ranks.broadcast((hyperparameters, self.std(hyperparameters)))
        correlation = self.correlation(hyperparameters[-1])

        precision = normal.scaled(std).plus(*correlation.entries)
        of_direct = 0.0
        if self.direct:
            rows, columns, values = self.direct.normal
            precision = precision.plus(rows, columns, std[rows] * values * std[columns])
            rhs = rhs + self.direct.rhs(len(rhs))
            of_direct = float(self.direct.measured @ self.direct.measured)
        mean = std * precision.solve(std * rhs)
        occam = precision.log_determinant() - correlation.log_determinant()
        occam += (((hyperparameters - self.expected) / self.spread(hyperparameters)) ** 2).sum()
        found = normal.ranks.broadcast((mean, float(occam - rhs @ mean + of_direct), float(occam)))
        return Posterior(hyperparameters, std, correlation, precision, *found, self.direct)

    def volume_gradient(self, at: Posterior, offset: Array) -> Array:
        """The gradient of the log volume of the shape's posterior, in the constants and the sensors' errors.

        A lower diffusivity and a thinner wall explain the same readings, with smaller detail. The prior prefers that,
        so the joint mode slides towards the wall, although the posterior's mass does not. Summing the shape out adds
        this volume. Each of the g resolved coefficients of the detail d scales as d does, so the gradient is g times
        the regression of log |d| on the constants. An offset acts alike on the motion in a long record.
        """
        detail = offset * self.of_detail / at.prior_std
        force = at.correlation @ detail
        gradient = np.zeros_like(offset)
        if not at.precision.ranks.broadcast(force.any()):
            return gradient
        force *= min(at.resolved[self.of_detail].sum() / (force @ detail), 1)

        overall, own = self.layout.of_overall, np.arange(len(offset))[self.layout.of_errors]
        if self.shape.chain and len(own):
            held = at.precision.plus(own, own, np.full(len(own), 1 / np.finfo(float).eps ** 2))
            response = held.solve(self.shape.chain.changing_part(force))
            gradient[own] = -(at.precision @ response)[own]
        if len(gradient[overall]):
            among = at.inverse_columns(overall)[overall]
            gradient[overall] = np.linalg.solve(among, at.precision.solve(force - gradient)[overall])
        return gradient / at.prior_std
