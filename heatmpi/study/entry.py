"""All that the workflow's rules know of heatmpi: `open_study`, and the `Study` that it returns.

A study folder keeps the rules of the release that made it. So the public names here stay as they are, and
whatever may change from one release to the next is decided here, and not in the rules.
"""

import os
import shlex
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from ..errors import EXIT_BAD_INPUT, ComputeError, InputError
from ..parallel import THREAD_VARIABLES, one_thread
from ..progress import say
from .plan import Job, Plan
from .watch.plan import WatchPlan, read_plan

END_WITH_ANY_RANK = "SLURM_KILL_BAD_EXIT=1"
"""The setting without which srun lets the other ranks wait for one that was killed, until the job's time is up."""


@dataclass(frozen=True)
class Study:
    """A study as its rules see it. The environment variable ``variable`` tells jobs where the frozen ``plan`` is."""

    plan: Plan
    variable: str

    @property
    def watches(self) -> bool:
        """Whether the settings list walls to watch, and not sweeps."""
        return isinstance(self.plan, WatchPlan)

    def resources(self, rule: str) -> dict[str, Any]:
        """The Snakemake resources for 'simulate', 'invert', or a rule that runs 'here'.

        The commands are resources, and not params, since changing them is no reason to run a job again.
        """
        python = shlex.quote(sys.executable)
        commands = {"heatmpi": f"{python} -m heatmpi"}
        if rule == "here":
            module = "heatmpi.study.watch.gather" if self.watches else "heatmpi.study.gather"
            return commands | {"gather": f'{python} -m {module} "${self.variable}"'}

        plan = self.plan
        ranks = plan.ranks if rule == "invert" else 1

        def job(wildcards: Any) -> Job:
            return plan.runs[wildcards.run] if rule == "invert" else plan.simulations[wildcards.data]

        # Snakemake sets these variables to the cores of the whole job, on every rank.
        threads = [f"{name}={plan.blas_threads}" for name in THREAD_VARIABLES]
        launching = [python, "-m", "heatmpi.study.launching"] if ranks > 1 else []
        sizes: dict[str, Callable[[Any], int]] = {
            "mem_mb": lambda wildcards: job(wildcards).mem_mb,
            # Slurm's plugin asks for mem_mb on every node, unless it is given this.
            "mem_mb_per_cpu": lambda wildcards: -(-job(wildcards).mem_mb // (ranks * plan.blas_threads)),
            "runtime": lambda wildcards: job(wildcards).runtime,
        }
        return {
            **commands,
            **sizes,
            "environment": " ".join(["env", END_WITH_ANY_RANK, *threads, *launching]),
            "launcher": plan.launcher,
            "tasks": ranks,
            "cpus_per_task": plan.blas_threads,
            # Slurm's plugin needs this one for several ranks, and refuses it for one.
            **({"mpi": "launcher"} if ranks > 1 else {}),
        }

    def keep_going(self, workflow: Any) -> None:
        """Act as Snakemake's --keep-going does: one failed run must not stop the others."""
        workflow.scheduler.keepgoing = True

    def salvage(self) -> None:
        """After a failure, write the summaries and the report, or the page of the walls, that Snakemake held back."""
        from . import gather
        from .watch import gather as of_walls

        if isinstance(self.plan, WatchPlan):
            of_walls.salvage(self.plan)
        else:
            gather.salvage(self.plan)


def open_study(workflow: Any, config: Mapping[str, Any], *, may_watch: bool = False) -> Study:
    """Validate every point before any job starts, and freeze the result for the jobs. Call it from the Snakefile.

    That happens as the Snakefile is read, since Snakemake runs no hooks for a module. Only a Snakefile
    that has the rules for ``walls`` says that it ``may_watch``.
    """
    number = next(vars(workflow).setdefault("heatmpi_studies", count(1)))  # its modules may hold several
    variable = "HEATMPI_PLAN" if number == 1 else f"HEATMPI_PLAN_{number}"
    if not workflow.is_main_process:
        # A job reads the Snakefile again, perhaps after the settings were edited.
        return Study(read_plan(os.environ[variable]), variable)

    home = Path(str(workflow.current_basedir))
    try:
        plan = _plan(workflow, home, config, may_watch)
        if not workflow.output_settings.dryrun:
            plan.freeze()
    except (InputError, ComputeError) as error:
        say(f"heatmpi: error: {error}")
        raise SystemExit(EXIT_BAD_INPUT) from None
    os.environ[variable] = plan.file
    os.environ["HEATMPI_PROFILES"] = str(home / "workflow" / "profiles")
    return Study(plan, variable)


def _plan(workflow: Any, home: Path, config: Mapping[str, Any], may_watch: bool) -> Plan:
    from .settings import Sources
    from .sweeps import make_plan
    from .watch.walls import plan_walls

    if workflow.modifier.base_snakefile is None:
        # Snakemake would merge the files key by key, and read their YAML by other rules than a case's.
        settings = workflow.config_settings
        files, given = [Path(file) for file in settings.configfiles], settings.config or {}
    else:
        files, given = [], config
        if workflow.modifier.modify_path("results", "output") != "results":
            raise InputError("a module's prefix would part the jobs from their cases; set 'output' in its config")
    sources = Sources(home, files, given)
    if sources.watches and not may_watch:
        raise InputError("walls: this folder's rules are too old to watch walls; make a new one with 'heatmpi init'")
    with one_thread():
        return plan_walls(sources) if sources.watches else make_plan(home, files, given)
