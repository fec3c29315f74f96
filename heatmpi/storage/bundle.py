"""Labelled arrays in netCDF files. Commands use this and not xarray, whose import would double their start."""

import os
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import __version__
from ..arrays import Array
from ..errors import InputError
from .files import read_bytes, replacing

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 1
SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")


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
        return cls({}, header | attrs, coordinates)

    def add(self, name: str, dims: str, values: Any, long_name: str, units: str = "1") -> None:
        self.variables[name] = Variable(
            tuple(dims.split()), np.asarray(values), {"long_name": long_name, "units": units}
        )

    def add_unlabelled(self, name: str, values: Any) -> None:
        """An internal array, with dimensions of its own."""
        self.add(name, " ".join(f"{name}_{axis}" for axis in range(np.ndim(values))), values, name.replace("_", " "))

    def __getitem__(self, name: str) -> Array:
        return self.variables[name].values

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def units(self, name: str) -> str:
        return str(self.variables[name].attrs.get("units", ""))

    def to_xarray(self) -> "xarray.Dataset":
        import xarray

        dataset = xarray.Dataset({name: tuple(v) for name, v in self.variables.items()}, attrs=self.attrs)
        return dataset.set_coords([name for name in self.coordinates if name in self])

    @classmethod
    def from_xarray(cls, dataset: "xarray.Dataset") -> "Bundle":
        variables = {
            str(name): Variable(tuple(map(str, v.dims)), v.values, dict(v.attrs))
            for name, v in dataset.variables.items()
        }
        return cls(variables, dict(dataset.attrs))

    def write(self, path: Path) -> None:
        with replacing(path) as temporary:
            try:
                with _netcdf().Dataset(temporary, "w") as file:
                    self._fill(file)
            except RuntimeError as error:
                raise OSError(f"{error}; the disk may be full") from None

    def _fill(self, file: Any) -> None:
        file.setncatts(self.attrs)
        for name, (dims, values, attrs) in self.variables.items():
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            text = values.dtype.kind in "UO"
            variable = file.createVariable(name, str if text else values.dtype, dims)
            variable.setncatts(attrs)
            labels = [c for c in self.coordinates if c in self and set(self.variables[c].dims) <= set(dims)]
            if labels and name not in self.coordinates and name not in dims:
                variable.coordinates = " ".join(labels)
            variable[...] = values.astype(object) if text else values

    @classmethod
    def parse(cls, content: bytes, path: Path) -> "Bundle":
        """The record in a netCDF file's content. Fill values become NaN, and packed values are unpacked."""
        try:
            with _netcdf().Dataset("memory", memory=content) as file:
                variables = {name: _read_variable(variable) for name, variable in file.variables.items()}
                record = cls(variables, file.__dict__)
        except (OSError, RuntimeError, ValueError, IndexError):
            cause = "is truncated or damaged" if content.startswith(SIGNATURES) else "is not a netCDF file"
            raise InputError(f"{path} {cause}") from None
        check_version(record.attrs.get("format_version", 1) if "heatmpi_version" in record.attrs else 1, path)
        return record

    @classmethod
    def read(cls, path: Path, kind: str) -> "Bundle":
        """One of heatmpi's own files, which must be of the given kind."""
        record = cls.parse(read_bytes(path, 2**40), path)
        if (found := record.attrs.get("heatmpi_file")) != kind:
            raise InputError(f"{path} is not a heatmpi {kind} file" + (f", but holds {found}" if found else ""))
        return record


def check_version(version: Any, path: Path) -> None:
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"{path} has format_version {version}, and this heatmpi reads {FORMAT_VERSION}: upgrade heatmpi"
        )


def _read_variable(variable: Any) -> Variable:
    if variable.size > 2**29:
        raise ValueError(variable.name)
    values = variable[...]
    if np.ma.is_masked(values) and values.dtype.kind in "fiu":
        values = values.astype(float).filled(np.nan)
    return Variable(variable.dimensions, np.asarray(values), variable.__dict__)


def _netcdf() -> Any:
    # Files are written under a private name, so HDF5's locks protect nothing, and they fail on NFS.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        import netCDF4
    return netCDF4
