"""The course of a running inversion on disk, so that a killed run can go on."""

import json
import time
from dataclasses import asdict
from pathlib import Path

from ..bem.problems import Grid
from ..errors import InputError
from ..inverse.iteration import Course
from .bundle import Bundle

INTERVAL = 0.5
"""Seconds between checkpoints, at least. A signal leaves no time to write one, so they are written anyway."""
SCALARS = ("grid_error", "step_length", "solves", "elapsed")


class Checkpoint:
    """The file beside an output. ``fingerprint`` stands for the settings and the data."""

    def __init__(self, output: Path, fingerprint: str) -> None:
        self.path = path_for(output)
        self._fingerprint = fingerprint
        self._due = 0.0

    def save(self, course: Course) -> None:
        """Write the course if it is time to. On a slow disk, that takes a twentieth of the run at most."""
        start = time.monotonic()
        if start < self._due:
            return
        scalars = {name: getattr(course, name) for name in SCALARS}
        grid = json.dumps(asdict(course.grid))
        saved = Bundle.new("checkpoint", fingerprint=self._fingerprint, grid=grid, **scalars)
        if course.degrees:
            saved.attrs["degrees"] = json.dumps(course.degrees)
        iterate = {"coefficients": course.coefficients}
        if course.others is not None and course.others.size:
            iterate["others"] = course.others
        groups: dict[str, dict] = {
            "next": iterate,
            "history": course.history,
            "optimiser": course.optimiser,
        }
        for group, arrays in groups.items():
            for name, values in arrays.items():
                saved.add_unlabelled(f"{group}_{name}", values)
        saved.write(self.path)
        self._due = time.monotonic() + max(INTERVAL, 20 * (time.monotonic() - start))

    def load(self) -> Course | str | None:
        """The saved course, the reason why it cannot be resumed, or None if there is no checkpoint."""
        if not self.path.exists():
            return None
        try:
            saved = Bundle.read(self.path, "checkpoint")
        except InputError as error:
            if "format_version" in str(error):
                raise
            return str(error)
        if saved.attrs["fingerprint"] != self._fingerprint:
            return f"{self.path} is from other settings or data"

        def group(prefix: str) -> dict:
            return {name.removeprefix(prefix): saved[name] for name in saved.variables if name.startswith(prefix)}

        return Course(
            saved["next_coefficients"],
            Grid(**json.loads(saved.attrs["grid"])),
            degrees=tuple(json.loads(saved.attrs.get("degrees", "[]"))) or None,
            others=group("next_").get("others"),
            optimiser=group("optimiser_"),
            history={name: list(values) for name, values in group("history_").items()},
            **{name: saved.attrs[name].item() for name in SCALARS},
        )


def path_for(output: Path) -> Path:
    return output.with_name(output.name + ".checkpoint")
