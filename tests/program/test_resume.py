"""Stopping, killing and resuming a run, groups of ranks, and failures while it lasts."""
import os
import resource
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pytest

from conftest import MPIEXEC, PROGRAM, ROOT, Outcome, Workspace, wait_until

ONE_TASK = ("run", "head.toml", "--resume", "--time-limit", "0")


@pytest.fixture(scope="module")
def expected(tmp_path_factory: pytest.TempPathFactory) -> Any:
    """The potentials of the long case, from a run that nothing disturbs."""
    work = Workspace(tmp_path_factory.mktemp("whole"))
    work.make_long()
    work.succeed("run", "head.toml")
    return work.dataset("electrodes/potential")


@contextmanager
def under_way(work: Workspace, ranks: int = 1) -> Iterator["subprocess.Popen[str]"]:
    """The long case, once it has stored a task."""
    work.make_long()
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    with subprocess.Popen([*launcher, PROGRAM, "run", "head.toml"], cwd=work.folder, text=True,
                          env=dict(os.environ, OMPI_MCA_odls_base_sigkill_timeout="0"),
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        try:
            wait_until(lambda: work.checkpoint.exists() and work.checkpoint.read_bytes().partition(b"\n")[2],
                       "a task is stored", 60)
            yield run
        finally:
            run.terminate()


def outcome_of(run: "subprocess.Popen[str]") -> Outcome:
    log, errors = run.communicate(timeout=60)
    return Outcome(run.returncode, log, errors)


def rank_processes(launcher: "subprocess.Popen[str]") -> list[int]:
    return [int(status.parent.name) for status in Path("/proc").glob("[0-9]*/status")
            if f"\nPPid:\t{launcher.pid}\n" in text_if_there(status)]


def text_if_there(file: Path) -> str:
    try:
        return file.read_text()
    except OSError:
        return ""


def result_files(work: Workspace) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in work.output.glob("[!.]*") if file != work.checkpoint}


@pytest.mark.parametrize("number, ranks, ranks_after", [
    (signal.SIGTERM, 1, 2), (signal.SIGUSR1, 2, 1), (signal.SIGKILL, 1, 3)])
def test_resumes_after_a_signal_on_other_ranks(work: Workspace, expected: Any, number: signal.Signals,
                                               ranks: int, ranks_after: int) -> None:
    with under_way(work, ranks) as run:
        run.send_signal(number)
        outcome = outcome_of(run)
    if number != signal.SIGKILL:
        assert f"stopped on {number.name}" in outcome.only_message(75)
    assert not result_files(work)
    log = work.succeed("run", "head.toml", "--resume", "--set", f"solver.groups={ranks_after}",
                       ranks=ranks_after)
    assert "Resuming" in log and "finished tasks: 0" not in log
    assert work.dataset("electrodes/potential") == pytest.approx(expected, rel=1e-6)
    assert not work.checkpoint.exists()


def test_chain_of_shortest_runs_ends_where_one_run_does(work: Workspace) -> None:
    """A lead field of two blocks, through all steps of the error estimate."""
    work.write("dipoles.csv", "x,y,z\n" + "".join(f"{5 * k},0,{k}\n" for k in range(8)))
    work.replace("head.toml", 'file = "electrodes.csv"', 'montage = "10-20"\n[accuracy]\ntolerance = 0.02')
    steps = work.succeed("run", "head.toml").count("  degree ")
    whole, summary = work.dataset("electrodes/leadfield"), work.summary()
    assert steps > 1
    assert [work.call(*ONE_TASK).status for _ in range(2 * steps)] == [75] * (2 * steps - 1) + [0]
    assert np.array_equal(work.dataset("electrodes/leadfield"), whole)
    for key in ("estimated_error", "degree", "cells", "unknowns", "iterations"):
        assert work.summary()[key] == summary[key]


def test_groups_of_unequal_size_write_one_mesh(work: Workspace) -> None:
    work.make_long(3)
    work.succeed("run", "head.toml")
    alone = work.dataset("electrodes/potential")
    with h5py.File(work.output / "fields.h5") as fields:
        cells = len(fields["cells"])
    work.succeed("run", "head.toml", "--set", "solver.groups=2", ranks=3)
    assert work.summary()["groups"] == 2
    assert work.dataset("electrodes/potential") == pytest.approx(alone, rel=1e-6)
    with h5py.File(work.output / "fields.h5") as fields:
        assert len(fields["cells"]) == cells


def test_failure_of_one_group_ends_all(work: Workspace) -> None:
    work.make_long(1)  # The second group has no task.
    outcome = work.call("run", "head.toml", "--set", "solver.groups=2", "--set", "solver.max_iterations=1",
                        ranks=2)
    assert "iteration" in outcome.only_message(1)


def test_checkpoint_is_tied_to_the_case_and_its_files(work: Workspace) -> None:
    work.make_long(3)
    assert "time limit, after 1 of 3" in work.call(*ONE_TASK).only_message(75)
    stored = work.checkpoint.read_bytes()
    assert "accuracy.degree" in work.call(*ONE_TASK, "--set", "accuracy.degree=3", ranks=2).only_message(2)
    work.write("moved.csv", (work.folder / "dipoles.csv").read_text())
    work.replace("dipoles.csv", "2e-6", "3e-6")
    assert "dipoles.file" in work.call(*ONE_TASK).only_message(2)
    assert work.checkpoint.read_bytes() == stored
    assert "after 2 of 3" in work.call(*ONE_TASK, "--set", "dipoles.file=moved.csv").only_message(75)
    assert "starting afresh" in work.call("run", "head.toml").only_message(0)


@pytest.mark.parametrize("damage", ["cut short", "one bit"])
def test_damaged_record_is_computed_again(work: Workspace, expected: Any, damage: str) -> None:
    work.make_long(3)
    work.call(*ONE_TASK)
    work.call(*ONE_TASK)
    stored = bytearray(work.checkpoint.read_bytes())
    stored[-100] ^= 1
    work.checkpoint.write_bytes(stored[:-100] if damage == "cut short" else stored)
    assert "after 2 of 3" in work.call(*ONE_TASK).only_message(75)
    assert "finished tasks: 2" in work.succeed(*ONE_TASK)
    assert np.array_equal(work.dataset("electrodes/potential"), expected[:3])


@pytest.mark.parametrize("name, result, limit", [("lead_field", "electrodes/leadfield", 1e-3),
                                                 ("laterolog", "log/curves/LL3", 1e-2)])
def test_checkpoint_of_release_0_1_is_resumed(work: Workspace, name: str, result: str, limit: float) -> None:
    """Each lacks the last task of its run."""
    stored = ROOT / "tests" / "program" / "release-0.1" / name
    arguments = ("run", f"{stored}.toml", "--output", str(work.output))
    work.succeed(*arguments)
    fresh = work.dataset(result)
    work.checkpoint.write_bytes(stored.with_suffix(".checkpoint").read_bytes())
    assert "Resuming" in work.succeed(*arguments, "--resume", "--time-limit", "0")
    assert np.linalg.norm(work.dataset(result) - fresh) < limit * np.linalg.norm(fresh)


def test_foreign_checkpoint_is_refused(work: Workspace) -> None:
    work.write("results/head/checkpoint.bin", "not ours\n")
    assert "is no checkpoint" in work.call(*ONE_TASK).only_message(2)
    work.write("results/head/checkpoint.bin", '{"format_version": 2, "case": {}}\n')
    assert "format 2" in work.call(*ONE_TASK).only_message(2)


def test_full_disk_under_the_checkpoint(work: Workspace) -> None:
    work.succeed("exact", "head.toml")
    earlier = result_files(work)
    work.make_long()
    outcome = work.call("run", "head.toml",
                        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)))
    assert "checkpoint.bin: File too large" in outcome.only_message(1)
    assert result_files(work) == earlier
    assert "finished tasks: 0" not in work.call(*ONE_TASK).log


def test_second_run_and_dead_rank_leave_earlier_results_whole(work: Workspace) -> None:
    work.succeed("exact", "head.toml")
    earlier = result_files(work)
    with under_way(work, ranks=2) as run:
        victim = rank_processes(run)[-1]
        os.kill(victim, signal.SIGSTOP)
        try:
            assert "another run" in work.call(*ONE_TASK).only_message(1)
        finally:
            os.kill(victim, signal.SIGKILL)
        outcome = outcome_of(run)
    assert outcome.status not in (0, 75) and "signal 9" in outcome.errors + outcome.log
    assert result_files(work) == earlier
    assert "Resuming" in work.call(*ONE_TASK).log
