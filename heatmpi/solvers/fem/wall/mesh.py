"""Spectral elements that follow the layers of a wall, and shrink with the layer that the void cuts.

Depths count from the wall. Each layer keeps its elements, at fixed shares of what is left of it. So the mesh
moves smoothly with the void, contacts stay on its faces, and a layer that is gone has elements of no length.
So has a deposit, which is the last layer, while there is none.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil, log

import numpy as np
from numpy.polynomial import legendre

from ....arrays import Array

GRADING = 3
"""The ratio of neighbouring elements' lengths, from either end of a layer towards its middle."""
SLIVER = 1e-9
"""A layer of which less than this is left counts as gone."""


@dataclass(frozen=True, eq=False)
class Element:
    """The Gauss-Lobatto nodes on [0, 1], their quadrature weights, and the matrix that differentiates on them."""

    nodes: Array
    weights: Array
    derivative: Array
    _to_legendre: Array

    def shape_functions(self, places: Array) -> Array:
        """The Lagrange polynomials (..., nodes) at places in [0, 1]."""
        return legendre.legvander(2 * places - 1, len(self.nodes) - 1) @ self._to_legendre

    @cached_property
    def stiffness(self) -> Array:
        """The matrix whose product with the areas at the nodes is the stiffness matrix, row by row."""
        return np.einsum("q,qi,qj->qij", self.weights, self.derivative, self.derivative).reshape(len(self.nodes), -1)


@cache
def element_of(degree: int) -> Element:
    highest = legendre.Legendre.basis(degree)
    x = np.r_[-1, np.sort(highest.deriv().roots().real), 1]
    to_legendre = np.linalg.inv(legendre.legvander(x, degree))
    derivative = 2 * legendre.legvander(x, degree - 1) @ legendre.legder(to_legendre)
    return Element((x + 1) / 2, 1 / (degree * (degree + 1) * highest(x) ** 2), derivative, to_legendre)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Each element's ``layer``, and the ``share`` of that layer which lies before it."""

    element: Element
    layer: Array
    share: Array

    @classmethod
    def graded(cls, degree: int, ratios: list[float], splits: int) -> "Mesh":
        """The mesh for layers that are ``ratios`` times as thick as the elements at their ends should be.

        Each element is then cut into ``splits`` equal ones.
        """
        shares = []
        for ratio in ratios:
            half = GRADING ** np.arange(ceil(log(1 + (GRADING - 1) * ratio / 2, GRADING)))
            lengths = np.repeat(np.r_[half, half[::-1]] if ratio > 1 else [1], splits)
            shares.append((lengths.cumsum() - lengths) / lengths.sum())
        layer = np.repeat(np.arange(len(shares)), [len(each) for each in shares])
        return cls(element_of(degree), layer, np.concatenate(shares))

    @property
    def shape(self) -> tuple[int, int]:
        """(elements, nodes of each)."""
        return len(self.layer), len(self.element.nodes)

    def of_layer(self, index: int) -> slice:
        return slice(*self.layer.searchsorted([index, index + 1]))

    def faces(self, interfaces: Array, remaining: Array, thickness: Array) -> Array:
        """The depths (levels, elements + 1) of the elements' ends, for the body's thickness at each level.

        The lining is cut off at what is ``remaining``, and any layer after its own is the deposit.
        The arguments may be complex, for a derivative by the complex step.
        """
        thickness = thickness[:, None]
        remaining = np.where(remaining.real[:, None] + SLIVER < thickness.real, remaining[:, None], thickness)
        cut = np.where(interfaces.real + SLIVER < remaining.real, interfaces, remaining)
        ends = np.hstack([0 * thickness, cut, remaining, thickness])
        starts = ends[:, self.layer]
        return np.hstack([starts + self.share * (ends[:, self.layer + 1] - starts), thickness])


def live_elements(faces: Array) -> Array:
    """The mask (levels, elements) of those that have a length."""
    return np.diff(faces.real) > 0


def locate(element: Element, faces: Array, depths: Array) -> tuple[Array, Array]:
    """The element (levels, depths) in which each depth lies, and its shape functions (levels, depths, nodes) there.

    The depths may have a row for each level.
    A depth on a contact is read on the wall's side of it, and one in the void is read on the void's face.
    """
    passed = (faces[:, None, 1:].real + SLIVER < depths.real[..., None]).sum(-1)
    index = np.minimum(passed, (faces.real < faces[:, -1:].real).sum(1, keepdims=True) - 1)
    start, end = (np.take_along_axis(faces, index + side, 1) for side in (0, 1))
    place = (depths - start) / (end - start)
    return index, element.shape_functions(np.where(place.real < 1, place, 1))
