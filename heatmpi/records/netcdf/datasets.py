"""Measurements from a netCDF file or an xarray Dataset."""

import re
from typing import Any

import numpy as np

from ...arrays import Array
from ...bundle import Bundle
from ...case.data import arrays_of
from ...case.schema import Case
from ...errors import InputError
from ..exports import Channel, Export, Request, Slot
from ..ledger import some_of
from ..lookalikes import is_misspelt, resembles, unread
from ..measurements import ANGLE_ROUNDING, QUANTITIES, check_size
from .arrays import Arrays
from .variables import Variables

ELEMENT = re.compile(r"(.+?) *\((\d{1,9})\)")
"""The pattern of a name such as T(3), which is the third sensor of a variable T(time, sensor)."""
PLACES = {1: [], 2: ["angle"], 3: ["angle", "polar_angle"]}
"""The variables that place the sensors, by dimension. A depth is optional."""


def export_of_bundle(record: Bundle, request: Request) -> Export:
    """The variables that ``data.sensors`` names, or else ``temperature`` and ``flux`` along time and sensor."""
    case, source, names = request.case, request.source, request.names()
    usual = [getattr(case.data.names, quantity) or quantity for quantity in QUANTITIES]
    named = {slot: name for slot, name in names.items() if not slot.is_series}
    whole = [element[1] for element in map(ELEMENT.fullmatch, named.values()) if element]
    variables = Variables(record.variables, [*usual, *named.values(), *whole], case.data.group, source)
    if request.several:
        names = {slot: name for slot, name in names.items() if _element(variables, name)} or names

    # A case for a logger's table also serves for a record that is simulated from it.
    has_places = all(map(variables.path, PLACES[case.body.dimension])) or variables.path("position")
    has_usual = any(map(variables.path, usual)) and has_places
    is_wide = bool(named) and (all(_element(variables, name) for name in named.values()) or not has_usual)
    arrays = Arrays(variables, case, source)
    if is_wide:
        channels = _wide(arrays, {slot: name for slot, name in named.items() if slot in names})
        places, absent = arrays_of(case.data.sensors or []), request.unnamed()
    else:
        layout = _Usual(arrays, case)
        (channels, places), absent = layout.sensors(), layout.absent()
        arrays.notes += layout.lookalikes()

    series_angles = {}
    angle = "theta" if case.body.axisymmetric else "phi"
    for slot in (slot for slot in names if slot.is_series):
        path = variables.path(names[slot])
        if path is None:
            raise InputError(f"{slot.setting}: {variables.lacks(names[slot])}")
        along = (angle,) if case.body.dimension == 2 and angle in variables.by_path[path].dims else ()
        for number, channel in enumerate(arrays.readings(path, slot.quantity, along)):
            channels[Slot(slot.key, number)] = channel
        if along:
            series_angles[slot.key] = _series_angles(arrays, angle, path)
    return Export(
        source=source,
        channels=channels,
        places=places,
        celsius=arrays.celsius,
        calendar=arrays.calendar,
        ledger=arrays.ledger,
        notes=arrays.notes,
        about=arrays.about(),
        absent=absent,
        series_angles=series_angles,
        is_undated=arrays.has_clock_times and arrays.calendar is None,
    )


def _series_angles(arrays: Arrays, angle: str, series: str) -> Array:
    path = arrays.variables.path(angle)
    if path is None:
        raise InputError(f"{arrays.where(series)} runs over {angle}, but {arrays.variables.lacks(angle)}")
    angles = arrays.places(path, "angle", (angle,))
    if len(np.unique(angles)) < len(angles):
        raise InputError(f"{arrays.where(path)} has the same angle twice")
    return angles


def _element(variables: Variables, name: str) -> tuple[str, int | None] | None:
    """The path of a sensor's variable, and the sensor's number in it if the variable holds several."""
    if path := variables.path(name):
        return path, None
    element = ELEMENT.fullmatch(name)
    if element and (path := variables.path(element[1])):
        return path, int(element[2])
    return None


def _wide(arrays: Arrays, names: dict[Slot, str]) -> dict[Slot, Channel]:
    channels, taken = {}, set()
    for slot, name in names.items():
        element = _element(arrays.variables, name)
        if element is None:
            raise InputError(f"data.sensors: {arrays.variables.lacks(name)}")
        if element in taken:
            raise InputError(f"data.sensors: variable '{name}' of {arrays.source} is named twice in the case")
        taken.add(element)
        channels[slot] = arrays.element(*element, slot.quantity)
    return channels


class _Usual:
    """The layout of heatmpi's own files. ``data.names`` may give its variables other names."""

    def __init__(self, arrays: Arrays, case: Case) -> None:
        self._arrays = arrays
        self._case = case
        self._variables = variables = arrays.variables
        self._series = {variables.path(name) for name in case.conditions.columns().values()}
        self._paths = {}
        for role, name in case.data.names:
            path = variables.path(name or role)
            if path is None and name:
                raise InputError(f"data.names.{role}: {variables.lacks(name)}")
            if path is not None and (name or path not in self._series):
                self._paths[role] = path
        prefers_angles = "angle" in self._paths and not (case.body.outline or case.data.names.position)
        if case.body.dimension != 2 or prefers_angles:
            self._paths.pop("position", None)
        by_position = "position" in self._paths or (case.body.outline and "angle" not in self._paths)
        self._places = ["position"] if by_position else PLACES[case.body.dimension]
        self._check_names()
        self._sensor_dims, self._sensors = self._sensor_axis()

    def sensors(self) -> tuple[dict[Slot, Channel], dict[str, Any]]:
        """The sensors' channels, and their places."""
        arrays, dimension = self._arrays, self._case.body.dimension
        check_size(len(arrays.times), self._sensors, arrays.source)
        position = self._position() if "position" in self._places else None
        angle = None if position is None else np.zeros(len(position))
        if "angle" in self._places:
            angle = self._place("angle")
        polar_angle = self._place("polar_angle") if dimension > 2 else None
        depth = self._place("depth") if "depth" in self._paths else np.zeros(self._sensors)
        channels: dict[Slot, Channel] = {}
        for quantity in filter(self._paths.__contains__, QUANTITIES):
            on_face = dimension == 1 and quantity == "flux" and self._dims("flux") == arrays.time_dims
            if on_face and depth.all():  # a flux without a dimension for sensors is the face's, which may have no other
                depth = np.r_[depth, 0.0]
            found = arrays.readings(self._paths[quantity], quantity, () if on_face else self._sensor_dims)
            first = int((depth == 0).argmax()) if on_face else 0
            channels |= {Slot(quantity, number): channel for number, channel in enumerate(found, first)}
        return channels, {"angle": angle, "polar_angle": polar_angle, "depth": depth, "position": position}

    def absent(self) -> dict[str, str]:
        return {quantity: self._lacks(quantity) for quantity in QUANTITIES if quantity not in self._paths}

    def _dims(self, role: str) -> tuple[str, ...]:
        return self._variables.by_path[self._paths[role]].dims

    def _lacks(self, role: str) -> str:
        return f"{self._variables.lacks(role)}. data.names.{role} or data.sensors can name others"

    def _place(self, role: str) -> Array:
        """An angle or the depth of each sensor. All sensors may share one depth."""
        path = self._paths[role]
        shared = role == "depth" and not self._dims(role)
        values = self._arrays.places(path, role.removeprefix("polar_"), () if shared else self._sensor_dims)
        if role == "polar_angle" and (values.min() <= -ANGLE_ROUNDING or values.max() >= np.pi + ANGLE_ROUNDING):
            raise InputError(f"{self._arrays.where(path)} must lie between 0 and pi, from the z axis")
        return np.broadcast_to(values, self._sensors).copy()

    def _position(self) -> Array:
        path = self._paths["position"]
        axis = [dim for dim in self._dims("position") if dim not in self._sensor_dims]
        position = self._arrays.places(path, "depth", (*self._sensor_dims, *axis[:1]))
        if position.shape != (self._sensors, 2):
            raise InputError(f"{self._arrays.where(path)} must have two coordinates for each sensor: (sensor, axis)")
        return position

    def lookalikes(self) -> list[str]:
        """Warnings of variables that may hold what the file seems to lack."""
        known = {self._arrays.time_path, *self._paths.values(), *self._series}
        notes = []
        for quantity in QUANTITIES if "position" in self._places else ("depth", *QUANTITIES):
            dims = {*self._sensor_dims, *(() if quantity == "depth" else self._arrays.time_dims)}
            for path, variable in self._variables.by_path.items():
                if quantity in self._paths or path in known or set(variable.dims) != dims:
                    continue
                unit = str(variable.attrs.get("units", ""))
                if is_misspelt(path, [quantity]) or resembles(path, unit, quantity, self._case):
                    notes.append(unread(self._arrays.where(path), quantity))
        return notes

    def _check_names(self) -> None:
        dimension, source = self._case.body.dimension, self._arrays.source
        for role in self._places + ([] if "flux" in self._paths else ["temperature"]):
            if role not in self._paths:
                raise InputError(self._lacks(role))
        if "polar_angle" in self._paths and dimension < 3:
            raise InputError(f"{source} has a polar_angle, so it is 3-D, but body.dimension is {dimension}")
        if dimension == 1 and "angle" in self._paths:
            angles = np.unique(self._variables.by_path[self._paths["angle"]].values)
            if len(angles) > 1:
                raise InputError(f"{source} has sensors at several angles, so it is no slab, but body.dimension is 1")

    def _sensor_axis(self) -> tuple[tuple[str, ...], int]:
        """The sensors' dimension, of which a slab may have none, and their number."""
        time_dims = self._arrays.time_dims
        role = next(role for role in (*self._places, *QUANTITIES) if role in self._paths and role != "position")
        variable = self._variables.by_path[self._paths[role]]
        if role == "angle" and (len(variable.dims) != 1 or variable.dims == time_dims):
            raise InputError(
                f"{self._arrays.source}: time and angle must each have one dimension of their own, "
                f"but angle has ({some_of(list(variable.dims))})"
            )
        for dim, size in zip(variable.dims, variable.values.shape, strict=True):
            if dim not in time_dims:
                return (dim,), size
        return (), 1
