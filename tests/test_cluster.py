"""The profiles against a real one-node Slurm on loopback, and an inversion under Debian's Open MPI."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
import xarray
from support import BIN, SMALL, heatmpi_command, run, snakemake, write_yaml

pytestmark = pytest.mark.cluster

CLIENTS = ("srun", "sbatch", "squeue", "scontrol", "sinfo", "scancel", "sacct", "sacctmgr", "sshare")
OPEN_MPI = ["mpirun.openmpi", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "-n", 2]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def slurm_settings(home):
    host = socket.gethostname().split(".")[0]
    return {
        "ClusterName": "heatmpi",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "SlurmctldPort": free_port(),
        "SlurmdPort": free_port(),
        "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
        "SlurmUser": "root",
        "AuthInfo": f"socket={home}/munge.socket",
        "StateSaveLocation": home / "state",
        "SlurmdSpoolDir": home / "spool",
        **{f"{d}{kind}File": home / f"{d}.{kind}" for d in ("Slurmctld", "Slurmd") for kind in ("Pid", "Log")},
        "ProctrackType": "proctrack/linuxproc",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_Core",
        "SlurmdParameters": "config_overrides",
        "SchedulerParameters": "batch_sched_delay=0",
        "MailProg": "/bin/true",
        "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000",
        "PartitionName": "test Nodes=ALL Default=YES State=UP",
    }


def wait_for(condition, home):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "".join(path.read_text() for path in home.glob("*.Log"))
        time.sleep(0.2)


@pytest.fixture(scope="module")
def slurm():
    """The environment in which Slurm's clients reach the test cluster."""
    missing = [name for name in ("slurmctld", "slurmd", "munged", "sbatch") if not shutil.which(name)]
    assert not missing, "install slurmctld, slurmd, slurm-client and munge"
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))  # short, for the socket
        home.chmod(0o755)
        for name in ("state", "spool", "bin"):
            (home / name).mkdir()
        (home / "slurm.conf").write_text("".join(f"{key}={value}\n" for key, value in slurm_settings(home).items()))
        # Snakemake's job step drops SLURM_CONF, and a client without it would look for a cluster in DNS.
        for name in CLIENTS:
            (home / "bin" / name).write_text(
                f'#!/bin/sh\nSLURM_CONF={home}/slurm.conf exec {shutil.which(name)} "$@"\n'
            )
            (home / "bin" / name).chmod(0o755)
        env = {"PATH": f"{home}/bin:{BIN}:{os.environ['PATH']}", "SLURM_CONF": str(home / "slurm.conf")}

        def daemon(*command):
            process = subprocess.Popen(
                command, env=os.environ | env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.terminate)

        run("mungekey", "--create", f"--keyfile={home}/munge.key-file")
        daemon(
            "munged",
            "--foreground",
            "--force",
            *(f"--{o}={home}/munge.{o}" for o in ("key-file", "socket", "pid-file", "seed-file")),
        )
        wait_for((home / "munge.socket").exists, home)
        daemon("slurmctld", "-D")
        daemon("slurmd", "-D")
        wait_for(lambda: subprocess.getoutput(f"{home}/bin/sinfo --noheader --format=%T") == "idle", home)
        stack.callback(subprocess.run, [home / "bin/scancel", "--partition=test"])
        yield env


@pytest.mark.parametrize("profile", ["slurm", "cluster-generic"])
def test_a_two_rank_sweep(slurm, tmp_path, profile):
    heatmpi_command("init", tmp_path)
    write_yaml(tmp_path / "small.yaml", SMALL)
    write_yaml(
        tmp_path / "config/config.yaml", {"case": "small.yaml", "ranks": 2, "sweeps": {"basis": {"shape.n_k": [2, 3]}}}
    )
    # Spoil the settings as soon as the first job is queued: the jobs must not read them again.
    spoil = f"until [ -d {tmp_path}/results/plans ]; do sleep 0.1; done; echo '[' | tee small.yaml > config/config.yaml"
    with subprocess.Popen(["timeout", "60", "sh", "-c", spoil], cwd=tmp_path):
        options = ["--profile", f"workflow/profiles/{profile}", "--seconds-between-status-checks", 1]
        log = snakemake(tmp_path, *options, env=slurm)
    assert log.count("SLURM jobid" if profile == "slurm" else "with external jobid") == 3
    results = [xarray.load_dataset(path) for path in tmp_path.glob("results/runs/*/result.nc")]
    assert [result.ranks for result in results] == [2, 2]
    assert (xarray.load_dataset(tmp_path / "results/basis/summary.nc").status == "ok").all()


def test_plain_srun_does_not_pass_for_two_ranks(slurm, tmp_path):
    case = write_yaml(tmp_path / "case.yaml", SMALL)
    done = run("srun", "-n", 2, BIN / "heatmpi", "invert", case, "-o", tmp_path / "r.nc", env=slurm, status=2)
    assert "srun --mpi=pmi2" in done.stderr and not (tmp_path / "r.nc").exists()


def test_open_mpi(tmp_path):
    arguments = [BIN / "heatmpi", "invert", write_yaml(tmp_path / "case.yaml", SMALL), "-o", tmp_path / "r.nc"]
    assert "MPI4PY_MPIABI=openmpi" in run(*OPEN_MPI, *arguments, status=2).stderr
    open_mpi = {"MPI4PY_MPIABI": "openmpi"}
    assert "not match" in run(BIN / "mpiexec", "-n", 2, *arguments, env=open_mpi, status=2).stderr
    run(*OPEN_MPI, *arguments, env=open_mpi)
    result = xarray.load_dataset(tmp_path / "r.nc")
    assert result.ranks == 2 and result.shape_error[-1] < 0.03
