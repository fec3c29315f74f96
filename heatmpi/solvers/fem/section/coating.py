r"""The void's terms where a deposit coats the lining. The deposit stores no heat, and conducts only across itself.

With K the integral of its conductivity over the temperature (Kirchhoff's transform), the heat that enters is

    q = (K(surface) - K(face)) / thickness

between the deposit's *surface* and the lining's *face*. Each quadrature point solves this for the one of those two
temperatures that it lacks. With no thickness they are equal, and the terms are those of `terms.py`.

The deposit must be thin against its own width and its radius of curvature.
It must also change slowly against its own diffusion time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....physics.materials import Layer, Property
from .mesh import Points
from .space import Space
from .terms import Exchanging, Factors, Held, Slopes

SETTLED = 1e-10
"""Newton's method at a point ends after a step this short. What is left is about its square."""
MOST_ITERATIONS = 60
LEAST_SLOPE = 0.1
"""Far from the solution, the lining's k(T) may lower a point's slope only to this share, so that it keeps its sign."""


def root(equation: Callable[[Array], tuple[Array, Array]], guess: Array) -> Array:
    """The roots of increasing functions by Newton's method. The ``equation`` gives their values and slopes."""
    for _ in range(MOST_ITERATIONS):
        step = np.divide(*equation(guess))
        guess = guess - step
        if not (abs(step) > SETTLED).any():
            break
    return guess


class Coat(NamedTuple):
    """A deposit at some points: its measures as `deposit.py` has them, and its conductivity with a factor."""

    thickness: Array
    area: Array
    conductivity: Property
    factor: float

    def kirchhoff(self, u: Array) -> tuple[Array, Array]:
        """The conductivity, and its integral K."""
        value, integral = self.conductivity(u)
        return self.factor * value, self.factor * integral

    def within(self, face: Array, surface: Array, share: Array) -> Array:
        """The temperature at a share of the resistance from the face to the surface."""
        wanted = (1 - share) * self.kirchhoff(face)[1] + share * self.kirchhoff(surface)[1]

        def equation(u: Array) -> tuple[Array, Array]:
            conductivity, integral = self.kirchhoff(u)
            return integral - wanted, conductivity

        return root(equation, face + share * (surface - face))


class CoatedHeld(Held):
    """A coat whose surface is at the temperatures ``data``.

    Nitsche's method holds the lining at the face's temperature, which is that at which the method's own flux is the
    coat's. For constant properties this is the non-symmetric form of Juntunen and Stenberg's method (2009).
    """

    def __init__(
        self, space: Space, points: Points, layers: tuple[Layer, ...], factors: Factors, data: Array, coat: Coat
    ) -> None:
        super().__init__(space, points, layers, factors, data)
        self._surface = data
        self.coat = coat

    def _hold_face(self, fields: Array) -> tuple[Array, Array, Array]:
        """Hold the lining at the face's temperature.

        Returns the heat that enters, and the derivatives in that temperature of the fluxes and of its equation.
        """
        coat, (_, of_surface) = self.coat, self.coat.kirchhoff(self._surface)

        def linearised(face: Array) -> tuple[Array, Array, Array]:
            self._hold(face)
            conormals, penalty = self._nitsche(self._materials.conductivity_slopes(face))
            missed, gradient = fields[:, 0] - face, fields[:, 1:].swapaxes(0, 1)
            heat = (self._conormals * gradient).sum(0) - self._penalty * missed
            by_k = (conormals * gradient).sum(0) - penalty * missed
            by_face = np.stack([-self._penalty - by_k, *(conormals * missed - self._conormals)], 1)
            slope = coat.kirchhoff(face)[0] + coat.thickness * self._penalty
            return heat, by_face, np.maximum(slope + coat.thickness * by_k, LEAST_SLOPE * slope)

        def equation(face: Array) -> tuple[Array, Array]:
            heat, _, slope = linearised(face)
            return coat.kirchhoff(face)[1] - of_surface + coat.thickness * heat, slope

        return linearised(root(equation, np.where(coat.thickness > 0, fields[:, 0], self._surface)))

    def fluxes(self, fields: Array) -> Array:
        self._hold_face(fields)
        return super().fluxes(fields)

    def slopes(self, fields: Array) -> Slopes:
        _, by_face, slope = self._hold_face(fields)
        held = super().slopes(fields)
        of_face = [self.coat.thickness * held[0, field] / slope for field in range(3)]
        return {(i, j): held.get((i, j), 0) + by_face[:, i] * of_face[j] for i in range(3) for j in range(3)}

    def by_measures(self, fields: Array) -> list[Array]:
        """The fluxes' derivatives in the coat's thickness and in its area."""
        heat, by_face, slope = self._hold_face(fields)
        return [-by_face * (heat / slope)[:, None], 0 * by_face]

    def surface(self, face: Array) -> Array:
        """The temperature (pieces, points) of the coat's surface."""
        return self._surface


class CoatedExchanging(Exchanging):
    """A coat whose surface has a flux, convection and radiation."""

    def __init__(
        self, space: Space, points: Points, side: tuple[float, float, Array, Array], zero: float, coat: Coat
    ) -> None:
        super().__init__(space, points, side, zero)
        self.coat = coat

    def _loss(self, surface: Array) -> tuple[Array, Array]:
        """The heat that leaves for each area of the face, and its derivative in the surface's temperature."""
        fields, area = surface[:, None], self.coat.area
        return area * super().fluxes(fields)[:, 0], area * super().slopes(fields)[0, 0]

    def surface(self, face: Array) -> Array:
        """The temperature (pieces, points) of the coat's surface, given that of the lining's face."""
        coat, (_, of_face) = self.coat, self.coat.kirchhoff(face)

        def equation(surface: Array) -> tuple[Array, Array]:
            (conductivity, integral), (loss, transfer) = coat.kirchhoff(surface), self._loss(surface)
            return integral - of_face + coat.thickness * loss, conductivity + coat.thickness * transfer

        return root(equation, face)

    def _linearised(self, fields: Array) -> tuple[Array, Array]:
        """The heat that leaves, and its derivative in K(face)."""
        surface = self.surface(fields[:, 0])
        loss, transfer = self._loss(surface)
        return loss, transfer / (self.coat.kirchhoff(surface)[0] + self.coat.thickness * transfer)

    def fluxes(self, fields: Array) -> Array:
        return self._loss(self.surface(fields[:, 0]))[0][:, None]

    def slopes(self, fields: Array) -> Slopes:
        return {(0, 0): self._linearised(fields)[1] * self.coat.kirchhoff(fields[:, 0])[0]}

    def by_measures(self, fields: Array) -> list[Array]:
        """The fluxes' derivatives in the coat's thickness and in its area."""
        loss, by_integral = self._linearised(fields)
        by_area = loss / self.coat.area * (1 - self.coat.thickness * by_integral)
        return [-(loss * by_integral)[:, None], by_area[:, None]]


Coated = CoatedHeld | CoatedExchanging
