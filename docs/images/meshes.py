#!/usr/bin/python3
"""Draws meshes.png from the fields of coarse runs. Usage: docs/images/meshes.py PROGRAM"""
import itertools
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import PolyCollection

ROOT = Path(__file__).resolve().parents[2]
sys.path.append(str(ROOT / "tests" / "program"))
from head_files import nifti_bytes  # noqa: E402

CUBE_EDGES = [edge for k in range(4) for edge in ((k, (k + 1) % 4), (k + 4, (k + 1) % 4 + 4), (k, k + 4))]
COLOURS = np.array(["#f6d9c4", "#b7d7ee", "#f3eeb4", "#c8e3bd"])
DIPOLE = "dipoles.rows=[[30, 0, 45, 0, 0, 1e-8]]"
VOXELS = """length_unit = "mm"
geometry = { kind = "voxels", file = "labels.nii.gz" }
materials = { brain = { tag = 3, conductivity = 0.33 }, skull = { tag = 2, conductivity = 0.01 }, \
scalp = { tag = 1, conductivity = 0.43 } }
electrodes.montage = "10-20"
"""
WELL = """length_unit = "m"
geometry = { kind = "borehole", diameter = 0.2, mud_resistivity = 1, beds = [[-9, 3], [-0.25, 30], [0.3, 3]] }
tool.preset = "laterolog-3"
log = { from = 0, to = 0, step = 1 }
"""


@dataclass(frozen=True)
class Panel:
    title: str
    case: Path
    settings: list[str]
    half_width: float
    dip: float = 0  # Of a well's beds, in degrees.


def section(corners: Any, y: float) -> Any:
    """The polygon in x and z in which a plane of constant y cuts a cell."""
    edges = CUBE_EDGES if len(corners) == 8 else itertools.combinations(range(4), 2)
    ends = [(corners[i], corners[j]) for i, j in edges if (corners[i, 1] < y) != (corners[j, 1] < y)]
    points = np.array([a + (b - a) * (y - a[1]) / (b[1] - a[1]) for a, b in ends])[:, ::2]
    across, up = (points - points.mean(axis=0)).T
    return points[np.argsort(np.arctan2(up, across))]


def draw(axes: Any, panel: Panel, folder: Path) -> None:
    # At degree 1 the field file holds the cells themselves.
    settings = [word for setting in ["accuracy.degree=1", *panel.settings] for word in ("--set", setting)]
    subprocess.run([sys.argv[1], "run", str(panel.case), "--output", str(folder), *settings], check=True)
    with h5py.File(folder / "fields.h5") as fields:
        cells, materials = fields["points"][()][fields["cells"][()]], fields["material"][()]
    if panel.dip:  # A cut cell has several materials, so only the mud is told from the formation.
        materials = np.where(materials == 0, 1, 2)
    y = 1e-4 * panel.half_width
    is_cut = (cells[..., 1].min(axis=1) < y) & (cells[..., 1].max(axis=1) >= y)
    axes.add_collection(PolyCollection([section(cell, y) for cell in cells[is_cut]], linewidths=0.35,
                                       facecolors=COLOURS[materials[is_cut]], edgecolors="0.2"))
    for top, side in itertools.product((-0.25, 0.3) if panel.dip else (), (-1, 1)):
        x = side * np.array([0.1, panel.half_width])
        axes.plot(x, top - x * np.tan(np.radians(panel.dip)), color="firebrick", linewidth=1.2)
    reach = panel.half_width * np.array([-1, 1])
    axes.set(xlim=reach, ylim=-reach if panel.dip else reach, aspect="equal", xticks=[], yticks=[])
    axes.set_title(panel.title, fontsize=10)


def main(folder: Path) -> None:
    radii = np.linalg.norm(np.indices((34, 34, 34)) - 16.5, axis=0) * 6
    labels = np.sum([radii < radius for radius in (78, 86, 94)], axis=0).astype(np.uint8)
    (folder / "labels.nii.gz").write_bytes(nifti_bytes(labels, np.column_stack([6 * np.eye(3), [-99] * 3])))
    (folder / "voxels.toml").write_text(VOXELS)
    (folder / "well.toml").write_text(WELL)
    inputs = ROOT / "inputs"
    panels = [Panel("Shells: a cubed sphere", inputs / "four_shell_head.toml", [DIPOLE], 100),
              Panel("Surfaces: fitted tetrahedra", inputs / "surface_head.toml", [DIPOLE], 100),
              Panel("A label volume: voxels", folder / "voxels.toml", [DIPOLE], 100),
              Panel("A well at 30°: sheared layers", folder / "well.toml", ["geometry.dip=30"], 0.7, 30),
              Panel("A well at 60°: cut cells", folder / "well.toml", ["geometry.dip=60"], 0.7, 60),
              Panel("Statics: two spheres", inputs / "statics" / "two_spheres.toml", [], 4)]
    figure, grid = plt.subplots(2, 3, figsize=(9, 6.4), layout="constrained")
    for axes, panel in zip(grid.flat, panels):
        draw(axes, panel, folder / "results")
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
