"""Labelled arrays in netCDF files. Commands use this and not xarray, whose import would double their start.

The files depart from the CF conventions in two ways.
``time`` has no units of the form "seconds since DATE", since a record may have no date and xarray would decode them.
``time`` is also not the last dimension, since the order of the dimensions is the same in every release.
"""

import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import __version__
from .arrays import Array
from .errors import InputError
from .files import read_bytes, replacing

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 7
"""The version of the files' format. Each adds to the one before; `results/migrations.py` has the exceptions."""
CONVENTIONS = "CF-1.8"
SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
"""How netCDF files start: the three classic formats, and HDF5."""
LARGEST_OWN_FILE = 2**40
"""The size limit of heatmpi's own files, in bytes. It is in effect none: a result may be larger than any input."""
MOST_VALUES = 2**29
"""The most values read of one variable, 4 GB of doubles. A damaged header can claim any size."""
HEADER_PADDING = 2**16
"""The bytes that are added to a classic file: many times the 4096 in which netCDF reads a header."""
ENCODING = "xarray's encoding"
"""The key, among a variable's attributes, of those attributes that xarray took away in decoding it."""


class Variable(NamedTuple):
    dims: tuple[str, ...]
    values: Array
    attrs: dict[str, Any]


@dataclass
class Bundle:
    """Variables and attributes. ``coordinates`` names the variables that label others' dimensions."""

    variables: dict[str, Variable] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    coordinates: tuple[str, ...] = ()

    @classmethod
    def new(cls, kind: str, coordinates: tuple[str, ...] = (), **attrs: Any) -> "Bundle":
        header = {"heatmpi_file": kind, "format_version": FORMAT_VERSION, "heatmpi_version": __version__}
        header |= {"Conventions": CONVENTIONS, "title": f"heatmpi {kind}", "history": f"made by heatmpi {__version__}"}
        return cls(attrs=header | attrs, coordinates=coordinates)

    def add(self, name: str, dims: str, values: Any, long_name: str, units: str = "1") -> None:
        """Add a variable. ``dims`` names its dimensions, with spaces between them."""
        self.variables[name] = Variable(
            dims=tuple(dims.split()),
            values=np.asarray(values),
            attrs={"long_name": long_name, "units": units},
        )

    def add_unlabelled(self, name: str, values: Any) -> None:
        """Add an internal array, with dimensions of its own."""
        dims = " ".join(f"{name}_{axis}" for axis in range(np.ndim(values)))
        self.add(name, dims, values, long_name=name.replace("_", " "))

    def __getitem__(self, name: str) -> Array:
        return self.variables[name].values

    def get(self, name: str, default: Any = None) -> Any:
        return self.variables[name].values if name in self.variables else default

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def units(self, name: str) -> str:
        return str(self.variables[name].attrs.get("units", ""))

    def to_xarray(self) -> "xarray.Dataset":
        import xarray

        variables = {name: tuple(variable) for name, variable in self.variables.items()}
        dataset = xarray.Dataset(variables, attrs=self.attrs)
        if "date" in self.coordinates:  # decoded, as it is in a file that xarray opens
            dataset["date"] = xarray.decode_cf(dataset[["date"]])["date"].variable.load()
        return dataset.set_coords([name for name in self.coordinates if name in self])

    @classmethod
    def from_xarray(cls, dataset: "xarray.Dataset") -> "Bundle":
        variables = {}
        for name, variable in dataset.variables.items():
            dims = tuple(str(dim) for dim in variable.dims)
            attrs = variable.attrs | {ENCODING: dict(variable.encoding)}
            variables[str(name)] = Variable(dims=dims, values=variable.values, attrs=attrs)
        return cls(variables, dict(dataset.attrs))

    def write(self, path: Path) -> None:
        with replacing(path) as temporary:
            try:
                with _netcdf().Dataset(temporary, "w") as file:
                    self._fill(file)
            except RuntimeError as error:
                raise OSError(f"{error}; the disk may be full") from None

    def _fill(self, file: Any) -> None:
        file.setncatts({name: _narrowed(value) for name, value in self.attrs.items()})
        for name, (dims, values, attrs) in self.variables.items():
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            is_text = values.dtype.kind in "UO"
            variable = file.createVariable(name, str if is_text else _narrowed(values).dtype, dims)
            variable.setncatts({key: _narrowed(value) for key, value in attrs.items()})
            labels = self._coordinates_of(name)
            if labels:
                variable.coordinates = " ".join(labels)
            variable[...] = values.astype(object) if is_text else values

    def _coordinates_of(self, name: str) -> list[str]:
        """The coordinates that lie along a variable's dimensions. A coordinate has none itself."""
        dims = set(self.variables[name].dims)
        if name in self.coordinates or name in dims:
            return []
        present = [label for label in self.coordinates if label in self]
        return [label for label in present if dims.issuperset(self.variables[label].dims)]

    @classmethod
    def parse(cls, content: bytes, path: Path, *, as_stored: bool = False) -> "Bundle":
        """What a netCDF file's content holds, with groups' variables as 'group/name'.

        Fill values become NaN and packed values are unpacked, unless they are wanted ``as_stored``.
        """
        try:
            with _open(content) as file:
                file.set_auto_maskandscale(not as_stored)
                file.set_auto_chartostring(False)
                bundle = cls(dict(_variables_in(file)), file.__dict__)
        except (OSError, RuntimeError, ValueError, IndexError):
            cause = "is truncated or damaged" if content.startswith(SIGNATURES) else "is not a netCDF file"
            raise InputError(f"{path} {cause}") from None
        if "heatmpi_version" in bundle.attrs:  # another program's format_version means something else
            check_version(bundle.attrs.get("format_version", 1), path)
        return bundle

    @classmethod
    def read(cls, path: Path, *kinds: str) -> "Bundle":
        """Read one of heatmpi's own files, which must be of one of the given kinds."""
        bundle = cls.parse(read_bytes(path, LARGEST_OWN_FILE), path)
        found = bundle.attrs.get("heatmpi_file")
        if found in kinds:
            return bundle
        message = f"{path} is not a heatmpi {' or '.join(kinds)} file"
        if found:
            message += f", but holds {found}"
        raise InputError(message)


def check_version(version: Any, path: Path | str) -> None:
    if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"{path} has format_version {version}, and this heatmpi reads up to {FORMAT_VERSION}: upgrade heatmpi"
        )


def _narrowed(value: Any) -> Any:
    """A value with its 64-bit integers as 32-bit ones if they fit, since CF 1.8 has no wider type."""
    wide = np.asarray(value)
    if wide.dtype != np.int64:
        return value
    narrow = wide.astype(np.int32)
    return narrow if np.array_equal(narrow, wide) else value


def _open(content: bytes) -> Any:
    """The netCDF4 Dataset of a file's content. ValueError if a classic file is truncated.

    The library reads a classic header in blocks, and fails if the last reaches beyond the content. So such a file is
    padded. It is whole if no value comes from the padding, which shows when the padding is changed.
    """
    if not content.startswith(b"CDF"):
        return _netcdf().Dataset("memory", memory=content)
    padded = content + bytes(HEADER_PADDING)
    last = _last_values(padded)
    has_variables = bool(last)  # zeros end a truncated header as if it had none
    if not has_variables or last != _last_values(content + b"\xff" * HEADER_PADDING):
        raise ValueError("truncated")
    return _netcdf().Dataset("memory", memory=padded)


def _last_values(content: bytes) -> list[bytes]:
    """The last value of each variable in a classic file, as it is stored."""
    with _netcdf().Dataset("memory", memory=content) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        variables = file.variables.values()
        return [np.asarray(each[(-1,) * each.ndim]).tobytes() if each.size else b"" for each in variables]


def _variables_in(group: Any) -> Iterator[tuple[str, Variable]]:
    for name, variable in group.variables.items():
        yield f"{group.path}/{name}".lstrip("/"), _read_variable(variable)
    for inner in group.groups.values():
        yield from _variables_in(inner)


def _read_variable(variable: Any) -> Variable:
    if variable.size > MOST_VALUES:
        raise ValueError(variable.name)
    values = variable[...]
    if np.ma.is_masked(values) and values.dtype.kind in "fiu":  # floats and integers
        values = values.astype(float).filled(np.nan)
    return Variable(dims=variable.dimensions, values=np.asarray(values), attrs=variable.__dict__)


def _netcdf() -> Any:
    # Files are written under a private name, so HDF5's locks protect nothing, and they fail on NFS.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        import netCDF4
    return netCDF4
