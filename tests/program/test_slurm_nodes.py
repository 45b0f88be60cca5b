"""Jobs on three nodes of a private SLURM, with MPI over TCP between them."""
import json
import os
import signal
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from conftest import PROGRAM, ROOT, wait_until
from private_network import NODES, NoNamespaces, private_network, processes, switch_off
from private_slurm import JOBS, LAUNCHERS, PROGRAMS, printed, private_slurm, submit
from test_divided_heads import write_volume
from test_large_results import gaps, write_case

pytestmark = pytest.mark.skipif(not all(PROGRAMS.values()), reason="SLURM or munge is not installed")

LOG = (str(ROOT / "inputs" / "normal_log.toml"), "--set", "log.step=1", "--set", "accuracy.degree=3",
       "--set", "log.to=120", "--set", "solver.method=elements")


@pytest.fixture(scope="module")
def slurm():
    with ExitStack() as made:
        try:
            made.enter_context(private_network())
        except NoNamespaces as refusal:
            pytest.skip(f"network namespaces cannot be made: {refusal}")
        folder = made.enter_context(tempfile.TemporaryDirectory(prefix="slurm", dir="/tmp"))
        yield made.enter_context(private_slurm(Path(folder), has_network=True))


def nodes_of(slurm, job):
    listed = slurm.call("squeue", "--noheader", "--states=all", f"--jobs={job}", "--format=%N")
    return slurm.call("scontrol", "show", "hostnames", listed).split()


def status_of(process):
    with suppress(OSError):
        return dict(line.split(":\t", 1) for line in Path(f"/proc/{process}/status").read_text().splitlines())
    return {}


@contextmanager
def held_after_a_task(work):
    """Stops the ranks once they have stored a task, so that the log outlasts whatever SLURM needs."""
    wait_until(work.checkpoint.exists, "there is a checkpoint", 60)
    ranks = [process for node in NODES for process in processes(node)
             if status_of(process).get("Name") == Path(PROGRAM).name]
    assert len(ranks) == 2
    for rank in ranks:
        os.kill(rank, signal.SIGSTOP)
    yield ranks
    for rank in ranks:
        with suppress(ProcessLookupError):
            os.kill(rank, signal.SIGCONT)


def is_pending(number, process):
    return int(status_of(process)["ShdPnd"], 16) >> (number - 1) & 1


def assert_log_is_that_of_one_rank(work):
    resumed = np.loadtxt(work.output / "log.csv", delimiter=",", skiprows=1)
    work.succeed("run", *LOG, "--output", str(work.output))
    assert resumed == pytest.approx(np.loadtxt(work.output / "log.csv", delimiter=",", skiprows=1), rel=1e-6)


def test_a_head_in_groups_across_nodes_meets_the_series(slurm, work):
    """Each group has two nodes. The lead field is large enough to be stored and written in parts."""
    write_case(work, 9000, more="[accuracy]\ntolerance = 0.01\n")
    work.succeed("exact", "head.toml")
    expected = work.dataset("electrodes/leadfield")
    job = submit(slurm, work, LAUNCHERS[1], "sbatch", "--nodes=3", "--ntasks=4", "--distribution=cyclic",
                 JOBS / "case.sbatch", "head.toml", "--set", "solver.groups=2", "--set", "output.fields=true")
    assert slurm.finish(job) == {"COMPLETED"}, printed(work)
    assert len(nodes_of(slurm, job)) == 3 and work.summary()["ranks"] == 4
    assert gaps(work.dataset("electrodes/leadfield"), expected).max() < 0.01
    assert (work.output / "fields.h5").exists()


def test_a_scaling_study_spans_the_nodes(slurm, work):
    """The ranks read slabs of a volume, and the nodes put it together."""
    write_volume(work, 12)
    job = submit(slurm, work, "mpirun", JOBS / "submit.sh", "--nodes=3", "--ntasks-per-node=2", "strong",
                 "head.toml", "scaling", EQUIPOT_SCALING_RANKS="1 5")
    assert slurm.finish(job) == {"COMPLETED"}, printed(work)
    assert json.loads((work.folder / "scaling/5/summary.json").read_text())["ranks"] == 5
    lead_fields = []
    for ranks in ("1", "5"):
        work.output = work.folder / "scaling" / ranks
        lead_fields.append(work.dataset("electrodes/leadfield"))
    assert gaps(*lead_fields).max() < 1e-8
    assert (work.folder / "scaling/scaling.png").exists()


def test_a_log_that_meets_its_time_limit_is_requeued(slurm, work):
    """The limit is lowered to within the scripts' two minutes of notice, so SLURM itself sends the signal."""
    job = submit(slurm, work, "mpirun", "sbatch", "--nodes=2", "--ntasks=2", JOBS / "case.sbatch", *LOG,
                 "--output", work.output)
    with held_after_a_task(work) as ranks:
        slurm.call("scontrol", "update", f"JobId={job}", "TimeLimit=2")
        wait_until(lambda: all(is_pending(signal.SIGUSR1, rank) for rank in ranks), "SLURM gives notice", 90)
    assert slurm.finish(job) == {"COMPLETED"}, printed(work)
    assert "stopped on SIGUSR1" in printed(work) and "Resuming from a checkpoint" in printed(work)
    assert_log_is_that_of_one_rank(work)


def test_a_job_whose_node_dies_resumes_on_the_others(slurm, work):
    """It comes last, since the node stays dead."""
    job = submit(slurm, work, LAUNCHERS[1], "sbatch", "--nodes=2", "--ntasks=2", JOBS / "case.sbatch", *LOG,
                 "--output", work.output)
    with held_after_a_task(work):
        dead = nodes_of(slurm, job)[1]
        switch_off(dead)
    assert slurm.finish(job) == {"COMPLETED"}, printed(work)
    assert dead not in nodes_of(slurm, job) and "Resuming from a checkpoint" in printed(work)
    assert_log_is_that_of_one_rank(work)
