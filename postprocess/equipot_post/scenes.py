"""What a picture of the fields shows, and the way to ParaView, where render.py draws it."""
import argparse
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .figures import add_picture_command
from .reader import Reals, Results, ResultsError

Vector = list[float]

# A server that resets refuses ParaView's second connection, and runs side by side must not seek one number.
VIRTUAL_DISPLAY = ["xvfb-run", f"--server-num={100 + os.getpid() % 5000}", "--auto-servernum",
                   "--server-args=-noreset -screen 0 1280x1024x24"]


@dataclass(frozen=True)
class Scene:
    origin: Vector  # Of the cut.
    normal: Vector  # The side that it points to is removed.
    up: Vector
    focus: Vector
    toward_eye: Vector
    half_height: float
    shade: str  # What is coloured, as a formula for ParaView's Calculator.
    shade_range: tuple[float, float]
    colours: str
    legend: str
    marks: dict[str, float]  # The legend's labels, each with its shade.
    equipotentials: list[float]
    seeds: list[Vector]
    core: float  # Lines of current end this near the origin, or they would go round a dipole for ever.
    window: Vector = field(default_factory=list)  # Bounds in x, y, z; then the cut alone is shown, at y = 0.
    is_section: bool = False  # The fields are the half plane y = 0, x > 0 of a body of revolution.
    sheet_seeds: list[Vector] = field(default_factory=list)  # Of the lines that stand out.
    bars: list[tuple[Vector, Vector]] = field(default_factory=list)  # Thick lines, between two ends.
    caption: str = ""


@dataclass(frozen=True)
class Fields:
    points: Reals
    potential: Reals
    current_density: Reals


def read_fields(results: Results) -> Fields:
    if not (results.folder / "fields.xdmf").is_file():
        raise ResultsError(f"{results.folder} has no fields.xdmf; equipot run writes it, unless "
                           "output.fields is false")
    with h5py.File(results.folder / "fields.h5") as file:
        return Fields(file["points"][()], file["potential"][()].ravel(), file["current_density"][()])


def typical_sizes(points: Reals, values: Reals) -> Reals:
    """The median size in each box of a 24^3 grid. Percentiles of these go by volume, and so heed neither
    the singularity at a source nor the many points that are spent on it."""
    boxes = ((points - points.min(axis=0)) / np.ptp(points, axis=0).max() * 23.99).astype(int) @ [1, 24, 576]
    order = np.lexsort((np.abs(values), boxes))
    _, first, count = np.unique(boxes[order], return_index=True, return_counts=True)
    return np.asarray(np.abs(values)[order[first + count // 2]])


def render(scene: Scene, arguments: argparse.Namespace) -> None:
    program = shutil.which("pvpython")
    if program is None:
        raise OSError("ParaView's pvpython is not on the PATH; on Debian, install python3-paraview")
    if arguments.output.suffix.lower() not in (".png", ".jpg", ".jpeg", ".tif", ".tiff"):
        raise ResultsError(f"--output {arguments.output}: end the name in .png, .jpg or .tif")
    if min(arguments.size) < 100:
        raise ResultsError("--size: give at least 100 pixels each way")
    # Without xvfb-run, ParaView must be a build that needs no display.
    display = VIRTUAL_DISPLAY if not os.environ.get("DISPLAY") and shutil.which("xvfb-run") else []
    # pvpython takes the first python3 on the PATH for its own.
    environment = dict(os.environ, PATH=f"{Path(program).parent}:{os.environ['PATH']}")
    with tempfile.TemporaryDirectory() as scratch:
        picture, state = Path(scratch, "picture" + arguments.output.suffix), Path(scratch, "state.pvsm")
        job = {"scene": asdict(scene), "size": arguments.size, "picture": str(picture), "state": str(state),
               "fields": str(Results(arguments.results).folder.resolve() / "fields.xdmf")}
        Path(scratch, "job.json").write_text(json.dumps(job))
        done = subprocess.run([*display, program, "--force-offscreen-rendering",
                               Path(__file__).with_name("render.py"), Path(scratch, "job.json")],
                              text=True, capture_output=True, env=environment)
        if done.returncode != 0 or not picture.exists():
            raise OSError(f"pvpython failed:\n{done.stderr[-2000:]}")
        for made, target in ((picture, arguments.output), (state, arguments.state)):
            if target:
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(made, target)
                print(f"Wrote {target}")


def add_scene_command(commands: Any, name: str, purpose: str,
                      choose: Callable[[argparse.Namespace], Scene]) -> argparse.ArgumentParser:
    parser = add_picture_command(commands, name, purpose, lambda given: render(choose(given), given))
    parser.add_argument("--lines", type=line_count, default=24, metavar="N",
                        help="about how many lines of current; default 24")
    parser.add_argument("--size", type=int, nargs=2, default=(1100, 850), metavar=("WIDTH", "HEIGHT"),
                        help="in pixels")
    parser.add_argument("--state", type=Path, metavar="FILE.pvsm", help="also save ParaView's state")
    return parser


def line_count(text: str) -> int:
    if not text.isdigit() or not 1 <= int(text) <= 500:
        raise argparse.ArgumentTypeError(f"{text}: give a number from 1 to 500")
    return int(text)
