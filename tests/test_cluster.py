"""Two hosts with a link between them: under mpiexec, a real Slurm and a real Grid Engine. And Debian's Open MPI."""

import os
import shlex
import subprocess

import pytest
import xarray
from faulty import FAULTS, assert_ends_and_resumes
from schedulers import NODE_MB, crossing, start_grid_engine, start_slurm
from support import BIN, SMALL, heatmpi_command, run, write_yaml

from benchmarks.hosts import two_hosts

pytestmark = pytest.mark.cluster

OPEN_MPI = ["mpirun.openmpi", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "-n", 2]
AN_INVERSION = 2_000_000
"""Bytes that its messages exceed. A scheduler's own traffic is a tenth of that."""


@pytest.fixture(scope="module")
def hosts():
    with two_hosts() as made:
        yield made


@pytest.fixture(scope="module")
def slurm(hosts):
    return start_slurm(hosts)


@pytest.fixture(scope="module")
def grid_engine(hosts):
    return start_grid_engine(hosts)


def test_an_inversion_spans_the_hosts(hosts, tmp_path):
    arguments = [BIN / "heatmpi", "invert", write_yaml(tmp_path / "case.yaml", SMALL), "-o"]
    run(*arguments, tmp_path / "one.nc")
    with crossing(hosts, AN_INVERSION):
        run(*hosts.mpiexec("-n", 2), *arguments, tmp_path / "two.nc")
    one, two = (xarray.load_dataset(tmp_path / f"{name}.nc") for name in ("one", "two"))
    assert two.ranks == 2 and (abs(two.void_points - one.void_points) < one.void_std / 100).all()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_on_the_other_host_ends_the_job(hosts, tmp_path, fault):
    assert_ends_and_resumes(hosts.mpiexec("-n", 2), fault, tmp_path)


@pytest.mark.parametrize("fault", ["refusal", "exception", "kill"])
def test_a_fault_ends_a_slurm_step(hosts, slurm, tmp_path, fault):
    srun = hosts.on("alpha", "srun", "--mpi=pmi2", "--kill-on-bad-exit", "-n", 2)
    assert_ends_and_resumes(srun, fault, tmp_path, env=slurm)


@pytest.mark.parametrize(
    ("profile", "scheduler", "launcher"),
    [
        ("slurm", "slurm", None),
        ("slurm", "slurm", "mpiexec"),
        ("cluster-generic", "slurm", None),
        ("cluster-generic-sge", "grid_engine", None),
    ],
)
def test_a_sweep_through_a_profile(hosts, request, tmp_path, profile, scheduler, launcher):
    """An inversion needs both hosts' CPUs, and more memory than either has."""
    env = request.getfixturevalue(scheduler)
    heatmpi_command("init", tmp_path)
    heatmpi_command("simulate", write_yaml(tmp_path / "small.yaml", SMALL), "-o", tmp_path / "data.nc")
    sweeps = {"measured": {"data.file": "data.nc"}}
    study = {"case": "small.yaml", "ranks": 2, "mem_mb": NODE_MB + 1000, "sweeps": sweeps}
    write_yaml(tmp_path / "config/config.yaml", study)
    if launcher:
        settings = tmp_path / "workflow/profiles" / profile / "config.yaml"
        settings.write_text(settings.read_text().replace("'srun --mpi=pmi2'", f"'{launcher}'"))
    # Spoil the settings as soon as the plan is made: the jobs must not read them again.
    spoil = "until [ -d results/plans ]; do sleep 0.1; done; echo '[' | tee small.yaml > config/config.yaml"
    options = ["--cores", 1, "--profile", f"workflow/profiles/{profile}", "--seconds-between-status-checks", 1]
    with subprocess.Popen(["timeout", "60", "sh", "-c", spoil], cwd=tmp_path), crossing(hosts, AN_INVERSION):
        run(*hosts.on("alpha", "snakemake", "results/measured/summary.nc", *options), cwd=tmp_path, env=env)
    summary = xarray.load_dataset(tmp_path / "results/measured/summary.nc")
    assert xarray.load_dataset(tmp_path / summary.result.item()).ranks == 2 and summary.final_shape_error < 0.03


def test_grid_engines_stuck_job_has_failed(hosts, grid_engine, tmp_path):
    heatmpi_command("init", tmp_path)
    script = """job=$(qsub -terse -b y -o /absent/folder/log true)
        until qstat | grep -q Eqw; do sleep 0.2; done
        bash workflow/profiles/job-status.sh sge $job; qdel $job > /dev/null"""
    assert run(*hosts.on("alpha", "sh", "-c", script), cwd=tmp_path, env=grid_engine, timeout=60).stdout == "failed\n"


def test_plain_srun_does_not_pass_for_two_ranks(hosts, slurm, tmp_path):
    command = ["srun", "-n", 2, "heatmpi", "invert", write_yaml(tmp_path / "case.yaml", SMALL), "-o", tmp_path / "r.nc"]
    done = run(*hosts.on("alpha", *command), env=slurm, status=2)
    assert "srun --mpi=pmi2" in done.stderr and not (tmp_path / "r.nc").exists()


@pytest.mark.parametrize("mpi", ["none", "pmi2"])
def test_commands_in_an_interactive_step(hosts, slurm, tmp_path, mpi):
    write_yaml(tmp_path / "case.yaml", SMALL)
    simulate = "heatmpi simulate case.yaml -o"
    typed = f"""[ $SLURM_PROCID = 0 ] || exit 0  # only the first task has the terminal
        {simulate} typed.nc
        sbatch --ntasks=1 --wrap '{simulate} part.nc && mv part.nc batch.nc'
        srun --overlap --mpi=pmi2 -n 2 {simulate} nested.nc; exit"""
    shell = shlex.join(["srun", f"--mpi={mpi}", "-n", "2", "--pty", "bash", "-c", typed])
    wait = f"script -qec {shlex.quote(shell)} /dev/null && until [ -f batch.nc ]; do sleep 0.2; done"
    run(*hosts.on("alpha", "sh", "-c", wait), cwd=tmp_path, env=slurm, timeout=60)
    assert [xarray.load_dataset(tmp_path / f"{name}.nc").ranks for name in ("typed", "batch", "nested")] == [1, 1, 2]


def test_open_mpi(tmp_path):
    arguments = [BIN / "heatmpi", "invert", write_yaml(tmp_path / "case.yaml", SMALL), "-o", tmp_path / "r.nc"]
    assert "MPI4PY_MPIABI=openmpi" in run(*OPEN_MPI, *arguments, status=2).stderr
    open_mpi = {"MPI4PY_MPIABI": "openmpi"}
    assert "not match" in run(BIN / "mpiexec", "-n", 2, *arguments, env=open_mpi, status=2).stderr
    run(*OPEN_MPI, *arguments, env=open_mpi)
    result = xarray.load_dataset(tmp_path / "r.nc")
    assert result.ranks == 2 and result.shape_error[-1] < 0.03


def test_open_mpi_leaves_the_ranks_of_a_local_job_unbound():
    command = ["mpirun.openmpi", "--allow-run-as-root", "-n", 1, "nproc"]
    all_cores = {"OMP_NUM_THREADS": ""}  # nproc would print that number
    assert int(run(*command, env=all_cores).stdout) < len(os.sched_getaffinity(0))
    launched = run(BIN / "python", "-m", "heatmpi.study.launching", *command, env=all_cores)
    assert int(launched.stdout) == len(os.sched_getaffinity(0))
