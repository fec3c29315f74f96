"""Gaussians of several widths at the same distances. Squaring one halves its width, far faster than exp does."""

from math import exp

import numpy as np

from ...arrays import Array
from .kernels import LOWEST_EXPONENT, exponentials

MOST_SQUARINGS = 4
"""The most times that a Gaussian is squared, since each squaring doubles the rounding error."""


class Ladder:
    """The Gaussians of some rising ``widths``. They come in the ladder's own ``order``: first those that need exp."""

    def __init__(self, widths: Array) -> None:
        roots: list[int] = []
        squared = []
        self._recipes: list[tuple[int, int]] = []
        """For each squared Gaussian: its source's index, counted from the widest, and how often that is squared."""
        for index in reversed(range(len(widths))):
            halvings = np.log2(widths[roots] / widths[index])
            usable = np.flatnonzero((halvings % 1 == 0) & (halvings <= MOST_SQUARINGS))
            if len(usable):
                squared.append(index)
                self._recipes.append((usable[-1], int(halvings[usable[-1]])))
            else:
                roots.append(index)
        self.order = [*roots[::-1], *squared]
        self._roots = widths[roots[::-1]]

    def __call__(self, quarter_squares: Array) -> Array:
        """exp(-r^2 / 4 s), (m, widths, n), from -r^2 / 4, (m, n)."""
        precision = quarter_squares.dtype
        by_row = np.empty((len(quarter_squares), len(self.order), quarter_squares.shape[1]), precision)
        shapes = by_row.swapaxes(0, 1)
        roots = shapes[: len(self._roots)]
        squared = shapes[len(self._roots) :]
        np.multiply(quarter_squares, (1 / self._roots).astype(precision)[:, None, None], out=roots)
        exponentials(roots, self._roots)
        for shape, (place, squarings) in zip(squared, self._recipes, strict=True):
            least = exp(LOWEST_EXPONENT[precision.itemsize] / 2**squarings)
            np.maximum(roots[-1 - place], least, out=shape)
            for _ in range(squarings):
                shape *= shape
        return by_row
