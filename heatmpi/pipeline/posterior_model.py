"""The posterior of one case and record, for a sampler of the user's own."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array
from ..case.loading import changed
from ..case.schema import Case
from ..errors import InputError
from ..inference.iteration import NO_VOID
from ..parallel import Ranks
from ..records.record import Record
from .estimates import Estimates
from .forward_model import ForwardModel
from .inversion import Inversion
from .posterior import LaplacePosterior
from .report import verdict_on
from .search.monitor import Monitor
from .warnings import doubts


class PosteriorModel(ForwardModel):
    """A `ForwardModel` of all the unknowns of an inversion, with the prior and the noise that it has learnt.

    ``x`` holds the void's coefficients in metres, in the basis of the band, and then the other unknowns.
    Those are dimensionless departures from what the case states. Its further attributes:

    start               the inversion's estimate
    keys                for each entry of x: "shape", or the case key of its uncertainty
    prior_mean          the mean of the normal prior
    prior_precision     its inverse covariance, as a sparse array
    """

    def __init__(self, case: Case, record: Record, ranks: Ranks) -> None:
        if case.method.name == "lbfgs":
            case = changed(case, {"method": {}})
        self._case = case
        inversion = Inversion(case, record, ranks)
        found = inversion.solve(Monitor())
        if found.fit is None or found.outcome.stop_reason == NO_VOID:
            raise InputError("the data show no void, so there is no posterior of one")
        self._laplace = laplace = LaplacePosterior(found.fit)
        self._mode = replace(laplace.mode, precision=laplace.mode.precision.whole())  # each rank may draw alone
        problem = laplace.problem
        solver = found.solver.for_basis(problem.basis)
        self._set_up(inversion, solver, problem, laplace.parameters, varying=problem.unknowns.size)
        self._estimates = Estimates(inversion.observation, problem.basis, uncertain=True)
        self._whitening = laplace.linearised.whitening(laplace.step.noise)

        _, verdict = verdict_on(found)
        self.noise = self._flat(verdict.noise * self._unit)
        self.warnings = [*self.warnings, *doubts(inversion.observation, found, verdict)]
        self.keys: Array = np.r_[["shape"] * problem.basis.size, problem.unknowns.by_entry("key")]
        self.prior_mean: Array = self.start - self._x_unit * laplace.linearised.offset
        rows, columns, values = laplace.mode.correlation.entries
        std = self._x_unit * laplace.mode.prior_std
        self.prior_precision = csr_array((values / (std[rows] * std[columns]), (rows, columns)))

    def log_likelihood(self, x: Any) -> float:
        """log p(readings | x), up to a constant; minus infinity for a void that `admits` refuses."""
        with self._shared(x) as parameters:
            if self._flaw(parameters):
                return -np.inf
            residual = self._observation.readings.residual(self._model.predict(parameters).readings)
            whitened = self._whitening(self._laplace.linearised.binned(residual))
            return self._ranks.broadcast(-float((whitened**2).sum()) / (2 * self._laplace.step.variance))

    def log_posterior(self, x: Any) -> float:
        """log p(x | readings and surveys), up to a constant."""
        offset = (self._checked(x) - self.prior_mean) / self._x_unit
        return self.log_likelihood(x) - self._laplace.mode.penalty(offset) / 2

    def from_standard(self, z: Any) -> Array:
        """The x for standard normal numbers z, of the same shape, under the normal approximation of the posterior.

        The map is linear, so a sampler that works in z sees a nearly standard normal density.
        """
        mode = self._mode
        return self.prior_mean + self._x_unit * (mode.mean + mode.draws(self._checked(z)[:, None])[:, 0])

    def constants(self, x: Any) -> dict[str, float]:
        """The uncertain constants in x, by case key and in the case's units."""
        return self._estimates.constants(self._checked(x) / self._x_unit)
