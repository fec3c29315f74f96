"""Every sensor and every series as a channel with a role, and the change that one channel's leap forces on another."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...case.conditions import quantity_of
from ...case.schema import Case
from ..measurements import QUANTITIES, Label, Measurements
from ..roles import prescribed
from .traces import EXACT, Trace


@dataclass(eq=False)
class Channel:
    """A column of the record. ``values`` is a view of it, so that what is left out here is left out there."""

    key: str
    sensor: int
    label: Label
    time: Array
    values: Array
    is_driver: bool
    """Whether a condition sets the readings. They then may be switched; all others can only answer."""
    depth: float
    """The distance below the wall. For a series of the void it is the largest possible."""
    direction: Array
    """A unit vector. It is empty for a series, which acts all along its boundary."""

    @property
    def is_flux(self) -> bool:
        return quantity_of(self.key) == "flux"

    @cached_property
    def trace(self) -> Trace:
        return Trace(self.time, self.values)

    @property
    def is_empty(self) -> bool:
        return not np.isfinite(self.values).any()

    def leave_out(self, rows: Array) -> None:
        if len(rows):
            self.values[rows] = np.nan
            self.__dict__.pop("trace", None)

    def is_in_line_with(self, other: "Channel") -> bool:
        """Whether both lie on one path from the wall to the void, so that they must see the same events."""
        return not (self.direction.size and other.direction.size) or bool(self.direction @ other.direction > 1 - EXACT)


def channels_of(data: Measurements, case: Case) -> list[Channel]:
    """The channels that have any readings."""
    found = []
    directions = data.directions
    for key in (*QUANTITIES, *data.series):
        values = data.values(key)
        drivers = prescribed(data, case, key) if key in QUANTITIES else np.ones(values.shape[1], bool)
        of_boundary = (case.body.extent if key.startswith("void") else 0.0), np.zeros(0)
        for sensor in np.flatnonzero((~np.isnan(values)).any(0)).tolist():
            depth, direction = (data.depth[sensor], directions[sensor]) if key in QUANTITIES else of_boundary
            label = data.label(key, sensor)
            found.append(Channel(key, sensor, label, data.time, values[:, sensor], drivers[sensor], depth, direction))
    return found


def step_response(source: Channel, other: Channel, reach: Array, case: Case, conductivity: float) -> Array:
    """The change of ``other`` for a unit step of ``source``, once heat has gone the ``reach`` sqrt(diffusivity t).

    It is that of a half space, erfc(distance / 2 reach), behind the surface's transfer coefficient. Towards the wall it
    falls linearly, as if the wall's temperature were held. It is zero where the geometry allows no such estimate.
    """
    from scipy.special import erfc

    boundary, _, entry = source.key.rpartition(".")
    is_plain = boundary in ("", "wall") or (boundary == "void" and case.body.dimension == 1)
    if not is_plain or (source.key in case.conditions.columns() and case.conditions.sides):
        return 0 * reach
    condition = case.conditions.void if boundary == "void" else case.conditions.wall
    transfer = condition.transfer if isinstance(condition.transfer, float | int) else 0.0
    conductance = conductivity / reach.clip(max=case.body.extent)
    response = erfc(abs(source.depth - other.depth) / (2 * reach))
    if source.is_flux != other.is_flux and case.data.flux_direction != "in":
        response = -response
    if source.is_flux:
        response *= source.is_driver / (transfer + conductance)
    elif entry == "ambient" or (source.is_driver and condition.temperature is None):
        response *= transfer / (transfer + conductance)
    if other.is_flux:
        return response * conductance * (source.is_driver and source.depth == 0)
    return response * (other.depth / source.depth if other.depth < source.depth else 1)
