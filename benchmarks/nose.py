"""A carbon nose in a plasma, measured by others. It does not ablate, so the truth is its shape as made."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray
from matplotlib.axes import Axes

from heatmpi.plots import panels
from heatmpi.results.intervals import BAND

from .profiles import MILLIMETRE, Profile

FILES = ("nose.yaml", "nose.nc")
FRONT = 60
"""Degrees from the tip within which the profile is scored. The model leaves out the holder, at the other end."""
ANGLES = (0, 45, 90)


@dataclass(frozen=True)
class Nose:
    """A result whose shape is constant in time, and its profile against the truth."""

    result: xarray.Dataset
    profile: Profile

    @classmethod
    def read(cls, path: Path) -> "Nose":
        return cls(xarray.load_dataset(path), Profile.read(path))

    def paragraph(self) -> str:
        front, whole = self.profile.up_to(FRONT), self.profile
        nodes = [abs(whole.theta - angle).argmin() for angle in ANGLES]
        tip, shoulder, side = (f"{whole.errors[node]:+.1f} ± {BAND * whole.stds[node]:.1f} mm" for node in nodes)
        return (
            f"The carbon nose has a radius of 25 mm. Up to {FRONT}° from its tip, its recovered profile errs by "
            f"{front.error:.1f} mm RMS.\n"
            f"The 95% band there is ± {BAND * front.std:.1f} mm RMS, and holds {front.coverage:.0%} of the truth.\n"
            f"At {ANGLES[0]}°, {ANGLES[1]}° and {ANGLES[2]}°, the radius errs by {tip}, {shoulder} and {side}, "
            "each with its band.\n"
            f"`misfit_ratio` is {self.result.misfit_ratio:.0f}, and the run "
            f"{'warns' if self.result.warnings else 'does not warn'}."
        )

    def draw(self, axes: Axes) -> None:
        """The section, in the colours of the slabs' panels, with the thermocouples as dots."""
        within = self.result.void_in_outline.values[0] > 0
        found = self.result.void_points.values[0, within].T / MILLIMETRE
        first = slice(within.sum())
        theta = np.radians(self.profile.theta[first])
        rays = np.array([np.sin(theta), np.cos(theta)])
        band, truth = BAND * self.profile.stds[first] * rays, found - self.profile.errors[first] * rays
        axes.plot(*found, color=panels.VOID)
        axes.fill(*np.c_[found + band, (found - band)[:, ::-1]], color=panels.VOID, alpha=0.2, linewidth=0)
        axes.plot(*truth, "--", color="black", linewidth=1.2)
        axes.plot(*self.result.position.values.T / MILLIMETRE, ".", color="black")
        axes.set(title="Carbon nose", xlabel="r [mm]", ylabel="z [mm]", xlim=(0, None), aspect="equal")
        axes.grid(alpha=panels.GRID_OPACITY)
