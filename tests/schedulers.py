"""Real schedulers on the two hosts, with one CPU on each. Their daemons end with the hosts."""

import os
import re
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

from support import BIN, run

from benchmarks.hosts import ADDRESSES

NODE_MB = 2000
PATH = {"PATH": f"{BIN}:{os.environ['PATH']}"}
GRID_ENGINE = Path("/usr/share/gridengine")
PARALLEL = """pe_name mpi
slots 2
user_lists NONE
xuser_lists NONE
start_proc_args NONE
stop_proc_args NONE
allocation_rule $round_robin
control_slaves TRUE
job_is_first_task FALSE
urgency_slots min
accounting_summary FALSE
qsort_args NONE
"""


def wait_for(condition, logs):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "".join(path.read_text() for path in logs())
        time.sleep(0.2)


def output_of(hosts, *command, env=None):
    return subprocess.run(
        hosts.on("alpha", *command), capture_output=True, text=True, env=os.environ | (env or {})
    ).stdout


def start(hosts, name, *command, env=None):
    """For programs that put themselves into the background."""
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    subprocess.run(hosts.on(name, *command), env=os.environ | PATH | (env or {}), check=True, timeout=90, **quiet)


def start_slurm(hosts):
    """Returns the environment for its clients."""
    home = hosts.home / "slurm"
    for folder in ("etc", "state", *ADDRESSES):
        (home / folder).mkdir(parents=True)
    settings = {
        "ClusterName": "heatmpi",
        "SlurmctldHost": "alpha",
        "SlurmUser": "root",
        "AuthInfo": "socket=/dev/shm/munge.socket",
        "StateSaveLocation": home / "state",
        "SlurmdSpoolDir": home / "%n",
        "SlurmctldPidFile": home / "controller.pid",
        "SlurmctldLogFile": home / "controller.log",
        "SlurmdPidFile": home / "%n.pid",
        "SlurmdLogFile": home / "%n.log",
        "ProctrackType": "proctrack/linuxproc",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_Core_Memory",
        "DefMemPerCPU": 500,
        "SlurmdParameters": "config_overrides",
        "SchedulerParameters": "batch_sched_delay=0",
        "MailProg": "/bin/true",
        "NodeName": f"{','.join(ADDRESSES)} CPUs=1 RealMemory={NODE_MB}",
        "PartitionName": "test Nodes=ALL Default=YES State=UP",
    }
    (home / "etc/slurm.conf").write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
    (home / "etc/cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")  # it is not used, but must not be searched for
    run("mungekey", "--create", f"--keyfile={home}/munge.key")
    for name in ADDRESSES:
        run(*hosts.on(name, "mount", "--bind", home / "etc", "/etc/slurm"))
        files = [f"--{kind}=/dev/shm/munge.{kind}" for kind in ("socket", "pid-file", "seed-file", "log-file")]
        start(hosts, name, "munged", "--force", f"--key-file={home}/munge.key", *files)
    start(hosts, "alpha", "slurmctld")
    for name in ADDRESSES:
        start(hosts, name, "slurmd")
    wait_for(lambda: output_of(hosts, "sinfo", "-h", "-o", "%T %D") == "idle 2\n", lambda: home.glob("*.log"))
    return PATH


def changed(text, **settings):
    """Grid Engine's lines of a name and a value, with some values replaced."""
    for name, value in settings.items():
        text = re.sub(rf"(?m)^{name}\s.*(\\\n.*)*", f"{name} {value}", text)
    return text


def start_grid_engine(hosts):
    """Returns the environment for its clients."""
    root = hosts.home / "sge"
    common = root / "default/common"
    for folder in (common, root / "db", root / "qmaster", root / "execd"):
        folder.mkdir(parents=True)
    for name in ("bin", "lib", "util", "utilbin"):
        (root / name).symlink_to(Path("/var/lib/gridengine", name))
    env = PATH | {"SGE_ROOT": str(root), "SGE_CELL": "default"}

    def file(name, text):
        (root / name).write_text(text)
        return root / name

    def admin(*command):
        return run(*hosts.on("alpha", *command), env=env).stdout

    bootstrap = (GRID_ENGINE / "default-bootstrap").read_text()
    places = {"spooling_params": root / "db", "qmaster_spool_dir": root / "qmaster"}
    file("default/common/bootstrap", changed(bootstrap, admin_user="none", **places))
    file("default/common/act_qmaster", "alpha\n")
    defaults = (GRID_ENGINE / "default-configuration").read_text()
    settings = changed(
        defaults, execd_spool_dir=root / "execd", min_uid=0, min_gid=0, mailer="/bin/true", login_shells="none"
    )
    admin("/usr/lib/gridengine/spoolinit", "berkeleydb", "libspoolb", root / "db", "init")
    for kind, source in {
        "configuration": file("global", changed(settings, load_report_time="00:00:01")),
        "complexes": GRID_ENGINE / "util/resources/centry",
        "usersets": GRID_ENGINE / "util/resources/usersets",
        "managers": "root",
    }.items():
        admin("/usr/lib/gridengine/spooldefaults", kind, source)

    def logs():
        return root.rglob("messages")

    start(hosts, "alpha", "sge_qmaster", env=env)
    wait_for(lambda: "alpha" in output_of(hosts, "qconf", "-sh", env=env), logs)
    admin("qconf", "-ah", "beta")
    admin("qconf", "-as", "alpha")
    admin("qconf", "-Msconf", file("scheduler", changed(admin("qconf", "-ssconf"), schedule_interval="0:0:1")))
    admin("qconf", "-Ap", file("mpi", PARALLEL))
    queue = {"qname": "test", "hostlist": " ".join(ADDRESSES), "pe_list": "mpi", "load_thresholds": "NONE"}
    admin("qconf", "-Aq", file("queue", changed(admin("qconf", "-sq"), shell="/bin/sh", **queue)))
    for name in ADDRESSES:
        start(hosts, name, "sge_execd", env=env)
    wait_for(lambda: output_of(hosts, "qstat", "-f", env=env).count(" lx-") == 2, logs)
    return env


@contextmanager
def crossing(hosts, at_least):
    """Asserts that so many bytes cross the link within the block."""
    before = hosts.bytes_sent()
    yield
    assert hosts.bytes_sent() - before > at_least
