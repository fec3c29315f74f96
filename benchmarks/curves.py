"""The standard test shapes of inverse scattering, as voids at rest, and their records by rigs.py.

A curve is z(s) in the complex plane, anticlockwise and star-shaped about 0. rigs.py calls it with complex s too.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from heatmpi.arrays import Array

from .records import ANGLES, CONDITIONS, keep, noisy_record, sample_times, void_section

WIDTH = 0.9
"""The greatest distance between two points of a void."""
DURATION = 1.0
POINTS = 1024
"""At which a curve is measured: the trapezoidal rule is then exact but for rounding."""
LEAST_AMPLITUDE = 2e-6
"""Smaller terms are left out of a radius's Fourier series. Together they stay below 1e-4."""
SOURCES = {"n": 128, "depth": 0.09}
"""Of the fundamental solutions of rigs.py: many and shallow, for the sharp wing tips of the kite."""


def kite(s: Array) -> Array:
    return np.cos(s) + 0.65 * np.cos(2 * s) - 0.65 + 1.5j * np.sin(s)


def peanut(s: Array) -> Array:
    return np.sqrt(np.cos(s) ** 2 + 0.25 * np.sin(s) ** 2) * np.exp(1j * s)


def apple(s: Array) -> Array:
    return (0.5 + 0.4 * np.cos(s) + 0.1 * np.sin(2 * s)) / (1 + 0.7 * np.cos(s)) * np.exp(1j * s)


def bean(s: Array) -> Array:
    return (1 + 0.9 * np.cos(s) + 0.1 * np.sin(2 * s)) / (1 + 0.75 * np.cos(s)) * np.exp(1j * s)


CURVES = {"kite": kite, "peanut": peanut, "apple": apple, "bean": bean}


class ScaledCurve:
    """Scaled to `WIDTH` about the origin."""

    def __init__(self, curve: Callable[[Array], Array]) -> None:
        self._curve = curve
        points = curve(2 * np.pi * np.arange(POINTS) / POINTS)
        self._scale = WIDTH / abs(points[:, None] - points).max()
        self._points = self._scale * points

    def __call__(self, s: Array) -> Array:
        return self._scale * self._curve(s)

    def truth(self) -> dict[str, Any]:
        """The case's section. The kite's radius has no formula, so each radius is a Fourier series."""
        frequencies = np.fft.fftfreq(POINTS, 1 / POINTS)
        tangents = np.fft.ifft(1j * frequencies * np.fft.fft(self._points))
        phi_by_s = (tangents / self._points).imag
        weighted_radii = abs(self._points) * phi_by_s / POINTS
        phi = np.angle(self._points)

        terms = [f"{weighted_radii.sum():.7f}"]
        for degree in range(1, POINTS // 8):
            for wave in (np.cos, np.sin):
                amplitude = 2 * weighted_radii @ wave(degree * phi)
                if abs(amplitude) > LEAST_AMPLITUDE:
                    terms.append(f"{amplitude:+.7f}*{wave.__name__}({degree}*phi)")
        return {"radius": " ".join(terms)}


def exact_flux(curve: ScaledCurve, condition: str, at_rest_2d: Callable, sources: dict[str, Any]) -> Array:
    """(times, sensors). The conditions' data are Laplace transforms."""
    record = at_rest_2d(
        voids=[curve],
        on_void=(*CONDITIONS[condition], lambda p, phi: 0.0),
        on_wall=(1, 0, lambda p, phi: 1 / p**2),
        times=sample_times(DURATION),
        angles=ANGLES,
        **sources,
    )
    return record.wall_flux


def case_file(name: str, condition: str, at_rest_2d: Callable, cache: Path) -> Path:
    """Simulates the record, unless the cache holds it."""
    path = cache / "shapes" / f"{name}-{condition}.yaml"
    if not path.exists():
        curve = ScaledCurve(CURVES[name])
        flux = exact_flux(curve, condition, at_rest_2d, SOURCES)
        seed = [list(CURVES).index(name), list(CONDITIONS).index(condition)]
        times = sample_times(DURATION)
        record = noisy_record(times, heating=times, flux=flux, random=np.random.default_rng(seed))
        keep(path, void_section(condition) | {"truth": curve.truth()}, record)
    return path
