"""The watched walls, resolved: what the rules in workflow/rules/watch.smk ask, and what their jobs read.

Snakemake deletes a job's outputs before it runs and after it fails. So neither a wall's result nor the page is an
output: each is replaced in one step, and an empty stamp stands for it. An update's stamp is named after the wall's
settings and the content of its data, and so is missing once either has changed. The data are not copied, as a sweep's
are, since that would store the whole campaign again each day.

Users' folders keep their rules, so these names must stay: of `WatchPlan`, those of `Plan` and wall_of, updates and
page_stamp; the paths updates/WALL/RUN.yaml, .log and .done.
"""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from ..plan import Plan, digest, folder_name, write_if_changed


@dataclass(frozen=True)
class Wall:
    """A wall, with the ID of the ``run`` that brings it up to date; or the ``fault`` for which it has none."""

    name: str
    run: str = ""
    fault: str = ""

    @property
    def folder(self) -> str:
        return folder_name(self.name)

    @property
    def key(self) -> str:
        """The wall's name in wildcards. A cluster's executor would pass the name itself through a shell."""
        return digest(self.folder.lower())


@dataclass(frozen=True)
class WatchPlan(Plan):
    """A plan of ``walls``, without sweeps or simulations. Its ``day`` renews the page, so that the ages on it hold."""

    walls: list[Wall]
    day: str

    def wall_of(self, run: str) -> Wall:
        return next(wall for wall in self.walls if wall.run == run)

    def result(self, run: str) -> str:
        return str(self.file_of(self.wall_of(run), "result.nc"))

    def file_of(self, wall: Wall, name: str) -> Path:
        """One of the files that are kept for a wall's users."""
        return Path(self.path("walls", wall.folder, name))

    def update_file(self, wall: Wall, suffix: str) -> Path:
        """The case (.yaml), the log (.log) or the stamp (.done) of a wall's present update."""
        return Path(self.path("updates", wall.key, wall.run + suffix))

    def updates(self) -> list[str]:
        """The stamps that exist once all walls without a fault are up to date."""
        return [str(self.update_file(wall, ".done")) for wall in self.walls if wall.run]

    @property
    def page(self) -> Path:
        return Path(self.path("watch.html"))

    def page_stamp(self) -> str:
        """A file that exists while the page is of today, and shows exactly these walls, all up to date."""
        return self.path("updates", f".complete-{digest([self.day, [asdict(wall) for wall in self.walls]])}")

    def targets(self) -> list[str]:
        return [*self.updates(), self.page_stamp()]

    def _json(self) -> str:
        """The plan without its cases, which the jobs read from files of their own. A plan is written each day."""
        return json.dumps(asdict(replace(self, runs={run: replace(job, case="") for run, job in self.runs.items()})))

    def freeze(self) -> None:
        """Write the plan and each wall's case, and withdraw the stamp of a result or a page that was deleted."""
        write_if_changed(Path(self.file), self._json())
        for run, job in self.runs.items():
            wall = self.wall_of(run)
            write_if_changed(self.update_file(wall, ".yaml"), job.case)
            if not Path(self.result(run)).exists():
                self.update_file(wall, ".done").unlink(missing_ok=True)
        if not self.page.exists():
            Path(self.page_stamp()).unlink(missing_ok=True)


def read_plan(file: str) -> Plan:
    """A frozen plan, of sweeps or of walls."""
    content = Plan.content_of(file)
    if "walls" not in content:
        return Plan(**content)
    content["walls"] = [Wall(**wall) for wall in content["walls"]]
    return WatchPlan(**content)
