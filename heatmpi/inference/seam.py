"""All that the inference knows of the physics: the interfaces of a solver, its operators and the parameters.

Parameters x are one flat vector, and readings are (times, channels). The classes of `heatmpi.solvers` and
`heatmpi.physics.unknowns` fit these protocols without importing them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from ..arrays import Array
from ..parallel import Ranks
from .noise import Whitening

Recipe = dict[str, Any]
"""What a solver needs to build a discretisation again. The inference never reads it. Files keep it as JSON."""


@dataclass(frozen=True)
class Accuracy:
    """What is asked of a discretisation. Both tolerances are on the L2 norm of readings / ``noise``, relative."""

    tolerance: float
    final_tolerance: float
    """The one that will be asked for once the fit has reached the noise."""
    noise: Array
    is_given: bool = False
    """Whether the user set the tolerance, so that it must be met at any cost."""
    is_far_off: bool = False
    """Whether the fit is still so poor that its void may be an artefact, and not worth a costly grid."""


class Prediction(Protocol):
    """The readings F(x) for the ``parameters`` x, with whatever else the operator keeps of that solve."""

    @property
    def parameters(self) -> Array: ...

    @property
    def readings(self) -> Array: ...


class Linearisation(Protocol):
    """The Jacobian J of the readings.

    Its first ``shared`` parameters may move any channel. After them, each channel has some errors of its own.
    The ranks hold it together, so all must make each call that multiplies by it or asks for rows.
    """

    @property
    def shared(self) -> int: ...

    @property
    def own_shape(self) -> tuple[int, int]:
        """(channels, kinds of own error)."""

    @property
    def blocks(self) -> list[tuple[slice, Array]]:
        """Spans of the bins in time, each with the shared parameters that the columns of `rows` stand for there."""

    @property
    def bandwidth(self) -> tuple[slice, int] | None:
        """The parameters that act only briefly, and how many of them act at one time; None if there are none."""

    def apply(self, change: Array) -> Array:
        """J @ change, (times, channels)."""

    def transpose(self, values: Array) -> Array:
        """J.T @ values, for values (times, channels)."""

    def binned(self, changes: Array) -> Array:
        """J @ changes at the bins' times: (parameters, count) -> (bins, channels, count)."""

    def rows(self, whitening: Whitening, values: Array) -> Iterator[tuple[slice, Array]]:
        """This rank's share of the channels, some at a time, with their rows of W J beside those of W ``values``.

        The rows are (bins, channels, shared columns + own columns + 1). If there is only one of the `blocks`, they may
        be any fewer rows that have the same products.
        """


class TrustRegion(Protocol):
    """The steps from one iterate over which its linearisation can be expected to hold."""

    def move(self, parameters: Array) -> tuple[float, bool]:
        """The length of the step to these parameters, and whether that step is a modest one."""

    def violated(self, change: Array) -> tuple[Array, Array]:
        """The linear constraints A @ change <= b that a change breaks worst, as A and b."""


class ForwardOperator(Protocol):
    """The map F from parameters to readings, on one discretisation. All ranks must make each call that solves."""

    solves: int
    """The count of solves so far, on this discretisation and all others of the same problem."""

    @property
    def recipe(self) -> Recipe: ...

    @property
    def ranks(self) -> Ranks: ...

    def admit(self, parameters: Array) -> None:
        """Raise `ComputeError` for parameters that describe no body."""

    def predict(self, parameters: Array, *, adjoint: bool = False) -> Prediction:
        """F(x). ``adjoint`` says that `gradient` is likely to follow."""

    def linearise(self, parameters: Array) -> Linearisation: ...

    def gradient(self, at: Any, by_reading: Array, continuous: bool = False) -> Array:
        """The gradient of sum(by_reading * F(x)) at a prediction, by the discrete or the ``continuous`` adjoint."""

    def trust_region(self, at: Any) -> TrustRegion:
        """The region round a prediction."""


class Solver(Protocol):
    """Chooses the discretisations of an inversion. ``operator`` is one of its own, and ``at`` a prediction of that."""

    @property
    def tolerance_range(self) -> tuple[float, float]:
        """The tightest and the loosest tolerance that is worth asking for, unless the user gives one."""

    def refine(self, operator: Any, at: Any, accuracy: Accuracy) -> tuple[ForwardOperator, Prediction, float]:
        """An operator that has the accuracy for these parameters, its prediction, and its estimated error."""

    def still_serves(self, operator: Any, at: Any, tolerance: float) -> bool:
        """Whether an operator that met the tolerance for much the same parameters needs no new check."""

    def for_jacobian(self, operator: Any, parameters: Array, misfit: float, sharp: bool) -> ForwardOperator:
        """An operator whose Jacobian errs by less than a relative ``misfit``. ``sharp`` asks for more care."""

    def keeps_jacobian(self, operator: Any, at: Any, earlier: Array) -> bool:
        """Whether the Jacobian at some ``earlier`` parameters should serve again, to save a costly one."""


class Layout(Protocol):
    """Where each kind of unknown stands in x: the shape, constants, common errors, others, and the channels' own."""

    @property
    def size(self) -> int: ...

    @property
    def of_shape(self) -> slice: ...

    @property
    def of_constants(self) -> slice: ...

    @property
    def of_common(self) -> slice: ...

    @property
    def of_overall(self) -> slice:
        """The constants and the common errors."""

    @property
    def of_errors(self) -> slice:
        """The channels' own errors."""

    @property
    def mimics_shape(self) -> Array:
        """For each common error, whether it can stand in for much of the shape."""

    def by_entry(self, name: str) -> Array:
        """For each entry after the shape's: its prior ``std``, or the name under which that is ``learnt``."""
