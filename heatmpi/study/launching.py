"""Runs a job's MPI launcher in the environment that it needs.

python -m heatmpi.study.launching LAUNCHER ARGUMENT...
"""

import os
import sys
from collections.abc import Mapping

from ..launchers import inherited_environments

OF_THE_ALLOCATION = (
    "SLURM_NODELIST",
    "SLURM_JOB_NODELIST",
    "SLURM_NNODES",
    "SLURM_JOB_NUM_NODES",
    "SLURM_TASKS_PER_NODE",
    "SLURM_JOB_CPUS_PER_NODE",
)
"""The variables from which an mpiexec learns a Slurm job's hosts. Snakemake's Slurm plugin deletes them."""
OF_SCHEDULERS = ("SLURM_JOB_ID", "PBS_JOBID", "PE_HOSTFILE", "LSB_JOBID")
UNBOUND = {"OMPI_MCA_hwloc_base_binding_policy": "none", "PRTE_MCA_hwloc_default_binding_policy": "none"}
"""The --bind-to none of Open MPI 4 and 5. Without a scheduler, jobs that run at once would all get the first cores."""


def additions(environment: Mapping[str, str]) -> dict[str, str]:
    """The variables that a launcher needs, unless the environment has them already."""
    if not any(name in environment for name in OF_SCHEDULERS):
        return UNBOUND
    job = environment.get("SLURM_JOB_ID")
    for inherited in inherited_environments() if job else []:
        if inherited.get("SLURM_JOB_ID") == job and "SLURM_NODELIST" in inherited:
            return {name: inherited[name] for name in OF_THE_ALLOCATION if name in inherited}
    return {}


def main(*command: str) -> None:
    try:
        os.execvpe(command[0], command, additions(os.environ) | os.environ)
    except OSError as error:
        sys.exit(f"heatmpi: error: cannot run the launcher {command[0]}: {error.strerror}")


if __name__ == "__main__":
    main(*sys.argv[1:])
