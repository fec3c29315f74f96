"""The variables of a lining in a result: what remains, the deposit, the rate of wear, and the forecast.

They are not linear in the void's coefficients, so their bands come from draws of the posterior.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...bundle import Bundle
from ...linalg.stencil import Stencil
from ...physics.scaling import ScaledCase
from ...shapes.basis import ShapeBasis
from ...shapes.wall import gradient_of
from ..posterior import draw_errors
from ..stored import basis_of
from ..variables import output_grid
from .forecast import PAST, future_wear

DRAWS = 400
"""With so many draws, a standard deviation is good to 4%, and a chance of 5% to one point."""
NUMBERS_AT_ONCE = 1_000_000
FEWEST_TIMES = 100
TIMES_PER_PIECE = 3
"""The times at which the draws are followed: in all, and between two knots. The bands are linear between them."""
QUANTILES = np.array([0.05, 0.5, 0.95])
LEADS = np.geomspace(0.002, 100, 48)
"""The times ahead for which the forecast is made, in lengths of the record. Any later time counts as never."""
AUTO_HORIZON = 0.1
"""The default of ``watch.horizon``, as a share of the record."""
DESCRIBED = {
    "remaining": ("thickness without deposit", "m"),
    "deposit": ("thickness of the deposit", "m"),
    "wear_rate": ("rate at which the remaining thickness falls", "m s-1"),
}


class Wear(NamedTuple):
    """The parts of a thickness, each (..., times, nodes)."""

    remaining: Array
    deposit: Array
    wear_rate: Array

    @classmethod
    def of(cls, thickness: Array, built: Array, times: Array) -> "Wear":
        """Wear is irreversible, and nothing remains beyond the thickness as ``built``."""
        remaining = np.minimum(np.minimum.accumulate(thickness, axis=-2), built)
        return cls(remaining, thickness - remaining, abs(np.gradient(remaining, times, axis=-2)))


class Losses(NamedTuple):
    """Sudden losses, (times, nodes): their sum ``so_far``, and a standard deviation that the posterior lacks."""

    so_far: Array
    std: Array


def add_wear(result: Bundle, scaled: ScaledCase, basis: ShapeBasis, coefficients: Array, losses: Losses) -> None:
    """Add the wear to a result that has its thickness and its posterior. The forecast's rate leaves out the losses."""
    random = np.random.default_rng(0)
    errors = ThicknessErrors(result, scaled, basis, coefficients)
    seconds, built = errors.seconds, as_built(scaled, basis)
    sampled = Stencil(result["time"], seconds, width=2).apply
    thickness, losses = sampled(result["thickness"]), Losses(*map(sampled, losses))
    fitted = Wear.of(thickness, built, seconds)

    at_past = Stencil(seconds, seconds[-1] + PAST * np.ptp(seconds), width=2).matrix()
    squares, past, now = np.zeros((len(fitted), *thickness.shape)), [], []
    for error in errors.draws(random):
        of_losses = losses.std * random.standard_normal((len(error), 1, 1))
        drawn = Wear.of(thickness + error + of_losses, built, seconds)
        squares += [((some - one) ** 2).sum(0) for some, one in zip(drawn, fitted, strict=True)]
        past.append((at_past @ (drawn.remaining - of_losses + losses.so_far)).mT)
        now.append(drawn.remaining[:, -1:].mT.copy())

    to_record = Stencil(seconds, result["time"], width=2)
    estimates = Wear.of(result["thickness"], built, result["time"])
    for (name, (meaning, unit)), values, square in zip(DESCRIBED.items(), estimates, squares, strict=True):
        result.add(name, "time node", values, meaning, scaled.units(unit))
        std = to_record.apply(np.sqrt(square / DRAWS))
        result.add(f"{name}_std", "time node", std, f"standard deviation of {name}", scaled.units(unit))
    further = future_wear(-np.concatenate(past), LEADS, random)
    _add_forecast(result, scaled, np.concatenate(now) - np.pad(further, ((0, 0), (0, 0), (1, 0))))


class ThicknessErrors:
    """Random errors of a result's thickness, at evenly spaced ``seconds``."""

    def __init__(self, result: Bundle, scaled: ScaledCase, basis: ShapeBasis, coefficients: Array) -> None:
        self._result = result
        self._basis = basis_of(result.variables["posterior_root"].attrs)
        count = max(FEWEST_TIMES, TIMES_PER_PIECE * self._basis.timing.pieces)
        self.seconds = np.linspace(result["time"][0], result["time"][-1], count + 1)
        self._times = (self.seconds - scaled.origin) / scaled.time
        void = basis.surface(coefficients, self._times, output_grid(basis))
        self._by_mode = self._basis.shift_along(void, gradient_of(scaled.wall.thickness, void.points))

    def draws(self, random: np.random.Generator) -> Iterator[Array]:
        """`DRAWS` errors (some, times, nodes), a few at a time."""
        table, modes = self._basis.timing.table(self._times), self._basis.shape[1]
        errors = draw_errors(self._result, self._basis, DRAWS, random)
        for some in np.array_split(errors, min(DRAWS, 1 + DRAWS * self._by_mode[..., 0].size // NUMBERS_AT_ONCE)):
            in_time = table @ some.swapaxes(0, 1).reshape(self._basis.shape[0], -1)
            yield (in_time.reshape(len(in_time), -1, modes) @ self._by_mode.mT).swapaxes(0, 1)


def as_built(scaled: ScaledCase, basis: ShapeBasis) -> Array:
    """The thickness (nodes,) of the new lining, or infinity if the case does not give it."""
    directions = output_grid(basis).directions
    if not scaled.case.shape.as_built:
        return np.full(len(directions), np.inf)
    return scaled.length * scaled.wall.thickness(scaled.built_radius(directions)[:, None] * directions)


def _add_forecast(result: Bundle, scaled: ScaledCase, future: Array) -> None:
    """Add the forecast and the time to the limit, from what remains (draws, nodes, times) now and at `LEADS`."""
    watch, duration = scaled.case.watch, float(np.ptp(result["time"]))
    horizon = watch.horizon or AUTO_HORIZON * duration
    leads = np.r_[0, LEADS] * duration
    result.add("quantile", "quantile", QUANTILES, "probability of a lower value")
    result.add("lead", "lead", leads, "time after the last reading", scaled.units("s"))
    forecast = _quantiles(future).clip(0).mT
    result.add("forecast", "quantile lead node", forecast, "thickness that will remain", scaled.units("m"))
    result.attrs["horizon"] = horizon
    if watch.limit is None:
        return
    times = _time_to_reach(watch.limit, future, leads)
    if "void_in_outline" in result:  # beyond the outline there is no lining
        times[:, result["void_in_outline"][-1] == 0] = np.inf
    meaning = "time from the last reading until only watch.limit remains; infinite if that is not in sight"
    result.add("time_to_limit", "quantile node", _quantiles(times), meaning, scaled.units("s"))
    result.attrs["limit"] = watch.limit
    result.attrs["limit_chance"] = float(np.mean(times.min(1) <= horizon))


def _quantiles(draws: Array) -> Array:
    """The `QUANTILES` over the first axis. They are draws themselves, since infinity cannot be interpolated."""
    return np.sort(draws, axis=0)[(QUANTILES * len(draws)).astype(int)]


def _time_to_reach(limit: float, falling: Array, leads: Array) -> Array:
    """The time at which each of some falling curves (..., leads) reaches the limit."""
    steps = (falling > limit).sum(-1, keepdims=True)
    after = steps.clip(1, len(leads) - 1)
    above, below = (np.take_along_axis(falling, index, -1) for index in (after - 1, after))
    share = (above - limit) / (above - below).clip(np.finfo(np.float32).tiny)
    times = leads[after - 1] + share * np.diff(leads)[after - 1]
    return np.select([steps == 0, steps == len(leads)], [0, np.inf], times)[..., 0]
