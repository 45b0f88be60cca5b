"""A cut head: where to cut it, the colour range, and where the lines of current start."""
import argparse
from typing import Any

import numpy as np

from .figures import with_prefix
from .reader import Reals, Results, ResultsError
from .scenes import Fields, Scene, add_scene_command, read_fields, typical_sizes


def unit(vector: Reals) -> Reals:
    return np.asarray(vector / np.linalg.norm(vector))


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


def add_commands(commands: Any) -> None:
    parser = add_scene_command(commands, "head", "A cut head with equipotentials and lines of current",
                               head_scene)
    parser.add_argument("--normal", type=float, nargs=3, metavar=("X", "Y", "Z"),
                        help="of the cut through the source; by default it holds the dipole and the centre")
