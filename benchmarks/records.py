"""Simulated records of the paper's set-up in the unit disc, kept in the cache with their case files."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray
import yaml

from heatmpi.arrays import Array

NOISE = 0.01
"""White, as a share of the flux's root mean square over the whole record."""
SENSORS = 32
ANGLES = 2 * np.pi * np.arange(SENSORS) / SENSORS
SAMPLE_RATE = 90
"""Samples a diffusion time, as in the paper. A shorter record has this many in all."""
CONDITIONS = {"cold": (1, 0), "insulating": (0, 1)}
"""(a, b) of a u + b du/dn = 0 on the void."""


def sample_times(duration: float) -> Array:
    samples = round(SAMPLE_RATE * max(duration, 1))
    return np.linspace(0, duration, samples + 1)


def void_law(condition: str) -> tuple[Any, ...]:
    """The void's condition as rigs.py takes it."""
    return *CONDITIONS[condition], lambda t, phi: 0.0


def void_section(condition: str) -> dict[str, Any]:
    """The void's condition as a case file states it. Cold is the default."""
    if condition == "cold":
        return {}
    return {"conditions": {"void": "insulated"}}


def noisy_record(times: Array, heating: Array, flux: Array, random: np.random.Generator) -> xarray.Dataset:
    """The wall's temperature ``heating`` (times,) as it is, and the exact ``flux`` (times, `ANGLES`) with noise."""
    level = NOISE * np.sqrt(np.mean(flux**2))
    readings = {
        "temperature": np.outer(heating, np.ones(SENSORS)),
        "flux": flux + level * random.standard_normal(flux.shape),
    }
    variables = {name: (("time", "sensor"), values.astype(np.float32)) for name, values in readings.items()}
    return xarray.Dataset(variables, {"time": times, "angle": ("sensor", ANGLES, {"units": "radian"})})


def keep(case_file: Path, case: dict[str, Any], record: xarray.Dataset) -> None:
    """The record goes beside its case file, which appears last and at once: if it exists, both are whole."""
    case_file.parent.mkdir(parents=True, exist_ok=True)
    record_file = case_file.with_suffix(".nc")
    record.to_netcdf(record_file)

    text = yaml.safe_dump(case | {"data": {"file": record_file.name}}, sort_keys=False, width=float("inf"))
    draft = case_file.with_suffix(".part")
    draft.write_text(f"# The record is simulated, with {NOISE:.0%} noise on the flux.\n{text}")
    draft.replace(case_file)
