"""Where a case puts its head, cap and sources, without meshing or solving it.

The program reads the tables and montages, so that they mean the same here as in a run. It is given them in a
uniform sphere that stands in for the head, for which `equipot exact` takes a moment.
"""
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from equipot_post.reader import METRES, Reals, Results
from equipot_post.surfaces import Surface, read_surfaces

from .cases import Case, read_case
from .channels import carried
from .errors import EquipotWarning, InputError
from .images import load_image
from .program import run

NIFTI_METRES = {"meter": 1.0, "mm": 1e-3, "micron": 1e-6}
VOXELS_ACROSS = 100  # A finer volume is thinned out to about this many, which is enough for a silhouette.
ROOM = 100  # The sphere for the sources is this many times the head's size, so that misplaced ones fit.


@dataclass
class Layout:
    """In the case's unit."""
    unit: str
    layers: list[Surface]  # From the inside out. A label volume has voxel centres, and no triangles.
    names: list[str]
    electrodes: Reals
    sources: Reals
    notes: list[str]


def shell(layer: Case, scale: float) -> Surface:
    if "surface" in layer:
        return read_surfaces([layer["surface"]], scale)
    points = np.random.default_rng(0).normal(size=(3000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    size = layer["radius"] if "radius" in layer else layer["semi_axes"]
    return Surface(scale * (points * size + layer.get("center", 0)), ConvexHull(points).simplices)


def head_layers(case: Case, metres: float) -> list[Surface]:
    geometry = case["geometry"]
    scale = METRES[geometry.get("length_unit", case["length_unit"]).lower()] / metres
    if geometry["kind"] == "shells":
        return [shell(layer, scale) for layer in geometry["layers"]]
    if geometry["kind"] != "voxels":
        raise InputError(f"this draws heads of shells or voxels, and the case's kind is {geometry['kind']}")
    image = load_image(geometry["file"])
    scale = NIFTI_METRES.get(image.header.get_xyzt_units()[0], scale * metres) / metres
    step = 1 + max(image.shape) // VOXELS_ACROSS
    labels = image.dataobj.reshape(image.shape[:3])[::step, ::step, ::step]
    tags = np.concatenate([np.ravel(material["tag"]) for material in case["materials"].values()]).astype(int)
    centres = scale * carried(image.affine, step * np.argwhere(np.isin(labels, tags)))
    return [Surface(centres, np.empty((0, 3), np.intp))]


def in_sphere(case: Case, centre: Reals, radius: float, **tables: Any) -> Results:
    frame = {key: case["geometry"][key] for key in ("length_unit", "axes", "fiducials")
             if key in case["geometry"]}
    unit = case["length_unit"]
    scale = METRES[unit.lower()] / METRES[frame.get("length_unit", unit).lower()]
    layer = {"material": "head", "center": scale * centre, "radius": scale * radius}
    stand_in = {"length_unit": unit, "geometry": {"kind": "shells", "layers": [layer], **frame},
                "materials": {"head": {"conductivity": 1}}, "dipoles": {"rows": [centre + radius / 7]}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EquipotWarning)  # They would be about the sphere.
        return run({**stand_in, **tables}, exact=True, progress=False)


def cap_positions(case: Case, scalp: Reals, centre: Reals, radius: float) -> tuple[list[str], Reals]:
    """An electrode at the distance r from the centre moves by |r - R| onto a sphere of radius R. So two
    spheres tell r. A direction moves onto neither, and is followed to the scalp."""
    table = dict(case["electrodes"], reference="none")
    if isinstance(table.get("transform"), dict):
        table["transform"] = dict(table["transform"], refine=None)
    radii = radius, 1.02 * radius
    first, second = (in_sphere(case, centre, size, electrodes=table) for size in radii)
    moves = [results.array("electrodes/moved") for results in (first, second)]
    directions = (first.electrodes.positions - centre) / radius
    distances = ((moves[0] ** 2 - moves[1] ** 2) / (radii[1] - radii[0]) + sum(radii)) / 2
    if np.max(moves) < 1e-6 * radius:
        reach = np.linalg.norm(scalp - centre, axis=1)
        rays = KDTree((scalp - centre) / np.maximum(reach, 1e-9 * radius)[:, None])
        distances = reach[rays.query(directions, max(2, len(scalp) // 1000))[1]].max(axis=1)
    return first.electrodes.names, centre + distances[:, None] * directions


def read_layout(file: Path) -> Layout:
    case = read_case(file)
    try:
        unit = case["length_unit"].lower()
        layers = head_layers(case, METRES[unit])
        low, high = layers[-1].vertices.min(axis=0), layers[-1].vertices.max(axis=0)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"cannot make out the head of {file}; `equipot check` says what is wrong") from error
    radius = float(np.mean((high - low)[:2])) / 2
    centre = np.append((low + high)[:2] / 2, high[2] - (high - low)[0] / 2)
    layout = Layout(unit, layers, [], np.empty((0, 3)), np.empty((0, 3)), [])

    def given(name: str, *keys: str) -> Case:
        return {key: case[name][key] for key in (*keys, "file", "rows", "length_unit", "transform")
                if key in case[name]}

    if "electrodes" in case:
        try:
            layout.names, layout.electrodes = cap_positions(case, layers[-1].vertices, centre, radius)
        except InputError as refusal:  # A cap beside the head is the one that most needs a picture.
            try:
                points = in_sphere(case, centre, ROOM * radius, points=given("electrodes")).points
            except InputError:
                raise refusal from None
            layout.names, layout.electrodes = points.names, points.positions
            layout.notes.append("the cap does not fit the head, and is drawn as a plain table")
    if "grid" in case.get("dipoles", {}):
        layout.notes.append("the grid of sources is made within the head, and is not drawn")
    elif "dipoles" in case:
        layout.sources = in_sphere(case, centre, ROOM * radius, dipoles=given("dipoles", "surface"),
                                   points={"rows": [centre + [0, 0, ROOM * radius / 2]]}).dipoles.positions
    return layout
