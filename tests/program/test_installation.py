"""The installed program, the Debian package and the library, each used outside the checkout."""
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from conftest import HEAD, MPIEXEC, PROGRAM, Workspace

BUILD = Path(PROGRAM).parent
COARSE = ("--set", "accuracy.degree=2", "--set", "output.fields=false")


def call(*command: str | Path, cwd: Path | None = None) -> str:
    done = subprocess.run(command, cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                          timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """An installation that has been moved since."""
    folder = tmp_path_factory.mktemp("installed")
    call("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved here")


def run_examples(prefix: Path, folder: Path) -> None:
    program, examples = prefix / "bin" / "equipot", prefix / "share" / "equipot" / "inputs"
    assert f"Example cases are in {examples}" in call(program, "--help")
    call(MPIEXEC, "-n", "2", program, "run", examples / "four_shell_head.toml", *COARSE, cwd=folder)
    call(prefix / "bin" / "equipot-post", "scalp", "results/four_shell_head", cwd=folder)
    assert (folder / "scalp.png").exists()
    assert "GIFTI" in call(prefix / "bin" / "equipot-convert", "--help")
    (folder / "log.toml").write_text(
        'length_unit = "m"\ntool.preset = "normal-16"\nlog = { from = 0, to = 0, step = 1 }\n'
        'geometry = { kind = "borehole", diameter = 0, beds = [{ top = 0, rt = 7 }] }\n')
    call(program, "exact", "log.toml", cwd=folder)
    assert np.loadtxt(folder / "results/log/log.csv", delimiter=",", skiprows=1)[1] == pytest.approx(7)
    assert "sweep CASE.toml" in call(prefix / "bin" / "equipot-submit", "--help")


def test_installed_program_runs_its_examples(prefix: Path, tmp_path: Path) -> None:
    run_examples(prefix, tmp_path)


@pytest.mark.skipif(not shutil.which("dpkg-deb"), reason="Debian's packaging tools are not installed")
def test_debian_package_runs_its_examples(tmp_path: Path) -> None:
    # Listing the shared libraries' packages would take longer than all the rest of this file.
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-D", "CPACK_DEBIAN_PACKAGE_SHLIBDEPS=OFF",
         cwd=tmp_path)
    package, = tmp_path.glob("equipot_*.deb")
    assert "openmpi-bin" in call("dpkg-deb", "--field", package, "Depends")
    call("dpkg-deb", "--extract", package, tmp_path / "root")
    run_examples(tmp_path / "root" / "usr", tmp_path)


def test_library_example_on_communicators_of_its_own(prefix: Path, work: Workspace) -> None:
    example = work.folder / "example"
    call("cmake", "-S", prefix / "share/doc/equipot/docs/library_example", "-B", example,
         f"-DCMAKE_PREFIX_PATH={prefix}")
    call("cmake", "--build", example)
    # One pair of ranks solves twice, and a single rank once.
    work.write("head.toml", HEAD.split("[geometry]")[0] + "materials.skull.conductivity = 1\n"
               'geometry = { kind = "shells", layers = [{ material = "skull", radius = 100 }] }\n'
               'dipoles.file = "dipoles.csv"\nelectrodes = { file = "electrodes.csv", reference = "none" }\n')
    lines = call(MPIEXEC, "-n", "3", example / "skull_sweep", "head.toml", "1", "2", "4", cwd=work.folder)
    assert len(lines.splitlines()) == 3
    for line in lines.splitlines():
        conductivity, _, potential, *rest = line.split()
        assert rest == ["V", "at", "right"]
        assert float(potential) == pytest.approx(3 * 2e-6 / (4 * np.pi * float(conductivity) * 0.1**2),
                                                 rel=1e-3)
