"""A SLURM of one node that listens on loopback only, and keeps all its files and its key in one folder."""
import getpass
import os
import shutil
import socket
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from conftest import wait_until

SEARCH_PATH = os.environ["PATH"] + ":/usr/sbin"
PROGRAMS = {name: shutil.which(name, path=SEARCH_PATH)
            for name in ("munged", "slurmctld", "slurmd", "sbatch")}

CONFIGURATION = """\
ClusterName=private
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=default Nodes=node Default=YES
PartitionName=site Nodes=node
"""


class Slurm:
    def __init__(self, configuration: Path) -> None:
        # Whatever another SLURM has put in the environment must not lead the clients there.
        foreign = ("SLURM", "SBATCH_", "SRUN_", "SQUEUE_", "SINFO_", "SCANCEL_", "SCONTROL_")
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        self.environment["SLURM_CONF"] = str(configuration)

    def call(self, *command: str | Path, cwd: Path | None = None, **variables: str) -> str:
        done = subprocess.run(command, env=self.environment | variables, cwd=cwd, capture_output=True,
                              text=True,
                              timeout=120)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def states(self, job: str) -> set[str]:
        return set(self.call("squeue", "--noheader", "--states=all", f"--jobs={job}", "--format=%T").split())

    def finish(self, job: str) -> set[str]:
        """The states in which the job, or the elements of the array, end."""
        wait_until(lambda: not self.states(job) & {"PENDING", "RUNNING", "COMPLETING"}, f"job {job} ends")
        return self.states(job)

    def clear_queue(self) -> None:
        if jobs := self.call("squeue", "--noheader", "--format=%F").split():
            self.call("scancel", *set(jobs))
            wait_until(lambda: not self.call("squeue", "--noheader"), "the queue is empty", 60)


def free_ports() -> list[int]:
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return [first.getsockname()[1], second.getsockname()[1]]


def stop(daemon: "subprocess.Popen[bytes]") -> None:
    daemon.terminate()
    try:
        daemon.wait(20)
    except subprocess.TimeoutExpired:
        daemon.kill()
        daemon.wait()


@contextmanager
def private_slurm(folder: Path) -> Iterator[Slurm]:
    """The folder's path must be short, since it holds sockets."""
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "slurm.conf").write_text(CONFIGURATION.format(
        host=socket.gethostname().split(".")[0], ports=free_ports(), user=getpass.getuser(), folder=folder))
    for name in ("state", "spool"):
        (folder / name).mkdir()
    slurm = Slurm(folder / "slurm.conf")
    with ExitStack() as started:
        def start(name: str, *arguments: str) -> None:
            daemon = subprocess.Popen([str(PROGRAMS[name]), *arguments], env=slurm.environment, cwd=folder,
                                      stdin=subprocess.DEVNULL)
            started.callback(stop, daemon)

        start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket",
              *(f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")))
        wait_until((folder / "munge.socket").exists, "munged listens", 30)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "node")
        wait_until(lambda: "idle" in slurm.call("sinfo", "--noheader", "--format=%t").split(),
                   "the node is up", 60)
        started.callback(slurm.clear_queue)
        yield slurm
