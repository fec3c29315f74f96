"""The Python interface: cases in, xarray Datasets out."""

import os
import warnings
from pathlib import Path
from typing import Any

import xarray

from .case.loading import with_data_file
from .case.schema import Case
from .errors import HeatmpiWarning, InputError
from .parallel import Ranks, one_thread
from .records.datasets import from_bundle
from .runs.inputs import measurements_for
from .runs.inversion import Inversion
from .runs.simulation import Simulation
from .storage.bundle import Bundle


def simulate(case: Case, *, comm: Any = None) -> xarray.Dataset:
    """Simulated wall ``temperature(time, sensor)`` and ``flux(time, sensor)`` for the case's true void.

    With an mpi4py communicator as ``comm``, all its ranks must make the call; they share the work, and
    each gets the whole Dataset. Without one, the calling process works alone.
    """
    ranks = Ranks(comm)
    with ranks.together(), one_thread():
        return _deliver(Simulation(_checked(case), ranks).run(), ranks)


def invert(
    case: Case, data: xarray.Dataset | str | os.PathLike[str] | None = None, *, comm: Any = None
) -> xarray.Dataset:
    """The void that explains the data, with the convergence history.

    ``data`` is a Dataset, or the path of a netCDF file or a table. Without it, the case's ``data.file`` is
    read, and without that, data are simulated. ``comm`` is as for `simulate`; rank 0's data are used.
    Bad input raises `InputError`. A result that needs care comes with a `HeatmpiWarning`.
    """
    ranks = Ranks(comm)
    with ranks.together(), one_thread():
        if ranks.agree(isinstance(data, xarray.Dataset)):
            case = with_data_file(_checked(case), None)
            given: Any = data
            measurements = ranks.on_root(lambda: from_bundle(Bundle.from_xarray(given), case, "the Dataset"))
        elif isinstance(path := ranks.agree(data), str | os.PathLike | None):
            case = _checked(case) if path is None else with_data_file(_checked(case), Path(path))
            measurements = measurements_for(case, ranks)
        else:
            raise InputError(f"data must be an xarray.Dataset or a path, not {type(path).__name__}")
        return _deliver(Inversion(case, measurements, ranks).run(), ranks)


def _checked(case: Case) -> Case:
    if not isinstance(case, Case):
        raise InputError(f"case must come from heatmpi.load_case, not be a {type(case).__name__}")
    return case


def _deliver(record: Bundle, ranks: Ranks) -> xarray.Dataset:
    for message in record.attrs["warnings"].splitlines() if ranks.rank == 0 else []:
        warnings.warn(message, HeatmpiWarning, stacklevel=3)
    return record.to_xarray()
