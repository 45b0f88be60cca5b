"""Runs clang-tidy on the sources of each folder as one translation unit.

Nearly all of clang-tidy's time goes into the libraries' headers, which are then read once for each folder.
Sources are joined only if they have the same compiler flags, and names local to a file must be unique among
them. A file that cannot be joined says so in a comment that contains "lint: alone". Headers are checked
through the sources that include them.
"""
import argparse
import json
import re
import shlex
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Unit:
    name: Path
    flags: tuple[str, ...]


def compiler_flags(build: Path) -> dict[Path, tuple[str, ...]]:
    """The flags of each source, without those that name its own files or a precompiled header."""
    flags = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        command = re.sub(r' -(o|c|include) ("[^"]*"|\S+)| -Werror\b', "", entry["command"])
        flags[Path(entry["file"]).resolve()] = tuple(shlex.split(command)[1:])
    return flags


def group_sources(sources: list[Path], build: Path) -> dict[Unit, list[Path]]:
    flags = compiler_flags(build)
    units = defaultdict(list)
    for source in sorted(sources):
        if source not in flags:
            sys.exit(f"{source} is not part of the build in {build}; run tests/run.sh first")
        alone = "lint: alone" in source.read_text()
        units[Unit(source if alone else source.parent, flags[source])].append(source)
    return units


def tidy(unit: Unit, sources: list[Path]) -> bool:
    start = time.monotonic()
    with tempfile.NamedTemporaryFile("w", suffix=".cpp") as joined:
        for source in sources:
            joined.write(f'#include "{source}"  // NOLINT(bugprone-suspicious-include)\n')
        joined.flush()
        ours = re.sub(r"[][.+*?(){}|^$\\]", r"\\\g<0>", str(ROOT))
        done = subprocess.run(
            ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", f"--header-filter=^{ours}/",
             joined.name, "--", *unit.flags, "-w"], capture_output=True, text=True)
    findings = done.stdout + done.stderr if done.returncode else ""
    print(f"{findings}{unit.name.relative_to(ROOT)}: {len(sources)} files, {time.monotonic() - start:.0f} s",
          flush=True)
    return done.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("build", type=Path, help="the folder with compile_commands.json")
    parser.add_argument("files", type=Path, nargs="+")
    arguments = parser.parse_args()
    if not (arguments.build / "compile_commands.json").exists():
        sys.exit(f"{arguments.build} is not configured; run tests/run.sh first")
    sources = [file.resolve() for file in arguments.files if file.suffix == ".cpp"]
    units = group_sources(sources, arguments.build)
    largest_first = sorted(units, key=lambda unit: -len(units[unit]))
    with ThreadPoolExecutor(arguments.jobs) as pool:
        passed = list(pool.map(lambda unit: tidy(unit, units[unit]), largest_first))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
