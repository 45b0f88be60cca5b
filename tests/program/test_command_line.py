"""Commands and flags, and the one message that bad input gets."""
import pytest

from conftest import Workspace


def test_version_is_printed_once(work: Workspace) -> None:
    names = [line.split()[0] for line in work.succeed("--version", ranks=2).splitlines()]
    assert names == ["equipot", "HDF5", "MPI", "deal.II", "PETSc", "BLAS", "SIMD"]


def test_check_writes_nothing(work: Workspace) -> None:
    assert "valid" in work.succeed("check", "head.toml")
    assert not (work.folder / "results").exists()


def test_petsc_options_take_effect(work: Workspace) -> None:
    log = work.succeed("run", "head.toml", "--set", "accuracy.degree=1", "--", "-log_view")
    assert "PETSc Performance Summary" in log


def test_unreachable_tolerance_gives_results_and_status_3(work: Workspace) -> None:
    outcome = work.call("run", "head.toml", "--set", "accuracy.tolerance=1e-12",
                        "--set", "solver.memory_limit=0.5", ranks=2)
    message = outcome.only_message(3)
    assert work.summary()["status"] == "tolerance_missed"
    assert work.summary()["message"] in message
    assert work.summary()["estimated_error"] > 1e-12


def test_help_of_a_command_lists_its_flags(work: Workspace) -> None:
    assert "--set KEY=VALUE" in work.succeed("exact", "--help")


@pytest.mark.parametrize("arguments, ranks, expected", [
    ([], 1, "no command"),
    (["head.toml"], 1, "not a command"),
    (["exact"], 1, "CASE is required"),
    (["exact", "head.toml", "--fast"], 2, "--fast"),
    (["exact", "head.toml", "--output"], 1, "--output"),
    (["exact", "head.toml", "--set", "accuracy.tolerance"], 1, "accuracy.tolerance"),
    (["exact", "head.toml", "--", "-ksp_view"], 1, "PETSc"),
    (["exact", "absent.toml"], 1, "absent.toml"),
])
def test_bad_command_line(work: Workspace, arguments: list[str], ranks: int, expected: str) -> None:
    assert expected in work.call(*arguments, ranks=ranks).only_message(2)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("file, old, new, expected", [
    ("dipoles.csv", "0,0,0,2e-6", "0,0,150,2e-6", ["dipoles.csv:3", "outside"]),
    ("head.toml", "radius = 60", "radius = 60, center = [50, 0, 0]", ["head.toml:", "geometry.layers"]),
    ("head.toml", "brain = { conductivity = 0.5", "brain = { conductivity = -2", ["head.toml:11", "-2"]),
    ("head.toml", "brain = { conductivity", "brain = { conductivty", ["head.toml:11", "conductivity"]),
    ("head.toml", "electrodes.csv", "absent.csv", ["head.toml:18", "absent.csv"]),
], ids=["dipole outside", "layers cross", "negative conductivity", "unknown key", "missing file"])
def test_bad_case(work: Workspace, file: str, old: str, new: str, expected: list[str], ranks: int) -> None:
    work.replace(file, old, new)
    message = work.call("run", "head.toml", ranks=ranks).only_message(2)
    assert all(part in message for part in expected), message
    assert not (work.folder / "results").exists()
