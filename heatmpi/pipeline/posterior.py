"""The posterior of all unknowns about a fit, in a basis with more modes than the fit's."""

from collections.abc import Iterator
from functools import cached_property
from itertools import compress

import numpy as np

from ..arrays import Array
from ..inference.hyperparameters import covariance_root, simplex_rule
from ..inference.normal import ranks_for_tasks
from ..inference.posterior import Posterior
from ..shapes.basis import ShapeBasis
from ..solvers.operator import Operator
from .search.fit import Fit
from .search.growth import linearised_in
from .search.views import jacobian_of

EXTRA_DEGREES = {1: (0, 3), 2: (6, 2), 3: (2, 1)}
"""The degrees in space and time that are added, by dimension: the true void does not end at N_K and N_L."""
LARGEST_GAIN = 100
"""The most by which a node's deviance counts as below that of the normal distribution, lest its weight overflow."""
MOST_EXTENDED = 2500
"""The most coefficients that may act at one time. Beyond, the posterior is that of the fit's own basis."""


class LaplacePosterior:
    """The posterior, linearised at the fit's ``parameters``. ``mode`` has the most probable hyperparameters.

    Without the extra modes, it would be too narrow wherever the data are good enough to feel them.
    """

    def __init__(self, fit: Fit) -> None:
        optimiser, objective, at = fit.search.optimiser, fit.outcome.objective, fit.outcome.final
        self._fit = fit
        self.step = step = optimiser.full_step
        larger = extended(fit.basis)
        like = jacobian_of(optimiser.linearised) if larger.dimension == 3 else None
        self.linearised = linearised_in(larger, fit.search.solver, objective, at, optimiser.prior_mean, like)
        self.problem = fit.operator.problem.in_basis(larger)
        self.parameters = fit.operator.problem.unknowns.embedded(larger, at.parameters)
        self.prior = self.problem.unknowns.prior(fit.basis.n_k, mean=self.parameters - self.linearised.offset)

        normal, gradient = self.linearised.equations(step.noise)
        self.ranks = ranks_for_tasks(self.problem.ranks, normal)
        """The ranks that take the nodes of `at_nodes` side by side."""
        self._normal = normal / step.variance
        self._rhs = self._normal @ self.linearised.offset - gradient / step.variance
        self._rhs[larger.size :] += step.volume_gradient[fit.basis.size :]
        self.mode = self._given(step.posterior.hyperparameters)

    def _given(self, hyperparameters: Array) -> Posterior:
        return self.prior.posterior(hyperparameters, self._normal, self._rhs)

    @cached_property
    def lack(self) -> float:
        """What the fit's basis lacks: the whitened squares by which the extra modes would change the readings."""
        shift = self.mode.mean - self.linearised.offset
        return self.problem.ranks.broadcast(float(shift @ (self._normal @ shift)))

    @cached_property
    def hyperparameter_root(self) -> Array:
        """A root of the covariance of the hyperparameters' logarithms."""
        return self.ranks.on_root(lambda: covariance_root(self.prior, self.mode))

    def hyperparameters(self) -> tuple[list[str], Array, Array]:
        """The names of the hyperparameters that act, their logarithms, and the standard deviations of those."""
        acts = self.prior.acts
        std = np.linalg.norm(self.hyperparameter_root, axis=1)
        return list(compress(self.prior.names, acts)), self.mode.hyperparameters[acts], std[acts]

    def at_nodes(self) -> Iterator[tuple[float, Posterior]]:
        """This rank's share of a quadrature over the hyperparameters: each node's relative weight, and its posterior.

        The nodes are the mode and a simplex round it, as in the composite design of Rue et al. (2009). Each counts by
        its posterior density over that of the normal distribution from which it was placed.
        """
        root = self.hyperparameter_root
        standard = simplex_rule(root.shape[1])
        for node in standard[self.ranks.share(len(standard))]:
            posterior = self._given(self.mode.hyperparameters + root @ node) if node.any() else self.mode
            gain = node @ node + self.mode.deviance - posterior.deviance
            yield float(np.exp(min(gain, LARGEST_GAIN) / 2)), posterior

    def operator(self) -> Operator:
        """The non-linear model in the larger basis, on the fit's grid or one that resolves that basis too."""
        solver = self._fit.search.solver
        recipe = self.problem.ranks.on_root(lambda: solver.carried_over(self._fit.operator.recipe, self.problem.basis))
        return solver.restore(self.problem, recipe)


def extended(basis: ShapeBasis) -> ShapeBasis:
    """The basis of the band."""
    in_space, in_time = EXTRA_DEGREES[basis.dimension]
    if basis.splines:
        in_time = basis.timing.pieces  # a knot between every two
    larger = basis.with_degrees(basis.n_k + in_space, basis.n_l + in_time if basis.n_l else 0)  # 0 says it is at rest
    return larger if larger.timing.members.shape[1] * larger.shape[1] <= MOST_EXTENDED else basis
