"""What a result keeps for the next update, in its variables ``update_``. All of it is dimensionless."""

import json
from dataclasses import dataclass, fields, replace
from typing import Any, cast

import numpy as np

from ...arrays import Array
from ...bundle import Bundle
from ...inference.noise import Noise
from ...inference.seam import Recipe
from ...physics.unknowns import Unknowns
from ...results.stored import basis_of, basis_recipe
from ...solvers.fem.base import ImplicitOperator
from ...solvers.fem.continued.operator import Continuation, marched_parameters, with_levels
from ...solvers.fem.continued.response import Response, resampled
from ...solvers.fem.levels import Levels
from ...solvers.fem.sampling import Sampling
from ...solvers.packing import Packing
from ..observation import Frame, Observation
from ..search.found import Found
from ..search.views import jacobian_of, prediction_of

SPIN_UP = 9
"""The time constants after which a body has forgotten that it did not start steady, to one part in ten thousand."""
MOST_NUMBERS = 25_000_000
"""A larger response is not kept, lest it swamp the file."""
ARRAYS = ("places", "conditions", "others", "hyperparameters")
SCALARS = ("step", "time_constant", "solved_duration", "lack")


@dataclass(frozen=True)
class Kept:
    """A fit's ``response`` on the levels of a ``recipe``, at the traces' ``places``, and the state of its optimiser.

    A level is one time of the solver's grid. A trace is the temperature or flux at one place, before a sensor's errors.
    """

    frame: Frame
    recipe: Recipe
    response: Response
    places: Array
    conditions: Array
    """The `conditions_of` the operator that solved for each level."""
    others: Array
    """The fitted parameters that are not the shape's."""
    labels: list[str]
    """The name of each of the ``others``, from `labels_of`."""
    hyperparameters: Array
    noise: Noise
    channels: list[str]
    step: float
    """The time step with which to go on."""
    time_constant: float
    solved_duration: float
    """The length of the record when it was last solved as a whole."""
    lack: float
    """`LaplacePosterior.lack` at that time."""

    @classmethod
    def of(cls, observation: Observation, found: Found) -> "Kept | None":
        """What to keep of a fit, if it is of finite elements and the body forgets within half the record."""
        operator, at, laplace = found.operator, prediction_of(found.outcome.final), found.laplace
        if laplace is None or not isinstance(operator, ImplicitOperator) or operator.problem.basis.voids > 1:
            return None
        duration, jacobian = observation.experiment.duration, jacobian_of(laplace.linearised)
        if operator.recipe["given"] or np.prod(jacobian.marched.shape) > MOST_NUMBERS:
            return None
        time_constant = operator.ranks.on_root(lambda: operator.time_constant(at.solution))
        if SPIN_UP * time_constant > duration / 2:
            return None

        of_traces, of_columns = levels_of(operator.recipe), levels_of(jacobian.recipe)
        levels = max(of_traces, of_columns, key=lambda each: len(each.times))
        recipe = with_levels(operator.recipe, levels)
        columns = np.concatenate([jacobian.marched.whole(), cast(Array, jacobian.traces_by_constant)], -1)
        response = Response.about(
            levels.times,
            jacobian.packing,
            columns=resampled(of_columns.stencil(levels.times), columns).astype(np.float32),
            traces=of_traces.stencil(levels.times).apply(at.solution.traces),
            x=marched_parameters(laplace.problem.unknowns, laplace.parameters),
        )
        latest = levels.steps[levels.times > duration / 2]
        return cls(
            frame=observation.frame,
            recipe=recipe,
            response=response,
            places=places_of(operator),
            conditions=conditions_of(cast(ImplicitOperator, found.solver.restore(operator.problem, recipe))),
            others=at.parameters[operator.problem.basis.size :],
            labels=labels_of(operator.problem.unknowns, observation),
            hyperparameters=laplace.step.posterior.hyperparameters,
            noise=laplace.step.noise,
            channels=channels_of(observation),
            step=float(np.average(latest, weights=latest)),
            time_constant=time_constant,
            solved_duration=duration,
            lack=laplace.lack,
        )

    def after(self, earlier: "Kept", continuation: Continuation) -> "Kept":
        """What to keep of an update: this, but with the ``earlier`` values for all that was not solved again."""
        old = len(continuation.old.times)
        by_shape = np.r_[continuation.old.by_shape, self.response.by_shape[old:]]
        return replace(
            self,
            response=replace(self.response, by_shape=by_shape),
            conditions=np.r_[earlier.conditions[:old], self.conditions[old:]],
            step=earlier.step,
            solved_duration=earlier.solved_duration,
            lack=earlier.lack,
        )

    def add_to(self, result: Bundle) -> None:
        response = self.response
        arrays = {name: getattr(self, name) for name in ARRAYS} | {"noise": self.noise.table()}
        arrays |= {name: getattr(response, name) for name in ("times", "columns", "constant", "by_shape")}
        for name, values in (arrays | {"restarts": np.array(self.recipe["restarts"])}).items():
            result.add_unlabelled(f"update_{name}", values)
        recipe = {name: value for name, value in self.recipe.items() if name not in ("times", "restarts")}
        state: dict[str, Any] = {"grid": recipe, "frame": self.frame, "labels": self.labels, "channels": self.channels}
        state |= {name: getattr(self, name) for name in SCALARS} | {"memory": response.packing.memory}
        result.variables["update_columns"].attrs.update(basis_recipe(response.packing.basis), state=json.dumps(state))

    @classmethod
    def read(cls, result: Bundle) -> "Kept | None":
        """What a result has kept; None if it has nothing, or was cut or padded since."""
        names = (*ARRAYS, "noise", "times", "restarts", "columns", "constant", "by_shape")
        arrays = {name: result.get(f"update_{name}", np.nan) for name in names}
        if not all(np.isfinite(values).all() for values in arrays.values()):
            return None
        attrs = result.variables["update_columns"].attrs
        if "state" not in attrs:
            return None
        state = json.loads(attrs["state"])
        packing = Packing(basis_of(attrs), state["memory"])
        if not _is_whole(arrays, state, packing):
            return None
        return cls(
            frame=Frame(*state["frame"]),
            recipe=with_levels(state["grid"], Levels(arrays["times"], arrays["restarts"])),
            response=Response(arrays["times"], packing, arrays["columns"], arrays["constant"], arrays["by_shape"]),
            noise=Noise(*arrays["noise"]),
            **{name: arrays[name] for name in ARRAYS},
            **{name: state[name] for name in (*SCALARS, "labels", "channels")},
        )


def _is_whole(arrays: dict[str, Array], state: dict[str, Any], packing: Packing) -> bool:
    """Whether the stored arrays still have the sizes that the ``state`` and the other arrays ask for."""
    if arrays["columns"].ndim != 3:
        return False
    levels, traces, columns = arrays["columns"].shape
    shapes = {
        "times": (levels,),
        "constant": (levels, traces),
        "by_shape": (levels, traces),
        "places": (traces, packing.basis.dimension + 1),
        "others": (len(state["labels"]),),
        "noise": (len(fields(Noise)), len(state["channels"])),
    }
    return (
        all(arrays[name].shape == shape for name, shape in shapes.items())
        and np.count_nonzero(arrays["times"] > 0) == state["grid"]["n_t"]
        and columns >= packing.size
    )


def levels_of(recipe: Recipe) -> Levels:
    return Levels(np.array(recipe["times"]), np.array(recipe["restarts"]))


def places_of(operator: ImplicitOperator) -> Array:
    """Each trace's point, and last whether it is of the flux, (traces, d + 1)."""
    sensors = operator.experiment.sensors
    return np.c_[sensors.points, sensors.reads_flux]


def channels_of(observation: Observation) -> list[str]:
    return [observation.name(channel) for channel in range(len(observation.sensor))]


def labels_of(unknowns: Unknowns, observation: Observation) -> list[str]:
    """A name for each parameter after the shape's, which stays as sensors come and go."""
    shared = [each.key for each in unknowns.constants] + [each.key for each in unknowns.common]
    shared += [f"{group.key} {index}" for group in unknowns.perturbations for index in range(len(group.std))]
    own = [f"{group.key} of {channel}" for channel in channels_of(observation) for group in unknowns.errors]
    return [f"{label} {shared[:index].count(label)}" for index, label in enumerate(shared)] + own


def conditions_of(operator: ImplicitOperator) -> Array:
    """A digest (levels, count) of all that drives a body: its conditions, and then their perturbations."""
    sampling = cast(Sampling, operator.discretisation)
    sides = [sampling.side(condition, sampling.wall_grid) for condition in operator.experiment.boundaries.values()]
    data = np.dstack([values for side in sides for values in (side.data, side.ambient)])
    uneven = 1 + np.linspace(0, 1, sampling.wall_grid.size)  # so that changes along the wall do not cancel
    return np.average(np.dstack([data, operator.perturbations]), axis=1, weights=uneven)
