"""The posterior covariance in a result file, in the form from which voids are drawn.

On the first piece of the record, the coefficients that act there have the covariance ``root @ root.T``. Polynomials
have no other piece. With splines, each later piece brings one more, which is drawn given the others that act with it.
Every time then has the exact covariance; only between distant times is the correlation approximate.
"""

import numpy as np

from .. import memory
from ..arrays import Array
from ..bundle import Bundle
from ..errors import InputError
from ..shapes.basis import ShapeBasis
from .intervals import CredibleIntervals
from .stored import Stored, basis_of, basis_recipe

ROUNDING = 1e-12
"""The amount added to the diagonal of a correlation matrix, which may be singular to working precision."""


def add_posterior(result: Bundle, intervals: CredibleIntervals, length: float, units: str) -> None:
    modes = intervals.basis.shape[1]
    root = np.multiply(length, _root(intervals.covariance[0]), dtype=np.float32)
    result.add("posterior_root", "posterior_row posterior_column", root, "root of the band's first covariance", units)
    result.variables["posterior_root"].attrs.update(basis_recipe(intervals.basis))
    if len(intervals.covariance) > 1:
        steps = _steps(length**2 * intervals.covariance[1:], modes)
        meaning = "a spline's regression on the others of its piece, and then the root of what that leaves"
        result.add("posterior_step", "posterior_piece posterior_mode posterior_column", steps, meaning, units="")


def _correlation(covariance: Array) -> tuple[Array, Array]:
    """The correlation matrices of covariances (..., n, n), and the standard deviations as columns (..., n, 1)."""
    std = np.sqrt(np.einsum("...ii->...i", covariance).clip(np.finfo(float).tiny))[..., None]
    correlation = covariance / std
    correlation /= std.mT
    np.einsum("...ii->...i", correlation)[:] += ROUNDING
    return correlation, std


def _root(covariance: Array) -> Array:
    correlation, std = _correlation(covariance)
    try:
        return np.multiply(std, np.linalg.cholesky(correlation), out=correlation)
    except np.linalg.LinAlgError:
        variances, directions = np.linalg.eigh(correlation)
        return std * directions * np.sqrt(variances.clip(0))[..., None, :]


def _steps(covariance: Array, modes: int) -> Array:
    """On each piece, the regression of the last ``modes`` of n coefficients on the others, then the root of its error.

    The shape is (pieces, modes, n).
    """
    across = covariance[:, :-modes, -modes:]
    correlation, std = _correlation(covariance[:, :-modes, :-modes])
    regression = (np.linalg.solve(correlation, across / std) / std).mT
    return np.concatenate([regression, _root(covariance[:, -modes:, -modes:] - regression @ across)], -1)


def draw_voids(stored: Stored, count: int, random: np.random.Generator) -> Array:
    """The points (draws, times, nodes, d) of voids drawn from the posterior, in the result's units."""
    result = stored.result
    if "void_std" not in result:
        raise InputError(f"{stored.name} has no band to draw from: method.name: gauss-newton gives one")
    if not stored.voids:
        raise InputError(f"{stored.name} is of a solid body, with no void to draw")
    stored.require("posterior_root", "draw from its band")
    points = result["void_points"]
    memory.require(8 * count * points.size, f"{count:,} draws of this void")
    basis = basis_of(result.variables["posterior_root"].attrs)
    draws = np.empty((count, *points.shape))
    for draw, error in zip(draws, draw_errors(result, basis, count, random), strict=True):
        # The points are linear in the coefficients.
        draw[:] = points + basis.surface(error, stored.times, stored.grid).points
    return draws


def draw_errors(result: Bundle, basis: ShapeBasis, count: int, random: np.random.Generator) -> Array:
    """Random errors of the coefficients, (draws, functions, modes)."""
    root, members = result["posterior_root"], basis.timing.members
    errors = np.empty((count, *basis.shape))
    errors[:, members[0]] = (random.standard_normal((count, len(root))) @ root.T).reshape(count, len(members[0]), -1)
    steps = result["posterior_step"] if len(members) > 1 else np.empty(0)
    for (*known, new), step in zip(members[1:], steps, strict=True):
        given = np.c_[errors[:, known].reshape(count, -1), random.standard_normal((count, basis.shape[1]))]
        errors[:, new] = given @ step.T
    return errors
