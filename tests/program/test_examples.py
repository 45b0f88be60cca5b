"""Every case and tool file in inputs/ is checked, and the quick ones are run."""
import numpy as np
import pytest

from conftest import ROOT, Workspace

INPUTS = ROOT / "inputs"
FILES = sorted(str(path.relative_to(INPUTS)) for path in INPUTS.rglob("*.toml"))
TOOLS = [name for name in FILES if name.startswith("tools/")]
WITH_A_SERIES = ["four_shell_head.toml", "lead_field.toml"]
WELL = """\
length_unit = "m"
geometry = { kind = "borehole", diameter = 0.2, mud_resistivity = 7, beds = [[0, 7]] }
log = { from = 0, to = 0, step = 1 }
"""


@pytest.mark.parametrize("name", [name for name in FILES if name not in TOOLS])
def test_case_is_valid(work: Workspace, name: str) -> None:
    outcome = work.call("check", str(INPUTS / name))
    assert outcome.status == 0 and "The case is valid." in outcome.log, outcome.errors


def test_every_other_file_is_used_by_a_case() -> None:
    cases = "".join((INPUTS / name).read_text(encoding="utf-8") for name in FILES)
    others = [path for path in INPUTS.rglob("*") if path.is_file() and path.suffix not in (".toml", ".md")]
    assert [path for path in others if path.name not in cases] == []


@pytest.mark.parametrize("name", TOOLS)
def test_tool_is_valid(work: Workspace, name: str) -> None:
    work.write("well.toml", WELL)
    assert "The case is valid." in work.succeed("check", "well.toml", "--set", f"tool.file={INPUTS / name}")


@pytest.mark.parametrize("name", WITH_A_SERIES)
def test_head_agrees_with_its_series(work: Workspace, name: str) -> None:
    values = []
    for command in ("run", "exact"):
        work.succeed(command, str(INPUTS / name), "--output", str(work.output))
        values.append(work.dataset("electrodes/leadfield" if "lead" in name else "electrodes/potential"))
    assert np.max(np.linalg.norm(values[0] - values[1], axis=0) / np.linalg.norm(values[1], axis=0)) < 1e-3


def test_normal_log_in_one_bed_agrees_with_its_integral(work: Workspace) -> None:
    settings = ["geometry.beds=[{ top = 0, rt = 50, invasion_radius = 0.4, rxo = 12 }]", "log.to=6"]
    readings = []
    for command in ("run", "exact"):
        work.succeed(command, str(INPUTS / "normal_log.toml"), "--output", str(work.output),
                     *(word for setting in settings for word in ("--set", setting)))
        readings.append(np.loadtxt(work.output / "log.csv", delimiter=",", skiprows=1))
    assert readings[0] == pytest.approx(readings[1], rel=1e-3)
