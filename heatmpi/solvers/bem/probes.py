r"""The potential at points inside the body, however near to a boundary they are.

Seen from a distance r, the sources that a boundary had a lag s ago give g(r, s) F(s), where g is the
one-dimensional heat kernel and F is smooth. The trapezoidal rule misses the peak of g, near s = r^2 / 2.
What it misses is known for each power of s, so the correction is a weight on F at each of the first lags.
F(0) would need a kernel that no grid resolves. It is extrapolated from wider kernels on the present sources.
A probe very near a void whose temperature is switched on converges slowly, and so makes an automatic grid fine.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...arrays import Array
from ...shapes.surface import Surface
from .boundary import CHUNK
from .kernels import derivative_factors, gaussians, lifted

LAGS = np.arange(4)
"""The lags through which F is taken as a cubic, which keeps the order of the corrected rule."""
WIDTHS = np.arange(1.0, 5)
TO_ZERO = np.array([4, -6, 4, -1])
"""The lags of the kernels that give F(0), and the weights of the cubic through them."""
FARTHEST = 8.0
"""The distance, in units of sqrt(h), up to which the rule is corrected. From farther away it misses less than 1e-6."""
TERMS = 80
"""The terms summed of a series like that of exp(-r^2 / 4), which at `FARTHEST` has then converged."""


@dataclass(frozen=True)
class Probes:
    """Points (count, d), and their shortest distances from the wall."""

    points: Array
    depths: Array

    def is_read(self, levels: range) -> bool:
        """Whether the potential is needed at any of these levels."""
        return True

    def gaps(self, rows: slice, void: Surface, levels: range, sheets: Array, step: float) -> Array:
        """The distances (levels, rows) from the void, in units of sqrt(h). Good for all but the nearest points."""
        return _distances(sheets)

    def first_lags(self, rows: slice, surface: Surface, density: Array, step: float, lags: int) -> Array:
        """The potential (levels, rows, columns) of lags 1 ... ``lags`` of a density, and the correction."""
        levels, nodes, columns = density.shape
        targets = lifted(self.points[None, rows])[0][0]
        potential = np.zeros((levels, len(targets), columns), density.dtype)
        if not len(targets):
            return potential
        sources = lifted(surface.points)[1]

        widths = np.arange(1.0, max(lags, len(WIDTHS)) + 1)
        heights = step * derivative_factors(widths * step, surface.grid.dimension, 1)[0]

        def kernels(places: Array) -> Array:
            """(levels, widths, probes, nodes) with all quadrature weights, for the sources at some levels."""
            weights = heights[:, None] * surface.weights[places, None]
            return gaussians(targets, sources[places, None], widths * step) * weights[:, :, None]

        span = levels if surface.at_rest else max(2 * lags, 4 * CHUNK // (len(WIDTHS) * len(targets) * nodes), 1)
        for start in range(0, levels, span):
            stop = min(start + span, levels)
            if not self.is_read(range(start, stop)):
                continue
            oldest = max(start - lags, 0)
            by_level = kernels(np.arange(1) if surface.at_rest else np.arange(oldest, stop))
            present = by_level[start - oldest :, : len(WIDTHS)]
            distances = self.depths[None, rows] / np.sqrt(step)
            if surface.side < 0:
                distances = self.gaps(rows, surface, range(start, stop), present.sum(-1), step)
            corrections = missed_weights(distances).mT[..., None]
            quarter_squares = np.minimum(distances, FARTHEST)[:, None, :, None] ** 2 / 4

            at_zero = np.einsum(
                "twp,twpn->tpn", TO_ZERO[:, None] * _to_smooth(quarter_squares, WIDTHS)[..., 0], present
            )
            potential[start:stop] += (corrections[:, 0] * at_zero).astype(density.dtype) @ density[start:stop]
            factors = 1 + corrections[:, 1:] * _to_smooth(quarter_squares, LAGS[1:])
            factors = np.broadcast_to(factors, (stop - start, *factors.shape[1:]))
            for lag in range(1, min(lags + 1, stop)):
                first = max(start, lag)
                earlier = slice(first - lag - oldest, stop - lag - oldest)
                block = by_level[0 if surface.at_rest else earlier, lag - 1].astype(density.dtype, copy=False)
                field = block @ density[first - lag : stop - lag]
                if lag in LAGS:
                    field = field * factors[first - start :, lag - 1]
                potential[first:stop] += field
        return potential


def _to_smooth(quarter_squares: Array, lags: Array) -> Array:
    """1 / g(r, s), up to a constant: the factor that turns the potential of a lag into F."""
    return np.sqrt(lags)[:, None, None] * np.exp(quarter_squares / lags[:, None, None])


def _distances(sheets: Array) -> Array:
    """r / sqrt(h), (levels, probes), from the potentials (levels, widths, probes) of a unit density.

    Their logarithm is -r^2 / 4 s - log(s) / 2 and a smooth rest. Unlike a search for the nearest point,
    this costs nothing and is smooth in the shape.
    """
    terms = np.c_[-1 / (4 * WIDTHS), WIDTHS[:, None] ** np.arange(len(WIDTHS) - 1)]
    squares = np.linalg.inv(terms)[0] @ np.log(sheets * np.sqrt(WIDTHS)[:, None])
    return np.sqrt(squares.clip(0))


def missed_weights(distances: Array) -> Array:
    """c_j (..., lags) in  int e(s) F(s) ds ~ sum_{j>0} e(j) F(j) + sum_j c_j F(j),  e = exp(-r^2 / 4 s) / sqrt(s).

    The distances r are in units of sqrt(h).
    """
    near = distances < FARTHEST
    x = distances[near] ** 2 / 4
    integrals, sums = _defect_series()
    defects = integrals * x[:, None] ** (LAGS + 1 / 2) - np.vander(-x, TERMS, increasing=True) @ sums
    weights = np.zeros((*distances.shape, len(LAGS)))
    weights[near] = defects @ np.linalg.inv(LAGS[:, None] ** LAGS)
    return weights


@cache
def _defect_series() -> tuple[Array, Array]:
    """The coefficients in what the trapezoidal rule misses of int s^(m - 1/2) exp(-x / s) ds, which is

    Gamma(-m - 1/2) x^(m + 1/2) - sum_j zeta(j + 1/2 - m) (-x)^j / j!
    """
    from scipy.special import factorial, gamma, zeta

    m = LAGS
    j = np.arange(TERMS)[:, None]
    return gamma(-m - 1 / 2), zeta(j + 1 / 2 - m) / factorial(j)
