"""The problem linearised at one iterate, with the prior and the noise model that suit it best."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..parallel import Ranks
from .hyperparameters import most_likely, with_evident_errors
from .noise import Noise, Whitening
from .noise_learning import learn_noise
from .normal import Normal, normal_equations, normal_rhs, ranks_for_tasks
from .posterior import Posterior
from .prior import Prior
from .readings import Readings
from .seam import Linearisation

SMOOTH_ERROR_READINGS = 100
"""An error of the linearisation or the grid is smooth: it weighs like this many readings, however many there are."""
NONLINEARITY = 0.2
"""The error of the linearisation, as a share of the misfit that a step is to remove."""
NEARLY_THERE = 0.2
"""Once a step can remove no more than this share of the misfit, the residual tells of the noise."""
DRAWS = 6
"""Draws from the posterior that stand for the error which the fit has absorbed, and the residual cannot show."""
ROUNDS = 4
"""The most rounds of learning the noise at one iterate."""
ALIKE = 0.1
"""Noise models whose variances agree to this share are as good as each other."""


@dataclass(frozen=True)
class GaussNewtonStep:
    """The ``change`` of the parameters that takes them to the mean of the linearised ``posterior``."""

    noise: Noise
    posterior: Posterior
    variance: float
    """The variance of a whitened residual, with the errors of the linearisation and the grid."""
    descent: Array
    """Half the negative gradient of misfit + penalty, in units of the prior's standard deviations."""
    change: Array
    removable: float
    """The share of the squared misfit that the change removes."""
    volume_gradient: Array
    """`Prior.volume_gradient`, which the change follows too."""

    def penalty(self, offset: Array) -> float:
        """The prior's part of what the step lowers, at parameters that differ so from the prior's mean."""
        return self.posterior.penalty(offset) - 2 * float(self.volume_gradient @ offset)

    def gain(self, change: Array) -> float:
        """The fall in misfit + penalty that the linear model promises for any change.

        For the whole step, it is the step's squared length in posterior standard deviations.
        """
        precision, scaled = self.posterior.precision, change / self.posterior.prior_std
        return precision.ranks.broadcast(float((2 * self.descent - precision @ scaled) @ scaled))


class Evidence(NamedTuple):
    """A model's ``deviance``, the whitened ``squares`` that it leaves, and its count of ``resolved`` parameters."""

    deviance: float
    squares: float
    resolved: float


class Linearised:
    """The least-squares problem at parameters that differ by ``offset`` from the prior's mean.

    Its readings are the robustly weighted means within the bins. All ranks must make each call, and get the same.
    """

    def __init__(
        self,
        jacobian: Linearisation,
        readings: Readings,
        residual: Array,
        offset: Array,
        grid_error: float,
        ranks: Ranks,
    ) -> None:
        self.jacobian = jacobian
        self.offset = offset
        self._readings = readings
        self._grid_error = grid_error
        self._ranks = ranks
        self._weights = readings.robust_weights(residual)
        self._counts = readings.bins.sum(self._weights)
        self._residual = self.binned(residual)
        self.count = int(np.count_nonzero(self._counts))
        """The number of binned readings."""

    def binned(self, values: Array) -> Array:
        """The weighted means (bins, channels) of values (times, channels)."""
        return self._readings.binned(values, self._weights)

    def whitening(self, noise: Noise) -> Whitening:
        return noise.whitening(self._readings.bins.times, self._counts)

    def squares(self, noise: Noise) -> float:
        """The squared norm of the whitened residual."""
        return float((self.whitening(noise)(self._residual) ** 2).sum())

    def equations(self, noise: Noise) -> tuple[Normal, Array]:
        """The normal matrix, and the gradient of half the squared whitened residual."""
        return normal_equations(self.jacobian, self.whitening(noise), self._residual, self._ranks)

    def correction(self, step: GaussNewtonStep, change: Array, residual: Array) -> Array:
        """What to add to a change that left this residual, to undo the linear model's error."""
        missed = self.binned(residual) - self._residual - self.jacobian.binned(change[:, None])[..., 0]
        gradient = normal_rhs(self.jacobian, self.whitening(step.noise), missed, self._ranks) / step.variance
        std = step.posterior.prior_std
        return self._ranks.broadcast(-std * step.posterior.precision.solve(std * gradient))

    def step(self, prior: Prior, hyperparameters: Array, noise: Noise) -> GaussNewtonStep:
        """The undamped step, under the hyperparameters that are learnt from the given ones."""
        normal, gradient = self.equations(noise)
        find = partial(self._step, prior, hyperparameters, noise, normal, gradient)
        return ranks_for_tasks(self._ranks, normal).on_root(find)

    def _step(
        self, prior: Prior, hyperparameters: Array, noise: Noise, normal: Normal, gradient: Array
    ) -> GaussNewtonStep:
        """Weigh the data by all that separates them from the linear model, not by their noise alone.

        Far from the solution that is mostly nonlinearity, so the prior starts stiff and relaxes by itself.
        """
        whitening, count, ranks = self.whitening(noise), self.count, normal.ranks
        signal = float((whitening(self.binned(self._readings.values)) ** 2).sum())
        misfit, signal = ranks.broadcast((self.squares(noise), signal))
        rhs = normal @ self.offset - gradient

        variance = max(misfit / count, 1.0)
        first = prior.posterior(prior.continued(hyperparameters), normal / variance, rhs / variance)
        if ranks.broadcast(first.penalty(self.offset) > len(self.offset)):
            # So stiff a prior would undo the present void. That removes no misfit, and would pass for convergence.
            first = most_likely(prior, first, normal / variance, rhs / variance, ~prior.of_sensors)
        change = first.mean - self.offset
        removable = ranks.broadcast(float(np.clip(-(2 * gradient + normal @ change) @ change, 0, misfit)))

        of_grid = min(self._grid_error**2 * signal, misfit) / 4
        variance = max(1.0, (misfit - removable) / count)
        variance += (NONLINEARITY**2 * removable + of_grid) / min(count, SMOOTH_ERROR_READINGS)
        is_near = removable < NEARLY_THERE * misfit  # before that, a sensor's error would take up the shape's
        volume_gradient = ranks.broadcast(prior.volume_gradient(first, self.offset))
        normal, rhs = normal / variance, rhs / variance + volume_gradient
        posterior = prior.posterior(first.hyperparameters, normal, rhs)
        if is_near:
            posterior = with_evident_errors(prior, posterior, normal, rhs)
        posterior = most_likely(prior, posterior, normal, rhs, np.logical_or(~prior.can_mimic_shape, is_near))

        change = ranks.broadcast(posterior.mean - self.offset)
        descent = posterior.precision @ (change / posterior.prior_std)
        return GaussNewtonStep(
            noise, posterior, variance, descent, change, removable / max(misfit, 1e-300), volume_gradient
        )

    def evidence(self, prior: Prior, step: GaussNewtonStep, noise: Noise, variance: float, afresh: bool) -> Evidence:
        """The linear model's evidence under the likeliest prior. The ``step`` may be of a smaller basis.

        The hyperparameters are sought from the step's, and if ``afresh`` also from the expected ones.
        """
        normal, gradient = self.equations(noise)
        volume_gradient = np.pad(step.volume_gradient, (len(self.offset) - len(step.change), 0))
        rhs = (normal @ self.offset - gradient) / variance + volume_gradient

        def squares_after(change: Array) -> float:
            return self.squares(noise) + float((2 * gradient + normal @ change) @ change)

        def weigh(hyperparameters: Array) -> Evidence:
            start = prior.posterior(prior.continued(hyperparameters), normal / variance, rhs)
            posterior = most_likely(prior, start, normal / variance, rhs, ~prior.can_mimic_shape)
            deviance = posterior.deviance + squares_after(-self.offset) / variance
            return Evidence(deviance, squares_after(posterior.mean - self.offset), float(posterior.resolved.sum()))

        starts = [step.posterior.hyperparameters, prior.expected] if afresh else [step.posterior.hyperparameters]
        weighed = ranks_for_tasks(self._ranks, normal).each([partial(weigh, start) for start in starts])
        return self._ranks.broadcast(min(weighed))

    def deviance(self, prior: Prior, step: GaussNewtonStep, noise: Noise, variance: float) -> float:
        """-2 log of the evidence by Laplace's method, about these very parameters and under the step's prior.

        Unlike `evidence`, it gives no credit for a better fit that only the linear model promises.
        """
        normal, _ = self.equations(noise)
        posterior = prior.posterior(step.posterior.hyperparameters, normal / variance, np.zeros_like(self.offset))
        return self._ranks.broadcast(self.squares(noise) / variance + posterior.penalty(self.offset) + posterior.occam)

    def score_test(self, step: GaussNewtonStep) -> Callable[[Array], float]:
        """The score statistic of one more parameter, as a function of its effect (times, channels) on the readings.

        It is the fall in the squares that the parameter would bring beyond the step, with the sign of its best value.
        """
        whitening, posterior = self.whitening(step.noise), step.posterior
        left = whitening(self._residual + self.jacobian.binned(step.change[:, None])[..., 0])

        def statistic(effect: Array) -> float:
            binned = self.binned(effect)
            overlap = posterior.prior_std * normal_rhs(self.jacobian, whitening, binned, self._ranks)
            whitened = whitening(binned)
            mimicked = overlap @ posterior.precision.solve(overlap) / step.variance
            information = float(np.vdot(whitened, whitened) - mimicked)
            score = -float(np.vdot(whitened, left))
            return score * abs(score) / (step.variance * information) if information > 0 else 0.0

        return statistic

    def with_learnt_noise(self, prior: Prior, step: GaussNewtonStep) -> GaussNewtonStep:
        """The step under the noise that its own residual shows, by expectation maximisation.

        The model's error is estimated from a fit that allows for none. A fit that allowed for some would leave a
        larger residual, and the estimate would grow from round to round.
        """
        for _ in range(ROUNDS):
            closest = step
            if step.noise.model.any():
                closest = self.step(prior, step.posterior.hyperparameters, step.noise.without_discrepancy())
            noise = self._noise_left_by(closest)
            if np.allclose(noise.table(), step.noise.table(), rtol=ALIKE, atol=0):
                break
            step = self.step(prior, step.posterior.hyperparameters, noise)
            if noise.model.any():
                break
        return step

    def _noise_left_by(self, step: GaussNewtonStep) -> Noise:
        posterior = step.posterior
        standard = np.random.default_rng(0).standard_normal((len(step.change), DRAWS))
        draws = posterior.draws(standard) / np.sqrt(DRAWS * step.variance)
        errors = self.jacobian.binned(np.c_[step.change, draws])
        errors[..., 0] += self._residual
        resolved = max(float(posterior.resolved.sum()), 1.0)
        return self._ranks.on_root(partial(learn_noise, self._readings, errors, self._counts, step.noise, resolved))
