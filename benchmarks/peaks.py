"""The peak memory of each rank while a run goes on."""
import json
import re
import subprocess
from pathlib import Path
from typing import Iterator, Sequence

from cases import ENVIRONMENT, LAUNCHER, Bench


def peak_bytes(process: str) -> float:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    return 1024 * float(found[1]) if found else 0


def peaks_by_stage(bench: Bench, case: Path, settings: Sequence[str],
                   ranks: int) -> Iterator[tuple[str, float, float]]:
    """The largest and the mean of the ranks' peaks so far, after the input, after each step and at the end.
    Memory that the ranks of a machine share counts for each rank that has touched it."""
    output = bench.folder / "peaks"
    words = [word for setting in settings for word in ("--set", setting)]
    command = [*LAUNCHER, str(ranks), str(bench.build / "equipot"), "run", str(case), "--output", str(output)]
    with subprocess.Popen([*command, *words], env=ENVIRONMENT, stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as run:
        for line in run.stdout or ():
            if re.match(r"equipot \d|  degree", line):
                children = Path(f"/proc/{run.pid}/task").glob("*/children")
                peaks = [peak_bytes(child) for file in children for child in file.read_text().split()]
                yield "input" if line[0] == "e" else line.strip(), max(peaks), sum(peaks) / len(peaks)
    if run.returncode != 0:
        raise SystemExit(f"{' '.join(command)} ended with status {run.returncode}")
    summary = json.loads((output / "summary.json").read_text())
    yield "output", summary["peak_memory_bytes"], summary["peak_memory_bytes_all_ranks"] / ranks
