"""Measurements from a netCDF file or an xarray Dataset."""

import numpy as np

from ..arrays import Array
from ..case.schema import Case
from ..case.units import PLAIN, unit_of
from ..errors import InputError
from ..storage.bundle import Bundle, Variable
from .measurements import QUANTITIES, Measurements, check_size, merge_repeats


def from_bundle(record: Bundle, case: Case, source: str) -> Measurements:
    """Read ``temperature(time, sensor)`` and ``flux(time, sensor)``, with the dimensions in either order."""
    variables = {name.strip().lower(): variable for name, variable in record.variables.items()}
    names = ["time", "angle", *["polar_angle"][: case.body.dimension - 2], *QUANTITIES]
    for name in names:
        if name not in variables:
            raise InputError(f"{source} has no variable '{name}'; it has {', '.join(record.variables) or 'none'}")
    if "polar_angle" in variables and case.body.dimension == 2:
        raise InputError(f"{source} has a polar_angle, so it is 3-D, but body.dimension is 2")
    time_dims, sensor_dims = variables["time"].dims, variables["angle"].dims
    if len(time_dims) != 1 or len(sensor_dims) != 1 or time_dims == sensor_dims:
        raise InputError(f"{source}: time and angle must each have one dimension of their own")
    check_size(variables["time"].values.size, variables["angle"].values.size, source)

    values, named = {}, {}
    for name in names:
        dims = time_dims + sensor_dims if name in QUANTITIES else time_dims if name == "time" else sensor_dims
        values[name], named[name] = _convert(name, variables[name], dims, case, f"{source}, variable '{name}'")

    time, slots = np.unique(values["time"], return_inverse=True)
    if not np.array_equal(time, values["time"]):
        for name in QUANTITIES:
            merged, clash = merge_repeats(slots, values[name], len(time))
            if clash:
                (first, second), sensors = np.divmod(clash, merged.shape[1])
                raise InputError(
                    f"{source}: time indices {first} and {second} both hold time {values['time'][first]:g}, "
                    f"with conflicting readings of {name} at sensor {sensors[0]}"
                )
            values[name] = merged
    return Measurements(
        source,
        time,
        values["angle"],
        values.get("polar_angle"),
        values["temperature"],
        values["flux"],
        named["temperature"],
    )


def _convert(name: str, variable: Variable, dims: tuple[str, ...], case: Case, where: str) -> tuple[Array, bool]:
    """The values in standard units, and whether a unit was named."""
    if sorted(variable.dims) != sorted(dims):
        raise InputError(f"{where} has dimensions ({', '.join(variable.dims)}), and needs ({', '.join(dims)})")
    values = variable.values.transpose([variable.dims.index(dim) for dim in dims])
    text, since, _ = str(variable.attrs.get("units", "")).partition(" since ")
    if values.dtype.kind in "mM" and values.size:
        start = values.min() if values.dtype.kind == "M" else np.timedelta64(0, "s")
        values, text = (values - start) / np.timedelta64(1, "s"), "s"
    if values.dtype.kind not in "fiu" or not values.size:
        raise InputError(f"{where} holds no numbers")
    values = (values - values.min() if since else values).astype(float)
    for marker in ("_FillValue", "missing_value"):  # still there in a Dataset that was opened undecoded
        if name in QUANTITIES and marker in variable.attrs:
            values[np.isin(values, variable.attrs[marker])] = np.nan
    if name not in QUANTITIES and not np.isfinite(values).all():
        raise InputError(f"{where} has no finite value at index {np.flatnonzero(~np.isfinite(values))[0]}")

    quantity = name.removeprefix("polar_")
    unit = unit_of(quantity, text, getattr(case.data.units, quantity), where)
    if quantity == "angle" and unit is None and abs(values).max() > 4 * np.pi:
        raise InputError(
            f"{where} has no unit, so it is in radians, but reaches {abs(values).max():g}; set data.units.angle: deg"
        )
    factor, offset = unit or PLAIN
    values = values * factor + offset
    if name == "polar_angle" and not ((values > -1e-6) & (values < np.pi + 1e-6)).all():
        raise InputError(f"{where} must lie between 0 and pi, from the z axis")
    return values, unit is not None
