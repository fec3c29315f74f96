"""The recovered profiles of a vessel, with their bands, and what their wear counts from."""

from typing import Any

import numpy as np
import shapely

from ...arrays import Array
from ...errors import InputError
from ...results.intervals import BAND
from ...shapes.grids import unit_grid
from ..sensors import are_at_points
from ..view import View
from .geometry import HAIR, Curve, Geometry

REFINEMENT = 4
"""A profile is drawn through this many times the result's nodes, so that it looks smooth on a whole page."""


class Profiles:
    """A result's voids in its ``geometry``. Wear counts from the ``reference``: as built, or else at the first time."""

    def __init__(self, view: View) -> None:
        self.view = view
        self.geometry = geometry = Geometry(view.stored.scaled)
        self.has_deposit = view.case.body.deposit is not None
        self.last = len(view.times) - 1
        result = view.result
        position = result["position"] if are_at_points(view) else None
        self.sensors = geometry.sensors(result["angle"], view.depths / view.scale, position)

        sector = geometry.scaled.wall.sector
        self._apex = geometry.origin if sector else None
        self._directions = unit_grid(2, REFINEMENT * view.grid.n, sector).directions
        self._interpolation = view.grid.interpolation(self._directions)

        built = geometry.as_built()
        self.is_from_built = bool(built)
        self.reference = built or self.at(0)
        self.reference_name = "as built" if built else "at the start"

    @property
    def has_field(self) -> bool:
        """Whether the result still has its temperature field, and was not padded to join others."""
        try:
            self.view.stored.require("field_shape", "draw its temperature")
        except InputError:
            return False
        return True

    def at(self, index: int) -> list[Curve]:
        """Each void at one time."""
        return [self._curve(self.view.points[index, self.view.nodes_of(n)]) for n in range(self.view.voids)]

    def reached(self, index: int) -> list[Curve]:
        """Where the lining ends at one time: under a deposit, the farthest that the void has come by then."""
        geometry, view = self.geometry, self.view
        if not (self.has_deposit and view.voids):
            return self.at(index)
        radii = np.linalg.norm(view.points[: index + 1] - geometry.origin, axis=-1) @ self._interpolation.T
        if self.is_from_built:
            radii = np.vstack([radii, geometry.size * geometry.scaled.built_radius(self._directions)])
        farthest = radii.max(0) if geometry.is_inside else radii.min(0)
        return [Curve(geometry.origin + farthest[:, None] * self._directions, self._apex)]

    def deposit(self, index: int) -> Any:
        """The shape of the deposit at one time; empty if there is none."""
        if not self.has_deposit:
            return shapely.Polygon()
        hair = HAIR * self.geometry.size
        between = self.geometry.body(self.at(index)) - self.geometry.body(self.reached(index))
        return between.buffer(-hair).buffer(hair)  # where the two lines are one, rounding leaves slivers

    def _curve(self, nodes: Array) -> Curve:
        if self._apex is None:
            return Curve(self._interpolation @ nodes, None)
        radius = np.vecdot(nodes - self._apex, self.view.grid.directions)  # this is a series of cosines; x is not
        return Curve(self._apex + (self._interpolation @ radius)[:, None] * self._directions, self._apex)

    def truth(self, index: int) -> list[Curve]:
        return self.geometry.truth(self.view.times[index])

    def refined(self, values: Array) -> Array:
        """Values (..., nodes) of one void's nodes, such as deviations, at the points of its curve."""
        places = np.arange(len(self._directions)) / REFINEMENT
        before = places.astype(int)
        share = places - before
        return (1 - share) * values[..., before] + share * values[..., (before + 1) % values.shape[-1]]

    def band(self, index: int) -> Any:
        """The area of the 95% credible intervals at one time, within the outline."""
        assert self.view.std is not None
        pieces = []
        for number, curve in enumerate(self.at(index)):
            path = curve.path
            std = np.resize(self.refined(self.view.std[index, self.view.nodes_of(number)]), len(path))
            tangents = np.gradient(path, axis=0)
            if curve.apex is None:
                tangents[[0, -1]] = path[1] - path[-2]
            shift = tangents[:, ::-1] * [1, -1] * (BAND * std / np.linalg.norm(tangents, axis=1))[:, None]
            across = np.stack([path - shift, path + shift], 1)
            is_within = self.geometry.holds(path)
            corners = np.concatenate([across[:-1], across[1:]], 1)[is_within[:-1] | is_within[1:]]
            pieces += list(shapely.convex_hull(shapely.multipoints(corners)))
        return shapely.union_all(pieces) & self.geometry.whole
