"""What ParaView sees in fields.xdmf."""
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pytest

from conftest import Workspace

pytestmark = pytest.mark.skipif(not shutil.which("pvpython"), reason="ParaView's pvpython is not installed")


def flux_through_interface(grid: Any, name: str, material: int) -> float:
    """The mean of the vector's radial part times cos(theta) at r = 60 mm, on one material's side."""
    cells = grid["corners"].reshape(len(grid["cell_material"]), -1)
    points = np.unique(cells[grid["cell_material"] == material])
    points = points[np.abs(np.linalg.norm(grid["points"][points], axis=1) - 60) < 0.05]
    normals = grid["points"][points] / 60
    radial = np.sum(grid["point_" + name][points] * normals, axis=1)
    return float(np.mean(radial * normals[:, 2]))


def test_both_readers_see_the_arrays_and_the_jump_at_an_interface(work: Workspace) -> None:
    work.succeed("run", "head.toml", "--set", "materials.scalp.conductivity=0.1", ranks=2)
    # pvpython takes the first python3 on the PATH for its own.
    subprocess.run(["pvpython", Path(__file__).with_name("paraview_probe.py"), work.output / "fields.xdmf",
                    work.folder], env=dict(os.environ, PATH="/usr/bin:" + os.environ["PATH"]), check=True)
    for reader in ("xdmf2", "xdmf3"):
        grid = np.load(work.folder / f"{reader}.npz")
        assert {"point_potential", "point_electric_field", "point_current_density"} <= set(grid)
        assert {"cell_conductivity", "point_conductivity"} & set(grid)
        assert set(grid["cell_rank"]) == {0, 1}
        assert grid["cell_Volume"].min() > 0
        assert grid["cell_Volume"].sum() == pytest.approx(4 / 3 * np.pi * 100**3, rel=0.05)
        # The normal current is continuous, so the normal field jumps by the ratio of the conductivities.
        for name, ratio in {"current_density": 1, "electric_field": 5}.items():
            inner, outer = (flux_through_interface(grid, name, material) for material in (0, 1))
            assert outer / inner == pytest.approx(ratio, rel=0.1)
