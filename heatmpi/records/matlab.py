"""A MATLAB file's arrays as a `Bundle`. They name no dimensions, so axes of one length are taken for one dimension."""

import io
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, matlab

from ..bundle import Bundle, Variable
from ..case.data import Data
from ..errors import InputError

HEADER_BYTES = 128


def bundle_of_matlab(content: bytes, path: Path, settings: Data) -> Bundle:
    """The numbers and texts in a MATLAB file of version 5 to 7, with structs' fields as 'struct/field'."""
    try:
        _check_length(content)
        with warnings.catch_warnings(action="ignore"):
            found = dict(_leaves(loadmat(io.BytesIO(content), simplify_cells=True)))
    except Exception:  # a damaged file fails in SciPy, NumPy or zlib, each in its own way
        raise InputError(f"{path} is a truncated or damaged MATLAB file") from None

    named = [name for sensor in settings.sensors or [] for name in (sensor.temperature, sensor.flux) if name]
    readings = {_stem(name) for name in named or [settings.names.temperature or "temperature"]}
    bundle = Bundle()
    for name, values in found.items():
        if values.dtype.kind in "fiuU":
            dims = tuple(f"{size} long" for size in values.shape)
            if len(set(dims)) < len(dims) and _stem(name) in readings:
                raise InputError(f"{path}: '{name}' is square, so time may run either way; save it without one time")
            bundle.variables[name] = Variable(dims, values, {})
    has_objects = any(isinstance(values, matlab.MatlabOpaque | matlab.MatlabObject) for values in found.values())
    if has_objects and not {_stem(settings.time or "time"), *readings} <= set(map(_stem, bundle.variables)):
        raise InputError(
            f"{path} holds MATLAB objects, such as a table, timetable or datetime, which only MATLAB reads. "
            "Write a table as .csv with writetable or writetimetable, or save plain arrays, with dates as cellstr"
        )
    return bundle


def _check_length(content: bytes) -> None:
    """Raise ValueError unless the file ends with a variable's end. Each has a tag of 8 bytes: its type and its size."""
    is_little = content[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM"
    end = HEADER_BYTES
    while end < len(content):
        end += 8 + int.from_bytes(content[end + 4 : end + 8], "little" if is_little else "big")
    if end != len(content):
        raise ValueError(end)


def _leaves(struct: dict[str, Any], group: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """A struct's arrays by path. An array of structs gives one array for each field, and a cell array its entries."""
    for name, value in struct.items():
        if isinstance(value, list) and value and all(isinstance(entry, dict) for entry in value):
            value = {field: [entry.get(field) for entry in value] for field in value[0]}
        if isinstance(value, dict):
            yield from _leaves(value, f"{group}{name}/")
        elif not name.startswith("__"):  # SciPy's own entries
            with suppress(ValueError):  # cells of unlike sizes are no array
                values = np.asanyarray(value)
                yield group + name, np.array(values.tolist()) if values.dtype == object else values


def _stem(name: str) -> str:
    """A variable's name without its struct and its sensor's number: 't' for 'log/T(2)'."""
    return name.rpartition("/")[2].partition("(")[0].strip().lower()
