"""`heatmpi design`: the places among a case's simulated sensors that give the narrowest band.

A pilot inversion with all candidates gives the void, the prior and the Jacobian. The choice is made in that linear
model. It is then put to the test, beside an even spacing, by inverting the readings of those sensors alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import memory
from ..arrays import Array
from ..bundle import Bundle
from ..case.loading import changed
from ..case.schema import Case, synthetic_sensors
from ..errors import ComputeError, InputError
from ..inference.iteration import NO_VOID
from ..inference.optimal_design import Selection, compressed, without_own_errors
from ..parallel import Ranks
from ..physics.scaling import ScaledCase
from ..records.reading import covers_the_wall, simulated_record
from ..results.stored import Stored
from ..results.summary.run import Run
from ..shapes.gram import displacement_gram
from ..shapes.grids import angles_of
from .inversion import Inversion
from .posterior import LaplacePosterior
from .search.monitor import Monitor
from .simulated_places import simulated_places
from .simulation import Simulation

DENSE_COPIES = 6
"""About how many square matrices of the unknowns the choice holds at once."""
PLACE_DECIMALS = 9
"""Places are rounded to so many decimals, which removes only the noise of floating point."""


class Layout(NamedTuple):
    """Some candidates, by their ``indices``. ``predicted`` is the linear model's RMS void_std, and ``trial`` a run."""

    indices: list[int]
    predicted: float
    trial: Run


class Placement(NamedTuple):
    """The ``chosen`` layout, and the ``case`` with its sensors. ``of_all`` is the prediction for all candidates."""

    case: Case
    chosen: Layout
    even: Layout
    of_all: float


def place_sensors(case: Case, count: int) -> Placement:
    """The best ``count`` of the candidates in ``synthetic.sensors``, for a void like the case's truth."""
    _check(case, count)
    data = Simulation(case, Ranks()).run()
    if not all(data.attrs.get(name, 1) for name in ("noise", "temperature_noise")):
        raise InputError("a design needs the sensors' noise: give synthetic.flux_noise or temperature_noise")
    pilot = Inversion(case, simulated_record(data, case), Ranks())
    laplace = pilot.solve(Monitor()).laplace
    if laplace is None:
        raise InputError("not even all candidates together can see the truth's void; heat more, or record for longer")

    candidates = synthetic_sensors(case)
    selection = _selection(laplace, pilot.observation.sensor, candidates)
    layouts, measures_wall = _even_layouts(case, count), _measures_wall(case)
    even = min(layouts, key=lambda indices: (not measures_wall(indices), selection.criterion(indices)))
    chosen = selection.best(even, measures_wall) if measures_wall(even) else selection.best(even)

    def predicted(indices: list[int]) -> float:
        return pilot.observation.scaled.length * selection.criterion(indices) ** 0.5

    def layout(indices: list[int]) -> Layout:
        return Layout(indices, predicted(indices), _trial(case, data, indices))

    of_even = layout(even)
    of_chosen = of_even if chosen == even else layout(chosen)
    return Placement(_with_sensors(case, data, chosen), of_chosen, of_even, predicted(list(range(candidates))))


def _check(case: Case, count: int) -> None:
    candidates = synthetic_sensors(case)
    if not 1 <= count <= candidates:
        raise InputError(f"cannot choose {count} of {candidates} candidates, which synthetic.sensors gives")
    if case.truth is None:
        raise InputError("a design needs the void that you expect: give it as the case's truth")
    if case.method.name == "lbfgs":
        raise InputError("a design narrows the band, which method.name: lbfgs lacks; use --set 'method={}'")


def _selection(laplace: LaplacePosterior, sensor_of_channel: Array, candidates: int) -> Selection:
    """The pilot's linear model, in unknowns z that have a standard normal prior.

    The unknowns that all sensors share come first. Each sensor's own errors follow, and are integrated out.
    """
    jacobian, prior, unknowns = laplace.linearised.jacobian, laplace.prior, laplace.problem.unknowns
    # Many perfect simulated sensors show their errors to be tiny. A few real ones could not.
    std = prior.std(np.where(prior.of_sensors, prior.expected, laplace.mode.hyperparameters))
    root = _prior_root(laplace, std[: jacobian.shared])
    own_std = std[jacobian.shared :].reshape(jacobian.own_shape)

    by_candidate = [np.empty((0, jacobian.shared))] * candidates
    for channel, (of_shared, of_own) in enumerate(_rows_by_channel(laplace, root)):
        rows = compressed(without_own_errors(of_shared, of_own * own_std[channel]))
        candidate = sensor_of_channel[channel]
        by_candidate[candidate] = np.r_[by_candidate[candidate], rows]

    of_shape = root[unknowns.of_shape]
    return Selection(by_candidate, of_shape.T @ (displacement_gram(unknowns.basis) @ of_shape))


def _prior_root(laplace: LaplacePosterior, std: Array) -> Array:
    """The matrix that takes z to the shared unknowns, whose deviations are ``std``. Surveys count as prior here."""
    size = len(std)
    memory.require(8 * DENSE_COPIES * size**2, f"a design with {size:,} unknowns")
    precision = np.zeros((size, size))
    rows, columns, values = laplace.mode.correlation.entries
    precision[rows[rows < size], columns[rows < size]] = values[rows < size]
    if surveys := laplace.prior.direct:
        rows, columns, values = surveys.normal
        precision[rows, columns] += std[rows] * values * std[columns]
    return std[:, None] * np.linalg.inv(np.linalg.cholesky(precision)).T


def _rows_by_channel(laplace: LaplacePosterior, root: Array) -> Iterator[tuple[Array, Array]]:
    """Each channel's rows of the whitened Jacobian: in z, and in the channel's own errors."""
    jacobian = laplace.linearised.jacobian
    no_residual = np.zeros((len(laplace.problem.bins.times), jacobian.own_shape[0]))
    width = len(jacobian.blocks[0][1])
    for _, block in jacobian.rows(laplace.linearised.whitening(laplace.step.noise), no_residual):
        for rows in block.swapaxes(0, 1):
            of_shared, of_own, _ = np.split(rows, [width, -1], axis=1)  # the last column is the residual's
            yield np.concatenate([of_shared[span] @ root[index] for span, index in jacobian.blocks]), of_own


def _measures_wall(case: Case) -> Callable[[list[int]], bool]:
    """The test whether some candidates go round the wall well enough, if they are to measure its condition."""
    if not case.conditions.measured():
        return lambda _: True
    places, covers = simulated_places(ScaledCase(case)), covers_the_wall(case)
    on_wall = places.on_wall(case.conditions)
    return lambda indices: covers(places.directions[indices][on_wall[indices]])


def _even_layouts(case: Case, count: int) -> list[list[int]]:
    """Even steps through the list of all candidates, and through those at each of ``synthetic.depths``."""
    candidates = np.arange(synthetic_sensors(case))
    lists = [candidates, *np.split(candidates, len(case.synthetic.depths))]
    return [each[len(each) * np.arange(count) // count].tolist() for each in lists if len(each) >= count]


def _trial(case: Case, data: Bundle, indices: list[int]) -> Run:
    """The inversion of the simulated readings of some sensors alone."""
    variables = {
        name: each._replace(values=each.values.take(indices, each.dims.index("sensor")))
        for name, each in data.variables.items()
        if "sensor" in each.dims
    }
    try:
        record = simulated_record(replace(data, variables=data.variables | variables), case)
        result = Inversion(case, record, Ranks()).run()
    except (InputError, ComputeError) as error:
        return Run.failed(str(error), log="")
    if result.attrs["stop_reason"] == NO_VOID:
        return Run.failed("their readings show no void", log="")
    return Run.of(Stored(result, "the trial"))


def _with_sensors(case: Case, data: Bundle, indices: list[int]) -> Case:
    """The case with only these sensors. Its noise is in absolute units, since a share would change with them."""
    settings: dict[str, Any] = {"synthetic.sensors": places_of(case, indices), "synthetic.depths": [0]}
    if "flux" in data and "flux" not in case.conditions.measured():
        settings["synthetic.flux_noise"] = float(data.attrs["noise"])
    if "temperature_noise" in data.attrs:
        settings["synthetic.temperature_noise"] = float(data.attrs["temperature_noise"])
    return changed(case, settings)


def places_of(case: Case, indices: list[int]) -> list[dict[str, Any]]:
    """Some of a case's simulated sensors, as entries of ``synthetic.sensors``."""
    if isinstance(case.synthetic.sensors, list):
        return [case.synthetic.sensors[index].model_dump(exclude_defaults=True) for index in indices]
    places = simulated_places(ScaledCase(case))
    if places.position is not None:
        return [{"at": places.position[index].round(PLACE_DECIMALS).tolist()} for index in indices]
    names = {"phi": "angle_deg", "theta": "polar_angle_deg"}
    columns = {names[name]: np.degrees(angles) for name, angles in angles_of(places.directions).items()}
    if case.body.dimension == 1 or places.depth.any():
        columns["depth"] = places.depth
    return [{name: round(float(each[index]), PLACE_DECIMALS) for name, each in columns.items()} for index in indices]
