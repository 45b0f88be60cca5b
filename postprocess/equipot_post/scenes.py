"""Pictures of the fields. This chooses the cut, the colour range and the seeds; render.py draws them."""
import argparse
import json
import os
import shutil
import subprocess
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .figures import add_picture_command, with_prefix
from .reader import Reals, Results, ResultsError

Vector = list[float]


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


@dataclass(frozen=True)
class Fields:
    points: Reals
    potential: Reals
    current: Reals  # The size of the current density.


def read_fields(results: Results) -> Fields:
    if not (results.folder / "fields.xdmf").is_file():
        raise ResultsError(f"{results.folder} has no fields.xdmf; equipot run writes it, unless "
                           "output.fields is false")
    with h5py.File(results.folder / "fields.h5") as file:
        return Fields(file["points"][()], file["potential"][()].ravel(),
                      np.linalg.norm(file["current_density"][()], axis=1))


def unit(vector: Reals) -> Reals:
    return np.asarray(vector / np.linalg.norm(vector))


def typical_sizes(points: Reals, values: Reals) -> Reals:
    """The median size in each box of a 24^3 grid. Percentiles of these go by volume, and so heed neither
    the singularity at a source nor the many points that are spent on it."""
    boxes = ((points - points.min(axis=0)) / np.ptp(points, axis=0).max() * 23.99).astype(int) @ [1, 24, 576]
    order = np.lexsort((np.abs(values), boxes))
    _, first, count = np.unique(boxes[order], return_index=True, return_counts=True)
    return np.asarray(np.abs(values)[order[first + count // 2]])


def head_source(results: Results, fields: Fields) -> tuple[Reals, Reals]:
    """The place and direction of the dipole whose field was written, or else those of the feed."""
    if "dipoles" not in results:
        highest, lowest = fields.points[[fields.potential.argmax(), fields.potential.argmin()]]
        return highest, lowest - highest
    source = results.case["output"]["field_source"] - 1
    dipoles = results.dipoles
    if dipoles.moments is None:
        return dipoles.positions[source // 3], np.eye(3)[source % 3]
    return dipoles.positions[source], dipoles.moments[source]


def head_scene(arguments: argparse.Namespace) -> Scene:
    results = Results(arguments.results)
    if "log" in results:
        raise ResultsError(f"{results.folder} holds a log; use the borehole command")
    fields = read_fields(results)
    if not fields.potential.any():
        raise ResultsError(f"the field in {results.folder} is zero; choose another output.field_source")
    centre = (fields.points.min(axis=0) + fields.points.max(axis=0)) / 2
    radius = float(np.ptp(fields.points, axis=0).max() / 2)
    source, direction = head_source(results, fields)
    # The cut holds the source and its direction, and the centre or else an axis.
    normals = [np.cross(unit(direction), other) for other in ((source - centre) / radius, *np.eye(3)[::-1])]
    normal = unit(next(normal for normal in normals if np.linalg.norm(normal) > 0.1))
    normal *= np.copysign(1, normal @ [1, -1.1, 1.2])
    if arguments.normal:
        if not any(arguments.normal):
            raise ResultsError("--normal 0 0 0: give a direction")
        normal = unit(np.array(arguments.normal))
    up = np.eye(3)[2 if abs(normal[2]) < 0.9 else 1]
    up = unit(up - (up @ normal) * normal)
    right = np.cross(up, normal)

    # A dipole's lines of current are r = reach sin^2(angle), so these cross its equator at even steps.
    across = np.cross(normal, direction)
    across = unit(across) if np.linalg.norm(across) > 1e-6 * np.linalg.norm(direction) else right
    seeds = source + np.outer(np.linspace(-2, 2, 2 * arguments.lines) * radius, across)
    if "dipoles" not in results:
        seeds += direction / 2

    usual, large = np.percentile(typical_sizes(fields.points, fields.potential), [40, 99.7])
    factor, units = with_prefix(float(large), "V")
    top = float(np.arcsinh(large / usual))
    marks = [float(f"{usual * np.sinh(shade):.1g}") for shade in np.linspace(-top, top, 9) * 0.93]
    return Scene(
        origin=source.tolist(), normal=normal.tolist(), up=up.tolist(),
        focus=(centre - 0.08 * radius * (normal - 2.5 * right)).tolist(),
        toward_eye=unit(normal + 0.42 * right + 0.2 * up).tolist(), half_height=1.08 * radius,
        shade=f"asinh(potential/{usual})", shade_range=(-top, top), colours="Cool to Warm",
        legend=f"potential ({units})",
        marks={f"{factor * mark:+g}": float(np.arcsinh(mark / usual)) for mark in marks if mark} | {"0": 0},
        equipotentials=(usual * np.sinh(np.linspace(-top, top, 21))).tolist(), seeds=seeds.tolist(),
        core=0.07 * radius)


def render(scene: Scene, arguments: argparse.Namespace) -> None:
    program = shutil.which("pvpython")
    if program is None:
        raise OSError("ParaView's pvpython is not on the PATH; on Debian, install python3-paraview")
    if arguments.output.suffix.lower() not in (".png", ".jpg", ".jpeg", ".tif", ".tiff"):
        raise ResultsError(f"--output {arguments.output}: end the name in .png, .jpg or .tif")
    if min(arguments.size) < 100:
        raise ResultsError("--size: give at least 100 pixels each way")
    # Without xvfb-run, ParaView must be a build that needs no display.
    display = ["xvfb-run", "-a"] if not os.environ.get("DISPLAY") and shutil.which("xvfb-run") else []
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


def add_commands(commands: Any) -> None:
    head = add_picture_command(commands, "head", "A cut head with equipotentials and lines of current",
                               lambda arguments: render(head_scene(arguments), arguments))
    head.add_argument("--normal", type=float, nargs=3, metavar=("X", "Y", "Z"),
                      help="of the cut through the source; by default it holds the dipole and the centre")
    for parser in (head,):
        parser.add_argument("--lines", type=int, default=24, choices=range(1, 501), metavar="N",
                            help="about how many lines of current; default 24")
        parser.add_argument("--size", type=int, nargs=2, default=(1100, 850), metavar=("WIDTH", "HEIGHT"),
                            help="in pixels")
        parser.add_argument("--state", type=Path, metavar="FILE.pvsm", help="also save ParaView's state")
