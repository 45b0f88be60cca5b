"""Starts the program, and passes on what it says."""
import os
import shlex
import shutil
import subprocess
import tempfile
import warnings
import weakref
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from equipot_post import Results

from .cases import PathLike, toml_value, write_case
from .errors import EquipotError, EquipotWarning, InputError, ToleranceWarning

BAD_INPUT, TOLERANCE_MISSED = 2, 3
Progress = bool | Callable[[str], object]


def find_program() -> str:
    """EQUIPOT names it. Else it is that of this checkout or installation, or the one on the PATH."""
    root = Path(__file__).resolve().parent.parent.parent
    usual = [f"{root}/build/equipot", f"{root.parent.parent}/bin/equipot", "equipot"]
    named = os.environ.get("EQUIPOT")
    for candidate in [named] if named else usual:
        if found := shutil.which(candidate):
            return found
    raise EquipotError(f"EQUIPOT is {named}, which is no program" if named else
                       "the program equipot is not on the PATH, and pip does not install it; build it as "
                       "docs/installation.md says, or set EQUIPOT to its path")


def launcher(ranks: int) -> list[str]:
    if ranks == 1:
        return []
    if ranks < 1 and ranks != -1:
        raise InputError(f"cannot run on {ranks} ranks; give 1 or more, or -1 for all cores")
    words = shlex.split(os.environ.get("EQUIPOT_MPIEXEC") or "mpirun")
    return words if ranks == -1 else [*words, "-n", str(ranks)]


def call(command: list[str], progress: Progress) -> None:
    """The program's warnings become Python's, and its error an exception."""
    show = progress if callable(progress) else lambda line: print(line, flush=True) if progress else None
    try:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                   stderr=subprocess.STDOUT, encoding="utf-8", errors="replace",
                                   env={"OPENBLAS_NUM_THREADS": "1", **os.environ})
    except OSError as error:
        raise EquipotError(f"cannot start {command[0]}: {error.strerror}") from error
    log, cautions, failures = [], [], []
    with process:
        try:
            for line in map(str.rstrip, process.stdout or ()):
                if line.startswith("equipot: warning: "):
                    cautions.append(line.removeprefix("equipot: warning: "))
                elif line.startswith("equipot: "):
                    failures.append(line.removeprefix("equipot: ").removeprefix("error: "))
                else:
                    log.append(line)
                    show(line)
        except BaseException:  # Such as the interrupt of a notebook, which reaches this process alone.
            process.terminate()
            process.communicate()
            raise
    status = process.returncode
    for caution in cautions:
        is_shortfall = status == TOLERANCE_MISSED and caution is cautions[-1]
        warnings.warn(caution, ToleranceWarning if is_shortfall else EquipotWarning, stacklevel=3)
    if status != 0 and not (status == TOLERANCE_MISSED and cautions and not failures):
        message = "\n".join(failures or [f"{command[0]} ended with status {status}:", *log[-20:]])
        raise (InputError if status == BAD_INPUT else EquipotError)(message, status)


def run(case: PathLike | Mapping[str, Any], output: PathLike | None = None, *, ranks: int = 1,
        settings: Mapping[str, Any] | None = None, exact: bool = False, resume: bool = False,
        progress: Progress = True) -> Results:
    """Solves a case, which is a TOML file or a dictionary of the same tables that may hold NumPy arrays.

    output: the folder of the results. Without it, a temporary one that lasts as long as the returned object.
    ranks: how many MPI ranks to start; -1 for one on each core.
    settings: keys to override, as in {"accuracy.degree": 3}. None removes a key.
    exact: take the analytic solution, as `equipot exact` does.
    resume: continue from the checkpoint in `output`.
    progress: whether to print the program's log, or a function that is given each line of it.
    """
    if resume and output is None:
        raise InputError("resume needs the output folder of the run that was stopped")
    command = [*launcher(ranks), find_program(), "exact" if exact else "run", *["--resume"] * resume]
    for key, value in (settings or {}).items():
        command += ["--set", f"{key}={'' if value is None else toml_value(value)}"]
    folder = Path(tempfile.mkdtemp(prefix="equipot-") if output is None else output).absolute()
    try:
        file = write_case(case, folder / "input") if isinstance(case, Mapping) else Path(case).absolute()
        call([*command, "--output", str(folder), str(file)], progress)
        results = Results(folder)
    except BaseException:
        if output is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    if output is None:
        weakref.finalize(results, shutil.rmtree, folder, ignore_errors=True)
    return results
