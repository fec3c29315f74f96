"""What the profiles ask of a scheduler, and make of its answers, with stand-ins for its programs."""

import subprocess
from types import SimpleNamespace

import pytest
import yaml
from support import ROOT, run

PROFILES = ROOT / "workflow/profiles"


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        ("cluster-generic", "--ntasks=4 --cpus-per-task=2 --mem-per-cpu=1001M"),
        ("cluster-generic-pbs", "select=4:ncpus=2:mpiprocs=1:mem=2000mb -l walltime=600"),
        ("cluster-generic-sge", "-pe mpi 8 -l h_vmem=2000M"),
    ],
)
def test_what_is_booked_does_not_depend_on_snakemakes_cores(tmp_path, profile, words):
    command = yaml.safe_load((PROFILES / profile / "config.yaml").read_text())["cluster-generic-submit-cmd"]
    resources = SimpleNamespace(tasks=4, cpus_per_task=2, mem_mb=8000, runtime=10)
    script = 'qsub() { echo "$@"; }; sbatch() { echo "$@"; }; '
    script += command.format(resources=resources, threads=1, rule="invert")
    assert words in subprocess.check_output(script, shell=True, text=True, cwd=tmp_path)


def listed(state):
    return f'if [ $1 = -j ]; then echo "error reason 1: no"; else echo " 7 0.5 heatmpi me {state} 03/02/2026"; fi'


@pytest.mark.parametrize(
    ("scheduler", "job", "answer", "status"),
    [
        ("slurm", "7", "echo RUNNING", "running"),
        ("slurm", "7", "echo 'squeue: warning: old' >&2; echo COMPLETED", "success"),
        ("slurm", "7", "echo 'slurm_load_jobs error: Invalid job id specified' >&2; return 1", "success"),
        ("slurm", "7", "echo 'Unable to contact slurm controller' >&2; return 1", "running"),
        ("slurm", "7;far", '[[ $* == *"--jobs=7 -M far" ]] && printf "CLUSTER: far\\nTIMEOUT\\n"', "failed"),
        ("pbs", "7", "echo job_state = R", "running"),
        ("pbs", "7", "echo 'qstat: Unknown Job Id' >&2", "success"),
        ("pbs", "7", "printf 'job_state = H\\ncomment = job held, too many fai\\n\\tled attempts to run'", "failed"),
        ("pbs", "7", "echo job_state = H", "running"),
        ("pbs", "7", None, "failed"),
        ("sge", "7", "echo 'Following jobs do not exist: 7' >&2", "success"),
        ("sge", "7", listed("Rq"), "running"),
        ("sge", "7", listed("Eqw"), "failed"),
    ],
)
def test_the_status_of_a_job(scheduler, job, answer, status):
    client = "squeue" if scheduler == "slurm" else "qstat"
    env = {f"BASH_FUNC_{client}%%": f"() {{ {answer}; }}"} if answer else {"PATH": "absent"}
    assert run("/bin/bash", PROFILES / "job-status.sh", scheduler, job, env=env).stdout == status + "\n"
