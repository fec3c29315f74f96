"""Two hosts on one machine, joined by one link. Making them takes root, util-linux and iproute2.

Each has its own network, name, processes and shared memory, and they share the files. Nothing else can be reached
from them, and they vanish with everything on them when this process ends.
"""

import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

ADDRESSES = {"alpha": "10.0.0.1", "beta": "10.0.0.2"}
NAMESPACES = ("--net", "--uts", "--mount", "--ipc")
BOOT = """set -e
hostname {name}
mount -t sysfs sysfs /sys
mount -t tmpfs tmpfs /dev/shm
mount --bind {home}/hosts /etc/hosts
ip link set lo up
echo up
cat  # until the other end of this pipe is closed
exit
"""


@dataclass(frozen=True)
class Hosts:
    home: Path
    """A folder for the files of whatever runs on them."""
    processes: dict[str, int]
    """Those that keep the hosts alive, by name."""

    def on(self, name: str, *command: object) -> list[str]:
        """The command line that runs a command there, in the working folder."""
        process = self.processes[name]
        children = f"--pid=/proc/{process}/ns/pid_for_children"
        return ["nsenter", f"--target={process}", *NAMESPACES, children, "--wd=.", *map(str, command)]

    def mpiexec(self, *options: object) -> list[str]:
        """The command line that starts the mpich wheel's ranks on both hosts in turn."""
        program = Path(sys.executable).with_name("mpiexec")
        launcher = ["-launcher", "rsh", "-launcher-exec", self.home / "rsh"]
        hosts = ["-hosts", ",".join(ADDRESSES), "-localhost", ADDRESSES["alpha"]]
        # It shares alpha's network but not its processes, from among which beta could not be entered.
        login = ["nsenter", f"--target={self.processes['alpha']}", "--net"]
        return [str(part) for part in (*login, program, *launcher, *hosts, *options)]

    def bytes_sent(self) -> int:
        """Over the link so far, in both directions."""
        counters = [f"/sys/class/net/eth0/statistics/{way}_bytes" for way in ("rx", "tx")]
        return sum(map(int, subprocess.check_output(self.on("alpha", "cat", *counters)).split()))


@contextmanager
def two_hosts() -> Iterator[Hosts]:
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hosts-")))  # short, for sockets
        home.chmod(0o755)
        names = "".join(f"{address} {name}\n" for name, address in ADDRESSES.items())
        (home / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
        hosts = Hosts(home, {name: stack.enter_context(_host(name, home)) for name in ADDRESSES})

        alpha, beta = hosts.processes.values()
        ends = ["eth0", "netns", alpha, "type", "veth", "peer", "name", "eth0", "netns", beta]
        subprocess.run(["ip", "link", "add", *map(str, ends)], check=True)
        for name, address in ADDRESSES.items():
            subprocess.run(hosts.on(name, "ip", "address", "add", f"{address}/24", "dev", "eth0"), check=True)
            subprocess.run(hosts.on(name, "ip", "link", "set", "eth0", "up"), check=True)
        for name in ADDRESSES:  # MPI passes over a link that has no carrier yet
            carrier = "until grep -q up /sys/class/net/eth0/operstate; do sleep 0.05; done"
            subprocess.run(hosts.on(name, "sh", "-c", carrier), check=True, timeout=10)
        logins = "".join(f'{name}) exec {shlex.join(hosts.on(name, "sh", "-c"))} "$*" ;;\n' for name in ADDRESSES)
        (home / "rsh").write_text(f"#!/bin/sh\nhost=$1; shift\ncase $host in\n{logins}esac\n")
        (home / "rsh").chmod(0o755)
        yield hosts


@contextmanager
def _host(name: str, home: Path) -> Iterator[int]:
    script = BOOT.format(name=name, home=shlex.quote(str(home)))
    command = ["unshare", *NAMESPACES, "--pid", "--fork", "--kill-child", "--mount-proc", "bash", "-c", script]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        if process.stdout.readline() != "up\n":
            raise RuntimeError("cannot make namespaces here: that takes root, and iproute2")
        yield process.pid
