"""The experiment `long`, continued to a hundred diffusion times, and its record by rigs.py."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import yaml

from heatmpi.arrays import Array
from heatmpi.case.formula import Formula

from .records import ANGLES, keep, noisy_record, sample_times, void_law

DURATION = 100
"""In diffusion times."""
NAME = f"long{DURATION}"
HEATING_RATE = 3
"""The wall's temperature in the record of `long` rises to 1 at this rate."""
GRID = {"ns": 14, "nphi": 32, "steps": 2500}
"""Of rigs.py. Refining it changes the flux by less than a hundredth of the noise."""


def heating(t: Array) -> Array:
    return 1 - np.exp(-HEATING_RATE * t)


def exact_flux(radius_formula: str, moving_2d: Callable, grid: dict[str, int]) -> Array:
    """(times, sensors)."""
    radius = Formula(radius_formula, ("t", "phi"), "radius")
    record = moving_2d(
        void=lambda t, phi: radius(t=t, phi=phi),
        on_void=void_law("cold"),
        on_wall=(1, 0, lambda t, phi: heating(t) + 0 * phi),
        times=sample_times(DURATION),
        angles=ANGLES,
        **grid,
    )
    return record.wall_flux


def case_file(long_case: Path, moving_2d: Callable, cache: Path) -> Path:
    """Simulates the record, unless the cache holds it."""
    path = cache / f"{NAME}.yaml"
    if not path.exists():
        case = yaml.safe_load(long_case.read_text())
        flux = exact_flux(case["truth"]["radius"], moving_2d, GRID)
        times = sample_times(DURATION)
        keep(path, case, noisy_record(times, heating=heating(times), flux=flux, random=np.random.default_rng(0)))
    return path
