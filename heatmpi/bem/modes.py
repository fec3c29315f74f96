r"""A separable expansion of the one-dimensional heat kernel, for lags that are not small.

    g(x - y, s) ~ sum_i psi_i(x) psi_i(y) exp(-lambda_i (s - delta)),    |x|, |y| <= R,  delta <= s <= T

It starts from the Fourier series of g, on a period long enough to hide the images. Most combinations of
its waves vanish on [-R, R], so k^2 is diagonalised on the few that do not.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import Array


class HeatModes:
    """The rates lambda_i, and the functions psi_i as Chebyshev series."""

    def __init__(self, reach: float, shortest: float, longest: float, tolerance: float) -> None:
        self.reach = reach
        tolerance /= 10  # the errors of the three truncations below add up
        digits = np.log(1 / tolerance)
        period = 2 * reach + np.sqrt(4 * longest * digits)
        k = np.arange(0, np.sqrt(digits / shortest), 2 * np.pi / period)
        amplitude = np.sqrt(np.where(k > 0, 2, 1) / period) * np.exp(-k * k * shortest / 2)

        count = int(k[-1] * reach) + 24
        angle = np.pi * (np.arange(count) + 0.5) / count
        phase = np.outer(k, reach * np.cos(angle))
        lags = np.geomspace(shortest, max(longest, 2 * shortest), 12)
        decayed = np.exp(-np.outer(k * k, lags - shortest) / 2) * lags**0.3
        overlap = decayed @ decayed.T

        rates, values = [], []
        for waves in (amplitude[:, None] * np.cos(phase), amplitude[:, None] * np.sin(phase)):
            energy, vectors = np.linalg.eigh(waves @ waves.T * overlap)
            kept = vectors[:, energy > tolerance * energy[-1] / 10]
            rate, rotation = np.linalg.eigh(kept.T * k * k @ kept)
            rates.append(rate)
            values.append(waves.T @ (kept @ rotation))
        self.rates = np.concatenate(rates)
        series = np.cos(np.outer(np.arange(count), angle)) @ np.hstack(values) * 2 / count
        series[0] /= 2
        significant = np.flatnonzero(abs(series).max(1) > tolerance * abs(series).max())
        self._series = series[: max(significant[-1] + 1, 3)]
        self._slope = np.r_[chebyshev.chebder(self._series) / reach, 0 * series[:1]]

    def __call__(self, x: Array, slopes: bool = False) -> list[Array]:
        """[psi] or [psi, psi'] at the coordinates, each of shape (*x.shape, modes)."""
        table = np.empty((len(self._series), x.size))
        table[0], table[1] = 1, x.ravel() / self.reach
        known = 1
        while known < len(table) - 1:  # T_{m+j} = 2 T_m T_j - T_{m-j} doubles the degree in one go
            more = min(known, len(table) - 1 - known)
            new = table[known + 1 : known + more + 1]
            np.multiply(table[1 : more + 1], 2 * table[known], out=new)
            new -= table[known - more : known][::-1]
            known += more
        series = [self._series, self._slope] if slopes else [self._series]
        return [(table.T @ s).reshape(*x.shape, len(self.rates)) for s in series]


heat_modes = lru_cache(maxsize=16)(HeatModes)
