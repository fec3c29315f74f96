"""The Python interface: cases in, xarray Datasets out."""

import os
import warnings
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray
from numpy.typing import ArrayLike

from .arrays import Array
from .bundle import Bundle, check_version
from .case.loading import with_data_file
from .case.schema import Case
from .errors import HeatmpiWarning, InputError
from .parallel import Ranks, one_thread
from .pipeline.inputs import record_for
from .pipeline.inversion import Inversion
from .pipeline.simulation import Simulation
from .records.reading import record_in_memory
from .records.record import Record
from .results.posterior import draw_voids
from .results.stored import Stored
from .results.temperature import temperature_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .pipeline.forward_model import ForwardModel

Source = xarray.Dataset | str | os.PathLike[str]
DataSource = Source | Sequence[str | os.PathLike[str]]


def simulate(case: Case, *, comm: Any = None) -> xarray.Dataset:
    """Simulated wall ``temperature(time, sensor)`` and ``flux(time, sensor)`` for the case's true void.

    With an mpi4py communicator as ``comm``, all its ranks must make the call; they share the work, and
    each gets the whole Dataset. Without one, the calling process works alone.

    >>> import heatmpi
    >>> case = heatmpi.load_case("config/sensor-rig.yaml")
    >>> dict(heatmpi.simulate(case).flux.sizes)
    {'time': 51, 'sensor': 12}
    """
    ranks = Ranks(comm)
    with ranks.together(), one_thread():
        return _deliver(Simulation(_checked(case), ranks).run(), ranks)


def invert(
    case: Case, data: DataSource | None = None, *, previous: Source | None = None, comm: Any = None
) -> xarray.Dataset:
    """The void that explains the data, with the convergence history.

    ``data`` is a Dataset, or a data file's path, or a pattern or a list of those. Without it, the case's
    ``data.file`` is read, and without that, data are simulated. ``comm`` is as for `simulate`; rank 0's data are used.
    ``previous`` is an earlier result of the same body, or its file, to go on from.
    Bad input raises `InputError`. A result that needs care comes with a `HeatmpiWarning`.

    >>> import heatmpi
    >>> result = heatmpi.invert(heatmpi.load_case("config/steel-disc/case.yaml"))
    >>> print(result.stop_reason, f"{result.misfit_ratio:.1f}", result.void_points.dims)
    converged 1.0 ('time', 'node', 'axis')
    """
    ranks = Ranks(comm)
    with ranks.together(), one_thread():
        case, record = _with_data(case, data, ranks)
        earlier = ranks.on_root(lambda: None if previous is None else _result(previous, "previous"))
        return _deliver(Inversion(case, record, ranks, earlier and Stored(*earlier)).run(), ranks)


def forward_model(
    case: Case, data: DataSource | None = None, *, posterior: bool = False, comm: Any = None
) -> "ForwardModel":
    """The map from the void's coefficients to the readings, with its Jacobian, for a method of your own.

    The arguments are those of `invert`. With ``comm``, all its ranks must make each call of the model too.

    With ``posterior``, the data are inverted first. The model then has all the unknowns of that inversion,
    the prior that it has learnt, and ``log_posterior(x)``.

    >>> import heatmpi
    >>> model = heatmpi.forward_model(heatmpi.load_case("config/sensor-rig.yaml", {"shape": {"n_k": 3, "n_l": 1}}))
    >>> misfit = (model(model.start) - model.readings) / model.noise
    >>> gradient = model.jacobian(model.start).T @ (misfit / model.noise)
    >>> gradient.shape, model.modes[:2]
    ((12,), ['sin 2, legendre 0', 'centre y, legendre 0'])
    """
    from .pipeline.forward_model import ForwardModel
    from .pipeline.posterior_model import PosteriorModel

    ranks = Ranks(comm)
    with ranks.together(), one_thread():
        model = (PosteriorModel if posterior else ForwardModel)(*_with_data(case, data, ranks), ranks)
    _warn(model.warnings, ranks)
    return model


def sample(result: Source, draws: int, seed: int | None = 0) -> xarray.Dataset:
    """``void_points(draw, time, node, axis)``: voids drawn from the posterior of a result or its file.

    That posterior is Gaussian. Where it is wide, a draw may cross the wall or turn inside out.
    With splines, each time has the band's covariance, but the correlation between distant times is approximate.

    >>> import heatmpi
    >>> result = heatmpi.invert(heatmpi.load_case("config/steel-disc/case.yaml"))
    >>> rightmost = heatmpi.sample(result, 200).void_points.isel(time=-1, axis=0).max("node")
    >>> print(f"{rightmost.mean():.3f} m, to better than 1 mm: {rightmost.std().item() < 0.001}")  # doctest: +ELLIPSIS
    0.02... m, to better than 1 mm: True
    """
    if not isinstance(draws, Integral) or isinstance(draws, bool) or draws < 1:
        raise InputError(f"draws must be a whole number from 1 on, not {draws!r}")
    stored = _stored(result)
    points = draw_voids(stored, int(draws), np.random.default_rng(seed))
    drawn = Bundle(coordinates=("void_index",))
    drawn.add(
        "void_points", "draw time node axis", points, "points of a drawn void", stored.result.units("void_points")
    )
    for name in ("time", "axis", "void_index"):
        if name in stored.result:
            dims, values, _ = stored.result.variables[name]
            drawn.add(name, dims[0], values, name.replace("_", " "), stored.result.units(name))
    return drawn.to_xarray()


def temperature(result: Source, times: ArrayLike, points: ArrayLike) -> xarray.DataArray:
    """The fitted temperature (time, point) of a result or its file, on the case's scale; NaN outside the body.

    ``times`` are on the record's clock, and ``points`` (count, dimension) are Cartesian, like ``void_points``.
    In a slab, the wall lies at the point ``body.wall``. Unlike ``temperature_fit``, it has no sensor's offset or lag.

    >>> import heatmpi
    >>> result = heatmpi.invert(heatmpi.load_case("config/sensor-rig.yaml"))
    >>> heatmpi.temperature(result, times=200, points=[[0.05, 0], [0, 0]]).values.round().tolist()
    [[50.0, nan]]
    """
    stored = _stored(result)
    dimension = stored.scaled.dimension
    times, points = np.atleast_1d(_numbers(times, "times")), _numbers(points, "points")
    if points.ndim < 2 and (dimension == 1 or points.size == dimension):
        points = points.reshape(-1, dimension)
    if times.ndim != 1 or points.shape[1:] != (dimension,):
        raise InputError(
            f"times must have the shape (count,) and points (count, {dimension}), not {times.shape} and {points.shape}"
        )
    with one_thread():
        values, units = temperature_of(stored, times, points)
    length = {"units": stored.result.units("void_points")}
    coords = {axis: ("point", along, length) for axis, along in zip("xyz", points.T, strict=False)}
    coords["time"] = ("time", times, {"units": stored.result.units("time")})
    attrs = {"long_name": "fitted temperature", "units": units}
    return xarray.DataArray(values, coords, ("time", "point"), name="temperature", attrs=attrs)


def plot(result: Source, panel: str | None = None) -> "Figure":
    """The figure of ``heatmpi plot``, for a result, a summary or the file of either.

    ``panel`` names one panel to draw at the width of a journal's column, or is "all".
    The figure belongs to no window: use its ``savefig``.

    >>> import heatmpi
    >>> result = heatmpi.invert(heatmpi.load_case("config/sensor-rig.yaml"))
    >>> heatmpi.plot(result, panel="void").savefig("void.pdf")
    """
    from .plots.pictures import figure_of

    with one_thread():
        return figure_of(*_result(result, "result", "summary"), panel)


def _with_data(case: Case, data: DataSource | None, ranks: Ranks) -> tuple[Case, Record]:
    if ranks.broadcast(isinstance(data, xarray.Dataset)):
        case = with_data_file(_checked(case), None)
        given: Any = data
        return case, ranks.on_root(lambda: record_in_memory(Bundle.from_xarray(given), case))
    path = ranks.broadcast(data)
    case = _checked(case)
    if isinstance(path, list | tuple) and path and all(isinstance(each, str | os.PathLike) for each in path):
        case = with_data_file(case, [Path(each) for each in path])
    elif isinstance(path, str | os.PathLike):
        case = with_data_file(case, Path(path))
    elif path is not None:
        raise InputError(f"data must be an xarray.Dataset, a path or a list of paths, not {type(path).__name__}")
    return case, record_for(case, ranks)


def _stored(result: Source) -> Stored:
    return Stored(*_result(result, "result"))


def _result(source: Source, argument: str, *other_kinds: str) -> tuple[Bundle, str]:
    """The variables of a result or of another kind of file, and what messages call it."""
    if isinstance(source, str | os.PathLike):
        return Bundle.read(Path(source), "result", *other_kinds), str(source)
    if not isinstance(source, xarray.Dataset) or source.attrs.get("heatmpi_file") not in ("result", *other_kinds):
        raise InputError(f"{argument} must be a Dataset that heatmpi.invert returned, or the path of a result file")
    name = "the result" if argument == "result" else f"the {argument} result"
    check_version(source.attrs["format_version"], name)
    return Bundle.from_xarray(source), name


def _numbers(values: ArrayLike, name: str) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "fiu" or not array.size or not np.isfinite(array).all():
        raise InputError(f"{name} must be one or more finite numbers")
    return array.astype(float)


def _checked(case: Case) -> Case:
    if not isinstance(case, Case):
        raise InputError(f"case must come from heatmpi.load_case, not be a {type(case).__name__}")
    return case


def _deliver(record: Bundle, ranks: Ranks) -> xarray.Dataset:
    _warn(record.attrs["warnings"].splitlines(), ranks, stacklevel=4)
    return record.to_xarray()


def _warn(messages: list[str], ranks: Ranks, stacklevel: int = 3) -> None:
    for message in messages if ranks.rank == 0 else []:
        warnings.warn(message, HeatmpiWarning, stacklevel=stacklevel)
