"""How far the recovered profile of a vessel lies from the true one."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatmpi.arrays import Array
from heatmpi.results.accuracy import distances_from_truth
from heatmpi.results.intervals import BAND
from heatmpi.results.stored import Stored

MILLIMETRE = 1e-3


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


@dataclass(frozen=True)
class Profile:
    """At each time and node within the outline, as flat arrays. Lengths are in mm, along the rays from the centre."""

    errors: Array
    """Positive where the recovered profile lies farther from the centre than the true one."""
    stds: Array
    theta: Array
    """In degrees from the second axis, about the true centre."""

    @classmethod
    def read(cls, path: Path) -> "Profile":
        stored = Stored.read(path)
        result, scaled = stored.result, stored.scaled
        points = scaled.from_metres(result["void_points"])
        errors = distances_from_truth(scaled, stored.times, points, [0])[0] * scaled.length
        offsets = points - scaled.true_centre(stored.times, 0)[:, None]
        theta = np.degrees(np.arctan2(abs(offsets[..., 0]), offsets[..., 1]))
        counted = result["void_in_outline"] > 0 if "void_in_outline" in result else np.full(errors.shape, True)
        return cls(errors[counted] / MILLIMETRE, result["void_std"][counted] / MILLIMETRE, theta[counted])

    def up_to(self, degrees: float) -> "Profile":
        near = self.theta.round(6) <= degrees  # a node at that very angle counts
        return Profile(self.errors[near], self.stds[near], self.theta[near])

    @property
    def error(self) -> float:
        return rms(self.errors)

    @property
    def std(self) -> float:
        return rms(self.stds)

    @property
    def coverage(self) -> float:
        """The share of the truth in the 95% band."""
        return float(np.mean(abs(self.errors) <= BAND * self.stds))
