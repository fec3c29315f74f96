r"""Quadrature in time for the thermal layer potentials.

Every rule is the trapezoidal one, h * G(x - y, t_n - t_j) for level j, with three kinds of change:
a local term mu_n for the singularity at t_j = t_n, other kernels at the first lags, and a treatment of
the start. docs/theory.md gives their orders.
"""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from ...arrays import Array

ZETA_HALF = (-1.4603545088095866, -0.2078862249773546, -0.025485201889833053)  # zeta(1/2 - m)
ZETA_WHOLE = (-1 / 2, -1 / 12, 0, 1 / 120, 0, -1 / 252, 0)  # zeta(-m)
SUB_LAGS = np.array([0.1, 0.2, 0.35, 0.55, 0.75, 1, 1.3, 1.6, 2, 3])
"""Lags, in steps, of the Gaussians that make up the corrected kernel between two boundaries."""
NARROWEST_GAP = 1.15
"""The narrowest gap between boundaries, in sqrt(h). Across less, extrapolating the other's density is unstable."""
DAMPING = 0.05
"""Weight of a third difference, without which the corrected march hardly damps a sawtooth in time."""
FITTED_DISTANCES = np.linspace(1, 14, 100)
"""The distances of the cross kernel's fit, in sqrt(h): from below `NARROWEST_GAP` to where the defect is negligible."""
EMPHASIS_RATE = 1.2
EMPHASIS_ENDS = 7
"""The fit's weight grows like exp(`EMPHASIS_RATE` r), since the defect falls fast with the distance r.

It stops growing at r = `EMPHASIS_ENDS`, where the defect is negligible.
"""
POISSON_TERMS = 79
"""The terms of the Poisson sum. They fall like exp(-r sqrt(pi k)), so the last is negligible even at r = 1."""
START_LEVELS = 24
"""The number of first levels on which the flux is corrected for its square-root start."""


@dataclass(frozen=True)
class TimeRule:
    """The paper's rule: the trapezoidal one, with mu_n chosen so that constants are exact."""

    step: float
    diagonal: Array
    """Factor (levels,) of the unknown density at t_j = t_n."""
    local: Array
    """Factor (levels,) of the given data at t_j = t_n."""
    own: Array = field(default_factory=lambda: np.ones(0))
    """Factors on the trapezoidal weights at lags 1, 2, ..., for a boundary acting on itself."""
    cross: Array = field(default_factory=lambda: np.ones((0, len(SUB_LAGS))))
    """The weights (lags, SUB_LAGS), in units of the step, that lags 1, 2, ... add between two boundaries."""
    first: Array | None = None
    """Factor (levels,) on the sources of level 0, for each level at which their field is evaluated."""

    def transposed(self) -> "TimeRule":
        """The rule whose march, on the reversed motion, is the transpose of this one's."""
        return replace(self, diagonal=self.diagonal[::-1])

    def weigh(self, data: Array) -> Array:
        """Dirichlet data (levels, nodes) with the starting weights folded in."""
        return np.concatenate([data[:1] / 2, data[1:]])

    def finish(self, flux: Array, data: Array, curvature: Array) -> Array:
        """The flux (levels, nodes) on a boundary at rest, from what the march gave for weighed data."""
        return flux


def paper_rule(steps: int, step: float) -> TimeRule:
    """The rule for data that start from zero, and so a density that does."""
    n = np.arange(1, steps + 1)
    trapezoidal = np.cumsum(n**-0.5) - n**-0.5 / 2
    mu = np.sqrt(step / np.pi) * (np.sqrt(n) - trapezoidal / 2)
    return TimeRule(step, np.r_[np.inf, mu], np.r_[0, mu])


def paper_adjoint_rule(steps: int, step: float) -> TimeRule:
    """The rule with corrections at both ends, for data f(0) != 0 and a density q = q~ / sqrt(t).

    int g / sqrt(tau (t_n - tau)) ~ sum_{0<j<n} g_j / sqrt(j (n - j)) + m_n (g_0 + g_n), where m_n makes
    constants exact. As sqrt(n) m_n tends to -zeta(1/2), level 0 holds that times q~(0) / sqrt(h), where
    q~(0) = f(0) / sqrt(pi).
    """
    n = np.arange(1, steps + 1)
    inner = np.r_[0, np.convolve(n**-0.5, n**-0.5)[: steps - 1]]
    end = (np.pi - inner) / 2 * np.sqrt(n)
    limit = -ZETA_HALF[0]
    diagonal = np.r_[np.sqrt(np.pi * step) / (4 * limit), end * np.sqrt(step / (4 * np.pi))]
    return TimeRule(step, diagonal, paper_rule(steps, step).local, first=np.r_[1, end / limit])


class CorrectedRule(TimeRule):
    """A convolution rule of order 7/2, with the start corrected in the data and not in the weights."""

    def weigh(self, data: Array) -> Array:
        change, _ = _start_corrections()
        weighed = data.copy()
        weighed[: len(change)] += change @ data[: change.shape[1]]
        return weighed

    def finish(self, flux: Array, data: Array, curvature: Array) -> Array:
        defect = _start_corrections()[1][: len(flux)]
        flux = flux + curvature * (self.weigh(data) - data)
        flux[: len(defect)] += defect @ data[: defect.shape[1]] / np.sqrt(self.step)
        return flux


def corrected_rule(steps: int, step: float) -> CorrectedRule:
    """The higher-order rule. It serves data of any start, so the adjoint too."""
    navot = _navot_weights()
    mu = np.full(steps + 1, navot[0] * np.sqrt(step / (4 * np.pi)))
    own = 1 + navot[1:] * np.sqrt(np.arange(1, len(navot)))
    return CorrectedRule(step, mu, mu, own, _cross_weights())


def flat_single_layer(levels: int) -> Array:
    """The corrected rule's weights at lags 0, 1, ... for a flat boundary that acts on itself, over sqrt(h / 4 pi)."""
    navot = _navot_weights()
    kernel = np.r_[0, np.arange(1, max(levels, len(navot))) ** -0.5]
    kernel[: len(navot)] += navot
    return kernel[:levels]


@cache
def _navot_weights() -> Array:
    """c_j in  int F(s) / sqrt(s) ds ~ sum_{j>0} F(j) / sqrt(j) + sum_j c_j F(j)."""
    lags = np.arange(3.0)
    weights = np.linalg.solve(lags ** lags[:, None], -np.array(ZETA_HALF))
    return np.r_[weights, 0] + DAMPING * np.array([1, -3, 3, -1])


@cache
def _cross_weights() -> Array:
    """What the trapezoidal rule misses of int G(r, s) rho(t - s) ds, for rho extrapolated from past levels.

    By Poisson summation the defect for rho = s^m is minus the Laplace transform of s^m G at all
    p = 2 pi i k, k != 0. It is a function of r / sqrt(h), fitted here by Gaussians. The fit is made
    for the 1-D kernel, which is what a flat sheet of sources gives in any dimension.
    """
    r = FITTED_DISTANCES
    root = np.sqrt(2j * np.pi * np.arange(1, POISSON_TERMS + 1))[:, None]
    of_constant = 1 / (2 * root) + 0 * r
    of_ramp = (r * root + 1) / (4 * root**3)
    transforms = np.exp(-r * root) * np.array([of_constant, of_ramp])
    emphasis = np.exp(EMPHASIS_RATE * np.minimum(r, EMPHASIS_ENDS))[:, None]
    gaussians = np.exp(-(r[:, None] ** 2) / (4 * SUB_LAGS)) / np.sqrt(4 * np.pi * SUB_LAGS)
    defects = -2 * transforms.real.sum(1).T
    by_power = np.linalg.lstsq(gaussians * emphasis, defects * emphasis)[0].T
    # A least-squares line through three levels stays stable at smaller gaps than one through two.
    return np.linalg.pinv(np.arange(1.0, 4) ** np.arange(2)[:, None]) @ by_power


@cache
def _start_corrections() -> tuple[Array, Array]:
    """Two matrices that act on the first four values of the data, read as a cubic in time.

    The first changes the data so that their sum against any smooth function is the integral, which
    keeps the order at every t > 0. The second is what the march then still gets wrong in its first
    steps on a flat wall, where the flux is the half derivative of the data.
    """
    powers = np.arange(4)
    to_cubic = np.linalg.inv(np.arange(4.0)[:, None] ** powers)
    moments = -np.array(ZETA_WHOLE)[powers[:3, None] + powers]
    moments[0, 0] = -1 / 2
    change = np.linalg.solve(np.arange(3.0) ** powers[:3, None], moments)

    n = np.arange(START_LEVELS)
    single_layer = np.tril(flat_single_layer(START_LEVELS)[n[:, None] - n]) / np.sqrt(4 * np.pi)
    data = n[:, None] ** powers * 1.0
    data[:3] += change
    gamma_ratio = np.array([1, 2, 8 / 3, 16 / 5]) / np.sqrt(np.pi)  # m! / Gamma(m + 1/2)
    exact = np.r_[np.zeros((1, 4)), gamma_ratio * n[1:, None] ** (powers - 0.5)]
    return change @ to_cubic, (exact - np.linalg.solve(single_layer, data / 2)) @ to_cubic
