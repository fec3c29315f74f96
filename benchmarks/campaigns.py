"""Random campaigns of a lining that is read daily, on the furnace walls of drawn_walls.py."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray
import yaml

import heatmpi
from heatmpi.case.properties import uniform_equivalent

from .drawn_walls import DrawnWall, between, furnace, record_of

DAY = 86400
LAWS = ("steady", "parabolic", "power", "easing", "seasonal")
"""The courses of wear, which take turns."""


@dataclass(frozen=True)
class Campaign:
    """A ``wall`` whose record ends before it reaches its limit, at the time ``life``."""

    wall: DrawnWall
    life: float
    seed: int

    def write(self, folder: Path, name: str, volumes: dict[str, Any]) -> tuple[heatmpi.Case, xarray.Dataset]:
        """The case and its simulated record, as files and as objects. A record that is there already is kept."""
        path = folder / f"{name}.yaml"
        record = path.with_suffix(".nc")
        path.write_text(yaml.safe_dump(self.wall.case | {"data": {"file": record.name}}))
        if not record.exists():
            record_of(self.wall, volumes, np.random.default_rng([self.seed, 4])).to_netcdf(record)
        return heatmpi.load_case(path), xarray.load_dataset(record)


def campaign(seed: int, days: int | None = None) -> Campaign:
    """A smooth campaign, cut off after so many ``days``, or on a random one. Every second was surveyed when new."""
    random = np.random.default_rng([seed, 3])
    wall = furnace(random, "lining")
    first = float(wall.case["truth"]["thickness"].split()[0])
    lost, share = round(first * random.uniform(0.2, 0.4), 3), random.uniform(0.3, 0.9)
    life = days * DAY / share if days else between(random, 400, 1500) * DAY
    days = days or round(share * life / DAY)
    worn = _law(LAWS[seed % len(LAWS)], random).replace("s", f"(t/{life:.6g})").replace("SIN", "sin")
    case = wall.case | {"truth": {"thickness": f"{first} - {lost}*({worn})"}, "watch": {"limit": first - lost}}
    if seed % 2:
        std = round(0.005 * first, 4)
        case["surveys"] = [{"time": 0, "thickness": round(first + std * random.standard_normal(), 4), "std": std}]
    if seed % 4 < 2:
        case["shape"] = {"n_l": "auto"}
    return Campaign(replace(wall, case=case, duration=days * DAY, samples=days), life, seed)


def _law(name: str, random: np.random.Generator) -> str:
    """The share of the wear that has happened, as a formula in the share s of the life."""
    a, b, c = random.random(3)
    if name == "parabolic":
        return f"s + {0.9 * a - 0.4:.3f}*s*(s - 1)"
    if name == "power":
        return f"s^{0.7 + 0.9 * a:.2f}"
    if name == "easing":
        return f"{1 - a / 2:.3f}*s + {a / 2 / -np.expm1(-2 - 6 * b):.4f}*(1 - exp(-{2 + 6 * b:.3f}*s))"
    if name == "seasonal":
        frequency, phase = 4 + 12 * b, 2 * np.pi * c
        size, at_end = 0.5 * a / frequency, np.sin(frequency + phase) - np.sin(phase)
        return f"{1 - size * at_end:.5f}*s + {size:.5f}*(SIN({frequency:.4f}*s + {phase:.4f}) - {np.sin(phase):.4f})"
    return "s"


def with_sudden_loss(smooth: Campaign, folder: Path) -> tuple[Campaign, float]:
    """The campaign that loses a tenth within an hour, at most three diffusion times before its end; and that time."""
    wall, path = smooth.wall, folder / "sudden.yaml"
    path.write_text(yaml.safe_dump(wall.case))
    left = 0.9 * float(wall.thickness(wall.duration))
    diffusion_time = left**2 / uniform_equivalent(heatmpi.load_case(path))[1]
    when = wall.duration - max(int(3 * diffusion_time / DAY), 1) * DAY + DAY / 2
    thickness = f"{wall.case['truth']['thickness']} - {left / 9:.4g}*(1 + tanh((t - {when})/1800))/2"
    return replace(smooth, wall=replace(wall, case=wall.case | {"truth": {"thickness": thickness}})), when
