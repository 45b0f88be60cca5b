"""What the tests of the built program share. CTest names the program in EQUIPOT; else it is build/equipot."""
import json
import os
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("EQUIPOT", str(ROOT / "build" / "equipot"))
MPIEXEC = os.environ.get("EQUIPOT_MPIEXEC", "mpirun")

HEAD = """\
length_unit = "mm"

[geometry]
kind = "shells"
layers = [
  { material = "brain", radius = 60 },
  { material = "scalp", radius = 100 },
]

[materials]
brain = { conductivity = 0.5 }
scalp = { conductivity = 0.5 }

[dipoles]
file = "dipoles.csv"

[electrodes]
file = "electrodes.csv"
"""


def wait_until(condition: Callable[[], object], what: str, seconds: float = 300) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)


def toml(case: dict[str, Any]) -> str:
    """The text of a case, from dictionaries, lists, NumPy arrays, numbers and text."""
    def pairs(table: dict[str, Any]) -> list[str]:
        return [f"{written(key)} = {written(value)}" for key, value in table.items()]

    def written(value: Any) -> str:
        if isinstance(value, dict):
            return "{ " + ", ".join(pairs(value)) + " }"
        if isinstance(value, list):
            return "[" + ", ".join(map(written, value)) + "]"
        return json.dumps(value, default=lambda array: array.tolist())

    return "\n".join(pairs(case))


@dataclass
class Outcome:
    status: int
    log: str
    errors: str

    def only_message(self, status: int) -> str:
        """The program's one message, given that it ended with this status. mpirun may add its own."""
        assert self.status == status, self.errors
        messages = [line for line in self.errors.splitlines() if line.startswith("equipot:")]
        assert len(messages) == 1, self.errors
        assert not any(noise in self.errors for noise in ("HDF5-DIAG", "MPI_ABORT", "Signal:", "PETSC ERROR"))
        return messages[0]


class Workspace:
    """A working directory, with a uniform sphere around two central dipoles in head.toml."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.output = folder / "results" / "head"
        self.checkpoint = self.output / "checkpoint.bin"
        self.write("head.toml", HEAD)
        self.write("dipoles.csv", "x,y,z,qx,qy,qz\n0,0,0,0,0,1e-6\n0,0,0,2e-6,0,0\n")
        self.write("electrodes.csv", "name,x,y,z\ntop,0,0,103\nright,100,0,0\nfront,0,60,80\n")

    def write(self, name: str, text: str) -> None:
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text, encoding="utf-8")

    def replace(self, name: str, old: str, new: str) -> None:
        text = (self.folder / name).read_text(encoding="utf-8")
        assert old in text
        self.write(name, text.replace(old, new))

    def make_long(self, tasks: int = 40) -> None:
        """Turns head.toml into a sweep of small tasks, each with its own answer."""
        self.write("head.toml", f"frequency = {[1e4 * (1 + task) for task in range(tasks)]}\n{HEAD}\n"
                                "[accuracy]\ndegree = 2\n")
        self.replace("head.toml", "conductivity = 0.5", "conductivity = 0.5, relative_permittivity = 1e4")

    def call(self, *arguments: str, ranks: int = 1, **options: Any) -> Outcome:
        """One rank runs without mpirun. The options are those of subprocess.run."""
        launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
        # After a failure, mpirun would wait two seconds for ranks that have left already.
        environment = dict(os.environ, OMPI_MCA_odls_base_sigkill_timeout="0")
        options.setdefault("timeout", 600)
        done = subprocess.run([*launcher, PROGRAM, *arguments], cwd=self.folder, env=environment,
                              stdin=subprocess.DEVNULL, capture_output=True, text=True, **options)
        return Outcome(done.returncode, done.stdout, done.stderr)

    def succeed(self, *arguments: str, ranks: int = 1) -> str:
        """The log of a call that must end with status 0."""
        outcome = self.call(*arguments, ranks=ranks)
        assert outcome.status == 0, outcome.errors
        return outcome.log

    def dataset(self, path: str) -> Any:
        with h5py.File(self.output / "results.h5") as results:
            return results[path][()]

    def summary(self) -> Any:
        return json.loads((self.output / "summary.json").read_text(encoding="utf-8"))


@pytest.fixture
def work(tmp_path: Path) -> Workspace:
    return Workspace(tmp_path / "a folder")
