"""Seeded random voids of any size, anywhere in the unit disc, and their records by rigs.py."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatmpi.arrays import Array
from heatmpi.case.formula import Formula

from .records import ANGLES, CONDITIONS, keep, noisy_record, sample_times, void_law, void_section

RADII = (0.08, 0.92)
DURATIONS = (0.2, 10.0)
"""In diffusion times."""
LEAST_GAP = 0.06
"""Between void and wall, at all times."""
SHARE_AT_REST = 0.2
"""Of the centres. The others go round at up to one turn a diffusion time."""
DEGREES = (2, 3, 4)
MOST_DEFORMATION = 0.2
"""The sum of the amplitudes, as a share of the mean radius."""
DEFORMATION_ROOM = 0.4
"""The share of the room that the deformation may take, so that a large void can lie off the centre too."""
FASTEST_CHANGE = 2.0
"""Radians a diffusion time, of the breathing and of each wave's phase: about the pace of the paper's void."""

# The grid of rigs.py, found by refinement to keep the flux's error below a twentieth of the noise.
POINTS_ACROSS = ((0.0, 18), (0.25, 14), (0.5, 10), (0.75, 8))
"""From each mean radius on: the field round a small void is steep."""
POINTS_ROUND = ((0.0, 48), (0.15, 64), (0.45, 80))
"""From each offset on: the grid is skewed round a void far from the centre."""
FEWEST_STEPS = 40
"""For the start of the heating."""
STEPS_A_DIFFUSION_TIME = 6
"""For the deformation."""
STEPS_A_TURN = 20
STEPS_A_CLOSE_TURN = 10
"""Further ones, times sqrt(offset / gap): the flux under a void that passes close by has a narrow peak."""


@dataclass(frozen=True)
class DrawnVoid:
    """``deformation`` bounds the radius's departure from its mean; ``rate`` is in turns a diffusion time."""

    seed: int
    radius: float
    deformation: float
    offset: float
    rate: float
    duration: float
    condition: str
    truth: dict[str, Any]

    @property
    def turns(self) -> float:
        return self.rate * self.duration

    @property
    def gap(self) -> float:
        return 1 - self.radius - self.deformation - self.offset


def draw(seed: int) -> DrawnVoid:
    random = np.random.default_rng(seed)
    radius = round(random.uniform(*RADII), 3)
    room = 1 - LEAST_GAP - radius
    deformation = random.uniform(0.5, 1) * min(MOST_DEFORMATION * radius, DEFORMATION_ROOM * room)
    offset = round((room - deformation) * random.random() ** 0.5, 3)  # uniform over the area that is left

    rate = round(random.uniform(-1, 1), 3)
    if random.random() < SHARE_AT_REST:
        rate = 0.0
    bearing = f"{2 * np.pi * rate:.4f}*t + {random.uniform(0, 2 * np.pi):.2f}"
    centre = [f"{offset}*cos({bearing})", f"{offset}*sin({bearing})"]

    duration = round(float(np.exp(random.uniform(*np.log(DURATIONS)))), 2)
    condition = str(random.choice(list(CONDITIONS)))
    truth = {"radius": _radius_formula(random, radius, deformation), "centre": centre}
    return DrawnVoid(seed, radius, deformation, offset, rate, duration, condition, truth)


def _radius_formula(random: np.random.Generator, radius: float, deformation: float) -> str:
    """The breathing, of degree 0, and the turning waves share the deformation at random."""
    degrees = (0, *DEGREES)
    amplitudes = deformation * random.dirichlet(np.ones(len(degrees)))
    terms = [str(radius)]
    for degree, amplitude in zip(degrees, amplitudes, strict=True):
        pace = random.uniform(-FASTEST_CHANGE, FASTEST_CHANGE)
        phase = random.uniform(0, 2 * np.pi)
        terms.append(f"{amplitude:.4f}*cos({degree}*phi {pace:+.2f}*t + {phase:.2f})")
    return " + ".join(terms)


def resolution(void: DrawnVoid) -> dict[str, int]:
    steps_a_turn = STEPS_A_TURN + STEPS_A_CLOSE_TURN * np.sqrt(void.offset / void.gap)
    steps = FEWEST_STEPS + STEPS_A_DIFFUSION_TIME * void.duration + steps_a_turn * abs(void.turns)
    return {
        "ns": _look_up(POINTS_ACROSS, void.radius),
        "nphi": _look_up(POINTS_ROUND, void.offset),
        "steps": round(steps),
    }


def _look_up(ladder: tuple[tuple[float, int], ...], value: float) -> int:
    reached = [points for start, points in ladder if value >= start]
    return reached[-1]


def exact_flux(void: DrawnVoid, moving_2d: Callable, grid: dict[str, int]) -> Array:
    """(times, sensors)."""
    radius = Formula(void.truth["radius"], ("t", "phi"), "radius")
    axes = [Formula(axis, ("t",), "centre") for axis in void.truth["centre"]]
    record = moving_2d(
        void=lambda t, phi: radius(t=t, phi=phi),
        centre=lambda t: [float(axis(t=t)) for axis in axes],
        on_void=void_law(void.condition),
        on_wall=(1, 0, lambda t, phi: t + 0 * phi),
        times=sample_times(void.duration),
        angles=ANGLES,
        **grid,
    )
    return record.wall_flux


def case_file(void: DrawnVoid, moving_2d: Callable, cache: Path) -> Path:
    """Simulates the record, unless the cache holds it."""
    path = cache / "random" / f"{void.seed:03}.yaml"
    if not path.exists():
        flux = exact_flux(void, moving_2d, resolution(void))
        noise_source = np.random.default_rng(void.seed).spawn(1)[0]
        times = sample_times(void.duration)
        record = noisy_record(times, heating=times, flux=flux, random=noise_source)
        keep(path, void_section(void.condition) | {"truth": void.truth}, record)
    return path
