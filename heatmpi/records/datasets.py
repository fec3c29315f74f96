"""Measurements from a netCDF file or an xarray Dataset."""

import numpy as np

from ..arrays import Array
from ..case.schema import Case
from ..case.units import PLAIN, unit_of
from ..errors import InputError
from ..storage.bundle import Bundle, Variable
from .measurements import ANGLE_ROUNDING, LARGEST_ANGLE, QUANTITIES, Measurements, check_size, merge_repeats


def from_bundle(record: Bundle, case: Case, source: str) -> Measurements:
    """Read ``temperature(time, sensor)`` and ``flux(time, sensor)``, with the dimensions in either order."""
    variables = {name.strip().lower(): variable for name, variable in record.variables.items()}
    angles = ["angle", "polar_angle"] if case.body.dimension == 3 else ["angle"]
    for name in ("time", *angles, *QUANTITIES):
        if name not in variables:
            raise InputError(f"{source} has no variable '{name}'; it has {', '.join(record.variables) or 'none'}")
    if "polar_angle" in variables and case.body.dimension == 2:
        raise InputError(f"{source} has a polar_angle, so it is 3-D, but body.dimension is 2")
    time_dims = variables["time"].dims
    sensor_dims = variables["angle"].dims
    if len(time_dims) != 1 or len(sensor_dims) != 1 or time_dims == sensor_dims:
        raise InputError(f"{source}: time and angle must each have one dimension of their own")
    check_size(variables["time"].values.size, variables["angle"].values.size, source)

    dims = {"time": time_dims} | dict.fromkeys(angles, sensor_dims) | dict.fromkeys(QUANTITIES, time_dims + sensor_dims)
    values = {}
    has_unit = {}
    for name in dims:
        where = f"{source}, variable '{name}'"
        values[name], has_unit[name] = _convert(name, variables[name], dims[name], case, where)
    return Measurements(
        source=source,
        time=np.unique(values["time"]),
        angle=values["angle"],
        polar_angle=values.get("polar_angle"),
        temperature=_in_order(values["temperature"], values["time"], "temperature", source),
        flux=_in_order(values["flux"], values["time"], "flux", source),
        celsius=has_unit["temperature"],
    )


def _in_order(readings: Array, times: Array, name: str, source: str) -> Array:
    """The readings (times, sensors) at increasing times, each of which stands once."""
    distinct, slots = np.unique(times, return_inverse=True)
    if np.array_equal(distinct, times):
        return readings
    merged, clash = merge_repeats(slots, readings, len(distinct))
    if clash:
        (first, second), sensors = np.divmod(clash, merged.shape[1])
        raise InputError(
            f"{source}: time indices {first} and {second} both hold time {times[first]:g}, "
            f"with conflicting readings of {name} at sensor {sensors[0]}"
        )
    return merged


def _convert(name: str, variable: Variable, dims: tuple[str, ...], case: Case, where: str) -> tuple[Array, bool]:
    """The values in standard units, and whether a unit was named."""
    values, text = _numbers(variable, dims, where)
    if name in QUANTITIES:
        for marker in ("_FillValue", "missing_value"):  # still there in a Dataset that was opened undecoded
            values[np.isin(values, variable.attrs.get(marker, []))] = np.nan
    elif not np.isfinite(values).all():
        raise InputError(f"{where} has no finite value at index {np.isfinite(values).argmin()}")

    quantity = name.removeprefix("polar_")
    unit = unit_of(quantity, text, getattr(case.data.units, quantity), where)
    if quantity == "angle" and unit is None and abs(values).max() > LARGEST_ANGLE:
        raise InputError(
            f"{where} has no unit, so it is in radians, but reaches {abs(values).max():g}; set data.units.angle: deg"
        )
    factor, offset = unit or PLAIN
    values = values * factor + offset
    if name == "polar_angle" and (values.min() <= -ANGLE_ROUNDING or values.max() >= np.pi + ANGLE_ROUNDING):
        raise InputError(f"{where} must lie between 0 and pi, from the z axis")
    return values, unit is not None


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
