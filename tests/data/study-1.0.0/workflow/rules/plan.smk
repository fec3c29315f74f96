"""Validate every point before any job starts, and freeze the result for the jobs."""

import os
import sys
from pathlib import Path

from heatmpi import ComputeError, InputError
from heatmpi.parallel import THREAD_VARIABLES, one_thread
from heatmpi.study.plan import Plan


def refuse(error):
    print(f"heatmpi: error: {error}", file=sys.stderr, flush=True)
    raise SystemExit(2)


if workflow.remote_exec:
    # A job on a cluster reads this file again, perhaps after the settings were edited.
    PLAN = Plan.read(os.environ["HEATMPI_PLAN"])
else:
    from heatmpi.study.sweeps import make_plan

    try:
        with one_thread():
            files = [Path(file) for file in workflow.config_settings.configfiles]
            PLAN = make_plan(Path(workflow.basedir), files, workflow.config_settings.config or {})
    except InputError as error:
        refuse(error)
    os.environ["HEATMPI_PLAN"] = PLAN.file
    os.environ["HEATMPI_PROFILES"] = os.path.join(workflow.basedir, "workflow", "profiles")


envvars:
    "HEATMPI_PLAN",


PYTHON = sys.executable
# Snakemake sets these to the cores of the whole job, on every rank.
ENVIRONMENT = [f"{name}={PLAN.blas_threads}" for name in THREAD_VARIABLES]


onstart:
    workflow.scheduler.keepgoing = True  # as --keep-going: one failed run must not stop the others
    try:
        PLAN.freeze()
    except (InputError, ComputeError) as error:
        refuse(error)


onerror:
    from heatmpi.study.gather import salvage

    salvage(PLAN)
