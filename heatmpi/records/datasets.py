"""Measurements from a netCDF file or an xarray Dataset."""

import numpy as np

from ..arrays import Array
from ..case.schema import Case
from ..case.units import PLAIN, recognise, unit_of
from ..errors import InputError
from ..storage.bundle import Bundle, Variable
from .dates import ORDERS, Calendar, Unreadable, instants_of
from .lookalikes import is_misspelt, resembles, unread
from .measurements import (
    ANGLE_ROUNDING,
    LARGEST_ANGLE,
    QUANTITIES,
    Measurements,
    check_size,
    merge_repeats,
    quantity_of,
)
from .window import cut, within

CIVIL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def from_bundle(record: Bundle, case: Case, source: str) -> Measurements:
    """Read ``temperature(time, sensor)``, ``flux(time, sensor)`` or both, with the dimensions in either order."""
    file = _File(record, case, source)
    sensors = file.sensors
    check_size(len(file.times), sensors, source)
    angle = file.place("angle") if case.body.dimension > 1 else None
    polar_angle = file.place("polar_angle") if case.body.dimension > 2 else None
    depth = file.place("depth") if "depth" in file.variables else np.zeros(sensors)
    temperature = file.readings("temperature")
    flux = file.readings("flux")
    if file.has_flux_on_the_face:
        temperature, flux, depth = _with_flux_on_the_face(temperature, flux[:, 0], depth)
    series = {entry: file.series(entry, name) for entry, name in case.conditions.columns().items()}
    data = Measurements(
        source=source,
        time=np.unique(file.times),
        angle=angle,
        polar_angle=polar_angle,
        temperature=temperature,
        flux=flux,
        celsius=file.celsius,
        notes=file.notes(),
        depth=depth,
        series=series,
        series_names={entry: f"variable '{name}'" for entry, name in case.conditions.columns().items()},
        absent={quantity: file.lacks(quantity) for quantity in QUANTITIES if quantity not in file.variables},
        calendar=file.calendar,
    )
    return cut(data, case.data)


def _with_flux_on_the_face(temperature: Array, face: Array, depth: Array) -> tuple[Array, Array, Array]:
    """A slab has one face, so its flux needs no sensor dimension. It joins the sensor there, or becomes one."""
    if not (depth == 0).any():
        temperature = np.c_[temperature, np.full(len(face), np.nan)]
        depth = np.r_[depth, 0.0]
    flux = np.full(temperature.shape, np.nan)
    flux[:, (depth == 0).argmax()] = face
    return temperature, flux, depth


def _key(name: str) -> str:
    return name.strip().lower()


class _File:
    """The variables in standard units. ``variables`` leaves out those that the case names as series."""

    def __init__(self, record: Bundle, case: Case, source: str) -> None:
        self._case = case
        self._source = source
        self._names = ", ".join(record.variables) or "none"
        self._all = {_key(name): variable for name, variable in record.variables.items()}
        series = {_key(name) for name in case.conditions.columns().values()}
        self.variables = {name: variable for name, variable in self._all.items() if name not in series}
        self._has_unit: dict[str, bool] = {}
        self._check_names()
        self._time_dims = self.variables["time"].dims
        self._sensor_dims, self.sensors = self._sensor_axis()
        self.times = self._coordinate("time", self._time_dims)
        self.calendar = _calendar(self.variables["time"])
        self._inside = within(self.times, case.data, self.calendar, source)

    @property
    def celsius(self) -> bool:
        return self._has_unit.get("temperature", False)

    @property
    def has_flux_on_the_face(self) -> bool:
        flux = self.variables.get("flux")
        return self._case.body.dimension == 1 and flux is not None and flux.dims == self._time_dims

    def lacks(self, name: str) -> str:
        return f"{self._source} has no variable '{name}'; it has {self._names}"

    def place(self, name: str) -> Array:
        """An angle or the depth of each sensor. All sensors may share one depth."""
        shared = name == "depth" and not self.variables[name].dims
        values = self._coordinate(name, () if shared else self._sensor_dims)
        if name == "polar_angle" and (values.min() <= -ANGLE_ROUNDING or values.max() >= np.pi + ANGLE_ROUNDING):
            raise InputError(f"{self._where(name)} must lie between 0 and pi, from the z axis")
        return np.broadcast_to(values, self.sensors).copy()

    def readings(self, quantity: str) -> Array:
        """(times, sensors); or (times, 1) for the flux on a slab's face."""
        if quantity not in self.variables:
            return np.full((len(np.unique(self.times)), self.sensors), np.nan)
        if quantity == "flux" and self.has_flux_on_the_face:
            return self._in_time(quantity, quantity, self._time_dims)
        return self._in_time(quantity, quantity, self._time_dims + self._sensor_dims)

    def series(self, entry: str, name: str) -> Array:
        if _key(name) not in self._all:
            raise InputError(f"conditions.{entry}: {self.lacks(name)}")
        return self._in_time(_key(name), quantity_of(entry), self._time_dims)[:, 0]

    def notes(self) -> list[str]:
        """Warnings of variables that may hold what the file seems to lack."""
        known = ("time", "angle", "polar_angle", "depth", *QUANTITIES)
        others = {name: variable for name, variable in self.variables.items() if name not in known}
        along_sensors = set(self._sensor_dims)
        notes = []
        for quantity in ("depth", *QUANTITIES):
            dims = along_sensors if quantity == "depth" else along_sensors | set(self._time_dims)
            for name, variable in others.items():
                if quantity in self.variables or set(variable.dims) != dims:
                    continue
                unit = str(variable.attrs.get("units", ""))
                if is_misspelt(name, [quantity]) or resembles(name, unit, quantity, self._case):
                    notes.append(unread(self._where(name), quantity))
        return notes

    def _where(self, name: str) -> str:
        return f"{self._source}, variable '{name}'"

    def _check_names(self) -> None:
        dimension = self._case.body.dimension
        needed = {1: ["time"], 2: ["time", "angle"], 3: ["time", "angle", "polar_angle"]}[dimension]
        if "flux" not in self.variables:
            needed.append("temperature")
        for name in needed:
            if name not in self.variables:
                raise InputError(self.lacks(name))
        if "polar_angle" in self.variables and dimension < 3:
            raise InputError(f"{self._source} has a polar_angle, so it is 3-D, but body.dimension is {dimension}")
        if "angle" in self.variables and dimension == 1 and len(np.unique(self.variables["angle"].values)) > 1:
            raise InputError(f"{self._source} has sensors at several angles, so it is no slab, but body.dimension is 1")

    def _sensor_axis(self) -> tuple[tuple[str, ...], int]:
        """The sensors' dimension, of which a slab may have none, and their number."""
        if self._case.body.dimension > 1:
            angle = self.variables["angle"]
            if len(self._time_dims) != 1 or len(angle.dims) != 1 or angle.dims == self._time_dims:
                raise InputError(f"{self._source}: time and angle must each have one dimension of their own")
            return angle.dims, angle.values.size
        if len(self._time_dims) != 1:
            raise InputError(f"{self._source}: time must have one dimension")
        readings = self.variables.get("temperature") or self.variables["flux"]
        for dim, size in zip(readings.dims, readings.values.shape, strict=True):
            if dim not in self._time_dims:
                return (dim,), size
        return (), 1

    def _coordinate(self, name: str, dims: tuple[str, ...]) -> Array:
        where = self._where(name)
        values, text = _numbers(self.variables[name], dims, where)
        if not np.isfinite(values).all():
            raise InputError(f"{where} has no finite value at index {np.isfinite(values).argmin()}")
        return self._in_standard_unit(values, name.removeprefix("polar_"), text, where)

    def _in_time(self, name: str, quantity: str, dims: tuple[str, ...]) -> Array:
        """Readings (times, columns) at increasing times, each of which stands once."""
        variable = self._all[name]
        where = self._where(name)
        values, text = _numbers(variable, dims, where)
        for marker in ("_FillValue", "missing_value"):  # still there in a Dataset that was opened undecoded
            values[np.isin(values, variable.attrs.get(marker, []))] = np.nan
        values = self._in_standard_unit(values, quantity, text, where).reshape(len(self.times), -1)
        distinct, slots = np.unique(self.times, return_inverse=True)
        if np.array_equal(distinct, self.times):
            return values
        merged, clash = merge_repeats(slots, values, len(distinct), checked=self._inside)
        if clash:
            (first, second), sensors = np.divmod(clash, merged.shape[1])
            sensor = f" at sensor {sensors[0]}" if len(dims) > 1 else ""
            raise InputError(
                f"{self._source}: time indices {first} and {second} both hold time {self.times[first]:g}, "
                f"with conflicting readings of {name}{sensor}"
            )
        return merged

    def _in_standard_unit(self, values: Array, quantity: str, text: str, where: str) -> Array:
        unit = unit_of(quantity, text, getattr(self._case.data.units, quantity), where)
        has_unit = unit is not None
        if quantity == "angle" and not has_unit and abs(values).max() > LARGEST_ANGLE:
            raise InputError(
                f"{where} has no unit, so it is in radians, but reaches {abs(values).max():g}; "
                "set data.units.angle: deg"
            )
        if quantity == "temperature" and self._has_unit.setdefault(quantity, has_unit) != has_unit:
            raise InputError(f"{where}: some temperatures have a unit and others none; set data.units.temperature")
        factor, offset = unit or PLAIN
        return values * factor + offset


def _numbers(variable: Variable, dims: tuple[str, ...], where: str) -> tuple[Array, str]:
    """A copy of the values as floats along ``dims``, and the text of their unit. Dates count from the earliest."""
    if sorted(variable.dims) != sorted(dims):
        raise InputError(f"{where} has dimensions ({', '.join(variable.dims)}), and needs ({', '.join(dims)})")
    values = variable.values.transpose([variable.dims.index(dim) for dim in dims])
    if values.dtype.kind not in "fiumM" or not values.size:
        raise InputError(f"{where} holds no numbers")
    text, since, _ = str(variable.attrs.get("units", "")).partition(" since ")
    if since or values.dtype.kind == "M":
        values = values - values.min()
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s"), "s"
    return values.astype(float), text


def _calendar(time: Variable) -> Calendar | None:
    """None unless the times are dates in the civil calendar."""
    earliest = time.values.min()
    if time.values.dtype.kind == "M":
        zero = (earliest - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
        return Calendar(dict.fromkeys(ORDERS, float(zero)))
    text, _, reference = str(time.attrs.get("units", "")).partition(" since ")
    unit = recognise("time", text)
    if unit is None or str(time.attrs.get("calendar", "standard")).lower() not in CIVIL_CALENDARS:
        return None
    try:
        instants = instants_of(reference)
    except Unreadable:
        return None
    return Calendar({order: instant + float(earliest) * unit.factor for order, instant in instants.items()})
