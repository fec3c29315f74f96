r"""Modes of the heat kernel within an annulus or a spherical shell. A thin one needs few.

By the addition theorems of the Bessel functions, with orthonormal harmonics Y of the degrees l,

    G(x - y, s) = sum_Y Y(x / r) Y(y / r')           int J_l(k r) J_l(k r') exp(-k^2 s) k dk        in 2-D,
    G(x - y, s) = sum_Y Y(x / r) Y(y / r')  (2 / pi) int j_l(k r) j_l(k r') exp(-k^2 s) k^2 dk      in 3-D.

With a quadrature in k, each degree is a symmetric linear system, from sources to potentials on the shell.
Balanced truncation keeps the leading eigenvectors of its Gramian. At any frequency, the potential then errs
by at most twice the sum of the eigenvalues that are left out.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate, pairwise
from math import ceil, log, log2, sqrt

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.typing import DTypeLike

from ...arrays import Array
from .angular import HARMONICS, gauss
from .boundary import CHUNK

MARGIN = {2: 0.005, 3: 0.01}
"""Share of the tolerance for each truncation, by dimension, since those of all degrees add up.

In 3-D, the marched columns then err by up to about a quarter of the tolerance.
"""
DURATION_POWER = {2: 1.0, 3: 0.5}
"""The power of a long record's duration that tightens the tolerance: an insulated body keeps the errors of all times.

In 3-D, where modes are dearer, the square root is enough: that body's error does not grow up to a duration of 1000.
"""
INNER_RADII = 16
"""The number of values to which the shell's inner radius is rounded down, so that modes serve more than one void."""


class PolarModes:
    """The modes R(r) Y(x / r), for lags from ``shortest`` to ``longest``.

    The harmonics Y of a degree share their radial profiles R. The modes go by the slot of Y, and then by its degree.
    """

    def __init__(
        self, dimension: int, inner: float, outer: float, shortest: float, longest: float, tolerance: float
    ) -> None:
        self._harmonics = harmonics = HARMONICS[dimension]
        self._middle = (outer + inner) / 2
        self._half_width = (outer - inner) / 2
        longest = max(longest, shortest)  # a record may end within the dense lags
        tolerance *= MARGIN[dimension] / max(1.0, longest) ** DURATION_POWER[dimension]
        digits = log(1 / tolerance)
        highest = sqrt(digits / shortest)
        k, weights = _wavenumbers(1 / sqrt(longest), highest, outer, digits)
        places = chebpts1(_terms(highest * self._half_width, digits))
        radii = self._middle + self._half_width * places

        amplitudes = np.sqrt(weights * harmonics.density(k) * np.exp(-k * k * shortest))
        waves = amplitudes[:, None] * harmonics.waves(k, radii, degrees=_terms(highest * outer, digits))
        over_time = 1 / (k[:, None] ** 2 + k**2 + 2 / longest)
        # A potential counts relative to that of the first lags, sqrt(shortest), and a slope relative to 1.
        outputs = np.concatenate([waves[:, 0], sqrt(shortest) * waves[:, 1]], -1)
        energies, vectors = np.linalg.eigh(outputs @ outputs.mT * over_time / len(radii))
        matter = energies > tolerance * sqrt(shortest)

        rates, profiles = [], []
        for degree in range(len(waves)):
            kept = vectors[degree][:, matter[degree]]
            rate, rotation = np.linalg.eigh(kept.T * k * k @ kept)
            rates.append(rate)
            profiles.append((kept @ rotation).T @ waves[degree] / harmonics.norm(degree))
        self._series = np.concatenate(profiles, 1) @ np.linalg.inv(chebvander(places, len(places) - 1)).T
        """R, R' and l R / r in Chebyshev polynomials, (3, profiles, terms)."""

        degrees = np.repeat(np.arange(len(waves)), matter.sum(1))
        self._degrees = int(degrees[-1]) + 1
        rows = np.array(harmonics.slots(self._degrees))[:, degrees]
        is_mode = rows >= 0
        self._rows = rows[is_mode]
        """The row of each mode in the tables of the harmonics."""
        ends = accumulate(int(count) for count in is_mode.sum(1) if count)
        self._slots = [slice(start, stop) for start, stop in pairwise([0, *ends])]
        """The modes of each slot. They have the last profiles, which are those of the highest degrees."""
        self.rates: Array = np.broadcast_to(np.concatenate(rates), rows.shape)[is_mode]

    def tables(self, points: Array, normals: Array | None, precision: DTypeLike) -> Iterator[Array]:
        """psi (modes, n) at each level of the points (levels, n, d); or its derivative along the normals."""
        value, radial, angular = self._series.astype(precision)
        terms = value.shape[1]
        span = max(1, CHUNK // (points.shape[1] * (terms + self._rows.max() + 1)))
        for start in range(0, len(points), span):
            levels = slice(start, start + span)
            places = points[levels]
            radii = np.sqrt(np.einsum("...i,...i", places, places))
            polynomials = chebvander((radii - self._middle) / self._half_width, terms - 1).mT
            in_radius = polynomials.astype(precision)
            if normals is None:
                for n, in_angle in enumerate(self._harmonics.values(places, self._degrees, precision)):
                    yield self._products(value @ in_radius[n], in_angle)
                continue
            harmonics, sideways, outward = self._harmonics.slopes(places, normals[levels], self._degrees, precision)
            along_radius = in_radius * outward.astype(precision)
            for n, in_angle in enumerate(harmonics):
                table = self._products(radial @ along_radius[n], in_angle)
                table += self._products(angular @ in_radius[n], sideways[n])
                yield table

    def _products(self, profiles: Array, harmonics: Array) -> Array:
        """The modes (modes, n), from their radial factors (profiles, n) and their angular ones (rows, n)."""
        table = harmonics.take(self._rows, 0)
        for slot in self._slots:
            modes = table[slot]
            modes *= profiles[-len(modes) :]
        return table


_remembered = lru_cache(maxsize=8)(PolarModes)


def polar_modes(
    dimension: int, nearest: float, outer: float, shortest: float, longest: float, tolerance: float
) -> PolarModes:
    """The cached modes for points from ``nearest`` to ``outer`` away from the origin."""
    rung = min(int(INNER_RADII * nearest / outer), INNER_RADII - 1)
    return _remembered(dimension, outer * rung / INNER_RADII, outer, shortest, longest, tolerance)


def _terms(phase: float, digits: float) -> int:
    """How many polynomials or harmonics resolve a wave that turns by this phase from the middle to an end."""
    return ceil(phase + digits / 2)


def _wavenumbers(lowest: float, highest: float, outer: float, digits: float) -> tuple[Array, Array]:
    """Nodes and weights on [0, highest]. Gauss panels halve down to ``lowest``, for the long lags."""
    halvings = np.arange(max(0, ceil(log2(highest / lowest))), -1, -1)
    nodes, weights = [], []
    for start, stop in pairwise([0, *highest / 2**halvings]):
        half = (stop - start) / 2
        places, shares = gauss(_terms(half * outer, digits))
        nodes.append(start + half * (1 + places))
        weights.append(half * shares)
    return np.concatenate(nodes), np.concatenate(weights)
