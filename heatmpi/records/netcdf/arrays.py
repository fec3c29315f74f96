"""A netCDF file's variables as numbers in standard units, in the order of its times."""

import numpy as np

from ...arrays import Array
from ...bundle import Variable
from ...case.schema import Case
from ...case.units import PLAIN, Unit, unit_of
from ...errors import InputError
from ..clashes import CURE
from ..clocks.dates import when
from ..clocks.timestamps import are_timestamps
from ..clocks.window import window_of
from ..exports import Channel
from ..ledger import Fate, Ledger, channels
from ..measurements import LARGEST_ANGLE, Label
from .cf import decoded, texts_of
from .cf_time import times_of
from .variables import Variables, group_of

COARSE_CLOCK = 0.05
"""Times that are rounded by more than this share of their step misplace readings by more than a sensor's lag."""


class Arrays:
    """The reader of a file's variables. ``times`` are in the file's order. The ``ledger`` gains what is left out."""

    def __init__(self, variables: Variables, case: Case, source: str) -> None:
        self.variables = variables
        self.source = source
        self.ledger = Ledger()
        self.notes: list[str] = []
        self._case = case
        self._read: set[str] = set()
        self._has_unit: bool | None = None

        self.time_path = self._time_path()
        time = variables.by_path[self.time_path]
        texts = texts_of(time) or []
        self.has_clock_times = are_timestamps(texts)
        self.time_dims = time.dims[:1] if texts else time.dims
        if len(self.time_dims) != 1:
            raise InputError(f"{self.where(self.time_path)} must have one dimension")
        self.times, self.calendar = times_of(time, case.data, self.where(self.time_path))
        if case.data.time_step:
            self.times = self.times[0] + case.data.time_step * np.arange(len(self.times))
        self._inside = window_of(self.times, case.data, self.calendar, source).holds(self.times)
        if not case.data.time_step:
            self._check_digits(time)

    @property
    def celsius(self) -> bool:
        return bool(self._has_unit)

    def about(self) -> dict[str, str]:
        """How the file was understood, once its variables have been read."""
        group = self.variables.group
        unit = self.variables.by_path[self.time_path].attrs.get("units")
        others = [f"variable '{path}'" for path in self.variables.by_path if path not in {self.time_path, *self._read}]
        return {
            "layout": f"named arrays, in the group '{group}'" if group else "named arrays",
            "time": f"variable '{self.time_path}'" + (f", in {unit}" if unit else ""),
            "not read": channels(others) if others else "nothing",
        }

    def where(self, path: str) -> str:
        return f"{self.source}, variable '{path}'"

    def places(self, path: str, quantity: str, dims: tuple[str, ...]) -> Array:
        """A variable's angles in radians, or its depths in m."""
        where = self.where(path)
        variable = self._along(path, dims)
        values = decoded(variable, where).values
        if not np.isfinite(values).all():
            raise InputError(f"{where} has no finite value at index {np.isfinite(values).argmin()}")
        unit = self._unit(variable, quantity, where)
        if quantity == "angle" and unit is None and abs(values).max() > LARGEST_ANGLE:
            raise InputError(
                f"{where} has no unit, so it is in radians, but reaches {abs(values).max():g}; "
                "set data.units.angle: deg"
            )
        return values * (unit or PLAIN).factor

    def readings(self, path: str, quantity: str, sensor_dims: tuple[str, ...]) -> list[Channel]:
        """A variable's channels, one for each sensor. Without a dimension for sensors, it is one sensor's."""
        return self._readings(self._along(path, self.time_dims + sensor_dims), path, quantity, f"variable '{path}'")

    def element(self, path: str, number: int | None, quantity: str) -> Channel:
        """One sensor's channel: a whole variable, or one of its sensors, counted from 1."""
        others = tuple(dim for dim in self.variables.by_path[path].dims if dim not in self.time_dims)
        if number is None and others:
            raise InputError(f"{self.where(path)} holds several sensors; name one of them, as in '{path}(1)'")
        variable = self._along(path, self.time_dims + others[:1])
        name = f"variable '{path}'"
        if number is not None:
            count = variable.values.shape[1] if others else 0
            if not 1 <= number <= count:
                raise InputError(f"{self.where(path)} holds {count} sensors, counted from 1, and so no number {number}")
            variable = variable._replace(values=variable.values[:, number - 1])
            name = f"variable '{path}({number})'"
        return self._readings(variable, path, quantity, name)[0]

    def _time_path(self) -> str:
        named = self._case.data.time
        path = self.variables.path(named or "time") or self.variables.path("time")
        if path is None:
            raise InputError(f"{self.variables.lacks(named or 'time')}. data.time names the one with the times")
        return path

    def _check_digits(self, time: Variable) -> None:
        """Warn of times in single precision. Rounding too slight to make two times equal still makes steps uneven."""
        if time.values.dtype != np.float32:
            return
        steps = np.diff(np.unique(time.values))
        if not len(steps):
            return
        grain = np.spacing(abs(time.values).max())
        if min(grain, np.ptp(steps)) > COARSE_CLOCK * np.median(steps):
            self.notes.append(
                f"{self.where(self.time_path)} is in single precision (float32), which has too few digits "
                f"for its steps, so the times are uneven. {CURE}"
            )

    def _along(self, path: str, dims: tuple[str, ...]) -> Variable:
        variable = self.variables.by_path[path]
        self._read.add(path)
        if sorted(variable.dims) != sorted(dims):
            raise InputError(
                f"{self.where(path)} has dimensions ({', '.join(variable.dims)}), and needs ({', '.join(dims)})"
            )
        values = variable.values.transpose([variable.dims.index(dim) for dim in dims])
        return Variable(dims, values, variable.attrs)

    def _readings(self, variable: Variable, path: str, quantity: str, name: str) -> list[Channel]:
        where = f"{self.source}, {name}"
        self._check_clock(path, len(variable.values))
        found = decoded(variable, where, self._case.data.missing)
        values, fates = (array.reshape(len(self.times), -1) for array in (found.values, found.fates))
        fates[~self._inside[:, None] & (fates != Fate.USED)] = Fate.OUTSIDE_WINDOW

        def mark(index: int) -> str:
            is_invalid = fates.flat[index] == Fate.OUTSIDE_VALID_RANGE
            return found.limits if is_invalid else f"{found.unmasked.flat[index]:g}"

        def place(index: int) -> str:
            return f"{where}, {when(self.times[index // values.shape[1]], self.calendar)}"

        self.ledger.add_unused(name, fates, place=place, mark=mark)
        unit = self._unit(variable, quantity, where) or PLAIN
        label = Label(name, str(variable.attrs.get("units", "")), unit)
        return [Channel(label, self.times, each) for each in (values * unit.factor + unit.offset).T]

    def _check_clock(self, path: str, length: int) -> None:
        """Refuse a variable whose group has times of its own, along a dimension of the same name."""
        by_path = self.variables.by_path
        own = self.variables.path(self.time_path.rpartition("/")[2], group_of(path)) or self.time_path
        if length != len(self.times) or not np.array_equal(by_path[own].values, by_path[self.time_path].values):
            raise InputError(f"{self.where(path)} has other times than '{self.time_path}'; put them on one clock")

    def _unit(self, variable: Variable, quantity: str, where: str) -> Unit | None:
        text = str(variable.attrs.get("units", variable.attrs.get("unit", "")))
        unit = unit_of(quantity, text, getattr(self._case.data.units, quantity), where)
        if quantity == "temperature":
            if self._has_unit not in (None, unit is not None):
                raise InputError(f"{where}: some temperatures have a unit and others none; set data.units.temperature")
            self._has_unit = unit is not None
        return unit
