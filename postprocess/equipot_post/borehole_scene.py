"""A section along a borehole, with the tool's lines of current and its current sheet."""
import argparse
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from .reader import Reals, Results, ResultsError
from .scenes import Fields, Scene, Vector, add_scene_command, read_fields, typical_sizes


def equal_current_seeds(fields: Fields, x: float, y: float, depths: Reals, count: int) -> list[Vector]:
    """Points along the hole, with the same current crossing between neighbours; moved to y = 0."""
    line = np.column_stack([np.full_like(depths, x), np.full_like(depths, y), depths])
    nearest = KDTree(fields.points).query(line)[1]
    crossed = np.cumsum(np.abs(fields.current_density[nearest, 0]))
    return [[x, 0, depth]
            for depth in np.interp((np.arange(count) + 0.5) / count * crossed[-1], crossed, depths)]


def borehole_scene(arguments: argparse.Namespace) -> Scene:
    results = Results(arguments.results)
    depths = results.array("log/depth")
    whole = read_fields(results)
    wanted = results.case["output"].get("field_depth", depths[len(depths) // 2])
    depth = float(depths[np.abs(depths - wanted).argmin()])
    lowest, highest = whole.points.min(axis=0), whole.points.max(axis=0)
    if not lowest[2] < depth < highest[2]:  # Without a hole, a dipping tool is tilted and the beds are level.
        depth = float(whole.points[whole.potential.argmax(), 2])
    is_section = bool(lowest[1] == highest[1])
    x, y = results.array("log/tool/axis").tolist()
    radius, bands = float(results.array("log/tool/radius")), results.array("log/tool/bands")
    hole = radius
    if "log/caliper" in results:
        hole = float(np.interp(depth, results.array("log/caliper/depth"),
                               results.array("log/caliper/diameter"))) / 2

    if arguments.reach is not None and not arguments.reach > 0:
        raise ResultsError(f"--reach {arguments.reach:g}: give a positive length")
    sampled = float(min(depth - lowest[2], highest[2] - depth))
    reach = arguments.reach or (1.1 * float(np.abs(bands).max()) if len(bands) else 0.5 * sampled)
    reach = min(reach, sampled)
    width = min(0.72 * reach * arguments.size[0] / arguments.size[1], float(highest[0]))
    seen = np.all(np.abs(whole.points - [0, y, depth]) <= [width, width / 3, reach], axis=1)
    if not seen.any():
        raise ResultsError(f"--reach {reach:g} shows no point of the mesh; give a larger one")
    fields = Fields(whole.points[seen], whole.potential[seen], whole.current_density[seen])
    strengths = typical_sizes(fields.points, np.linalg.norm(fields.current_density, axis=1))
    weak, strong = np.log10(np.percentile(strengths[strengths > 0], [1, 100]))
    weak -= 0.4 * (strong - weak)  # Black lines would be lost on the darkest colours.
    levels = np.percentile(typical_sizes(fields.points, fields.potential), np.linspace(3, 99, 12))

    # In 3D the cut must miss the plane of symmetry, in which cells have their faces.
    y += 0 if is_section else 1e-3 * (hole or reach)
    along = np.linspace(depth - reach, depth + reach, 2000)
    start = max(1.2 * hole, 0.06 * reach)
    right = equal_current_seeds(fields, start, y, along, arguments.lines)
    left = ([[-start, 0, seed[2]] for seed in right] if is_section else
            equal_current_seeds(fields, -start, y, along, arguments.lines))
    central = [np.linspace(top, bottom, 15)[1::2] for top, bottom in bands if top <= 0 <= bottom]
    unit = results.length_unit
    return Scene(
        origin=[x, y, depth], normal=[0, 1, 0], up=[0, 0, -1], toward_eye=[0, 1, 0],
        focus=[0.2 * width, 0, depth - 0.04 * reach], half_height=1.08 * reach,
        shade="log10(mag(current_density)+1e-30)", shade_range=(float(weak), float(strong)),
        colours="Viridis (matplotlib)", legend="current density (A/m²)",
        marks={f"{step * 10.0**power:g}": float(np.log10(step) + power) for step in (1, 3)
               for power in range(int(weak) - 1,
                                  int(strong) + 1) if weak <= np.log10(step) + power <= strong},
        equipotentials=np.unique([-levels, levels]).tolist(), seeds=right + left, core=0,
        window=[-width, width, y - reach, y + reach, depth - reach, depth + reach], is_section=is_section,
        sheet_seeds=[[x + side * 1.05 * radius, 0, depth + z] for z in np.ravel(central) for side in (-1, 1)],
        bars=[([x, 0, depth + max(top, -reach)], [x, 0, depth + min(bottom, reach)]) for top, bottom in bands
              if top < reach and bottom > -reach],
        caption=f"depth {depth - reach:.2f} to {depth + reach:.2f} {unit}, {2 * width:.3g} {unit} across")


def add_commands(commands: Any) -> None:
    parser = add_scene_command(commands, "borehole", "A borehole with its current sheet", borehole_scene)
    parser.add_argument("--reach", type=float, metavar="LENGTH",
                        help="how far to show above and below the tool's depth, in the case's unit")
