"""The errors that a case's sensors may have, as unknowns: of those that are fitted, and of those of a condition."""

import numpy as np

from ..arrays import Array
from ..case.conditions import QUANTITY_OF
from ..case.schema import DEFAULT_DEGREES
from ..case.uncertainty import absolute
from ..physics.measured.fields import Field
from ..physics.sources import UNIT, Source
from ..physics.unknowns import BoundaryPerturbations, CommonError, OwnErrors, WallGrid
from .observation import Observation

TYPICAL = {"gain": 0.02, "offset": 0.003, "response_time": 2e-4, "depth": 0.02}
"""The typical size of each kind of error: where ``auto`` starts from, and stays if the data are silent.

They are shares: of the flux, of the largest rise, of the record or one diffusion time, and of the depth.
"""
COMMON_LAG = 0.8
"""The share of a response time's standard deviation that is common to the sensors, since all lags are positive."""
COMMON_GAIN = 1e-3
"""The typical error of a calibration that all flux sensors share. It is as good as none, unless the data show one."""
SYSTEMATIC_DEGREES = {1: 0, 2: 16, 3: 4}
"""The highest spatial degree of a measured condition's errors from gains or offsets, by dimension."""
NOISE_DEGREES = {1: 0, 2: 4, 3: 2}
"""The highest spatial degree of a measured condition's noise, by dimension."""
EXTRA_WAVES = 3
"""The half waves in time of a condition's noise, beyond the shape's degree. Faster noise cannot mimic a shape."""
NEGLIGIBLE = 0.03
"""A condition whose relative noise is below this share of the readings' is taken as exact."""


def typical_lag(observation: Observation) -> float:
    """The typical response time, in diffusion times."""
    return TYPICAL["response_time"] * min(observation.experiment.duration, 1.0)


def size_of(observation: Observation, kind: str) -> tuple[Array, str]:
    """The standard deviation of one kind of error on the fitted channels, and the name under which it is learnt."""
    scaled, depths = observation.scaled, observation.experiment.sensors.depths
    unit = {"gain": 1.0, "offset": observation.scales.kelvin, "response_time": scaled.time, "depth": scaled.length}
    wholes: dict[str, Array | float] = {
        "response_time": typical_lag(observation) / TYPICAL["response_time"],
        "depth": depths,
    }
    whole = wholes.get(kind, 1.0)
    given = getattr(scaled.case.uncertainty.sensors, kind)
    size = TYPICAL[kind] * whole if given is None else absolute(given, whole * unit[kind]) / unit[kind]
    return size * np.ones(len(depths)), kind if given is None else ""


def fitted_errors(
    observation: Observation, exact_conductivity: bool
) -> tuple[tuple[CommonError, ...], tuple[OwnErrors, ...]]:
    sensors = observation.experiment.sensors
    measured = observation.scaled.case.conditions.measured()
    has = {"gain": sensors.reads_flux, "offset": ~sensors.reads_flux, "depth": sensors.embedded}
    common, own = [], []
    for kind in TYPICAL:
        key = f"uncertainty.sensors.{kind}"
        std, learnt = size_of(observation, kind)
        std *= has.get(kind, True)
        if not std.any():
            continue
        if kind == "response_time":
            # A lag that the sensors of the wall's condition have too only sets the clock back.
            for quantity, channels in observation.quantities().items():
                if quantity not in measured:
                    name = "common_lag" if learnt else ""
                    common.append(CommonError(key, COMMON_LAG * std[0], kind, channels, name))
            std *= np.sqrt(1 - COMMON_LAG**2)
        if kind == "gain" and learnt and exact_conductivity:  # an uncertain one acts like a common gain
            common.append(CommonError(key, COMMON_GAIN, kind, sensors.reads_flux, "common_gain"))
        own.append(OwnErrors(key, std, kind, learnt))
    return tuple(common), tuple(own)


def condition_errors(observation: Observation) -> tuple[BoundaryPerturbations, ...]:
    """The gains or offsets of the sensors that measure the wall's condition, and their noise."""
    experiment, found = observation.experiment, []
    dimension = experiment.wall.dimension
    uniform = experiment.start == "uniform"
    for name, field in observation.measured.items():
        entry = getattr(experiment.on_wall, name)
        is_noisy = field.noise * observation.readings.signal > NEGLIGIBLE
        kind = "gain" if QUANTITY_OF[name] == "flux" else "offset"
        (std, *_), learnt = size_of(observation, kind)
        in_time = entry.source if kind == "gain" else UNIT
        key = f"uncertainty.sensors.{kind}"
        if kind == "gain":
            std *= entry.scale
        elif uniform:
            # The first readings show each offset to within the noise, and it was taken off then.
            std = min(std, field.noise * entry.scale) if is_noisy else 0.0
            learnt = ""
        if std:
            along = _error_patterns(observation, field, SYSTEMATIC_DEGREES[dimension])
            found.append(_perturbations(field, key, name, std, learnt, [in_time], along))
        if is_noisy:
            n_l = observation.scaled.case.shape.n_l
            count = EXTRA_WAVES + (DEFAULT_DEGREES[1] if n_l is None else n_l)
            waves = [_wave(number, observation.frame.period, from_zero=uniform) for number in range(count)]
            std = field.noise * entry.scale / np.sqrt(field.count)
            along = _error_patterns(observation, field, NOISE_DEGREES[dimension])
            found.append(_perturbations(field, f"noise of conditions.wall.{name}", name, std, "", waves, along))
    return tuple(found)


def _wave(number: int, duration: float, from_zero: bool) -> Source:
    """One of a family of sinusoids in time, of mean square 1, on which white noise has independent amplitudes."""

    def values(times: Array, directions: Array) -> Array:
        phase = np.pi * times[:, None] / duration * np.ones(len(directions))
        if from_zero:
            return np.sqrt(2) * np.sin((number + 1 / 2) * phase)
        return np.sqrt(2 if number else 1) * np.cos(number * phase)

    return Source(values)


def _error_patterns(observation: Observation, field: Field, degree: int) -> Array:
    """The sensors' error fields along the wall, from rank 0: singular vectors' signs and order depend on the CPU."""
    return observation.ranks.on_root(lambda: field.joiner.error_patterns(field.variances, degree))


def _perturbations(
    field: Field, key: str, entry: str, std: float, learnt: str, sources: list[Source], amplitudes: Array
) -> BoundaryPerturbations:
    """The perturbations of the wall's data: each source, times each field that the sensors' errors make along it."""

    def on_wall(grid: WallGrid) -> Array:
        along = (amplitudes @ field.joiner.modes(grid.wall_directions)).T
        return np.concatenate([grid.on_wall(source)[..., None] * along for source in sources], -1)

    return BoundaryPerturbations(key, np.full(len(sources) * len(amplitudes), std), on_wall, entry, learnt)
