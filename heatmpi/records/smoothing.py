"""The wall temperature everywhere, from noisy readings at some times and places.

Each sensor's record is smoothed in time, then the sensors are joined along the wall by Gaussian process
regression. Both amounts of smoothing maximise the marginal likelihood, so exact data are interpolated.
"""

import numpy as np

from ..arrays import Array
from ..geometry.harmonics import harmonics, mode_indices
from ..geometry.stencil import Stencil
from .noise import noise_level, rounding

MOST_KNOTS = 400
PASSES = 4
EXACT = 1e-6
"""Noise below this share of the largest temperature counts as none."""


class Heating:
    """``temperature`` is (times, sensors) above the initial one, of order 1, NaN where missing; 0 at t = 0."""

    def __init__(self, times: Array, directions: Array, temperature: Array, duration: float) -> None:
        present = np.isfinite(temperature)
        intervals = np.concatenate([np.diff(times[column]) for column in present.T])
        count = int(np.clip(round(duration / np.quantile(intervals, 0.1)), 5, MOST_KNOTS))
        self._knots = np.linspace(0, duration, count + 1)
        error, repeats = rounding(temperature)
        noise = max(noise_level(times, temperature), error * np.sqrt(repeats), EXACT)
        stencil, stiffness = Stencil(self._knots, times), np.ones(count - 2)
        for _ in range(1 if noise == EXACT else PASSES):
            values, variances = _smooth_in_time(stencil, temperature, noise, stiffness)
            # A corner in the heating gets the freedom that it needs, and the rest stays smooth.
            bends = np.median(abs(np.diff(np.r_[0 * values[:1], values], 3, axis=0)), axis=1)
            bends = np.convolve(bends, [1 / 4, 1 / 2, 1 / 4], "same") + 1e-300
            if bends.max() < 5 * bends.mean():
                break
            stiffness = 1 / np.maximum(bends / bends.mean(), 0.1) ** 2
        self._degree, self._order, modes = _join_along_wall(directions, values, variances)
        self._modes = np.r_[0 * modes[:1], modes]

    def __call__(self, times: Array, directions: Array) -> Array:
        """(times, points)."""
        return Stencil(self._knots, times).apply(self._modes) @ harmonics(self._degree, self._order, directions)


def _smooth_in_time(stencil: Stencil, readings: Array, noise: float, stiffness: Array) -> tuple[Array, Array]:
    """Values and variances (knots - 1, sensors) after the first knot, with third differences penalised."""
    present, size = np.isfinite(readings), stencil.knots - 1
    bands = stencil.normal_bands(present * 1.0)[:, 1:]
    projected = stencil.transpose(np.nan_to_num(readings))[1:]
    differences = np.diff(np.eye(size + 1), 3, axis=0)[:, 1:]
    penalty = differences.T * stiffness @ differences * bands[0].mean() * (size / 30) ** 6

    # In the basis that diagonalises both the data's weight and the penalty, every strength is a scaling.
    bases: dict[bytes, tuple[Array, Array]] = {}
    spectra = []
    for sensor, mask in enumerate(present.T):
        if mask.tobytes() not in bases:
            gram = np.zeros((size, size))
            for offset, band in enumerate(bands[:size, :, sensor]):
                index = np.arange(size - offset)
                gram[index, index + offset] = gram[index + offset, index] = band[index]
            root = np.linalg.inv(np.linalg.cholesky(gram + penalty + 1e-14 * penalty.max() * np.eye(size)))
            share, vectors = np.linalg.eigh(root @ gram @ root.T)
            bases[mask.tobytes()] = np.r_[share[:-2].clip(0, 1), 1, 1], root.T @ vectors
        spectra.append(bases[mask.tobytes()])
    shares = np.array([share for share, _ in spectra])
    loads = np.array([vectors.T @ column for (_, vectors), column in zip(spectra, projected.T, strict=True)])

    def deviance(strength: float) -> float:
        scale = (shares + strength * (1 - shares))[:, :-2]  # t and t^2 are never penalised
        return float(np.log(scale / strength).sum() - (loads[:, :-2] ** 2 / scale).sum() / noise**2)

    strengths = np.geomspace(1e-5 * (30 / size) ** 6, 1e8, 60)
    strength = strengths[0] if noise == EXACT else min(strengths, key=deviance)
    gains = 1 / (shares + strength * (1 - shares))
    values = [vectors @ (gain * load) for (_, vectors), gain, load in zip(spectra, gains, loads, strict=True)]
    variances = [noise**2 * vectors**2 @ gain for (_, vectors), gain in zip(spectra, gains, strict=True)]
    return np.array(values).T, np.maximum(np.array(variances).T, EXACT**2)


def _join_along_wall(directions: Array, values: Array, variances: Array) -> tuple[Array, Array, Array]:
    """Degrees, orders and amplitudes (knots, modes) under a prior of standard deviation a p^degree."""
    sensors, dimension = directions.shape
    highest = min(sensors // 2 + 4, 64) if dimension == 2 else min(int(np.sqrt(sensors)) + 1, 24)
    degree, order = mode_indices(dimension, highest)
    modes = harmonics(degree, order, directions)

    sizes, decays = np.geomspace(1e-8, 10, 40), np.array([0.02, 0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.9])
    deviance = np.zeros((len(decays), len(sizes)))
    some = slice(None, None, 1 + sensors // 400)
    for knot in np.linspace(0, len(values) - 1, 6).astype(int)[1:]:
        weight = variances[knot, some] ** -0.5
        constant = weight / np.linalg.norm(weight)  # the mean is free, so it is projected out
        data, shapes = values[knot, some] * weight, modes[:, some] * weight
        data, shapes = data - constant * (constant @ data), shapes - np.outer(shapes @ constant, constant)
        for row, decay in zip(deviance, decays, strict=True):
            scaled = shapes * decay ** degree[:, None]
            energy, vectors = np.linalg.eigh(scaled.T @ scaled)
            spread = 1 + np.outer(sizes**2, energy.clip(0))
            row += (np.log(spread) + (data @ vectors) ** 2 / spread).sum(1)
    best = np.unravel_index(deviance.argmin(), deviance.shape)

    prior = np.where(degree == 0, 10.0, sizes[best[1]] * decays[best[0]] ** degree)
    kept = (degree == 0) | (prior > 1e-3 * np.sqrt(variances.min() / sensors))
    scaled = modes[kept] * prior[kept, None]
    amplitudes = [
        np.linalg.solve(scaled / variance @ scaled.T + np.eye(len(scaled)), scaled @ (value / variance))
        for value, variance in zip(values, variances, strict=True)
    ]
    return degree[kept], order[kept], np.array(amplitudes) * prior[kept]
